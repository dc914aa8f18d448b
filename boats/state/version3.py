"""The codec of store format 3, which is the current one. docs/store.md describes its columns."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa

from boats.calendars.steps import Calendar
from boats.frames import ragged
from boats.native.compile import Floats
from boats.rules.learner import Learner
from boats.state.packed import PackedState
from boats.state.records import (
    CHECKSUM_WIDTH,
    EARLIEST,
    AnchoredCalendar,
    CombineState,
    ForecastState,
    Learners,
    LearnerState,
    Learnt,
    QuantileState,
    SeriesState,
    StreamRows,
    TimedRows,
    Trail,
    Versions,
)

_SCORES = "scores_"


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


def _pack_evenly(values: Floats, rows: int) -> pa.Array:
    """The same number of values in each row."""
    return ragged.pack(values.ravel(), np.full(rows, values.size // max(rows, 1)))


def _encode_learner(state: LearnerState, learner: Learner, prefix: str) -> dict[str, pa.Array]:
    rows = len(state.pending_counts)
    return {
        f"{prefix}experts": pa.array(np.full(rows, len(learner.names))),
        f"{prefix}learner_state": _pack_evenly(state.values, rows),
        f"{prefix}pending": ragged.pack(state.pending, state.pending_counts),
    }


def _decode_learner(table: pa.Table, learner: Learner, streams: int, prefix: str) -> LearnerState:
    """Experts that have joined since the table was written get the state of one that slept."""
    experts = _shared_count(table, f"{prefix}experts")
    values = ragged.unpack(table[f"{prefix}learner_state"])[0].reshape(streams, -1)
    width = learner.pending_size_for(experts)
    pending, counts = ragged.unpack(table[f"{prefix}pending"], width=width)
    values, pending = learner.widen(values, pending, experts)
    return LearnerState(values, pending, counts)


def _encode_learnt(learnt: Learnt, learners: Learners) -> dict[str, pa.Array]:
    columns = _encode_learner(learnt.mixture, learners.mixture, prefix="")
    if learnt.scores is not None and learners.scores is not None:
        columns |= _encode_learner(learnt.scores, learners.scores, prefix=_SCORES)
    if learnt.quantiles is not None and learners.quantiles is not None:
        state = learnt.quantiles
        counts = learnt.scored.pending_counts
        rows = len(counts)
        columns |= {
            "offering": pa.array(np.full(rows, len(learners.quantiles.offered_priors))),
            "quantile_state": _pack_evenly(state.values, rows),
            "quantile_pending": ragged.pack(
                state.pending, counts if len(state.pending) else 0 * counts
            ),
            "quantile_summary": _pack_evenly(state.summary, rows),
        }
    return columns


def _decode_learnt(table: pa.Table, learners: Learners, streams: int) -> Learnt:
    weighted = len(table) * learners.weighted_streams
    learnt = Learnt(_decode_learner(table, learners.mixture, weighted, prefix=""))
    if learners.scores is not None:
        learnt.scores = _decode_learner(table, learners.scores, streams, prefix=_SCORES)
    if learners.quantiles is not None:
        values = ragged.unpack(table["quantile_state"])[0].reshape(len(table), -1)
        width = len(learners.quantiles.quantiles)
        learnt.quantiles = QuantileState(
            values=learners.quantiles.widen(values, _shared_count(table, "offering")),
            pending=ragged.unpack(table["quantile_pending"], width=width)[0],
            summary=ragged.unpack(table["quantile_summary"])[0],
        )
    return learnt


def decode_quantile_summaries(packed: PackedState) -> Floats:
    return ragged.unpack(packed.table["quantile_summary"])[0]


def _encode_events(series: Sequence[SeriesState]) -> dict[str, pa.Array]:
    events = [one.events for one in series if one.events is not None]
    return {
        "events_from": _whole_numbers([one.events_from for one in series]),
        "event_times": _pack_arrays([rows.time.view(np.float64) for rows in events]),
        "event_y": _pack_arrays([rows.y for rows in events]),
        "event_x": _pack_arrays([rows.x for rows in events]),
    }


def _decode_events(table: pa.Table) -> list[tuple[TimedRows | None, int]]:
    """Each series' kept events, and the time that they are kept from."""
    if "events_from" not in table.column_names:
        return [(None, EARLIEST)] * len(table)
    times = _unpack_arrays(table["event_times"])
    y = _unpack_arrays(table["event_y"])
    x = _unpack_arrays(table["event_x"])
    events: list[tuple[TimedRows | None, int]] = []
    for row, start in enumerate(table["events_from"].to_pylist()):
        count = len(y[row])
        grid = x[row].reshape(count, len(x[row]) // max(count, 1))
        events.append((TimedRows(times[row].view(np.int64), y[row], grid), start))
    return events


def with_trails(packed: PackedState, trails: Sequence[Trail]) -> PackedState:
    """The state with these trails, one for each series, in place of any that it has."""
    columns = {name: packed.table[name] for name in packed.table.column_names} | {
        "trail_horizons": _whole_numbers([one.own.shape[1] for one in trails]),
        "trail": _pack_arrays([one.own for one in trails]),
        "trail_reconciled": _pack_arrays([one.reconciled for one in trails]),
    }
    return PackedState(packed.ids, pa.table(columns), packed.shared)


def with_latest(packed: PackedState, series: Sequence[SeriesState]) -> PackedState:
    """The state with the newest forecasts of these series in place of its own."""
    place = packed.table.column_names.index("latest")
    table = packed.table.set_column(place, "latest", _pack_arrays([one.latest for one in series]))
    return PackedState(packed.ids, table, packed.shared)


def _decode_trails(table: pa.Table) -> Sequence[Trail | None]:
    if "trail" not in table.column_names:
        return [None] * len(table)
    h = _shared_count(table, "trail_horizons")
    own = _unpack_arrays(table["trail"], h)
    return list(map(Trail, own, _unpack_arrays(table["trail_reconciled"], h)))


def encode_forecast(
    state: ForecastState, learners: Learners, columns: int, has_events: bool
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
        "log_losses": _pack_arrays([one.log_losses for one in series]),
        **_encode_learnt(state.learnt, learners),
        "latest": _pack_arrays([one.latest for one in series]),
        "first_length": _whole_numbers([one.first_length for one in series]),
        "replayed": pa.array([one.is_replayed for one in series], pa.bool_()),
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
    log_losses = _unpack_arrays(table["log_losses"])
    latest = _unpack_arrays(table["latest"])
    first_lengths = table["first_length"].to_pylist()
    replayed = table["replayed"].to_pylist()
    events = _decode_events(table)
    trails = _decode_trails(table)
    return [
        SeriesState(
            calendar=Calendar.parse(calendars[row]),
            anchor=anchors[row],
            y=y[row],
            x=x[row],
            first_origin=first_origins[row],
            fitted_length=fitted_lengths[row],
            parameters=parameters[row],
            log_losses=log_losses[row],
            latest=latest[row],
            first_length=first_lengths[row],
            is_replayed=replayed[row],
            events=events[row][0],
            events_from=events[row][1],
            trail=trails[row],
        )
        for row in range(len(table))
    ]


def decode_learnt(packed: PackedState, learners: Learners, h: int) -> Learnt:
    """What the learners of a `forecast` know."""
    return _decode_learnt(packed.table, learners, streams=len(packed) * h)


def decode_forecast(packed: PackedState, learners: Learners, h: int) -> ForecastState:
    learnt = decode_learnt(packed, learners, h)
    return ForecastState(packed.ids, decode_series(packed), learnt, packed.shared)


def _track_prefix(track: int) -> str:
    return f"track{track}_" if track else ""


def _columns_of_track(table: pa.Table, track: int) -> pa.Table:
    prefix = _track_prefix(track)
    names = [name for name in table.column_names if name.startswith(prefix)]
    return table.select(names).rename_columns([name.removeprefix(prefix) for name in names])


def encode_combine(state: CombineState, learners: Sequence[Learners]) -> PackedState:
    """`learners` has those of each track."""
    streams = len(state.horizon)
    recent_counts = np.bincount(state.recent.stream, minlength=streams)
    owners = state.recent.stream[state.standing]
    standing_counts = np.bincount(owners, minlength=streams)
    versions = state.versions
    version_table = np.column_stack([versions.time, versions.as_of, versions.y.view(np.int64)])
    table = {
        "horizon": state.horizon,
        "calendar": pa.array([calendar.name for calendar in state.calendars], pa.string()),
        "anchor": _whole_numbers([calendar.anchor for calendar in state.calendars]),
        "replayed": state.replayed,
        "keys": ragged.pack(state.recent.keys, recent_counts),
        "y": ragged.pack(state.recent.y, recent_counts),
        "x": ragged.pack(state.recent.x, recent_counts),
        "checksums": ragged.pack(state.checksums, np.ones(streams, np.int64)),
        "columns": np.full(streams, state.recent.x.shape[1]),
        "first_step": state.first_steps,
        "standing": ragged.pack(
            state.standing - ragged.offsets(recent_counts)[owners], standing_counts
        ),
        "versions": ragged.pack(version_table, np.bincount(versions.series, minlength=streams)),
    }
    for track, learnt in enumerate(state.learnt):
        columns = _encode_learnt(learnt, learners[track])
        columns["issued"] = ragged.pack(state.issued[track], standing_counts)
        table |= {_track_prefix(track) + name: column for name, column in columns.items()}
    return PackedState(state.ids, pa.table(table), state.shared)


def decode_combine(
    packed: PackedState, learners: Sequence[Learners], key_width: int, columns: int
) -> CombineState:
    """`key_width` and `columns` are the widths of the rows' keys and of their `x`."""
    table = packed.table
    y, recent_counts = ragged.unpack(table["y"])
    keys = ragged.unpack(table["keys"], np.int64, key_width)[0]
    saved_columns = _shared_count(table, "columns")
    x = np.full((len(y), columns), np.nan)
    x[:, :saved_columns] = ragged.unpack(table["x"], width=saved_columns)[0]
    places, standing_counts = ragged.unpack(table["standing"], np.int64)
    versions, version_counts = ragged.unpack(table["versions"], np.int64, width=3)
    time, as_of, bits = versions.T.copy()
    joiners = (columns - saved_columns) // len(learners)

    learnt = []
    issued = []
    for track, its_learners in enumerate(learners):
        own = _columns_of_track(table, track)
        learnt.append(_decode_learnt(own, its_learners, streams=len(table)))
        values = ragged.unpack(own["issued"])[0]
        values = values.reshape(len(places), len(values) // max(len(places), 1))
        issued.append(np.pad(values, [(0, 0), (0, joiners)]))

    calendars = map(AnchoredCalendar, table["calendar"].to_pylist(), table["anchor"].to_pylist())
    return CombineState(
        ids=packed.ids,
        horizon=table["horizon"].to_numpy(),
        calendars=list(calendars),
        first_steps=table["first_step"].to_numpy(),
        replayed=table["replayed"].to_numpy(),
        learnt=learnt,
        recent=StreamRows(ragged.owners(recent_counts), keys, y, x),
        checksums=ragged.unpack(table["checksums"], np.int64, CHECKSUM_WIDTH)[0],
        standing=places + np.repeat(ragged.offsets(recent_counts)[:-1], standing_counts),
        issued=issued,
        versions=Versions(ragged.owners(version_counts), time, as_of, bits.view(np.float64)),
        shared=packed.shared,
    )
