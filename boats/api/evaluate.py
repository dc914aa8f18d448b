"""`evaluate`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from boats import checks
from boats.aliases import Data, Frame
from boats.api import baselines
from boats.api.contents import Contents, warn_of_notes
from boats.api.histories import Histories, rows_by_series
from boats.api.keywords import ForecastKeywords
from boats.api.refits import Refits
from boats.api.result import Result
from boats.engine import partitions
from boats.errors import InputError
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.forecast.options import ForecastOptions
from boats.jobs.options import listed
from boats.jobs.output import Output, merge_frames
from boats.native.compile import Floats
from boats.panel import ids as series_ids
from boats.panel import panel
from boats.state.formats import codec
from boats.state.packed import PackedState, merge_states


def evaluate(
    df: Data,
    h: int,
    windows: int = 3,
    step: int | None = None,
    **options: Unpack[ForecastKeywords],
) -> Result:
    """Find how well `forecast` would have done, by running it afresh at several past cutoffs.

    No run sees an outcome after its cutoff, of any series. Regressors are given for the steps
    ahead, as they are in `forecast`.

    Parameters
    ----------
    df : pandas.DataFrame, pandas.Series or dask.dataframe.DataFrame
        The history, as for `forecast`. A Polars or Arrow frame will do too.
    h : int
        How many steps ahead to forecast from each cutoff.
    windows : int, default 3
        How many cutoffs each series gets. The last lies `h` steps before the end of its history.
    step : int, optional
        The steps between two cutoffs. By default `h`, so that no outcome is scored twice.
    **options
        Passed to `forecast`, which takes them all but `backtest`.

    Returns
    -------
    Result
        Its `forecasts` and `weights` have a row per series, cutoff and horizon that has an outcome,
        and `accuracy()` scores them. Its `risk` is what the last cutoff's run expected. It is in
        pandas even for a Dask frame, and cannot be updated.

    Raises
    ------
    InputError
        If the data or an option is wrong, or if no series is long enough.

    Examples
    --------
    >>> import boats
    >>> import pandas as pd
    >>> df = pd.DataFrame({"ds": range(40), "y": range(100, 140)})
    >>> result = boats.evaluate(df, h=3, experts=["drift"])
    >>> result.accuracy().set_index("model").loc[["forecast", "seasonal_naive"], "mae"].round(1)
    model
    forecast          0.0
    seasonal_naive    2.0
    Name: mae, dtype: float64
    """
    arguments: dict[str, Any] = {**options, "h": ForecastOptions.checked(h=h).h}
    windows = checks.whole_number("windows", windows)
    step = arguments["h"] if step is None else checks.whole_number("step", step)
    if arguments.pop("backtest", False):
        raise InputError("evaluate has no backtest: its rows are those of its cutoffs.")
    frame, names = _with_keys_as_columns(df, arguments)
    refits = Refits(frame, arguments | names, windows, step)
    outputs = list(refits.outputs())
    job = replace(
        refits.job,
        options=replace(refits.job.options, backtest=True),  # its rows have cutoffs
        is_evaluation=True,
    )
    output = _joined(job, outputs, refits)
    warn_of_notes(output.notes, stacklevel=3)
    return Result(Contents(job, output, None, refits.whole.execution))


def _with_keys_as_columns(df: Data, arguments: dict[str, Any]) -> tuple[Frame, dict[str, Any]]:
    """The frame, and the arguments that name its ids and times."""
    id_col = arguments.get("id_col", ForecastOptions.id_col)
    time_col = arguments.get("time_col", ForecastOptions.time_col)
    if partitions.is_dask(df):
        return partitions.with_index_as_columns(df, listed(id_col), time_col)[0], {}
    id_col, time_col = panel.index_names(df, id_col, time_col)
    target_col = arguments.get("target_col", ForecastOptions.target_col)
    return panel.flat(df, id_col, time_col, target_col), {"id_col": id_col, "time_col": time_col}


def _joined(job: ForecastJob, outputs: Sequence[Output], refits: Refits) -> Output:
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


def _outcomes(job: ForecastJob, forecasts: pd.DataFrame, histories: Histories) -> Floats:
    """NaN for a row that lies off its series' steps, because a short history misled its run."""
    clock = job.layout.clock
    y = np.full(len(forecasts), np.nan)
    horizon = forecasts["horizon"].to_numpy()
    for past, rows, origins in histories.behind(forecasts):
        ahead = past.outcomes(origins, job.options.h, job.options.cumulative)
        y[rows] = ahead[np.arange(len(rows)), horizon[rows] - 1]
    times = clock.ticks(forecasts[job.layout.time])
    cutoffs = clock.ticks(forecasts[panel.CUTOFF])
    for position, rows in rows_by_series(histories.ids, forecasts).items():
        steps, exact = histories.timeline.place(histories.series[position], times[rows])
        last_seen, _ = histories.timeline.place(histories.series[position], cutoffs[rows])
        y[rows[~exact | (steps - last_seen != horizon[rows])]] = np.nan
    return y


def _state(job: ForecastJob, outputs: Sequence[Output], histories: Histories) -> PackedState:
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
