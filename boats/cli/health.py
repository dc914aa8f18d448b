"""What `boats status` finds out about a store."""

import datetime
import re
from dataclasses import dataclass, field

import pandas as pd

from boats.aliases import Json
from boats.cli.silence import silent_series
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.jobs.alarms import risen, with_ratios
from boats.store import attempts, manifest, settings
from boats.store.attempts import Attempt
from boats.store.folder import Folder
from boats.store.saved import Saved
from boats.workflow import held_rows

_UNIT_SECONDS = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
_AGE = re.compile(r"(?P<count>\d+(\.\d+)?) ?(?P<unit>[dhms])")


@dataclass
class Health:
    """The tables are those of the latest run, and are empty before the first."""

    failures: list[Attempt]
    running: list[Attempt]
    held: list[str]  # rows that may have been cut off
    stored: Json | None = None
    age_seconds: float | None = None  # of the last commit
    problems: list[str] = field(default_factory=list)
    notes: pd.DataFrame = field(default_factory=pd.DataFrame)
    silent: pd.DataFrame = field(default_factory=pd.DataFrame)
    flagged: pd.DataFrame = field(default_factory=pd.DataFrame)


def seconds_in(age: str) -> float:
    found = _AGE.fullmatch(age.strip().lower())
    if found is None:
        raise InputError(f"--max-age needs a number and d, h, m or s, such as 26h, not {age!r}.")
    return float(found["count"]) * _UNIT_SECONDS[found["unit"]]


def in_words(seconds: float) -> str:
    for name, length in zip(("days", "hours", "minutes"), _UNIT_SECONDS.values(), strict=False):
        if seconds >= 2 * length:
            return f"{seconds // length:,.0f} {name}"
    return f"{max(seconds, 0):.0f} s"


def _flagged(saved: Saved) -> pd.DataFrame:
    shards = [shard for shard in saved.manifest["parts"] if shard["flagged"]]
    if not shards:
        return pd.DataFrame()
    risks = (saved.reader.frame(shard, "risk", saved.empty) for shard in shards)
    flagged = with_ratios(series_ids.stack([risen(risk) for risk in risks]))
    columns = [*saved.job.layout.ids, "horizon", "n", "past_risk", "recent_risk", "ratio"]
    return flagged.sort_values("ratio", ascending=False)[columns]


def _add_latest_run(health: Health, folder: Folder) -> None:
    health.stored = stored = manifest.latest(folder)
    committed = datetime.datetime.fromisoformat(stored["runs"][-1]["time"])
    health.age_seconds = (datetime.datetime.now(datetime.UTC) - committed).total_seconds()
    saved = Saved(folder, stored, settings.rebuild(stored["job"]))
    saved.check_files()
    notes = [saved.reader.frame(shard, "notes", saved.empty) for shard in stored["parts"]]
    health.notes = series_ids.stack(notes)
    health.silent = silent_series(saved)
    health.flagged = _flagged(saved)


def examine(folder: Folder, most_seconds: float | None) -> Health:
    """Raises StoreError if the store is damaged, or if no run has ever been tried."""
    tried = attempts.read(folder)
    held = held_rows.read(folder)
    health = Health(
        failures=[attempt for attempt in tried if attempt.cause is not None],
        running=[attempt for attempt in tried if attempt.cause is None],
        held=[str(row) for row in held if not row.looks_cut],
    )
    unmended = [attempt for attempt in health.failures if not attempt.recovered]
    if unmended:
        health.problems.append(f"The last {len(unmended):,} run(s) failed: {unmended[-1].cause}")
    health.problems += [str(row) for row in held if row.looks_cut]
    if (tried or held) and not (manifest.read(folder) or {}).get("runs"):
        health.problems.append("No run has been committed yet.")
        return health
    _add_latest_run(health, folder)
    age = health.age_seconds or 0.0
    if most_seconds is not None and age > most_seconds:
        health.problems.append(f"The last commit is {in_words(age)} old, which is over --max-age.")
    return health
