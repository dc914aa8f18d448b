"""The codec of store format 2, which is the current one. docs/store.md describes its columns."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa

from boats.native.compile import Floats
from boats.panel import ragged
from boats.panel.calendars import Calendar
from boats.rules.learner import Learner
from boats.state.packed import PackedState
from boats.state.records import (
    CHECKSUM_WIDTH,
    AnchoredCalendar,
    CombineState,
    ForecastState,
    LearnerState,
    SeriesState,
    StreamRows,
    TimedRows,
)


def _whole_numbers(values: Sequence[int]) -> pa.Array:
    return pa.array(values, pa.int64())


def _pack_arrays(arrays: Sequence[Floats]) -> pa.Array:
    flat = np.concatenate([np.empty(0), *(array.ravel() for array in arrays)])
    return ragged.pack(flat, [array.size for array in arrays])


def _unpack_arrays(column: pa.ChunkedArray, width: int | None = None) -> list[Floats]:
    values, counts = ragged.unpack(column, width=width)
    return [values[start:stop] for start, stop in pairwise(ragged.offsets(counts).tolist())]


def _shared_count(table: pa.Table, name: str) -> int:
    """A count that is the same in every row."""
    return table[name][0].as_py()


def _encode_learner(state: LearnerState, learner: Learner) -> dict[str, pa.Array]:
    rows = len(state.pending_counts)
    streams_per_row = len(state.values) // max(rows, 1)
    return {
        "experts": pa.array(np.full(rows, len(learner.names))),
        "learner_state": ragged.pack(state.values, np.full(rows, streams_per_row)),
        "pending": ragged.pack(state.pending, state.pending_counts),
    }


def _decode_learner(table: pa.Table, learner: Learner, streams: int) -> LearnerState:
    """Experts that have joined since the table was written get the state of one that slept."""
    experts = _shared_count(table, "experts")
    values = ragged.unpack(table["learner_state"])[0].reshape(streams, -1)
    pending, counts = ragged.unpack(table["pending"], width=learner.pending_size_for(experts))
    values, pending = learner.widen(values, pending, experts)
    return LearnerState(values, pending, counts)


def _encode_events(series: Sequence[SeriesState]) -> dict[str, pa.Array]:
    events = [one.events for one in series if one.events is not None]
    return {
        "events_from": _whole_numbers([one.events_from for one in series]),
        "event_times": _pack_arrays([rows.time.view(np.float64) for rows in events]),
        "event_y": _pack_arrays([rows.y for rows in events]),
        "event_x": _pack_arrays([rows.x for rows in events]),
    }


def _decode_events(table: pa.Table, series: Sequence[SeriesState]) -> None:
    starts = table["events_from"].to_pylist()
    times = _unpack_arrays(table["event_times"])
    y = _unpack_arrays(table["event_y"])
    x = _unpack_arrays(table["event_x"])
    for row, one in enumerate(series):
        count = len(y[row])
        grid = x[row].reshape(count, len(x[row]) // max(count, 1))
        one.events = TimedRows(times[row].view(np.int64), y[row], grid)
        one.events_from = starts[row]


def encode_forecast(
    state: ForecastState, learner: Learner, columns: int, has_events: bool
) -> PackedState:
    """`columns` is the width of each series' `x`."""
    series = state.series
    table = {
        "calendar": pa.array([str(one.calendar) for one in series], pa.string()),
        "anchor": _whole_numbers([one.anchor for one in series]),
        "y": _pack_arrays([one.y for one in series]),
        "columns": _whole_numbers([columns] * len(series)),
        "x": _pack_arrays([one.x for one in series]),
        "first_origin": _whole_numbers([one.first_origin for one in series]),
        "fitted_length": _whole_numbers([one.fitted_length for one in series]),
        "parameters": _pack_arrays([one.parameters for one in series]),
        **_encode_learner(state.learner, learner),
    }
    if has_events:
        table |= _encode_events(series)
    return PackedState(state.ids, pa.table(table), state.shared)


def decode_series(packed: PackedState) -> list[SeriesState]:
    """The histories of a `forecast` state that has rows."""
    table = packed.table
    calendars = table["calendar"].to_pylist()
    anchors = table["anchor"].to_pylist()
    y = _unpack_arrays(table["y"])
    x = _unpack_arrays(table["x"], _shared_count(table, "columns"))
    first_origins = table["first_origin"].to_pylist()
    fitted_lengths = table["fitted_length"].to_pylist()
    parameters = _unpack_arrays(table["parameters"])
    series = [
        SeriesState(
            calendar=Calendar.parse(calendars[row]),
            anchor=anchors[row],
            y=y[row],
            x=x[row],
            first_origin=first_origins[row],
            fitted_length=fitted_lengths[row],
            parameters=parameters[row],
        )
        for row in range(len(table))
    ]
    if "events_from" in table.column_names:
        _decode_events(table, series)
    return series


def decode_forecast(packed: PackedState, learner: Learner, h: int) -> ForecastState:
    learnt = _decode_learner(packed.table, learner, streams=len(packed) * h)
    return ForecastState(packed.ids, decode_series(packed), learnt, packed.shared)


def encode_combine(state: CombineState, learner: Learner) -> PackedState:
    streams = len(state.horizon)
    recent_counts = np.bincount(state.recent.stream, minlength=streams)
    table = {
        "horizon": state.horizon,
        "calendar": pa.array([calendar.name for calendar in state.calendars], pa.string()),
        "anchor": _whole_numbers([calendar.anchor for calendar in state.calendars]),
        "replayed": state.replayed,
        "keys": ragged.pack(state.recent.keys, recent_counts),
        "y": ragged.pack(state.recent.y, recent_counts),
        "x": ragged.pack(state.recent.x, recent_counts),
        "checksums": ragged.pack(state.checksums, np.ones(streams, np.int64)),
        **_encode_learner(state.learner, learner),
    }
    return PackedState(state.ids, pa.table(table))


def decode_combine(packed: PackedState, learner: Learner, key_width: int) -> CombineState:
    """`key_width` is the number of columns in the rows' keys."""
    table = packed.table
    y, recent_counts = ragged.unpack(table["y"])
    keys = ragged.unpack(table["keys"], np.int64, key_width)[0]
    experts = _shared_count(table, "experts")
    x = np.full((len(y), len(learner.names)), np.nan)
    x[:, :experts] = ragged.unpack(table["x"], width=experts)[0]
    calendars = map(AnchoredCalendar, table["calendar"].to_pylist(), table["anchor"].to_pylist())
    return CombineState(
        ids=packed.ids,
        horizon=table["horizon"].to_numpy(),
        calendars=list(calendars),
        replayed=table["replayed"].to_numpy(),
        learner=_decode_learner(table, learner, streams=len(table)),
        recent=StreamRows(ragged.owners(recent_counts), keys, y, x),
        checksums=ragged.unpack(table["checksums"], np.int64, CHECKSUM_WIDTH)[0],
    )
