"""Storage that fails, or says that it has failed when it has not."""

import errno
import os
import stat
import uuid
from types import SimpleNamespace

import pytest

from boats import StoreBusyError
from boats.store import inventory, locks, log, manifest, verification
from boats.store.folder import Folder
from boats.store.retention import Retention
from tests.samples import same
from tests.store.outages import Bucket, Disk, Outage
from tests.store.runs import load, numbers, result, save

RUNS_AFTER = {"is unchanged": [2], "may or may not stand": [2, 3]}


def outages(calls):
    for number, kind in enumerate(calls):
        yield Outage(range(number, number + 1))
        if kind != "read":
            yield Outage(range(number, number + 1), has_effect=True)
        if kind == "create":  # and so does the attempt to read it back
            yield Outage(range(number, number + 3), has_effect=True)


def test_whichever_call_fails_the_store_holds_the_old_run_or_the_new(folder, monkeypatch):
    storage = (Disk if folder.local else Bucket)(folder, monkeypatch)
    save(folder, 1, 2)
    storage.remember()
    storage.outage = undisturbed = Outage()
    save(folder, 3, keep_runs=2)
    assert len(undisturbed.calls) > 40
    seen = set()
    for outage in outages(undisturbed.calls):
        storage.outage = Outage()
        storage.restore()
        storage.outage = outage
        words = "saved"
        try:
            save(folder, 3, keep_runs=2)
        except OSError as error:
            (words,) = (words for words in RUNS_AFTER if words in str(error))
            assert folder.url in str(error)
        storage.outage = Outage()
        findings = verification.verify(folder)
        run = inventory.last_number(manifest.latest(folder))
        assert findings.loads and not findings.faults, outage
        assert run in RUNS_AFTER.get(words, [3]), outage
        seen.add((words, run))
        if words == "may or may not stand":
            save(folder, 3)
            assert load(folder).risk.equals(result(3).risk)
    assert seen >= {("is unchanged", 2), ("may or may not stand", 3), ("saved", 3)}


def test_two_writers_cannot_both_win_with_the_same_manifest(folder):
    save(folder, 1)
    base = log.head(folder)
    log.append(folder, base, base.manifest)
    with pytest.raises(StoreBusyError):
        log.append(folder, base, base.manifest)


def test_a_disk_that_cannot_sync_a_folder(tmp_path, monkeypatch):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", fsync)
    save(Folder(tmp_path), 1)
    same(load(Folder(tmp_path)), result(1))


def test_a_file_that_is_too_large_is_named(tmp_path):
    resource = pytest.importorskip("resource")
    folder = Folder(tmp_path)
    save(folder, 1)
    result(2)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OSError) as raised:
            save(folder, 2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert raised.value.errno == errno.EFBIG
    raised.match(r"write .*runs/000002.*parquet: File too large\. The store is unchanged\.")
    assert numbers(folder, "runs") == [1]


@pytest.mark.parametrize("name", ["shop[12]", "shop?", "shop*"])
def test_a_path_that_looks_like_a_pattern_deletes_only_its_own(name, bucket):
    own, other = (Folder(f"{bucket.url}/{one}", bucket.options) for one in (name, "shop1"))
    for folder in (own, other):
        folder.write("log/1.json", b"1")
        folder.write("runs/a/b/c", b"1")
    own.remove("log/1.json")
    own.remove("runs/a")
    assert own.names() == [] and other.names() == ["log", "runs"]


def test_a_server_with_real_folders_keeps_no_empty_ones():
    folder = Folder(f"memory://{uuid.uuid4().hex}")
    folder.fs.mkdir(folder.path("runs/a/b"))
    folder.write("runs/a/b/c", b"1")
    folder.remove("runs/a")
    assert folder.names("runs") == []


@pytest.fixture
def refuse(bucket):
    """Makes S3 answer with an error, for as long as `applies` holds of the request."""
    events = bucket.fs.s3.meta.events
    handlers = []

    def install(operation, code, status, applies):
        def answer(params, **_):
            if not applies(params):
                return None
            details = {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}
            return SimpleNamespace(status_code=status), details

        handlers.append((f"before-call.s3.{operation}", answer))
        events.register(*handlers[-1])

    yield install
    for handler in handlers:
        events.unregister(*handler)


def test_a_conflict_is_tried_again(bucket, refuse):
    conflicts = iter([True, True])
    refuse("PutObject", "ConditionalRequestConflict", 409, lambda _: next(conflicts, False))
    with locks.locked(bucket):
        assert list(conflicts) == [] and bucket.names("leases") == ["000000000001"]


def test_refused_deletes_fail_a_prune_and_are_mentioned_by_a_save(bucket, refuse, caplog):
    save(bucket, 1)
    refuse("DeleteObject", "AccessDenied", 403, lambda _: True)
    save(bucket, 2, keep_states=1)
    assert "Cannot delete" in caplog.text and "The old files stay" in caplog.text
    with pytest.raises(PermissionError, match="000001"), manifest.opened(bucket) as session:
        session.prune(Retention(1))
    same(load(bucket), result(2))
