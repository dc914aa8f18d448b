"""`boats status` on stores whose runs fail, are killed, or go well."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import boats
from boats.cli.commands import app
from boats.store import attempts, manifest
from boats.store.folder import Folder
from tests.samples import history, with_experts

WORKFLOW = 'job = "forecast"\ninput = "*.csv"\nstore = "store"\n[options]\nexperts = ["naive"]\n'


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def status(home, *flags):
    done = invoke("status", home / "store", "--json", *flags)
    report = json.loads(done.stdout)
    assert done.exit_code == (0 if report["ok"] else 4)
    return report


def run(home, workflow=WORKFLOW):
    (home / "workflow.toml").write_text(workflow)
    return invoke("run", home / "workflow.toml").exit_code


@pytest.fixture
def home(tmp_path):
    history(3, 20).to_csv(tmp_path / "1.csv", index=False)
    return tmp_path


def test_a_failure_is_shown_with_its_cause_until_a_run_ends_well(home):
    assert run(home) == 0 and status(home)["failures"] == []
    (home / "2.csv").write_text("unique_id,ds,y\ns00,2031-01-01,many\n")
    assert run(home) and run(home)
    (problem,) = status(home)["problems"]
    assert "2 run(s) failed: 2.csv" in problem and "many" in problem
    assert problem in invoke("status", home / "workflow.toml").stdout
    (home / "2.csv").unlink()
    assert run(home) == 0
    report = status(home)
    assert report["ok"] and [failure["recovered"] for failure in report["failures"]] == [True] * 2


@pytest.mark.parametrize(
    ("line", "cause"), [("hh = 3", "hh"), ("h = = 3", "Cannot read the workflow"), ("h = 0", "h ")]
)
def test_a_failure_before_any_store_is_shown(line, cause, home):
    assert run(home, WORKFLOW + line)
    report = status(home)
    assert cause in report["failures"][0]["cause"] and report["last_good_run"] is None
    assert run(home) == 0 and status(home)["ok"]


def test_a_run_is_under_way_until_it_is_killed(home):
    (home / "slow.py").write_text("print('loading', flush=True)\ninput()")
    (home / "workflow.toml").write_text(WORKFLOW.replace("naive", "slow.py:expert"))
    line = [sys.executable, "-m", "boats", "run", home / "workflow.toml"]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        during = status(home)
        process.kill()
    after = status(home)
    assert during["running_since"] and not during["failures"]
    assert "killed" in after["problems"][0] and not after["running_since"]
    assert run(home) == 0 and "killed" in status(home)["failures"][0]["cause"]


def test_a_busy_store_is_no_failure_and_old_failures_go(home, monkeypatch):
    folder = Folder(str(home / "store"))
    with manifest.opened(folder):
        assert run(home)
    assert attempts.read(folder) == []
    monkeypatch.setattr(attempts, "KEPT_FAILURES", 2)
    for number in range(4):
        attempts.record_failure(folder, KeyError(number))
    assert [one.cause for one in attempts.read(folder)] == ["KeyError: 2", "KeyError: 3"]


def test_an_old_commit_and_a_cut_row_need_attention(home):
    run(home)
    assert status(home, "--max-age", "26h")["ok"]
    assert "over --max-age" in status(home, "--max-age", "0s")["problems"][0]
    assert "such as 26h" in str(invoke("status", home / "store", "--max-age", "26").exception)
    (home / "1.csv").write_text((home / "1.csv").read_text().rpartition(".")[0])
    assert run(home) == 0 and "1.csv: Line 61" in status(home)["problems"][0]


@pytest.mark.parametrize("job", ["forecast", "combine"])
def test_silent_series_and_the_notes_are_listed(job, tmp_path):
    frame = with_experts(3, 20)
    times = frame["ds"].unique()
    frame = frame[(frame["unique_id"] != "s01") | (frame["ds"] < times[-2])]
    result = boats.combine(frame) if job == "combine" else boats.forecast(frame, 1, ["naive"])
    result = result.update(frame[-1:].assign(y=-1.0))
    result.save(tmp_path / "store")
    report = status(tmp_path)
    (silent,) = report["silent"]
    assert (silent["unique_id"], pd.Timestamp(silent["silent_since"])) == ("s01", times[-3])
    (message,) = result.notes["message"]
    assert report["notes"][0]["message"] == message
    text = invoke("status", tmp_path / "store").stdout
    assert "1 silent series" in text and message[:30] in text


def test_the_ratio_shown_is_the_one_that_is_tested(tmp_path):
    y = np.r_[np.ones(30), np.full(15, 3.0)]
    result = boats.combine(pd.DataFrame({"ds": range(45), "y": y, "zero": 0.0}))
    result.save(tmp_path / "store")
    (row,) = result.flagged().to_dict("records")
    assert row["recent_risk"] / row["risk"] < 2.5 < row["ratio"]
    assert row["ratio"] == pytest.approx(row["recent_risk"] / row["past_risk"])
    assert status(tmp_path)["flagged"][0]["ratio"] == pytest.approx(row["ratio"])
