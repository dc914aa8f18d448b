"""Turn a Dask frame, or a state and an update's rows, into delayed partitions of whole series."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Generic, TypeGuard, TypeVar

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.calendars.clock import Clock
from boats.engine import schedulers
from boats.engine.schedulers import Resolved
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames.reading import InputRows
from boats.jobs.protocol import Block, Job
from boats.native.compile import Integers
from boats.state.packed import PackedState

if TYPE_CHECKING:
    import dask.dataframe as dd
    from dask.delayed import Delayed

Value = TypeVar("Value")
Dtypes = dict[ColumnName, object]


class Sealed(Generic[Value]):
    """Keeps Dask from looking into a value."""

    def __init__(self, value: Value) -> None:
        self.value = value


def is_dask(frame: object) -> "TypeGuard[dd.DataFrame]":
    module = sys.modules.get("dask.dataframe")
    return module is not None and isinstance(frame, module.DataFrame)


def with_index_as_columns(
    frame: "dd.DataFrame", ids: Sequence[ColumnName], time: ColumnName
) -> tuple["dd.DataFrame", bool]:
    """The frame, and whether a sorted index of ids already keeps each series together."""
    name = frame.index.name
    if name is None or name in frame.columns or name not in (*ids, time):
        return frame, False
    return frame.reset_index(), frame.known_divisions and name != time


def _zone(times: pd.Series) -> str | None:
    """The zone that some text shows: "" if it has none, and None if there is no telling."""
    times = times.dropna()
    try:
        return (Clock.of(times).zone or "") if len(times) else None
    except InputError:
        return None  # the run names the cause


def meta_with_zone(frame: "dd.DataFrame", time: ColumnName, scheduler: Resolved) -> pd.DataFrame:
    """The frame without rows. Text has no zone in its type, so some of the times are read."""
    import dask

    meta = frame._meta
    if time not in meta.columns:
        return meta
    dtype = meta[time].dtype
    if not (pd.api.types.is_string_dtype(dtype) or isinstance(dtype, pd.CategoricalDtype)):
        return meta
    tasks = [dask.delayed(_zone)(partition) for partition in frame[time].to_delayed()]
    with schedulers.connected(scheduler) as connected:
        found = schedulers.compute(tasks[:1], connected, lambda: None)
        # An offset such as +01:00 may change further on. The times are then in UTC, as on pandas.
        if found[0] not in ("", "UTC"):
            found += schedulers.compute(tasks[1:], connected, lambda: None)
    zones = {zone for zone in found if zone}
    if not zones:
        return meta
    zone = zones.pop() if len(zones) == 1 else "UTC"
    meta = meta.copy()
    meta[time] = Clock("date", "us", zone).values(np.empty(0, np.int64))
    return meta


def text_dtypes(ids: pd.DataFrame) -> Dtypes:
    """Dask turns all text into a type of its own. The output has pandas' usual one again."""
    turned = [name for name, dtype in ids.dtypes.items() if dtype == pd.StringDtype("pyarrow")]
    return dict.fromkeys(turned, pd.Index([""]).dtype)


def _read_partition(job: Sealed[Job], id_dtypes: Sealed[Dtypes], frame: pd.DataFrame) -> Block:
    input_rows = job.value.read_partition(frame)
    return Block(input_rows.with_ids(input_rows.ids.astype(id_dtypes.value)))


def _shuffled(
    frame: "dd.DataFrame", ids: list[ColumnName], id_dtypes: Dtypes, scheduler: Resolved
) -> "dd.DataFrame":
    """Bring each series into one partition. Adds to `id_dtypes` the types to restore."""
    # Categories may differ between partitions, so their values are what is shuffled.
    for name in ids:
        dtype = frame._meta[name].dtype
        plain = series_ids.decoded_dtype(dtype)
        if plain is not None:
            frame = frame.astype({name: plain})
        if not isinstance(dtype, pd.CategoricalDtype):
            continue
        # Of a dictionary in Parquet, Dask claims to know the categories, and that there are none.
        if frame[name].cat.known and len(dtype.categories):
            id_dtypes[name] = dtype
            frame = frame.astype({name: dtype.categories.dtype})
        else:
            id_dtypes[name] = "category"
            frame = frame.astype({name: object})
    # The peer-to-peer shuffle needs a Client, and a frame's own `compute` finds only the default.
    is_remote = schedulers.is_default_client(scheduler)
    has_objects = any(dtype == np.dtype(object) for dtype in frame.dtypes)
    method = "p2p" if is_remote and not has_objects else "tasks"
    return frame.shuffle(ids, ignore_index=True, shuffle_method=method)


def of_frame(
    job: Job, frame: "dd.DataFrame", partitioned: bool, scheduler: Resolved
) -> "list[Delayed]":
    import dask

    ids = list(job.layout.ids)
    id_dtypes = text_dtypes(series_ids.decoded(frame._meta[ids]))
    frame = frame[job.input_columns(frame._meta)]
    if not ids:
        frame = frame.repartition(npartitions=1)
    elif not partitioned and frame.npartitions > 1:
        frame = _shuffled(frame, ids, id_dtypes, scheduler)
    # Were the job a task of its own, workers would pile up partitions while they wait for it.
    read = dask.delayed(_read_partition)
    return [read(Sealed(job), Sealed(id_dtypes), partition) for partition in frame.to_delayed()]


def _with_its_rows(state: PackedState, rows: Sealed[InputRows]) -> tuple[Block, Integers]:
    known = np.flatnonzero(~Block(rows.value, state).is_new())
    return Block(rows.value.take(known), state, is_update=True), known


def _new_series(known: Sequence[Integers], rows: Sealed[InputRows]) -> Block:
    new = np.setdiff1d(np.arange(len(rows.value.ids)), np.concatenate(known))
    return Block(rows.value.take(new), is_update=True)


def of_update(states: "Sequence[Delayed]", rows: InputRows) -> "list[Delayed]":
    """Each state with the new rows of its series, and last the series that no state knows."""
    import dask

    shared_rows = dask.delayed(Sealed(rows), traverse=False)
    pairs = [dask.delayed(_with_its_rows, nout=2)(state, shared_rows) for state in states]
    blocks, known = zip(*pairs, strict=True)
    return [*blocks, dask.delayed(_new_series)(list(known), shared_rows)]
