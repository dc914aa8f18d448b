"""`combine`."""

from collections.abc import Sequence

from boats.aliases import ColumnName, ColumnNames, Data, Frequency, Limits, Scheduler
from boats.api import running
from boats.api.result import Result
from boats.engine.schedulers import Execution
from boats.jobs.combine.first_run import Request
from boats.jobs.combine.options import CombineOptions
from boats.losses import LossLike
from boats.rules import RuleLike


def combine(
    df: Data,
    experts: Sequence[ColumnName] | None = None,
    rule: RuleLike = "auto",
    loss: LossLike = "square",
    delay: int = 1,
    *,
    pooled: bool = False,
    level: float | Sequence[float] | None = None,
    quantiles: float | Sequence[float] | None = None,
    confidence: float = 0.95,
    bounds: Limits | None = None,
    freq: "Frequency | None" = None,
    partitioned: bool = False,
    progress: bool | None = None,
    scheduler: "Scheduler | None" = None,
    id_col: ColumnNames = "unique_id",
    time_col: ColumnName = "ds",
    target_col: ColumnName = "y",
    cutoff_col: ColumnName | None = None,
    model_col: ColumnName | None = None,
    value_col: ColumnName | None = None,
    outcomes: "Data | None" = None,
    as_of_col: ColumnName | None = None,
    revisions: int = 26,
) -> Result:
    """Combine forecasts that you already have, learning the weights per series.

    Each row is combined with weights that were learnt from earlier outcomes only.

    Parameters
    ----------
    df : pandas.DataFrame or dask.dataframe.DataFrame
        A row per series and time, with the outcome and a column for each expert. An empty
        forecast is an expert that sleeps. With a `cutoff` column, each horizon has its own
        weights.
    experts : list of str, optional
        The columns of forecasts, or a long table's models. By default, every other numeric column,
        or every model.
    rule : str, rule or dict, default "auto"
        How the weights are learnt: a name such as `"boa"`, an object from `boats.rules`, or a
        dict of a name and settings.
    loss : str, Pinball or Loss, default "square"
        What a miss costs: `"square"`, `"absolute"`, `"percentage"`, `"pinball:0.9"`, or your own.
    delay : int, default 1
        A row's outcome is known this many rows later. Without cutoffs, forecasts that were issued
        in batches, such as a day's 24 hours at once, need a batch's length here. Otherwise the
        weights learn from outcomes that nobody knew yet, and the accuracy is flattered.
    pooled : bool, default False
        Whether a series also learns from how the experts did on the other series, up to its
        cutoff. It helps when there are many series with few rows each.
    level : float or list of float, optional
        Prediction intervals, in percent. Each adds columns such as `forecast-lo-80` and
        `forecast-hi-80`, which are the quantiles 0.1 and 0.9.
    quantiles : float or list of float, optional
        Quantiles to forecast, between 0 and 1. Each adds a column such as `forecast-q90`. They
        never cross, and are whole numbers for a series of counts.
    confidence : float, default 0.95
        The confidence of the bounds on the risk.
    bounds : (float or None, float or None), optional
        The lowest and highest values that can occur. Forecasts are clipped to them. With both
        sides given, the bounds on the risk are certified.
    freq : str, int or pandas.DateOffset, optional
        The step in which horizons are counted from a `cutoff`. By default it is inferred.
    partitioned : bool, default False
        Promises that each series of a Dask frame lies in one partition, which saves a shuffle.
    progress : bool, optional
        Whether to show a progress bar. By default, long work in a terminal or notebook has one.
    scheduler : str or distributed.Client, optional
        Where the work runs: a `Client`, its address, `"sync"`, `"threads"` or `"processes"`. By
        default that is Dask's current scheduler, or else what suits the amount of work.
    id_col : str or list of str, default "unique_id"
        The column, or columns, that tell the series apart. One series needs none.
    time_col : str, default "ds"
        The column of dates, periods or whole numbers.
    target_col : str, default "y"
        The column of outcomes.
    cutoff_col : str, optional
        The column of the times when the forecasts were made. By default it is `cutoff`, if there
        is one. A forecast may be of its cutoff's own step, which is horizon 0.
    model_col : str, optional
        Makes the table a long one, with a row per model and forecast. It holds the models' names.
    value_col : str, optional
        A long table's column of forecasts.
    outcomes : pandas.DataFrame or dask.dataframe.DataFrame, optional
        The outcomes in a table of their own, with the id, time and target columns.
    as_of_col : str, optional
        The column of `outcomes` that says from when each row was known. A forecast then learns
        from the versions known at its cutoff, and from no later one.
    revisions : int, default 26
        A changed outcome is still learnt if it is one of this many latest. Later weights are then
        those of a run on the corrected values, and the forecasts that were issued stand.

    Returns
    -------
    Result
        The frames of forecasts, weights, risk and notes. From a Dask frame it is lazy.

    Raises
    ------
    InputError
        If the data or an option is wrong. The message names the cause.

    Examples
    --------
    >>> import boats
    >>> import pandas as pd
    >>> df = pd.DataFrame({"ds": [1, 2, 3], "y": 1.0, "good": 1.0, "bad": 3.0})
    >>> boats.combine(df, rule="boa").forecasts["forecast"].round(2).tolist()
    [2.0, 1.54, 1.34]
    """
    options = CombineOptions.checked(
        experts=experts,
        delay=delay,
        pooled=pooled,
        freq=freq,
        rule=rule,
        loss=loss,
        level=level,
        quantiles=quantiles,
        confidence=confidence,
        bounds=bounds,
        id_col=id_col,
        time_col=time_col,
        target_col=target_col,
        cutoff_col=cutoff_col,
        model_col=model_col,
        value_col=value_col,
        outcomes=outcomes,
        as_of_col=as_of_col,
        revisions=revisions,
    )
    execution = Execution(scheduler=scheduler, progress=progress)
    return Result(running.first_combination(df, options, Request(), execution, partitioned))
