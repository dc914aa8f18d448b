import shutil
from pathlib import Path

import dask.dataframe as dd
import pandas as pd
import pytest
from typer.testing import CliRunner

import boats
from boats.cli.commands import app
from tests.samples import history, with_cutoffs, with_experts
from tests.workflow.test_run import HEAD, go

VERSION_1 = Path(__file__).parents[1] / "store/version-1"
EXPERTS = ["naive", "drift", "seasonal_naive"]


def equal(left, right):
    pd.testing.assert_frame_equal(left, right.reset_index(drop=True), check_exact=True)


def future(result):
    return result.forecasts[result.forecasts["y"].isna()]


@pytest.mark.parametrize("options", [{}, {"backtest": True, "quantiles": [0.3], "level": [80]}])
def test_silent_series_and_repeats_keep_their_forecasts(options, tmp_path):
    frame = history()
    first = boats.forecast(frame[frame["ds"] < "2023-10"], 3, EXPERTS, **options)
    second = first.update(frame[frame["unique_id"] == "s01"])
    silent = future(first).query("unique_id != 's01'")
    expected = pd.concat([silent, future(second)]).sort_values(["unique_id", "ds"])
    third = second.update(frame[:5])
    assert third.forecasts.empty
    equal(third.latest(), expected)
    third.save(tmp_path)
    equal(boats.load(tmp_path).latest(), expected)
    equal(boats.load(tmp_path, lazy=True).latest().compute(scheduler="sync"), expected)
    joined = third.update(frame[:5], experts=[*EXPERTS, "theta"]).latest()
    assert joined.pop("theta").isna().all()
    equal(joined, expected)


def test_a_lazy_result_gives_the_reconciled_rows():
    frame = history()
    options = {"totals": [[]], "level": [80]}
    eager = boats.forecast(frame, 3, EXPERTS, **options)
    equal(eager.update(frame).latest(), eager.forecasts)
    lazy = boats.forecast(dd.from_pandas(frame, 2), 3, EXPERTS, **options).latest()
    rows = lazy.compute(scheduler="sync").sort_values(["unique_id", "ds"])
    assert rows["forecast"].tolist() == eager.forecasts["forecast"].tolist()


@pytest.mark.parametrize("options", [{"level": [80]}, {"pooled": True}])
def test_combine_gives_the_rows_that_wait_or_the_last_one(options):
    frame = with_experts(3, 70)
    frame.loc[[10, 68, 69], "y"] = None
    first = boats.combine(frame, **options)
    equal(first.update(frame[-1:]).latest(), first.forecasts.loc[[68, 69, 139, 209]])


def test_combine_with_cutoffs_gives_the_last_cutoff():
    frame = with_cutoffs()
    result = boats.combine(frame[frame["cutoff"] <= "2020-01-30"])
    equal(result.latest(), result.forecasts[result.forecasts["cutoff"] == "2020-01-30"])


def test_a_version_1_store_has_its_forecasts_before_and_after_an_update():
    stored = boats.load(VERSION_1 / "forecast")
    equal(stored.latest(), future(stored))
    no_rows = stored.forecasts[["unique_id", "ds", "y"]][:0]
    equal(stored.update(no_rows).latest(), future(stored))
    combined = boats.load(VERSION_1 / "combine")
    rows = combined.latest()
    assert set(rows["unique_id"]) == set(combined.risk["unique_id"])
    pd.testing.assert_frame_equal(rows, rows[["unique_id", "ds"]].merge(combined.forecasts))


def test_export_prints_or_writes_the_rows(tmp_path):
    store = str(shutil.copytree(VERSION_1 / "forecast", tmp_path / "store"))
    expected = boats.load(store).latest()
    printed = CliRunner().invoke(app, ["export", store]).stdout
    assert printed == expected.to_csv(index=False, lineterminator="\n")
    CliRunner().invoke(app, ["export", store, "--out", str(tmp_path), "--format", "parquet"])
    equal(pd.read_parquet(tmp_path / "forecasts.parquet").astype(expected.dtypes), expected)


def test_a_workflow_keeps_its_output_current_and_never_reads_it(tmp_path):
    frame = history()
    output = tmp_path / "latest.csv"
    frame[:-1].to_csv(tmp_path / "a.csv", index=False)
    text = HEAD + 'output = "latest.csv"\n[options]\nh = 2\nexperts = "naive"'
    go(tmp_path, text)
    stale = output.read_text()
    frame[-1:].to_csv(tmp_path / "b.csv", index=False)
    assert "from 1 file" in go(tmp_path)
    current = output.read_text()
    assert current == boats.load(tmp_path / "store").latest().to_csv(index=False) != stale
    output.write_text(stale)  # as a kill just after the commit leaves it
    assert go(tmp_path) == "Nothing new."
    assert output.read_text() == current
    with pytest.raises(boats.InputError, match="write over the input"):
        go(tmp_path, text.replace("latest.csv", "a.csv"))
