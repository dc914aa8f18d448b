"""What shows only over many nights, or when several files meet in one run."""

import json

import pytest

from tests.workflow.test_cut_files import HEADER, go


def remembered(home):
    return sorted(json.loads((home / "store/store.json").read_text())["inputs"])


def night(time):
    """A file arrives, and the last night's is deleted."""
    gone = {f"n{time - 1}.csv": None} if time > 10 else {}
    return gone | {f"n{time}.csv": f"{HEADER}a,{time},5\n"}


def test_a_deleted_file_is_forgotten_once_no_kept_run_has_seen_it(tmp_path):
    for time in range(10, 16):
        go(tmp_path, night(time), "keep_runs = 2")
    assert remembered(tmp_path) == ["1.csv", "n13.csv", "n14.csv", "n15.csv"]


def test_a_file_that_was_away_for_a_night_does_not_undo_its_correction(tmp_path):
    typo = f"{HEADER}b,8,999\n"
    go(tmp_path, {"2.csv": typo}, "keep_runs = 2")
    go(tmp_path, {"2.csv": None, "3.csv": f"{HEADER}b,8,108\n"}, "keep_runs = 2")
    (tmp_path / "2.csv").write_text(typo)
    for time in range(10, 14):
        assert go(tmp_path, night(time), "keep_runs = 2")[1] == [108]


@pytest.mark.parametrize(("last", "expected"), [("107", 107), ("12", 123)])
def test_a_correction_without_a_line_break_stands_unless_it_may_be_a_cut_copy(
    last, expected, tmp_path, capsys
):
    go(tmp_path, {"2.csv": f"{HEADER}b,8,123\n", "3.csv": f"{HEADER}b,8,{last}"})
    assert ("3.csv" in (said := capsys.readouterr().out)) and ("cut copy" in said) == (last == "12")
    assert go(tmp_path) == [[], [expected]]


def test_a_file_without_rows_is_named_in_the_log(tmp_path, capsys):
    go(tmp_path)
    go(tmp_path, {"2.csv": "<html><body>502 Bad Gateway</body></html>\n"})
    assert "2.csv has no rows" in capsys.readouterr().out
