"""`boats forecast` and `boats combine`."""

import dataclasses
import io
import sys
import time
import warnings
from pathlib import Path
from typing import Any

from boats import checks
from boats.api.result import Result
from boats.cli import terminal
from boats.errors import InputError, NotesWarning
from boats.files import reading
from boats.files.options import ReadOptions
from boats.files.writing import write_csv
from boats.jobs.output import FRAMES
from boats.panel import ids as series_ids
from boats.workflow import custom
from boats.workflow.run import wanted_by
from boats.workflow.spec import JOBS

_NUMBERS = {"level": float, "season_length": int, "bounds": float}
_NOTES_SHOWN = 5


def _arguments(job: str, flags: dict[str, Any]) -> dict[str, Any]:
    """A list may be given with commas, or by repeating its flag."""
    given = {name: value for name, value in flags.items() if value is not None and value != []}
    for name in given.keys() & {"experts", "exog", "id_col", *_NUMBERS}:
        text = given[name] if name == "bounds" else ",".join(given[name])
        items, convert = [item.strip() for item in text.split(",")], _NUMBERS.get(name, str)
        try:
            given[name] = [convert(item) if item or name != "bounds" else None for item in items]
        except ValueError:
            raise InputError(f"--{name.replace('_', '-')} takes numbers, not {text!r}.") from None
    if job == "forecast":
        given["h"] = given.pop("horizon")
        if "experts" in given:
            given["experts"] = [custom.named(item, Path()) for item in given["experts"]]
    if given.get("freq", "").isdigit():
        given["freq"] = int(given["freq"])
    return given | {"loss": custom.named(given["loss"], Path())}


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


def run(job: str, flags: dict[str, Any]) -> None:
    began, source, out, kind = time.monotonic(), *map(flags.pop, ("file", "out", "format"))
    if kind not in (None, "csv", "parquet"):
        raise checks.unknown("format", kind, ["csv", "parquet"])
    if out is None and kind == "parquet":
        raise InputError("--format parquet needs --out.")
    if out is not None:
        _check_out(out, source)
    hinted = [field.name for field in dataclasses.fields(ReadOptions) if field.name in flags]
    hints = ReadOptions(**{name: flags.pop(name) for name in hinted}, say=terminal.once())
    given = _arguments(job, flags)
    table = reading.read(source, wanted_by(job, given), hints)
    terminal.announce_compiling()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotesWarning)
        result = JOBS[job](table.frame, **given | table.names)
    if out is not None:
        write_folder(result, out, kind == "parquet" if kind else table.parquet)
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        write_csv(result.forecasts, sys.stdout, sys.stdout.isatty())
        sys.stdout.flush()
    terminal.show(
        "Best models (loss relative to the mixture)", result.summary().head(6), sys.stderr
    )
    notes = result.notes.head(_NOTES_SHOWN)
    for row, (expert, message) in enumerate(
        zip(notes["expert"].fillna(""), notes["message"], strict=True)
    ):
        series = series_ids.label(notes[table.ids], row)
        terminal.say(f"Note on {series}{expert and f', {expert}'}: {message}")
    terminal.say(f"{result._headline()} {time.monotonic() - began:.1f} s.")
