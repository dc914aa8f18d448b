"""The series of a store whose values have stopped coming."""

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.jobs.combine.job import CombineJob
from boats.jobs.registry import AnyJob
from boats.native.compile import Integers
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.records import EARLIEST, TIME
from boats.store.saved import Saved


def _last_outcomes(job: CombineJob, state: PackedState) -> pd.DataFrame:
    recent = job.decode(state).recent
    known = recent.take(~np.isnan(recent.y))
    last: Integers = np.full(len(state), EARLIEST)
    np.maximum.at(last, known.stream, known.keys[:, TIME])
    return pd.DataFrame({"last": last, "due": last + 1, "calendar": ""})


def _last_values(job: AnyJob, state: PackedState) -> pd.DataFrame:
    """For each row of the state: the time of its last value, and when the next is due."""
    if isinstance(job, CombineJob):
        return _last_outcomes(job, state)
    rows = []
    for series in codec.decode_series(state):
        step = np.flatnonzero(~np.isnan(series.y)).max(initial=0)
        last, due = series.calendar.times(job.layout.clock, series.anchor, step + np.arange(2))
        rows.append({"last": last, "due": due, "calendar": str(series.calendar)})
    return pd.DataFrame(rows)


def silent_series(saved: Saved) -> pd.DataFrame:
    """Those that lack a step which another series of their calendar has, the newest first."""
    ids = []
    ends = []
    for shard in saved.manifest["parts"]:
        if "state" in shard["files"]:  # shard by shard, so that a large store is never held whole
            state = saved.reader.state([shard])
            ids.append(state.ids)
            ends.append(_last_values(saved.job, state))
    all_ids = series_ids.stack(ids)
    table = pd.concat(ends, ignore_index=True).assign(series=series_ids.number(all_ids))
    table = table[table["last"] > EARLIEST].sort_values("last", ascending=False, kind="stable")
    table = table.drop_duplicates("series")
    silent = table[table["due"] <= table.groupby("calendar")["last"].transform("max")]
    since = saved.job.layout.clock.values(silent["last"].to_numpy(np.int64))
    return series_ids.take(all_ids, silent.index.to_numpy()).assign(silent_since=since)
