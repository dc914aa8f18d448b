"""Where the rows of a file that cannot be read may lie, so that their absence implies no zero.

They are taken to lie among the steps that the next two runs add: the file may be newer than all
that came with it. The manifest keeps that span until the file is mended or deleted.
"""

from collections.abc import Collection

from boats.aliases import Json
from boats.jobs.coverage import Coverage
from boats.jobs.forecast.unread import TickSpan, Unread
from boats.store.saved import Saved

KEY = "unread"
_RUNS_IN_DOUBT = 2


def _reached(saved: Saved) -> int:
    shards = [shard for shard in saved.manifest["parts"] if "state" in shard["files"]]
    return Coverage.reached_by(saved.reader.state(shards[:1]).shared)


def _brought_up_to_date(entry: Json, reached: int) -> Json:
    if entry["runs_left"] and reached > entry["last"]:
        return entry | {"last": reached, "runs_left": entry["runs_left"] - 1}
    return entry


def _span(entry: Json) -> TickSpan:
    return TickSpan(entry["first"], None if entry["runs_left"] else entry["last"])


def follow(saved: Saved, faulty: dict[str, str], sound: Collection[str]) -> tuple[Unread, Json]:
    """The spans for this run, and the entries for its manifest.

    `faulty` has the checksum of each file that cannot be read, and `sound` the files that were.
    """
    earlier = saved.manifest.get(KEY, {})
    if not faulty and not earlier:
        return Unread(), {}
    reached = _reached(saved)
    earlier = {name: _brought_up_to_date(entry, reached) for name, entry in earlier.items()}
    entries = {}
    for name, checksum in faulty.items():
        entry = earlier.get(name, {"first": reached + 1})
        if entry.get("sha256") != checksum:  # it may have grown
            entry = entry | {"sha256": checksum, "last": reached, "runs_left": _RUNS_IN_DOUBT}
        entries[name] = entry
    arrived = [entry for name, entry in earlier.items() if name in sound]
    return Unread(tuple(map(_span, entries.values())), tuple(map(_span, arrived))), entries
