"""A file that cannot be read stops no other."""

import pandas as pd
import pytest

import boats
from boats.files import limits
from boats.state.formats import codec
from boats.workflow import run, spec
from tests.workflow.test_cut_files import HEADER, go


def learnt(home):
    state = boats.load(home / "store")._contents.output.state
    return [str(series.y[8:].tolist()) for series in codec.decode_series(state)]


@pytest.mark.parametrize("bad", ["a,8,many\n", "a,8\n", "a,2024-01-01,5\n", "a,8,1e99\n"])
def test_the_others_go_on_and_it_is_learnt_once_mended(bad, tmp_path):
    go(tmp_path)
    for files in ({"2.csv": HEADER + bad, "3.csv": f"{HEADER}a,9,9\n"}, {}):
        with pytest.raises(boats.InputError, match=r"^2\.csv: .*other files were learnt"):
            go(tmp_path, files)
        assert learnt(tmp_path) == ["[nan, 9.0]", "[]"]
    assert go(tmp_path, {"2.csv": f"{HEADER}a,8,8\n"}) == [[8, 9], []]


def test_a_first_run_names_every_bad_file_and_learns_the_rest(tmp_path, monkeypatch):
    read_file = limits.read_file

    def refuse_one(path):
        if path.name == "3.csv":
            raise PermissionError(13, "Permission denied")
        return read_file(path)

    monkeypatch.setattr(limits, "read_file", refuse_one)
    with pytest.raises(boats.InputError, match=r"3\.csv: Permission denied.*0\.csv: "):
        go(tmp_path, {"0.csv": "\0\n", "2.csv": f"{HEADER}a,8,8\n", "3.csv": f"{HEADER}b,8,7\n"})
    assert learnt(tmp_path) == ["[8.0]", "[]"]
    monkeypatch.undo()
    assert go(tmp_path, {"0.csv": None}) == [[8], [7]]


def test_the_output_keeps_ids_exactly(tmp_path):
    ids = ["-A", "=1+1", "a\rb", "x;=1"]
    frame = pd.DataFrame({"unique_id": ids * 2, "ds": [1] * 4 + [2] * 4, "y": 1.0})
    frame.to_parquet(tmp_path / "rows.parquet")
    (tmp_path / "w.toml").write_text(
        'job = "forecast"\ninput = "*.parquet"\nstore = "store"\noutput = "out.csv"\n'
        '[options]\nh = 1\nexperts = "naive"'
    )
    run.run(spec.read(tmp_path / "w.toml", print), print)
    assert pd.read_csv(tmp_path / "out.csv")["unique_id"].tolist() == ids
