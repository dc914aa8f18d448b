"""The commands, their flags and their exit codes."""

import contextlib
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from boats import __version__
from boats.cli.flags import with_job_flags
from boats.errors import InputError, StoreBusyError
from boats.jobs.combine.options import CombineOptions
from boats.jobs.forecast.options import ForecastOptions

FAILED = 1
BAD_INPUT = 2
BUSY = 3
NEEDS_ATTENTION = 4

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _flag(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


File = Annotated[str, typer.Argument(help="CSV, TSV, gzip, Excel or Parquet; a glob; - for stdin.")]
Store = Annotated[str, typer.Argument(help="A store's folder or URL, or its workflow file.")]
Out = Annotated[Path | None, _flag("Write the four frames and report.html to this folder.")]


def _file_flags(
    *,
    out: Out = None,
    format: Annotated[
        str | None,
        _flag("csv, parquet or xlsx, for --out. Default: parquet if the input is, or csv."),
    ] = None,
    encoding: Annotated[str | None, _flag("The file's code page, such as cp1250.")] = None,
    delimiter: Annotated[str | None, _flag("The character between cells, or tab.")] = None,
    decimal: Annotated[str | None, _flag("The decimal mark: . or ,")] = None,
    date_order: Annotated[str | None, _flag("dmy or mdy, for dates like 01/02/2024.")] = None,
    date_format: Annotated[
        str | None, _flag("A format such as %d.%m.%Y, or excel, or integer.")
    ] = None,
    na_values: Annotated[
        list[str] | None,
        _flag("Codes for no value, such as -200,ERR. Decimals take a point."),
    ] = None,
    sheet: Annotated[str | None, _flag("The sheet of a workbook.")] = None,
    scheduler: Annotated[
        str | None, _flag("A Dask scheduler's address, or sync, threads or processes.")
    ] = None,
    progress: Annotated[bool | None, _flag("Default: a bar for long work in a terminal.")] = None,
) -> None:
    """Its signature lists the flags of every command that runs a job on a file."""


def _version(asked: bool) -> None:
    if asked:
        print(f"boats {__version__}")
        raise typer.Exit


@app.callback()
def _boats(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Forecast many time series by combining models, and report the risk."""


@app.command()
def demo(out: Out = None) -> None:
    """Go from a simulated shop's receipts to an evaluated order. Needs no download."""
    from boats.cli import demo

    demo.show(out)


@app.command()
@with_job_flags(ForecastOptions, _file_flags)
def forecast(
    file: File,
    *,
    wide: Annotated[bool, _flag("Each column is a series.", "--wide")] = False,
    **flags: Any,
) -> None:
    """Forecast each series in FILE from its history."""
    from boats.cli import jobs

    jobs.run("forecast", file, flags | {"wide": wide})


@app.command()
@with_job_flags(ForecastOptions, _file_flags, without=["backtest"])
def evaluate(
    file: File,
    *,
    windows: Annotated[int, typer.Option(help="How many cutoffs each series gets.")] = 3,
    step: Annotated[int | None, _flag("The steps between cutoffs. Default: the horizon.")] = None,
    by: Annotated[
        list[str] | None, _flag("Split the table by series, horizon, cutoff or an id column.")
    ] = None,
    wide: Annotated[bool, _flag("Each column is a series.", "--wide")] = False,
    **flags: Any,
) -> None:
    """Find how accurate forecasts of FILE would have been, from several past cutoffs."""
    from boats.cli import evaluation

    evaluation.run(file, windows, step, by or [], flags | {"wide": wide})


@app.command()
@with_job_flags(CombineOptions, _file_flags)
def combine(file: File, **flags: Any) -> None:
    """Combine the forecasts that FILE already holds."""
    from boats.cli import jobs

    jobs.run("combine", file, flags)


@app.command()
def run(workflow: Annotated[Path, typer.Argument(help="A workflow's TOML file.")]) -> None:
    """Learn from a workflow's new files, and commit to its store.

    Exits 0 when done or when nothing is new, 1 if the system fails, 2 on bad input or a damaged
    store, and 3 if another run holds the store. A bad file does not stop the others.
    """
    from boats.cli import terminal
    from boats.workflow import run

    terminal.announce_compiling()
    run.run(run.read(workflow, terminal.once()), terminal.say)


@app.command()
def status(
    store: Annotated[str, typer.Argument(help="A store's folder or URL, or its workflow file.")],
    runs: Annotated[int, typer.Option(min=1, help="How many runs to show.")] = 10,
    max_age: Annotated[
        str | None, _flag("How old the last commit may be, such as 26h or 8d. Default: any age.")
    ] = None,
    as_json: Annotated[bool, _flag("Print one JSON object, with every row.", "--json")] = False,
) -> None:
    """Show a store's runs and failures, its notes, and the series that are silent or flagged.

    Exits 4 if the last run failed, the last commit is too old, or a row was left out as cut off.
    """
    from boats.cli import status

    if not status.show(store, runs, max_age, as_json):
        raise typer.Exit(NEEDS_ATTENTION)


@app.command()
def export(
    store: Annotated[str, typer.Argument(help="A store's folder or URL, or its workflow file.")],
    out: Annotated[Path | None, _flag("A file, or a folder for forecasts.csv.")] = None,
    format: Annotated[str | None, _flag("csv, parquet or xlsx, for --out. Default: csv.")] = None,
) -> None:
    """Write every series' newest forecasts, whichever run issued them."""
    from boats.cli import export

    export.run(store, out, format)


@app.command()
def verify(store: Store) -> None:
    """Check every committed file of a store, and say which run to roll back to.

    Exits 0 if the store is whole, and 2 if it is not.
    """
    from boats.cli import verify

    verify.run(store)


@app.command()
def prune(
    store: Store,
    keep_runs: Annotated[int | None, _flag("Keep this many of the latest runs.")] = None,
    keep_days: Annotated[float | None, _flag("Keep the runs of this many days.")] = None,
    keep_states: Annotated[
        int | None, _flag("Keep this many runs whole, to roll back to. Default: those that are.")
    ] = None,
    dry_run: Annotated[bool, _flag("Only say what would go.", "--dry-run")] = False,
) -> None:
    """Delete a store's old runs, and what unfinished ones left.

    A run stays if any limit keeps it. A workflow file supplies the limits that are not given.
    """
    from boats.cli import prune

    prune.run(store, keep_states, keep_runs, keep_days, dry_run)


def _exit_code(error: Exception) -> int:
    if isinstance(error, StoreBusyError):
        return BUSY
    return BAD_INPUT if isinstance(error, InputError) else FAILED


def main() -> None:
    try:
        app(prog_name="boats")
    except BrokenPipeError:  # the reader, such as head, has seen enough
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        from boats.cli import terminal

        terminal.say(f"Error: {error}")
        sys.exit(_exit_code(error))
