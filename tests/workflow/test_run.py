import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster

import boats
from boats.workflow import run, spec
from tests.samples import history, same

WORKFLOWS = Path(__file__).parents[2] / "workflows"
HEAD = 'job = "forecast"\ninput = "*.csv"\nstore = "store"\n'


def go(folder, text=None):
    said = []
    if text is not None:
        (folder / "workflow.toml").write_text(text)
    run.run(spec.read(folder / "workflow.toml", said.append), said.append)
    return said[-1]


def contents(folder):
    """All of the store but its record of failed runs."""
    paths = (path for path in (folder / "store").rglob("*") if path.parent.name != "attempts")
    return {path: path.read_bytes() for path in paths if path.is_file()}


@pytest.mark.parametrize("job", ["forecast", "combine"])
def test_the_shipped_workflows_run_and_then_find_nothing_new(job, tmp_path):
    home = Path(
        shutil.copytree(WORKFLOWS / job, tmp_path / job, ignore=shutil.ignore_patterns("store"))
    )
    assert "3 series" in go(home)
    before = contents(home)
    next(home.glob("incoming/*")).touch()
    assert go(home) == "Nothing new." and contents(home) == before


def test_the_client_script_and_a_workflow_run_on_a_cluster(tmp_path):
    history()[:40].to_csv(tmp_path / "rows.csv", index=False)
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        line = [
            sys.executable,
            WORKFLOWS / "on_a_client.py",
            cluster.scheduler_address,
            "rows.csv",
            "store",
        ]
        subprocess.run(line, cwd=tmp_path, check=True)
        history().to_csv(tmp_path / "rows.csv", index=False)
        go(
            tmp_path,
            f'{HEAD}scheduler = "{cluster.scheduler_address}"\n[options]\nexperts = "fast"',
        )
    expected = boats.forecast(history()[:40], 4, "fast", level=[80, 95]).update(history())
    assert boats.load(tmp_path / "store").forecasts["forecast"].tolist() == pytest.approx(
        expected.forecasts["forecast"].tolist()
    )


def test_a_grown_file_overlapping_files_and_a_custom_expert(tmp_path):
    def last(y, h):
        return [y[-1]] * h

    frame = history(1).astype({"ds": "M8[us]"})  # as a file's dates are read
    (tmp_path / "own.py").write_text("def last(y, h):\n    return [y[-1]] * h\n")
    frame[:40].to_csv(tmp_path / "a.csv", index=False)
    go(tmp_path, HEAD + '[options]\nh = 2\nexperts = ["theta", "own.py:last"]')
    frame[:44].assign(y=frame["y"].mask(frame.index == 43, 0)).to_csv(
        tmp_path / "a.csv", index=False
    )
    frame[42:].to_csv(tmp_path / "b.csv", index=False)
    assert "1 notes" in go(tmp_path)
    stored = boats.load(tmp_path / "store")
    same(
        stored,
        boats.forecast(frame[:40], 2, ["theta", last]).update(frame[40:]),
        ["forecasts", "risk"],
    )
    assert stored.notes["kind"].tolist() == ["changed"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "stoer = 1", "Did you mean 'store'"),
        (HEAD + "[options]\nlevels = [80]", "Did you mean 'level'"),
        (HEAD + "[options]\nh = 2\nrefit_every = 3", "refit_every is None in the store and 3 here"),
        (HEAD + '[options]\nh = 2\nexperts = "fast"\nrule = "boa"', "conflict.*rule"),
        (HEAD.replace("forecast", "combine"), "holds a forecast job"),
        (HEAD + '[options]\nh = 2\nexperts = "fast"', "b.csv: Line 2: 'x'"),
        ("job = ", "Cannot read"),
    ],
)
def test_a_fault_is_named_and_changes_nothing(text, message, tmp_path):
    history().to_csv(tmp_path / "a.csv", index=False)
    go(tmp_path, HEAD + '[options]\nh = 2\nexperts = "fast"')
    before = contents(tmp_path)
    (tmp_path / "b.csv").write_text("unique_id,ds,y\ns00,2024-01-01,x\n")
    with pytest.raises(boats.InputError, match=message):
        go(tmp_path, text)
    assert contents(tmp_path) == before


def test_a_table_with_a_row_per_series_grows_by_a_column(tmp_path):
    (tmp_path / "a.csv").write_text("sku,2020,2021,2022,2023\na,1,2,3,4")
    go(tmp_path, HEAD + '[options]\nh = 1\nexperts = "naive"')
    (tmp_path / "a.csv").write_text("sku,2020,2021,2022,2023,2024\na,1,2,3,5,9")
    assert "1 notes (1 changed)" in go(tmp_path)
    assert boats.load(tmp_path / "store").forecasts[["ds", "forecast"]].to_numpy().tolist() == [
        [2025, 9]
    ]
    (tmp_path / "b.csv").write_text("sku;ds;y\na;2025;1.234")
    with pytest.raises(boats.InputError, match=r"\[read\] decimal"):
        go(tmp_path)
