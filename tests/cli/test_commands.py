import io
import subprocess
import sys

import pandas as pd
import pytest

import boats
from tests.samples import FRAMES, command, history, with_experts


def test_forecast_from_standard_input_equals_the_library():
    done = command(
        "forecast",
        "-",
        "--horizon",
        3,
        "--experts",
        "fast",
        "--level",
        "80,95",
        input=history().to_csv(),
    )
    got = pd.read_csv(io.StringIO(done.stdout), parse_dates=["ds"], float_precision="round_trip")
    pd.testing.assert_frame_equal(
        got, boats.forecast(history(), 3, "fast", level=[80, 95]).forecasts, check_exact=True
    )
    assert "3 series" in done.stderr


def test_out_writes_the_frames_and_parquet_keeps_ids_exact(tmp_path):
    frame = with_experts(1).assign(unique_id="=1+1").rename(columns={"a": "\x1b[31m[bold]a"})
    frame.to_parquet(tmp_path / "in.parquet")
    done = command("combine", tmp_path / "in.parquet", "--out", tmp_path / "out", "--bounds", "0,")
    assert done.stdout == "" and "\x1b" not in done.stderr and "[bold]a" in done.stderr
    for name in FRAMES[:3]:
        pd.testing.assert_frame_equal(
            pd.read_parquet(tmp_path / f"out/{name}.parquet"), getattr(boats.combine(frame), name)
        )
    assert (tmp_path / "out/report.html").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["combine", "absent.csv"], "no file absent.csv"), (["status", "absent"], "no store")],
)
def test_bad_input_exits_2_without_a_traceback(arguments, message, tmp_path):
    done = command(*arguments, cwd=tmp_path)
    assert (
        (done.returncode, done.stdout) == (2, "")
        and message in done.stderr
        and "Traceback" not in done.stderr
    )


def test_help_imports_nothing_heavy():
    code = "import sys, boats.cli; print({'numpy', 'pandas', 'numba', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_evaluate_prints_the_accuracy_and_ends_in_a_sentence():
    flags = ["--horizon", 3, "--experts", "naive,drift", "--windows", 2, "--step", 1]
    done = command("evaluate", "-", *flags, "--by", "series,horizon", input=history().to_csv())
    result = boats.evaluate(history(), 3, 2, 1, experts=["naive", "drift"])
    printed = pd.read_csv(io.StringIO(done.stdout))
    pd.testing.assert_frame_equal(printed, result.accuracy(["series", "horizon"]))
    wape = 100 * result.accuracy().set_index("model")["wape"]
    assert done.stderr.splitlines()[-1] == (
        f"WAPE {wape['forecast']:.2g}%, against {wape['seasonal_naive']:.2g}% for seasonal naive."
    )


def test_xlsx_is_one_workbook_with_a_sheet_for_each_frame(tmp_path):
    frame = with_experts(1).assign(unique_id="=1+1")
    path = tmp_path / "new/out.xlsx"
    command("combine", "-", "--format", "xlsx", "--out", path, input=frame.to_csv(index=False))
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
    assert tuple(sheets) == FRAMES
    expected = boats.combine(frame).forecasts
    pd.testing.assert_frame_equal(sheets["forecasts"], expected, check_dtype=False)


def test_swapped_letters_suggest_the_name_that_has_them():
    with pytest.raises(boats.InputError, match="Did you mean 'fast'"):
        boats.forecast(history(), experts="fsat")
