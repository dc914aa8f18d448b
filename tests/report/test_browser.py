"""The page in headless Chromium, as a reader uses it."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import boats
from tests.samples import history, with_experts

MARKUP = '</script><img src="missing.png"><b>{{ 1 }}</b> &amp; <!--'


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("The report's browser tests need Chromium: apt-get install chromium.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's report. It must raise no error, and ask for nothing but itself."""
    context = browser.new_context(offline=True, timezone_id="America/Los_Angeles")
    page = context.new_page()
    path = tmp_path / "report.html"
    requests = set()
    errors = []
    page.on("request", lambda request: requests.add(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))

    def visit(result, width=1280):
        result.report(path)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        expect(page.locator("canvas").first).to_be_visible()
        expect(page.locator("#failure")).to_be_hidden()
        return page

    yield visit
    context.close()
    assert (requests, errors) == ({path.as_uri()}, [])


def test_a_reader_sorts_searches_and_opens_a_series(visit):
    frame = history(60)
    frame["y"] *= frame["unique_id"].str[1:].astype(int) + 1
    frame = frame.replace({"unique_id": {"s03": "Café"}}).drop(index=3 * 48 + 20)
    result = boats.forecast(frame, 3, ["naive", "seasonal_naive"], level=80)
    page = visit(result)
    names = page.locator("#series td:first-child")
    expect(names.first).to_have_text("s59")
    page.click("#sort-next")
    page.click("#sort-next")
    rising = result.forecasts.query("horizon == 1").sort_values("forecast")["unique_id"].tolist()
    expect(names).to_have_text(rising[:10])
    page.click("#next")
    expect(names).to_have_text(rising[10:20])

    page.fill("#search", "CAFE")
    expect(names).to_have_text(["Café"])
    names.click()
    expect(page.locator("#name")).to_have_text("Café")
    row = result.forecasts.query("unique_id == 'Café'").iloc[0]
    cells = [f"{row[name]:,.1f}" for name in ("forecast", "forecast-lo-80", "forecast-hi-80")]
    expect(page.locator("#numbers tbody tr:first-child td")).to_have_text(["2024-01-01", *cells])
    expect(page.locator("#notes")).to_contain_text("2021-09-01")
    expect(page.locator("#weights")).to_contain_text("seasonal_naive")
    assert page.evaluate("detail.plots[0].data[0].at(-1)") == pd.Timestamp("2024-03").timestamp()

    page.fill("#search", "")
    page.select_option("#filter", "With notes (1)")
    expect(names).to_have_text(["Café"])


def test_text_stays_text_and_fits_a_phone(visit):
    frame = with_experts(2).replace({"unique_id": {"s00": MARKUP, "s01": "w" * 200}})
    target = MARKUP + "y"
    frame = frame.rename(columns={"a": MARKUP, "y": target})
    page = visit(boats.combine(frame, target_col=target, level=80), width=360)
    page.get_by_role("button", name=MARKUP).click()
    expect(page.locator("#name")).to_have_text(MARKUP)
    for place in ("h1", ".cards", "#weights", "#models"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    assert page.locator("img, b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_totals_get_a_chart_of_their_own_that_holds_the_whole_fan(visit):
    frame = pd.DataFrame({"ds": range(90), "y": np.random.default_rng(0).normal(9, 4, 90)})
    result = boats.forecast(frame, 5, "naive", cumulative=True, quantiles=[0.01, 0.5, 0.99])
    page = visit(result)
    expect(page.locator("canvas")).to_have_count(2)
    expect(page.locator("#list")).to_be_hidden()
    assert page.evaluate("detail.plots[1].scales.y.max") >= result.forecasts["forecast-q99"].max()
    page.click("#span")
    expect(page.locator("#span")).to_have_text("Less history")
    assert page.evaluate("detail.plots[0].data[0]") == list(range(90))
