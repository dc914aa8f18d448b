"""`boats forecast` and `boats combine`."""

import dataclasses
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from boats.api.result import Result
from boats.cli import output, terminal
from boats.cli.flags import job_arguments
from boats.errors import NotesWarning
from boats.files import reading
from boats.files.options import ReadOptions
from boats.files.reading import Table
from boats.frames import ids as series_ids
from boats.jobs.registry import JOBS
from boats.workflow import custom
from boats.workflow.holiday_file import with_holidays
from boats.workflow.spec import FUNCTIONS
from boats.workflow.tables import wanted_by

_NOTES_SHOWN = 5
_MODELS_SHOWN = 6


def _read_options(flags: dict[str, Any]) -> ReadOptions:
    names = [field.name for field in dataclasses.fields(ReadOptions) if field.name in flags]
    given = {name: flags[name] for name in names}
    given["na_values"] = [code for text in flags["na_values"] or () for code in text.split(",")]
    return ReadOptions(**given, say=terminal.once())


def _say_notes(notes: pd.DataFrame, ids: list[str]) -> None:
    for row in range(min(len(notes), _NOTES_SHOWN)):
        subject = series_ids.label(notes[ids], row)
        expert = notes["expert"].iloc[row]
        if pd.notna(expert):
            subject += f", {expert}"
        terminal.say(f"Note on {subject}: {notes['message'].iloc[row]}")


def prepare(job: str, file: str, flags: dict[str, Any]) -> tuple[Table, dict[str, Any]]:
    """The file's table, and the other arguments of the job's function."""
    output.check(flags["out"], flags["format"], file)
    read_options = _read_options(flags)
    options_class = JOBS[job].options_class
    arguments = custom.with_code(job_arguments(options_class, flags), options_class, Path())
    arguments = with_holidays(arguments, Path())
    wanted = wanted_by(job, arguments)
    table = reading.read(file, wanted, read_options)
    if "outcomes" in arguments:
        output.check(flags["out"], flags["format"], arguments["outcomes"])
        wanted = dataclasses.replace(wanted, ids=table.ids, time=table.time).of_outcomes()
        arguments["outcomes"] = reading.read(arguments["outcomes"], wanted, read_options).frame
    execution = {"scheduler": flags["scheduler"], "progress": flags["progress"]}
    return table, arguments | table.names | execution


def call(function: Callable[..., Result], table: Table, arguments: dict[str, Any]) -> Result:
    terminal.announce_compiling()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotesWarning)
        return function(table.frame, **arguments)


def out_format(table: Table, flags: dict[str, Any]) -> str:
    return flags["format"] or ("parquet" if table.parquet else "csv")


def say_how_it_went(result: Result, table: Table, began: float) -> None:
    _say_notes(result.notes, table.ids)
    terminal.say(f"{result._contents.headline()} {time.monotonic() - began:.1f} s.")


def run(job: str, file: str, flags: dict[str, Any]) -> None:
    began = time.monotonic()
    table, arguments = prepare(job, file, flags)
    result = call(FUNCTIONS[job], table, arguments)
    if flags["out"] is None:
        output.print_csv(result.forecasts)
    else:
        output.write(result, flags["out"], out_format(table, flags))
    best = result.summary().head(_MODELS_SHOWN)
    terminal.show("Best models (loss relative to the mixture)", best, sys.stderr)
    say_how_it_went(result, table, began)
