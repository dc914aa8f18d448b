"""`evaluate`."""

import warnings
from dataclasses import replace
from typing import Any, Unpack, cast

from boats import checks
from boats.aliases import Data, Frame
from boats.api.contents import Contents, warn_of_notes
from boats.api.forecast import forecast
from boats.api.keywords import ForecastKeywords
from boats.api.result import Result
from boats.engine import partitions
from boats.errors import InputError, NotesWarning
from boats.evaluation.joining import joined
from boats.evaluation.refits import Refit, Refits
from boats.frames import reading
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.forecast.options import ForecastOptions
from boats.jobs.options import listed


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
    refits = Refits(_run, frame, arguments | names, windows, step)
    outputs = list(refits.outputs())
    job = replace(
        refits.job,
        options=replace(refits.job.options, backtest=True),  # its rows have cutoffs
        is_evaluation=True,
    )
    output = joined(job, outputs, refits)
    warn_of_notes(output.notes)
    return Result(Contents(job, output, None, refits.whole.execution))


def _with_keys_as_columns(df: Data, arguments: dict[str, Any]) -> tuple[Frame, dict[str, Any]]:
    """The frame, and the arguments that name its ids and times."""
    id_col = arguments.get("id_col", ForecastOptions.id_col)
    time_col = arguments.get("time_col", ForecastOptions.time_col)
    if partitions.is_dask(df):
        return partitions.with_index_as_columns(df, listed(id_col), time_col)[0], {}
    id_col, time_col = reading.index_names(df, id_col, time_col)
    target_col = arguments.get("target_col", ForecastOptions.target_col)
    return reading.flat(df, id_col, time_col, target_col), {"id_col": id_col, "time_col": time_col}


def _run(frame: Frame, options: dict[str, Any]) -> Refit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotesWarning)
        contents = forecast(frame, **options).compute()._contents
    return Refit(cast(ForecastJob, contents.job), contents.output, contents.execution)
