"""Which runs a store keeps. A commit first records what goes, and its files are deleted after."""

import datetime
from dataclasses import dataclass

from boats import checks
from boats.aliases import Json
from boats.store import inventory, readers
from boats.store.disk import PARTIAL
from boats.store.folder import Folder

_SECONDS_PER_DAY = 24 * 3600


@dataclass(frozen=True)
class Retention:
    states: int  # how many of the latest runs stay whole
    runs: int | None = None
    days: float | None = None

    def __post_init__(self) -> None:
        checks.whole_number("keep_states", self.states)
        if self.runs is not None:
            checks.whole_number("keep_runs", self.runs)
        if self.days is not None:
            checks.number("keep_days", self.days, above=0)

    def _count(self, runs: list[Json]) -> int:
        """How many of the latest runs stay."""
        if self.runs is None and self.days is None:
            return len(runs)
        count = max(self.states, self.runs or 0)
        if self.days is not None:
            now = datetime.datetime.now(datetime.UTC)
            for index, run in enumerate(runs):
                age = now - datetime.datetime.fromisoformat(run["time"])
                if age.total_seconds() <= self.days * _SECONDS_PER_DAY:
                    return max(count, len(runs) - index)
        return count

    def applied(self, manifest: Json) -> Json:
        runs = manifest["runs"][-self._count(manifest["runs"]) :]
        first_whole = inventory.number(runs[-self.states :][0]["name"])
        return manifest | {"runs": runs, "states_from": max(first_whole, _states_from(manifest))}


def _states_from(manifest: Json) -> int:
    return manifest.get("states_from", 1)


def keeps_state(manifest: Json, run: str) -> bool:
    return inventory.number(run) >= _states_from(manifest)


def has_inventory(manifest: Json, run: str) -> bool:
    """Runs of format 1 have none."""
    return "inventories_from" in manifest and inventory.number(run) >= manifest["inventories_from"]


def rolled_back(earlier: Json, newest: Json) -> Json:
    """An earlier manifest, without what has been pruned since."""
    if not earlier["runs"] or not newest["runs"]:
        return earlier
    last = inventory.last_number(earlier)
    first = min(inventory.number(newest["runs"][0]["name"]), last)
    runs = [run for run in earlier["runs"] if inventory.number(run["name"]) >= first]
    states_from = max(_states_from(earlier), _states_from(newest))
    return earlier | {"runs": runs, "states_from": min(states_from, last)}


def remove_run(folder: Folder, run: str) -> None:
    folder.remove(f"state/{run}")
    folder.remove(f"runs/{run}")


def unfinished(folder: Folder, manifest: Json) -> list[str]:
    """The folders of runs after the latest: those that were killed, or rolled back."""
    last = inventory.last_number(manifest)
    later = {
        run for run in inventory.runs_in(folder, "runs", "state") if inventory.number(run) > last
    }
    return sorted(later - readers.pinned(folder)) if later else []


def sweep(folder: Folder, manifest: Json) -> None:
    """Delete what the manifest has let go, but nothing that a later commit or a reader may need."""
    listed = {run["name"] for run in manifest["runs"]}
    last = inventory.last_number(manifest)
    with_state = inventory.runs_in(folder, "state")
    pinned = readers.pinned(folder)
    for run in sorted({*with_state, *inventory.runs_in(folder, "runs")} - pinned):
        if inventory.number(run) > last:
            continue
        if run not in listed:
            remove_run(folder, run)
        elif run in with_state and not keeps_state(manifest, run):
            if has_inventory(manifest, run):
                # The risk covers all the history, so later runs hold it too. It dwarfs a small run.
                folder.remove(inventory.place(run, "risk"))
            folder.remove(inventory.place(run, "state"))
    if folder.local:
        for place in ("", "log/"):
            for name in filter(PARTIAL.fullmatch, folder.names(place)):
                folder.remove(place + name)
