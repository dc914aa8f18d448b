"""A file that cannot be read stops no other."""

import contextlib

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


class Shop:
    """A file a day. `a` sells every day, and `b` on odd days."""

    def __init__(self, home, options):
        self.home = home
        (home / "w.toml").write_text(
            'job = "forecast"\ninput = "*.csv"\nstore = "store"\n'
            f'[options]\nh = 1\nexperts = "naive"\n{options}'
        )

    def send(self, *days, a="5"):
        for day in days:
            rows = f"a,2024-01-{day:02},{a}\n" + f"b,2024-01-{day:02},1\n" * (day % 2)
            (self.home / f"{day:02}.csv").write_text(HEADER + rows)

    def run(self, fails=False):
        with pytest.raises(boats.InputError) if fails else contextlib.nullcontext():
            run.run(spec.read(self.home / "w.toml", print), print)

    def learnt(self, first):
        series = codec.decode_series(boats.load(self.home / "store")._contents.output.state)
        return [" ".join(f"{y:g}" for y in one.y[first:]) for one in series]


@pytest.mark.parametrize("options", ['missing = "zero"', 'resample = "sum"\nfreq = "D"'])
def test_its_steps_are_gaps_and_not_zeros_until_it_is_mended(options, tmp_path):
    shop = Shop(tmp_path, options)
    shop.send(*range(1, 10))
    shop.run()
    shop.send(10)
    shop.send(11, a="many")  # newer than all that comes with it
    for day in (12, 13, 14):
        shop.run(fails=True)
        shop.send(day)
    shop.run(fails=True)
    assert shop.learnt(9) == ["5 nan 5 5 5", "nan nan nan 1 0"]
    shop.send(11)
    shop.run()
    assert shop.learnt(9) == ["5 5 5 5 5", "0 1 0 1 0"]


def test_a_week_that_may_lack_a_day_has_no_total_until_it_is_mended(tmp_path):
    shop = Shop(tmp_path, 'resample = "sum"\nfreq = "W"')
    shop.send(*range(1, 22))
    shop.run()
    shop.send(*range(22, 29))
    shop.send(23, a="many")
    shop.run(fails=True)
    assert shop.learnt(2) == ["35 nan", "4 nan"]
    shop.send(23)
    shop.run()
    assert shop.learnt(2) == ["35 35", "4 3"]


def test_a_first_run_that_implies_zeros_needs_every_file(tmp_path):
    shop = Shop(tmp_path, 'missing = "zero"')
    shop.send(1, 2, 4, 5)
    shop.send(3, a="many")
    shop.run(fails=True)
    assert not (tmp_path / "store/runs").exists()


def test_files_without_values_are_counted(tmp_path):
    shop = Shop(tmp_path, 'resample = "count"\nfreq = "D"')
    for name, days in {"1.csv": [1, 1, 2, 4, 4, 4], "2.csv": [5], "3.csv": [7, 7]}.items():
        (tmp_path / name).write_text("date\n" + "".join(f"2024-01-0{day}\n" for day in days))
        if name != "2.csv":
            shop.run()
    assert shop.learnt(0) == ["2 1 0 3 1 0 2"]
