"""The size of the report for 5,000 series, and how long it takes to write and to answer.

It needs Playwright and Chromium. Name a part to run only that: `forecast` or `combine`.
"""

import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from common import ONE_THREAD, expert_arrays, expert_frame, history, run_parts
from playwright.sync_api import sync_playwright

import boats

SERIES = 5000


def response_times(path: Path) -> dict[str, float]:
    """The seconds from each action until the page shows its effect."""
    seconds = {}
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_content("<p>The browser has started.</p>")
        page.screenshot()

        def measure(name: str, act: Callable[[], object], effect: str) -> None:
            began = time.perf_counter()
            act()
            while not page.locator(effect).count():
                time.sleep(0.02)
            seconds[name] = time.perf_counter() - began

        wanted = f"series-{SERIES - 1:07d}"
        measure("open", lambda: page.goto(path.as_uri()), "canvas")
        measure("sort", lambda: page.click("#sort-error"), "[aria-sort] #sort-error")
        measure("search", lambda: page.fill("#search", wanted), "#position:text('1 to 1 of 1')")
        measure("show", lambda: page.click("#series td"), f"#name:text('{wanted}')")
    return seconds


def measure_report(name: str, result: boats.Result) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.html"
        began = time.process_time()
        result.report(path)
        writing = time.process_time() - began
        is_whole = 'id="left-out"' not in path.read_text("utf-8")
        print(
            f"{name}: {path.stat().st_size / 1e6:.1f} MB (target under 15), "
            f"{'every' if is_whole else 'not every'} series charted, {writing:.1f} CPU s to write"
        )
        times = ", ".join(f"{act} {took:.2f} s" for act, took in response_times(path).items())
        print(f"  {times} (target 2 s each)", flush=True)


def forecast() -> None:
    options = {"season_length": 12, "level": [80, 95], **ONE_THREAD}
    measure_report("forecast", boats.forecast(history(SERIES, 120), 12, "fast", **options))


def combine() -> None:
    frame = expert_frame(*expert_arrays(SERIES, 200))
    measure_report("combine", boats.combine(frame, level=80, **ONE_THREAD))


if __name__ == "__main__":
    run_parts(forecast, combine)
