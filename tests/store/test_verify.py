import re
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import boats
from boats.cli.commands import app
from boats.store import verification
from boats.store.folder import Folder
from tests.samples import same
from tests.store.runs import load, result, save

SPOILS = {
    "lost": lambda path, data: path.unlink(),
    "empty": lambda path, data: path.write_bytes(b""),
    "torn": lambda path, data: path.write_bytes(data[: len(data) // 2].ljust(len(data), b"\0")),
}


def verify(store):
    return CliRunner().invoke(app, ["verify", str(store)], catch_exceptions=False).stdout


@pytest.mark.parametrize("spoil", SPOILS)
def test_each_lost_or_torn_file_is_found(spoil, tmp_path):
    folder = Folder(tmp_path)
    save(folder, 1, 2, 3)
    second, third = folder.names("state")
    files = [*tmp_path.glob("runs/**/*.*"), *tmp_path.glob("state/*/*"), tmp_path / "store.json"]
    files.append(max(tmp_path.glob("log/*")))
    assert f"whole: {len(files)} files of 3 run(s)" in verify(tmp_path)
    for path in files:
        name, data = path.relative_to(tmp_path).as_posix(), path.read_bytes()
        SPOILS[spoil](path, data)
        findings = verification.verify(folder)
        is_needed = third in name and path.name.startswith("part-")
        assert list(findings.faults) == [name]
        assert findings.loads == (not is_needed and name != "store.json")
        assert findings.loads or findings.whole_run == (second if is_needed else third)
        path.write_bytes(data)


@pytest.mark.parametrize("pattern", ["store.json", "state/000004-*/part-*"])
def test_rolling_back_as_told_gives_a_whole_store_that_goes_on(pattern, tmp_path):
    folder = Folder(tmp_path)
    save(folder, 1, 2, 3, 4, keep_runs=3)
    next(tmp_path.glob(pattern)).write_bytes(b"{")
    with pytest.raises(boats.StoreError, match="roll back to run") as raised:
        verify(tmp_path)
    (copy,) = re.findall(r"copy (\S+) over store.json", str(raised.value))
    shutil.copy(tmp_path / copy, tmp_path / "store.json")
    same(load(folder), result(4 if pattern == "store.json" else 3))
    verify(tmp_path)
    save(folder, 4, 5)
    same(load(folder), result(5))
    verify(tmp_path)


def test_a_part_that_was_never_committed_is_found(folder):
    save(folder, 1)
    assert not verification.verify(folder).faults
    stray = f"runs/{folder.names('runs')[0]}/forecasts/part-00000-0000-0123abcd.parquet"
    folder.write(stray, b"rows")
    assert list(verification.verify(folder).faults) == [stray]


def test_a_store_of_format_1_is_checked_and_no_store_is_an_error(tmp_path):
    with pytest.raises(boats.StoreError, match="no store"):
        verify(tmp_path)
    store = Path(shutil.copytree(Path(__file__).parent / "version-1/forecast", tmp_path / "store"))
    assert "whole: 7 files" in verify(store)
    next(store.glob("state/*/part-*")).write_bytes(b"")
    with pytest.raises(boats.StoreError, match="No run is whole"):
        verify(store)
