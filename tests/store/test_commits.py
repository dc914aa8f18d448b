import contextlib
import json
import os
import runpy
import socket
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

import boats
from boats import StoreBusyError, StoreError
from boats.store import locks, shards
from boats.store.folder import Folder
from tests.samples import history, same
from tests.store.runs import ROWS, load, numbers, result, save


@pytest.fixture
def lapsed_locks(monkeypatch):
    """Every writer believes that it holds the lock, as one does that stalls after checking."""
    monkeypatch.setattr(locks, "locked", lambda folder: contextlib.nullcontext(lambda: None))


def after_writing(monkeypatch, is_chosen, act):
    """Act once, straight after the first chosen file is written."""
    write = Folder.write

    def spy(self, name, data):
        write(self, name, data)
        if is_chosen(name):
            monkeypatch.setattr(Folder, "write", write)
            act(name)

    monkeypatch.setattr(Folder, "write", spy)


def is_manifest_copy(name):
    return name.startswith("state/") and name.endswith("store.json")


@pytest.mark.parametrize("overtaking", [[2], [2, 3, 4]])
def test_a_writer_that_was_overtaken_cannot_commit(folder, overtaking, lapsed_locks, monkeypatch):
    save(folder, 1)
    after_writing(monkeypatch, is_manifest_copy, lambda _: save(folder, *overtaking))
    with pytest.raises(StoreBusyError, match="has committed"):
        result(1).update(ROWS[:13]).save(folder.url, storage_options=folder.options)
    same(load(folder), result(overtaking[-1]))
    assert numbers(folder, "runs") == [1, *overtaking]


def test_a_stalled_writer_cannot_commit_files_that_were_swept(tmp_path, lapsed_locks, monkeypatch):
    folder = Folder(tmp_path)
    save(folder, 1)

    def sweep_and_fail(_):
        after_writing(monkeypatch, is_manifest_copy, lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            save(folder, 3)

    after_writing(monkeypatch, is_manifest_copy, sweep_and_fail)
    with pytest.raises(StoreBusyError):
        save(folder, 2)
    same(load(folder), result(1))


def test_a_late_copy_of_an_older_manifest_hides_no_run(folder):
    save(folder, 1)
    older = folder.read("store.json")
    save(folder, 2)
    newer = folder.read("store.json")
    folder.write("store.json", older)
    same(load(folder), result(2))
    save(folder, 2)
    assert folder.read("store.json") == newer


def test_a_commit_stands_when_its_answer_is_lost(bucket, monkeypatch):
    from botocore.exceptions import ReadTimeoutError

    pipe_file = bucket.fs.pipe_file

    def lose_answer(path, data, mode="overwrite"):
        pipe_file(path, data, mode=mode)
        if mode == "create":
            raise ReadTimeoutError(endpoint_url=path)

    monkeypatch.setattr(bucket.fs, "pipe_file", lose_answer)
    save(bucket, 1)
    same(load(bucket), result(1))


def test_a_disk_without_links_and_a_reader_that_holds_the_manifest(tmp_path, monkeypatch):
    replace, refusals = os.replace, iter([True, False] * 10)

    def refuse(*_):
        raise PermissionError

    def replace_as_on_windows(source, target):
        (refuse if target.endswith("store.json") and next(refusals) else replace)(source, target)

    monkeypatch.setattr(os, "link", refuse)
    monkeypatch.setattr(os, "replace", replace_as_on_windows)
    save(Folder(tmp_path), 1, 2)
    same(boats.load(tmp_path), result(2))
    assert len(json.loads((tmp_path / "store.json").read_text())["runs"]) == 2


def test_a_lease_is_renewed_after_an_error_of_botocore(bucket, monkeypatch):
    from botocore.exceptions import EndpointConnectionError

    tries = threading.Semaphore(0)

    def fail(path, *_, **__):
        tries.release()
        raise EndpointConnectionError(endpoint_url=path)

    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.3)
    with locks.locked(bucket):
        monkeypatch.setattr(bucket.fs, "pipe_file", fail)
        assert tries.acquire(timeout=10) and tries.acquire(timeout=10)


def test_a_host_name_alone_does_not_break_a_lease(bucket):
    no_process = 2**22 + 1
    lease = {"host": socket.gethostname(), "process": [no_process, 0.0], "until": 1e12}
    bucket.write("leases/000000000001", json.dumps(lease).encode())
    with pytest.raises(StoreBusyError):
        save(bucket, 1)


def test_folder_markers_are_no_files(bucket):
    name = bucket.path().partition("/")[0]
    for place in ("", "leases/", "log/", "runs/", "state/", "readers/", "out/", "out/risk/"):
        bucket.fs.call_s3("put_object", Bucket=name, Key=f"store/{place}", Body=b"")
    result(1).to_parquet(f"{bucket.url}/out", storage_options=bucket.options)
    save(bucket, 1, 2)
    same(load(bucket), result(2))


def test_a_task_that_runs_twice_changes_no_committed_file(tmp_path, monkeypatch):
    write, repeats = shards.Writer.__call__, []
    other = result(2)._contents.output

    def twice(self, partition, outputs):
        repeats.append(lambda: write(self, partition, [other]))
        entries = write(self, partition, outputs)
        repeats[0]()
        return entries

    monkeypatch.setattr(shards.Writer, "__call__", twice)
    save(Folder(tmp_path), 1)
    repeats[0]()  # after the commit
    same(boats.load(tmp_path), result(1))
    (issued,) = tmp_path.glob("runs/*/forecasts")
    assert pd.read_parquet(issued)["forecast"].equals(result(1).forecasts["forecast"])


@pytest.mark.parametrize(
    ("fault", "words"), [("elsewhere", "cannot be seen"), ("torn", "cut short")]
)
def test_files_that_have_not_arrived_are_not_committed(fault, words, tmp_path, monkeypatch):
    folder = Folder(tmp_path)
    save(folder, 1)

    def spoil(name):
        if fault == "torn":
            os.truncate(tmp_path / name, 100)
        else:
            os.remove(tmp_path / name)

    after_writing(monkeypatch, lambda name: name.endswith(".parquet"), spoil)
    with pytest.raises(StoreError, match=words):
        load(folder, lazy=True, scheduler="sync").update(ROWS).save(tmp_path)
    same(load(folder), result(1))
    assert numbers(folder, "runs") == [1]


def test_the_client_script_goes_on_from_a_store_on_s3(bucket, tmp_path, monkeypatch):
    import fsspec
    from distributed import LocalCluster

    monkeypatch.setitem(fsspec.config.conf, "s3", bucket.options)
    script = Path(__file__).parents[2] / "workflows/on_a_client.py"
    rows = tmp_path / "rows.csv"
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        monkeypatch.setattr(sys, "argv", ["", cluster.scheduler_address, str(rows), bucket.url])
        for some in (history(1)[:40], history(1)[40:]):
            some.to_csv(rows, index=False)
            runpy.run_path(str(script))
    assert numbers(bucket, "runs") == [1, 2]
