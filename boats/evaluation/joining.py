"""Join the runs of an evaluation into one output, with the outcomes beside the forecasts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from boats.evaluation import baselines
from boats.evaluation.histories import SavedHistories, rows_by_series
from boats.evaluation.refits import Refits
from boats.frames import ids as series_ids
from boats.frames import reading
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.output import Output, merge_frames
from boats.native.compile import Floats
from boats.state.formats import codec
from boats.state.packed import PackedState, merge_states


def joined(job: ForecastJob, outputs: Sequence[Output], refits: Refits) -> Output:
    """One output from those of the cutoffs, which come earliest first."""
    ids = list(job.layout.ids)
    histories = refits.histories
    forecasts = merge_frames(ids, [output.forecasts for output in outputs])
    weights = merge_frames(ids, [output.weights for output in outputs])
    forecasts[job.layout.target] = _outcomes(job, forecasts, histories)
    scored = np.flatnonzero(forecasts[job.layout.target].notna())
    forecasts = series_ids.take(forecasts, scored)
    for name, values in baselines.columns(job, forecasts, histories).items():
        forecasts[name] = values

    risk = merge_frames(ids, [output.risk for output in outputs])
    notes = merge_frames(ids, [*(output.notes for output in outputs), refits.whole.output.notes])
    # A note on the same matter comes from every cutoff, with counts that grow.
    notes = notes.drop_duplicates([*ids, "expert", "kind"], keep="last", ignore_index=True)
    return replace(
        outputs[-1],
        forecasts=forecasts,
        weights=series_ids.take(weights, scored),
        risk=risk.drop_duplicates([*ids, "horizon", "model"], keep="last", ignore_index=True),
        notes=merge_frames(ids, [notes, refits.notes.frame(histories.ids)]),
        state=_state(job, outputs, histories),
    )


def _outcomes(job: ForecastJob, forecasts: pd.DataFrame, histories: SavedHistories) -> Floats:
    """NaN for a row that lies off its series' steps, because a short history misled its run."""
    clock = job.layout.clock
    y = np.full(len(forecasts), np.nan)
    horizon = forecasts["horizon"].to_numpy()
    for past, rows, origins in histories.behind(forecasts):
        ahead = past.outcomes(origins, job.options.h, job.options.cumulative)
        y[rows] = ahead[np.arange(len(rows)), horizon[rows] - 1]
    times = clock.ticks(forecasts[job.layout.time])
    cutoffs = clock.ticks(forecasts[reading.CUTOFF])
    for position, rows in rows_by_series(histories.ids, forecasts).items():
        steps, exact = histories.timeline.place(histories.series[position], times[rows])
        last_seen, _ = histories.timeline.place(histories.series[position], cutoffs[rows])
        y[rows[~exact | (steps - last_seen != horizon[rows])]] = np.nan
    return y


def _state(job: ForecastJob, outputs: Sequence[Output], histories: SavedHistories) -> PackedState:
    """Each series' state at its last cutoff, but with its whole history for plots and scales."""
    packed = merge_states([output.state for output in outputs])
    is_last = np.diff(series_ids.number(packed.ids), append=-1) != 0
    state = codec.decode_forecast(packed.take(np.flatnonzero(is_last)), job.learners, job.options.h)
    for position, (row,) in rows_by_series(histories.ids, state.ids).items():
        whole = histories.series[position]
        state.series[row] = replace(
            state.series[row], calendar=whole.calendar, anchor=whole.anchor, y=whole.y
        )
    return codec.encode_forecast(state, job.learners, len(job.columns), bool(job.options.resample))
