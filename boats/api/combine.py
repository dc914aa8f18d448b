"""`combine`."""

from collections.abc import Sequence

from boats.aliases import ColumnName, ColumnNames, Data, Frequency, Limits, Scheduler
from boats.api import running
from boats.api.result import Result
from boats.engine.schedulers import Execution
from boats.jobs.combine.job import CombineJob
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
        The columns of forecasts. By default, every other numeric column.
    rule : str, rule or dict, default "auto"
        How the weights are learnt: a name such as `"boa"`, an object from `boats.rules`, or a
        dict of a name and settings.
    loss : str, Pinball or Loss, default "square"
        What a miss costs: `"square"`, `"absolute"`, `"percentage"`, `"pinball:0.9"`, or your own.
    delay : int, default 1
        A row's outcome is known this many rows later.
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
    )
    execution = Execution(scheduler=scheduler, progress=progress)
    return Result(running.first_run(CombineJob.create, df, options, execution, partitioned))
