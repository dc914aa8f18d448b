"""What the page holds, read without a browser."""

import base64
import gzip
import html
import json
import re

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import boats
from boats.api import viewing
from boats.report import page
from boats.report.wording import change, percent
from tests.samples import history, with_cutoffs, with_experts

POOL = ["seasonal_naive", "naive", "drift"]


class Page:
    def __init__(self, path):
        source = path.read_text("utf-8")
        data = {
            name: json.loads(gzip.decompress(base64.b64decode(packed)))
            for name, packed in re.findall(r'type="text/plain" id="(.*?)">(.*?)<', source)
        }
        self.table = pd.DataFrame(data.pop("index")["columns"]).set_index("name")
        details = [(one, batch["timeline"]) for batch in data.values() for one in batch["series"]]
        self.details = dict(zip(self.table.index, details, strict=False))
        self.text = html.unescape(source[source.index("<body>") : source.index("<script")])

    def part(self, name, part):
        details, timeline = self.details[name]
        labels = [timeline["labels"][time] for time in details[part]["times"]]
        return details[part] | {"labels": labels}


@pytest.fixture
def read(tmp_path):
    def read(result):
        result.report(tmp_path / "report.html")
        return Page(tmp_path / "report.html")

    return read


def test_a_forecast_is_judged_by_the_errors_of_its_backtest(read):
    frame = history(3)
    rows = boats.forecast(frame, 3, POOL, backtest=True).forecasts.dropna(subset="y")
    squares = rows[["forecast", "seasonal_naive"]].sub(rows["y"], axis=0) ** 2
    rmse = squares.groupby(rows["unique_id"]).mean() ** 0.5
    level = rows.drop_duplicates(["unique_id", "ds"]).groupby("unique_id")["y"].mean()

    found = read(boats.forecast(frame, 3, POOL))
    table = found.table.loc[level.index]
    ratios = rmse["forecast"] / rmse["seasonal_naive"]
    np.testing.assert_allclose(table["error"], rmse["forecast"] / level)
    np.testing.assert_allclose(table["ratio"], ratios, atol=1e-5)
    total = rmse.sum()
    assert f"was {percent(total['forecast'] / level.sum())} of the average value" in found.text
    assert f"{change(total['forecast'] / total['seasonal_naive'])} error than seas" in found.text


def test_an_evaluation_has_the_figures_of_accuracy(read):
    result = boats.evaluate(history(3), 4, experts=["naive", "drift"], level=80)
    found = read(result)
    overall = result.accuracy().set_index("model")
    assert f"missed by {percent(overall.loc['forecast', 'wape'])}" in found.text
    assert f"Its WAPE was {percent(overall.loc['seasonal_naive', 'wape'])}" in found.text
    assert f"interval held {percent(overall.loc['forecast', 'coverage-80'])}" in found.text
    each = result.accuracy("series").query("model == 'forecast'").set_index("unique_id")
    np.testing.assert_allclose(found.table.loc[each.index, "error"], each["wape"])


def test_a_sleeping_model_is_compared_on_its_own_rows_only(read):
    frame = with_experts(1).assign(never=np.nan).rename(columns={"c": "naive"})
    frame.loc[:9, "naive"] = np.nan
    result = boats.combine(frame, experts=["a", "b", "naive", "never"])
    misses = result.forecasts[["forecast", "naive"]].sub(frame["y"], axis=0).abs()[10:].sum()
    found = read(result)
    assert found.table["ratio"].item() == pytest.approx(misses["forecast"] / misses["naive"], 1e-4)
    assert "the 30 forecasts that both made" in found.text
    assert "never" not in dict(found.details["s00"][0]["weights"])


def test_each_series_has_its_own_values_under_several_ids(read):
    frame = history(4).assign(shop=lambda f: np.where(f["unique_id"] > "s01", 2, 10))
    frame["unique_id"] = pd.Categorical(frame["unique_id"], ["s03", "s01", "s02", "s00"])
    result = boats.forecast(frame, 3, POOL, level=80, id_col=["shop", "unique_id"])
    found = read(result)
    for (shop, item), rows in result.forecasts.groupby(["shop", "unique_id"], observed=True):
        name = f"{shop} / {item}"
        shown = found.part(name, "rows")
        assert shown["labels"] == ["2024-01-01", "2024-02-01", "2024-03-01"]
        columns = rows[["forecast", "forecast-lo-80", "forecast-hi-80"]].T
        np.testing.assert_allclose([shown["forecast"], *shown["fan"]], columns, atol=0.05)
        past = frame.loc[frame["unique_id"] == item, "y"]
        np.testing.assert_allclose(found.part(name, "history")["values"], past, atol=0.05)
        weights = result.weights.loc[rows.index, POOL].mean()
        for model, weight in found.details[name][0]["weights"]:
            assert weight == pytest.approx(weights[model], abs=1e-4)


