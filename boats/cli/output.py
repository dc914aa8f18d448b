"""Where a command's tables go: to standard output, or to the files of `--out`."""

import io
import sys
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from boats import checks
from boats.api.result import Result
from boats.cli import terminal
from boats.errors import InputError, naming
from boats.files.writing import write_csv
from boats.jobs.output import FRAMES

FORMATS = ("csv", "parquet", "xlsx")
_WORKBOOK = "forecasts.xlsx"


def _names_workbook(out: Path, out_format: str | None) -> bool:
    return out_format == "xlsx" and out.suffix.lower() == ".xlsx" and not out.is_dir()


def check(out: Path | None, out_format: str | None, source: str) -> None:
    """Refuse flags that could not be followed, before any work is done."""
    if out_format not in (None, *FORMATS):
        raise checks.unknown("format", out_format, FORMATS)
    if out is None:
        if out_format not in (None, "csv"):
            raise InputError(f"--format {out_format} needs --out.")
        return
    folder = out.parent if _names_workbook(out, out_format) else out
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"--out needs a folder, and {folder} is or lies under a file.")
    names = (*FRAMES, "accuracy")
    targets = [out / f"{name}.{kind}" for name in names for kind in ("csv", "parquet")]
    if out_format == "xlsx":
        targets = [out, out / _WORKBOOK]
    if Path(source).resolve() in [target.resolve() for target in targets]:
        raise InputError(f"--out would write over {source}. Choose another folder.")


def print_csv(frame: pd.DataFrame) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    write_csv(frame, sys.stdout, sys.stdout.isatty())
    sys.stdout.flush()


def write_file(frames: Mapping[str, pd.DataFrame], path: Path) -> None:
    """In the format that the name ends with. Only a workbook takes more than one frame."""
    with naming("write", path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix.lower() == ".xlsx":
            from boats.files import xlsx  # openpyxl is slow to import

            xlsx.write(frames, path)
            return
        (frame,) = frames.values()
        if path.suffix.lower() == ".parquet":
            frame.to_parquet(path, index=False)
        else:
            write_csv(frame, path)


def write(
    result: Result, out: Path, out_format: str, first: Mapping[str, pd.DataFrame] | None = None
) -> None:
    """Write the tables of `first`, the result's frames and its report."""
    frames = {**(first or {}), **{name: getattr(result, name) for name in FRAMES}}
    written = ", ".join(frames)
    if out_format == "xlsx":
        if _names_workbook(out, out_format):
            write_file(frames, out)
            terminal.say(f"Wrote {written} to {out}.")
            return
        write_file(frames, out / _WORKBOOK)
        written = _WORKBOOK
    else:
        for name, frame in frames.items():
            write_file({name: frame}, out / f"{name}.{out_format}")
    with naming("write", out / "report.html"):
        result.report(out / "report.html")
    terminal.say(f"Wrote {written} and report.html to {out}.")
