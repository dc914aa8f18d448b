"""`boats status`, for a person or as JSON."""

import json
from pathlib import Path

import pandas as pd

from boats.aliases import Json
from boats.cli import terminal
from boats.cli.health import Health, examine, in_words, seconds_in
from boats.errors import InputError
from boats.files.writing import printable
from boats.store.attempts import Attempt
from boats.store.folder import Folder
from boats.workflow import spec

_MOST_SHOWN = 50


def _folder(store: str) -> Folder:
    if store.endswith(".toml"):
        return spec.read(Path(store), terminal.say).store
    return Folder(store)


def show(store: str, runs: int, max_age: str | None, as_json: bool) -> bool:
    """Returns whether all is well."""
    most_seconds = None if max_age is None else seconds_in(max_age)
    try:
        health = examine(_folder(store), most_seconds)
    except (InputError, OSError) as error:
        if as_json:  # a monitor gets its object all the same
            _print_json(Health([], [], [], problems=[str(error)]), runs)
        raise
    (_print_json if as_json else _print_text)(health, runs)
    return not health.problems


def _start(attempt: Attempt) -> str:
    return attempt.time.isoformat(timespec="seconds")


def _failures(health: Health, runs: int) -> list[Json]:
    return [
        {"time": _start(attempt), "recovered": attempt.recovered, "cause": attempt.cause}
        for attempt in health.failures[-runs:]
    ]


def _records(frame: pd.DataFrame) -> list[Json]:
    """Times are written as text, and numbers that JSON lacks as null."""
    is_time = [dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype) for dtype in frame.dtypes]
    frame = frame.astype(dict.fromkeys(frame.columns[is_time], str))
    return json.loads(frame.to_json(orient="records", date_format="iso", double_precision=15))


def _print_json(health: Health, runs: int) -> None:
    committed = health.stored["runs"] if health.stored else []
    report = {
        "ok": not health.problems,
        "problems": health.problems,
        "last_good_run": committed[-1]["time"] if committed else None,
        "age_seconds": None if health.age_seconds is None else round(health.age_seconds),
        "running_since": _start(health.running[0]) if health.running else None,
        "runs": committed[-runs:],
        "failures": _failures(health, runs),
        "held": health.held,
        "notes": _records(health.notes),
        "silent": _records(health.silent),
        "flagged": _records(health.flagged),
    }
    print(json.dumps(report, indent=1))


def _table(title: str, frame: pd.DataFrame) -> None:
    if len(frame) > _MOST_SHOWN:
        title += f" (the first {_MOST_SHOWN}; --json has all)"
    if len(frame):
        terminal.show(title, frame[:_MOST_SHOWN])


def _print_text(health: Health, runs: int) -> None:
    lines = [f"Problem: {problem}" for problem in health.problems]
    if health.age_seconds is not None:
        lines.append(f"The last good run was committed {in_words(health.age_seconds)} ago.")
    lines += [f"A run has been under way since {_start(one)}." for one in health.running]
    print(*map(printable, [*lines, *health.held]), sep="\n")
    stored = health.stored
    if stored is not None:
        title = f"{stored['job']['kind']} store, format {stored['format']}"
        last_runs = pd.DataFrame(stored["runs"][-runs:]).rename(columns={"name": "run"})
        terminal.show(f"{title}: {len(stored['runs']):,} run(s)", last_runs.drop(columns="kinds"))
    if health.failures:
        terminal.show(
            f"{len(health.failures):,} failed run(s)", pd.DataFrame(_failures(health, runs))
        )
    _table(f"{len(health.notes):,} note(s) of the latest run", health.notes)
    _table(f"{len(health.silent):,} silent series, the latest to stop first", health.silent)
    _table(
        f"{len(health.flagged):,} series whose recent risk has risen, worst first", health.flagged
    )
    if stored is not None and not len(health.flagged):
        print("\nNo series' recent risk is well above its past risk.")
