import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import boats
from boats.cli.commands import app
from boats.store import readers
from boats.store.folder import Folder
from boats.workflow import run, spec
from tests.samples import same
from tests.store.runs import ROWS, load, numbers, result, save


def prune(*arguments):
    return CliRunner().invoke(app, ["prune", *map(str, arguments)], catch_exceptions=False).stdout


def test_a_lazy_result_can_be_updated_and_saved_in_a_loop(tmp_path):
    folder = Folder(tmp_path)
    save(folder, 1)
    lazy = load(folder, lazy=True, scheduler="sync")
    for number in range(2, 6):
        lazy = lazy.update(ROWS[: 10 * number])
        lazy.save(tmp_path, keep_states=1)
        assert numbers(folder, "state") == [number]
    same(lazy.compute(), result(5))


def test_a_run_stays_while_a_lazy_frame_may_read_it(folder):
    save(folder, 1)
    risk = load(folder, lazy=True).risk
    save(folder, 2, 3, keep_states=1, keep_runs=1)
    pd.testing.assert_frame_equal(risk.compute(scheduler="sync"), result(1).risk)
    assert numbers(folder, "runs") == [1, 3]


def test_a_reader_keeps_a_run_only_for_a_time(tmp_path, monkeypatch):
    folder = Folder(tmp_path)
    save(folder, 1)
    monkeypatch.setattr(readers, "PIN_SECONDS", -1.0)
    forgotten = load(folder, lazy=True)
    save(folder, 2, keep_states=1)
    with pytest.raises(boats.StoreError, match="missing"):
        forgotten.compute()
    assert not folder.names("readers")


def test_old_runs_keep_what_they_issued_but_not_their_risk(tmp_path):
    save(Folder(tmp_path), 1, 2, 3, 4)
    kinds = ("forecasts", "weights", "notes", "risk")
    assert [len(list(tmp_path.glob(f"runs/*/{kind}"))) for kind in kinds] == [4, 4, 4, 2]


@pytest.mark.parametrize(
    ("keep", "kept"),
    [
        ({"keep_runs": 3}, [2, 3, 4]),
        ({"keep_runs": 1}, [3, 4]),
        ({"keep_days": 1}, [1, 2, 3, 4]),
        ({"keep_days": 1e-12, "keep_states": 1}, [4]),
        ({"keep_days": 1e-12, "keep_runs": 3}, [2, 3, 4]),
        ({"keep_days": 1, "keep_runs": 1}, [1, 2, 3, 4]),
    ],
)
def test_a_run_stays_if_any_limit_keeps_it(keep, kept, tmp_path):
    folder = Folder(tmp_path)
    save(folder, 1, 2, 3, 4, **keep)
    assert numbers(folder, "runs") == kept
    assert len(json.loads(folder.read("store.json"))["runs"]) == len(kept)
    same(load(folder), result(4))


def test_a_workflow_prunes_as_it_goes(tmp_path):
    path = tmp_path / "workflow.toml"
    head = 'job = "combine"\ninput = "*.csv"\nstore = "store"\n'
    folder = Folder(tmp_path / "store")
    save(folder, 1, 2, 3)
    ROWS.to_csv(tmp_path / "rows.csv", index=False)
    path.write_text(head + "keep_runs = 3")
    run.run(spec.read(path, str), str)
    assert numbers(folder, "runs") == [2, 3, 4]
    path.write_text(head + "keep_days = 1e-12")
    prune(path)
    assert numbers(folder, "runs") == [3, 4]
    for bad in ("keep_runs = 0", "keep_days = -1", 'keep_days = "a week"'):
        path.write_text(head + bad)
        with pytest.raises(boats.InputError, match=bad[:9]):
            spec.read(path, str)


def test_prune_deletes_only_what_it_is_asked_to(tmp_path):
    folder = Folder(tmp_path)
    save(folder, 1, 2, 3, 4, keep_states=3)
    folder.write("runs/000005-0123abcd/risk/part-0.parquet", b"of a killed run")
    folder.write("runs/mine.txt", b"not of boats")
    assert "Pruned 0 run(s) and 0 state(s)" in prune(tmp_path)
    assert len(folder.names("runs")) == 5 and folder.names("runs")[-1] == "mine.txt"
    limits = (tmp_path, "--keep-runs", 2, "--keep-states", 1)
    assert "Would prune 2 run(s) and 2 state(s)" in prune(*limits, "--dry-run")
    assert numbers(folder, "state") == [2, 3, 4]
    prune(*limits)
    folder.remove("runs/mine.txt")
    save(folder, 5)
    assert (numbers(folder, "runs"), numbers(folder, "state")) == ([3, 4, 5], [4, 5])


def test_prune_spares_the_runs_before_a_damaged_one(tmp_path):
    save(Folder(tmp_path), 1, 2)
    next(tmp_path.glob("state/000002-*/part-*")).write_bytes(b"")
    with pytest.raises(boats.StoreError, match="damaged"):
        prune(tmp_path, "--keep-states", 1)
    assert numbers(Folder(tmp_path), "state") == [1, 2]


def test_a_run_of_format_1_keeps_its_risk_frame(tmp_path):
    fixture = Path(__file__).parent / "version-1"
    store = Path(shutil.copytree(fixture / "combine", tmp_path / "store"))
    boats.load(store).update(pd.read_csv(fixture / "new-rows.csv")).save(store, keep_states=1)
    assert len(list(store.glob("runs/*/risk/part-*"))) == 2
