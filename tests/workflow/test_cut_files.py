"""Files that stop in mid-row, and whole ones that lack a final line break."""

import gzip
import io

import pandas as pd
import pytest

import boats
from boats.files import reading
from boats.files.options import ReadOptions
from boats.files.roles import Wanted
from boats.state.formats import codec
from boats.workflow import run, spec

WORKFLOW = 'job = "forecast"\ninput = "*.csv"\nstore = "store"\n{}\n[options]\nexperts = ["naive"]'
HEADER = "unique_id,ds,y\n"
FIRST = HEADER + "".join(f"{name},{t},{100 + t}\n" for t in range(8) for name in "ab")
WHOLE = f"{HEADER}a,8,108\nb,8,123\n"


def go(home, files=None, setting=""):
    """Write or delete some files, and run. Returns each series' values from time 8 on."""
    (home / "workflow.toml").write_text(WORKFLOW.format(setting))
    for name, text in {"1.csv": FIRST, **(files or {})}.items():
        (home / name).unlink() if text is None else (home / name).write_text(text)
    run.run(spec.read(home / "workflow.toml", print), print)
    state = boats.load(home / "store")._contents.output.state
    return [series.y[8:].tolist() for series in codec.decode_series(state)]


@pytest.mark.parametrize("sent_as", ["2.csv", "0.csv"])
def test_a_number_that_lost_digits_is_never_learnt_if_the_rest_arrives(sent_as, tmp_path, capsys):
    assert go(tmp_path, {"2.csv": WHOLE[:-2]}) == [[108], []]
    assert "2.csv: Line 3 ends in '12'" in capsys.readouterr().out
    assert go(tmp_path, {sent_as: WHOLE}) == go(tmp_path) == [[108], [123]]
    assert not len(boats.load(tmp_path / "store").notes)


@pytest.mark.parametrize(
    ("then", "expected"),
    [
        ({}, [[108], [123]]),
        ({"2.csv": None}, [[108], [123]]),
        ({"2.csv": f"{HEADER}a,9,5\nb,9,6"}, [[108, 5], [123]]),
    ],
    ids=["kept", "deleted", "written over"],
)
def test_a_whole_file_without_a_line_break_is_learnt_a_run_later(then, expected, tmp_path):
    assert go(tmp_path, {"2.csv": WHOLE[:-1]}) == [[108], []]
    assert go(tmp_path, then) == expected


def test_a_file_of_one_row_waits_once_though_nothing_is_committed(tmp_path):
    go(tmp_path)
    assert go(tmp_path, {"2.csv": f"{HEADER}b,8,123"}) == [[], []]
    assert go(tmp_path) == go(tmp_path) == [[], [123]]
    assert not (tmp_path / "store/held.json").exists()


def test_a_number_that_lost_its_decimals_waits_until_it_is_mended(tmp_path):
    text = f"{HEADER}a,8,1.50\na,9,2.25\nb,8,12.75\n"
    assert go(tmp_path, {"2.csv": text[:-2]}) == go(tmp_path) == [[1.5, 2.25], []]
    assert go(tmp_path, {"2.csv": text}) == [[1.5, 2.25], [12.75]]


def test_where_no_file_has_had_a_line_break_only_a_short_last_cell_waits(tmp_path):
    assert go(tmp_path, {"1.csv": FIRST + "a,8,108\nb,8,12"}) == [[108], []]
    assert go(tmp_path, {"1.csv": FIRST + "a,8,108\nb,8,123"}) == [[108], [123]]


def test_a_workflow_can_say_that_its_files_have_no_final_line_break(tmp_path):
    assert go(tmp_path, {"2.csv": WHOLE[:-1]}, "final_line_break = false") == [[108], [123]]


def test_a_command_refuses_a_plainly_cut_number_and_mentions_any_other_open_end(tmp_path):
    path, said = tmp_path / "rows.csv", []
    text = HEADER + "".join(f"a,{t},{t}.25\n" for t in range(20))
    path.write_text(text[:-1])
    table = reading.read(str(path), Wanted("forecast"), ReadOptions(say=said.append))
    assert table.frame["y"].iloc[-1] == 19.25 and "Line 21 ends in '19.25'" in said[-1]
    for lost in range(2, 6):
        path.write_text(text[:-lost])
        with pytest.raises(boats.InputError, match="cut off"):
            reading.read(str(path), Wanted("forecast"), ReadOptions())


def saved(write):
    write(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


FRAME = pd.DataFrame({"ds": [1, 2, 3], "y": [10.5, 20.5, 30.5], "unique_id": "Köln"})
FORMS = {
    "text": saved(FRAME.to_csv),
    "quoted": FRAME[["unique_id", "ds", "y"]].to_csv(index=False, quoting=1).encode(),
    "utf-16": FRAME.to_csv(index=False).encode("utf-16"),
    "gzip": gzip.compress(saved(FRAME.to_csv)),
    "parquet": saved(FRAME.to_parquet),
    "workbook": saved(FRAME.to_excel),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_anywhere_is_refused_or_gives_only_true_rows_as_whole(form):
    data = FORMS[form]
    for size in [*range(8, len(data), len(data) // 8), *range(len(data) - 12, len(data))]:
        try:
            table = reading.parse(data[:size], Wanted("forecast"), ReadOptions())
        except boats.InputError:
            continue
        whole = table.frame[:-1] if table.open_end else table.frame
        assert whole.to_dict("records") == FRAME[: len(whole)].to_dict("records"), size
