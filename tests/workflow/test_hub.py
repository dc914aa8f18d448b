"""A hub's folder of submissions, through a workflow and through `boats combine`."""

import shutil
from itertools import pairwise

import pandas as pd
import pytest
from typer.testing import CliRunner

import boats
from boats.cli.commands import app
from boats.store import manifest
from boats.store.folder import Folder
from tests.samples import HUB, HUB_ROW, hub, with_cutoffs, with_experts
from tests.workflow.test_run import WORKFLOWS, go

HEAD = 'job = "combine"\ninput = "in/**/*.csv"\nstore = "store"\n'
OPTIONS = "[options]\npooled = true\n" + "".join(f'{key} = "{name}"\n' for key, name in HUB.items())


def write(frame, path, ending="\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(frame.to_csv(index=False).rstrip() + ending)


def submit(rows, folder):
    """As the hubverse has them: no column of models, and a mean and a category in each file."""
    for (team, cutoff), own in rows.groupby(["team", "made"]):
        others = own[:2].assign(output_type=["mean", "pmf"], level=["NA", "rise"], week=pd.NaT)
        own = pd.concat([others, own.assign(output_type="quantile")]).drop(columns="team")
        write(own, folder / team / f"{cutoff:%F}-{team}.csv")


def assert_same_forecasts(found, expected):
    found, expected = (one.filter(like="forecast") for one in (found, expected))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9)


def runs(home):
    return manifest.latest(Folder(str(home / "store")))["runs"]


def test_the_shipped_hub_gives_next_weeks_ensemble(tmp_path):
    leftovers = shutil.ignore_patterns("store", "ensemble.csv")
    home = shutil.copytree(WORKFLOWS / "hub", tmp_path / "hub", ignore=leftovers)
    assert "3 series, 0 notes" in go(home)
    ensemble = pd.read_csv(home / "ensemble.csv", dtype={"location": str})
    assert ensemble["location"].tolist() == ["01", "01", "06", "06", "36", "36"]
    assert (ensemble["forecast-q10"] < ensemble["forecast-q90"]).all()
    submission = pd.read_csv(next(home.glob("model-output/*/*.csv")))
    assert list(boats.load(home / "store").to_long()) == ["model_id", *submission]
    assert go(home) == "Nothing new."


@pytest.mark.parametrize("outcomes", ['outcomes = "truth/*.csv"', ""])
def test_week_by_week_through_a_store_gives_the_batch(outcomes, tmp_path):
    rows, versions = hub(places=2, weeks=6)
    batch = boats.combine_quantiles(rows, outcomes=versions, pooled=True, **HUB).forecasts
    (tmp_path / "workflow.toml").write_text(HEAD + OPTIONS + outcomes)
    cutoffs = sorted(set(rows["made"]))
    for number, cutoff in enumerate(cutoffs[1:], start=1):
        submit(
            rows[rows["made"].isin(cutoffs[number - (number == 1) : number + 1])], tmp_path / "in"
        )
        known = versions[versions["as_of"] <= cutoff].assign(rate=0.5)
        write(known, tmp_path / ("truth" if outcomes else "in") / "zz.csv")
        go(tmp_path)
        stored = boats.load(tmp_path / "store")
        found = stored.forecasts.set_index(HUB_ROW)
        expected = batch.set_index(HUB_ROW).loc[found.index]
        assert_same_forecasts(found.reset_index(), expected.reset_index())
        assert set(stored.notes["kind"]) == {"left_out"} and len(runs(tmp_path)) == number


def test_the_command_reads_a_folder_of_submissions(tmp_path):
    rows, versions = hub(places=2, weeks=5)
    submit(rows, tmp_path / "in")
    (tmp_path / "in/t0/README.md").write_text("Our model.")
    versions.to_parquet(tmp_path / "truth.parquet")
    flags = [part for key, name in HUB.items() for part in ("--" + key.replace("_", "-"), name)]
    line = ["combine", str(tmp_path / "in"), "--outcomes", str(tmp_path / "truth.parquet"), *flags]
    done = CliRunner().invoke(app, [*line, "--pooled", "--out", str(tmp_path / "out")])
    assert done.exit_code == 0, done.output
    expected = boats.combine_quantiles(rows, outcomes=versions, pooled=True, **HUB)
    assert_same_forecasts(pd.read_csv(tmp_path / "out/forecasts.csv"), expected.forecasts)
    assert (tmp_path / "out/report.html").exists()


@pytest.mark.parametrize("names", [("a", "b"), ("b", "a")])
@pytest.mark.parametrize("cutoffs", [False, True])
def test_a_night_with_a_file_of_each_kind_is_one_run(names, cutoffs, tmp_path):
    frame = with_cutoffs(2, 30) if cutoffs else with_experts(2, 30)
    issued = frame["cutoff"] if cutoffs else frame["ds"] - pd.Timedelta(days=1)
    (tmp_path / "workflow.toml").write_text(HEAD)
    nights = pd.to_datetime(["2019-01-01", "2020-01-20", "2020-01-21"])
    for number, (before, night) in enumerate(pairwise(nights), start=1):
        forecasts = frame[issued.between(before, night, "right")].drop(columns="y")
        outcomes = frame.loc[frame["ds"].between(before, night, "right"), ["unique_id", "ds", "y"]]
        write(forecasts, tmp_path / f"in/{number}{names[0]}.csv")
        write(outcomes.drop_duplicates(), tmp_path / f"in/{number}{names[1]}.csv")
        assert "0 notes" in go(tmp_path) and len(runs(tmp_path)) == number
    known = frame.assign(y=frame["y"].where(frame["ds"] <= night))[issued <= night]
    assert_same_forecasts(boats.load(tmp_path / "store").latest(), boats.combine(known).latest())


def test_files_of_one_run_count_as_if_they_came_one_by_one(tmp_path):
    frame = with_experts(1, 10)
    first = frame.assign(y=frame["y"][:9])
    second = first[8:].assign(a=[1.0, 2.0], y=[50.0, None])
    write(first, tmp_path / "in/1.csv")
    write(second, tmp_path / "in/2.csv")
    go(tmp_path, HEAD)
    stored = boats.load(tmp_path / "store")
    assert stored.forecasts["a"][8:].tolist() == [frame["a"][8], 2.0]
    assert stored.forecasts["y"][8] == 50 and "changed" in stored.notes["kind"].tolist()


def test_only_the_last_quantile_of_an_open_file_waits(tmp_path):
    rows, versions = hub(places=1, weeks=3)
    write(versions[versions["as_of"] <= rows["made"].max()], tmp_path / "in/a.csv")
    write(rows.assign(value=rows["value"].round()), tmp_path / "in/b.csv", ending="")
    assert f"read {len(rows) - 1 + 3} rows" in go(tmp_path, HEAD + OPTIONS)
    assert "read 1 rows" in go(tmp_path)
    assert len(boats.load(tmp_path / "store").forecasts) == 1
