"""The commands, their flags and their exit codes."""

import contextlib
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from boats import __version__
from boats.errors import InputError, StoreBusyError

FAILED, BAD_INPUT, BUSY = 1, 2, 3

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
Out = Annotated[Path | None, _flag("Write the four frames and report.html to this folder.")]
Format = Annotated[str | None, _flag("csv or parquet, for --out. Default: as the input.")]
RuleName = Annotated[
    str,
    typer.Option(
        help="auto, boa, boa-paper, mlpol, mlprod, mlewa, ewa, fixed-share, ftrl, ogd, "
        "ridge or uniform."
    ),
]
LossName = Annotated[str, typer.Option(help="square, absolute, percentage or pinball:0.9.")]
Level = Annotated[list[str] | None, _flag("Prediction intervals, such as 80,95.")]
Confidence = Annotated[float, typer.Option(help="Of the bounds on the risk.")]
Bounds = Annotated[str | None, _flag("LOW,HIGH: limits of the values. Either may be empty.")]
Freq = Annotated[str | None, _flag("A pandas frequency such as D or MS. Default: inferred.")]
IdCol = Annotated[list[str] | None, _flag("The column, or columns, of series ids.")]
TimeCol = Annotated[str | None, _flag("The column of times.")]
TargetCol = Annotated[str | None, _flag("The column of outcomes.")]
Encoding = Annotated[str | None, _flag("The file's code page, such as cp1250.")]
Delimiter = Annotated[str | None, _flag("The character between cells, or tab.")]
Decimal = Annotated[str | None, _flag("The decimal mark: . or ,")]
DateOrder = Annotated[str | None, _flag("dmy or mdy, for dates like 01/02/2024.")]
DateFormat = Annotated[str | None, _flag("A format such as %d.%m.%Y, or excel, or integer.")]
Sheet = Annotated[str | None, _flag("The sheet of a workbook.")]
Scheduler = Annotated[
    str | None, _flag("A Dask scheduler's address, or sync, threads or processes.")
]
Progress = Annotated[bool | None, _flag("Default: a bar for long work in a terminal.")]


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
    """Forecast US macroeconomic series. Needs no download."""
    from boats.cli import demo

    demo.show(out)


@app.command()
def forecast(
    file: File,
    horizon: Annotated[int, _flag("How many steps ahead.")],
    experts: Annotated[
        list[str] | None,
        _flag(
            "Presets (fast, standard), experts, columns, or file.py:function. Default: standard."
        ),
    ] = None,
    freq: Freq = None,
    season_length: Annotated[
        list[str] | None, _flag("Such as 12 or 24,168. Default: inferred.")
    ] = None,
    exog: Annotated[list[str] | None, _flag("Columns of regressors known in advance.")] = None,
    backtest: Annotated[bool, _flag("Add the past out-of-sample rows.", "--backtest")] = False,
    allow_negative: Annotated[
        bool, _flag("Even for a series that never was.", "--allow-negative")
    ] = False,
    level: Level = None,
    rule: RuleName = "auto",
    loss: LossName = "square",
    confidence: Confidence = 0.95,
    bounds: Bounds = None,
    out: Out = None,
    format: Format = None,
    id_col: IdCol = None,
    time_col: TimeCol = None,
    target_col: TargetCol = None,
    wide: Annotated[bool, _flag("Each column is a series.", "--wide")] = False,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    date_format: DateFormat = None,
    sheet: Sheet = None,
    scheduler: Scheduler = None,
    progress: Progress = None,
) -> None:
    """Forecast each series in FILE from its history."""
    flags = dict(locals())
    from boats.cli import jobs

    jobs.run("forecast", flags)


@app.command()
def combine(
    file: File,
    experts: Annotated[
        list[str] | None, _flag("Columns of forecasts. Default: every other numeric one.")
    ] = None,
    delay: Annotated[int, typer.Option(help="An outcome is known this many rows later.")] = 1,
    freq: Freq = None,
    level: Level = None,
    rule: RuleName = "auto",
    loss: LossName = "square",
    confidence: Confidence = 0.95,
    bounds: Bounds = None,
    out: Out = None,
    format: Format = None,
    id_col: IdCol = None,
    time_col: TimeCol = None,
    target_col: TargetCol = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    date_format: DateFormat = None,
    sheet: Sheet = None,
    scheduler: Scheduler = None,
    progress: Progress = None,
) -> None:
    """Combine the forecasts that FILE already holds."""
    flags = dict(locals())
    from boats.cli import jobs

    jobs.run("combine", flags)


@app.command()
def run(workflow: Annotated[Path, typer.Argument(help="A workflow's TOML file.")]) -> None:
    """Learn from a workflow's new files, and commit to its store.

    Exits 0 when done or when nothing is new, 1 if the system fails, 2 on bad input or a damaged
    store, and 3 if another run holds the store.
    """
    from boats.cli import terminal
    from boats.workflow import run, spec

    terminal.announce_compiling()
    run.run(spec.read(workflow, terminal.once()), terminal.say)


@app.command()
def status(
    store: Annotated[str, typer.Argument(help="A store's folder or URL, or its workflow file.")],
    runs: Annotated[int, typer.Option(min=1, help="How many runs to show.")] = 10,
) -> None:
    """Show a store's last runs, and the series whose risk has risen."""
    from boats.cli import status

    status.show(store, runs)


def main() -> None:
    try:
        app(prog_name="boats")
    except BrokenPipeError:  # the reader, such as head, has seen enough
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        from boats.cli import terminal

        terminal.say(f"Error: {error}")
        bad_input = BAD_INPUT if isinstance(error, InputError) else FAILED
        sys.exit(BUSY if isinstance(error, StoreBusyError) else bad_input)