@pytest.mark.parametrize(
    ("times", "last"),
    [
        (np.arange(48), ["48", "49"]),
        (pd.period_range("2010Q1", periods=48, freq="Q"), ["2022Q1", "2022Q2"]),
        (pd.date_range("2024-03-01", periods=48, tz="Asia/Tokyo"), ["2024-04-18", "2024-04-19"]),
        (
            pd.date_range("2024-10-25 02:00", periods=48, freq="h", tz="Europe/Paris"),
            ["2024-10-27 02:00+02:00", "2024-10-27 02:00+01:00"],
        ),
    ],
)
def test_a_lone_series_keeps_its_kind_of_time(read, times, last):
    frame = pd.DataFrame({"ds": times, "load": history(1)["y"]})
    found = read(boats.forecast(frame, 2, "naive", target_col="load"))
    assert found.part("load", "rows")["labels"] == last


def test_lazy_and_loaded_results_give_the_same_page(read, tmp_path):
    frame = with_cutoffs(3)
    result = boats.combine(frame)
    result.save(tmp_path / "store")
    expected = read(result)
    lazy = boats.combine(dd.from_pandas(frame, npartitions=2), scheduler="sync")
    for other in (lazy, boats.load(tmp_path / "store")):
        found = read(other)
        assert (found.text, found.details) == (expected.text, expected.details)


def test_after_an_update_the_whole_past_still_counts(read):
    frame = with_experts(1)
    whole = boats.combine(frame, loss="percentage").forecasts
    found = read(boats.combine(frame[:-1], loss="percentage").update(frame[-1:]))
    mape = (whole["forecast"] / whole["y"] - 1).abs().mean()
    assert found.table["error"].item() == pytest.approx(mape)
    assert "MAPE of 40 past forecasts" in found.text


def test_totals_are_a_share_of_totals_and_stay_out_of_the_history(read):
    frame = history(1)
    options = {"cumulative": True, "loss": "absolute"}
    backtest = boats.forecast(frame, 3, POOL, backtest=True, **options)
    wape = backtest.accuracy()["wape"][0]
    for result in (backtest, boats.forecast(frame, 3, POOL, **options)):
        found = read(result)
        assert found.table["error"].item() == pytest.approx(wape, rel=0.02)
        np.testing.assert_allclose(found.part("s00", "history")["values"], frame["y"], atol=0.05)
        assert len(found.part("s00", "rows")["times"]) == 3


def test_a_series_without_a_forecast_is_listed_with_the_reason(read):
    frame = history(3)
    frame.loc[frame["unique_id"] == "s01", "y"] = np.nan
    found = read(boats.forecast(frame, 2, "naive"))
    assert "Forecast missing" in found.table.loc["s01", "reasons"]
    assert found.details["s01"][0]["notes"]
    assert "1 series needs attention" in found.text


@pytest.mark.parametrize(("y", "said"), [(np.nan, "accuracy is unknown"), (0.0, "were all 0")])
def test_no_error_is_made_up(read, y, said):
    found = read(boats.combine(with_experts(2).assign(y=y)))
    assert said in found.text and found.table["error"].isna().all()


def test_a_panel_that_is_too_large_keeps_what_matters_and_says_so(tmp_path):
    frame = with_experts(1, 60).drop(columns="unique_id")
    frame = frame.merge(pd.Series(range(300), name="unique_id"), how="cross")
    values = ["y", "a", "b", "c"]
    frame[values] = frame[values].mul(frame["unique_id"] + 1, axis=0)
    frame.loc[frame.query("unique_id == 0").index[-6:], "y"] += 50
    view = viewing.page_view_of(boats.combine(frame)._contents)
    page.write(view, tmp_path / "report.html", most_series=200, most_bytes=70_000)
    found = Page(tmp_path / "report.html")
    assert len(found.table) == 200 > len(found.details)
    assert f"200 of the 300 series, and has charts for {len(found.details)}." in found.text
    assert {"0", "299"} <= set(found.details) and "1" not in found.table.index
    assert "18,000 past forecasts" in found.text


def test_rounding_puts_no_series_behind(read):
    frame = with_experts(1).assign(y=0.3, naive=0.3, a=0.1 + 0.2, b=0.3 + 1e-15)
    found = read(boats.combine(frame, experts=["naive", "a", "b"]))
    assert "the same error as naive had. No series needs attention" in found.text


def test_a_series_whose_experts_all_sleep_needs_attention(read):
    frame = with_experts(2)
    frame.loc[:39, ["a", "b", "c"]] = np.nan
    assert "Forecast missing" in read(boats.combine(frame)).table.loc["s00", "reasons"]


def test_sums_of_series_are_listed_and_do_not_flatter_their_parts(read):
    frame = history(3)
    result = boats.evaluate(frame, 2, windows=2, experts=POOL, totals=[[]])
    found = read(result)
    parts = result.forecasts.query("unique_id != 'Total'")
    wape = (parts["forecast"] - parts["y"]).abs().sum() / parts["y"].sum()
    assert f"Without them it is {percent(wape)}" in found.text
    sums = frame.groupby("ds")["y"].sum()
    np.testing.assert_allclose(found.part("Total", "history")["values"], sums, atol=0.05)
    assert (
        "before they were made to add up" in read(boats.forecast(frame, 2, POOL, totals=[[]])).text
    )
