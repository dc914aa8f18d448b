"""`boats forecast` and `boats combine`."""

import dataclasses
import io
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from boats import checks
from boats.api.result import Result
from boats.cli import terminal
from boats.cli.flags import job_arguments
from boats.errors import InputError, NotesWarning
from boats.files import reading
from boats.files.options import ReadOptions
from boats.files.writing import write_csv
from boats.jobs.output import FRAMES
from boats.jobs.registry import JOBS
from boats.panel import ids as series_ids
from boats.workflow import custom
from boats.workflow.holiday_file import with_holidays
from boats.workflow.spec import FUNCTIONS
from boats.workflow.tables import wanted_by

_NOTES_SHOWN = 5
_MODELS_SHOWN = 6


def write_folder(result: Result, folder: Path, parquet: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in FRAMES:
        if parquet:
            getattr(result, name).to_parquet(folder / f"{name}.parquet", index=False)
        else:
            write_csv(getattr(result, name), folder / f"{name}.csv")
    result.report(folder / "report.html")
    terminal.say(f"Wrote forecasts, weights, risk, notes and report.html to {folder}.")


def _check_out(out: Path, source: str) -> None:
    if any(path.exists() and not path.is_dir() for path in (out, *out.parents)):
        raise InputError(f"--out needs a folder, and {out} is or lies under a file.")
    targets = [(out / f"{name}.{kind}").resolve() for name in FRAMES for kind in ("csv", "parquet")]
    if Path(source).resolve() in targets:
        raise InputError(f"--out would write over {source}. Choose another folder.")


def _check_format(out: Path | None, out_format: str | None) -> None:
    if out_format not in (None, "csv", "parquet"):
        raise checks.unknown("format", out_format, ["csv", "parquet"])
    if out is None and out_format == "parquet":
        raise InputError("--format parquet needs --out.")


def _read_options(flags: dict[str, Any]) -> ReadOptions:
    names = [field.name for field in dataclasses.fields(ReadOptions) if field.name in flags]
    return ReadOptions(**{name: flags[name] for name in names}, say=terminal.once())


def _print_forecasts(result: Result) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    write_csv(result.forecasts, sys.stdout, sys.stdout.isatty())
    sys.stdout.flush()


def _say_notes(notes: pd.DataFrame, ids: list[str]) -> None:
    for row in range(min(len(notes), _NOTES_SHOWN)):
        subject = series_ids.label(notes[ids], row)
        expert = notes["expert"].iloc[row]
        if pd.notna(expert):
            subject += f", {expert}"
        terminal.say(f"Note on {subject}: {notes['message'].iloc[row]}")


def run(job: str, file: str, flags: dict[str, Any]) -> None:
    began = time.monotonic()
    out = flags["out"]
    _check_format(out, flags["format"])
    if out is not None:
        _check_out(out, file)
    read_options = _read_options(flags)
    options_class = JOBS[job].options_class
    arguments = custom.with_code(job_arguments(options_class, flags), options_class, Path())
    arguments = with_holidays(arguments, Path())
    table = reading.read(file, wanted_by(job, arguments), read_options)
    terminal.announce_compiling()
    arguments |= table.names
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotesWarning)
        result = FUNCTIONS[job](
            table.frame, **arguments, scheduler=flags["scheduler"], progress=flags["progress"]
        )
    if out is None:
        _print_forecasts(result)
    else:
        as_parquet = table.parquet if flags["format"] is None else flags["format"] == "parquet"
        write_folder(result, out, as_parquet)
    best = result.summary().head(_MODELS_SHOWN)
    terminal.show("Best models (loss relative to the mixture)", best, sys.stderr)
    _say_notes(result.notes, table.ids)
    terminal.say(f"{result._contents.headline()} {time.monotonic() - began:.1f} s.")
