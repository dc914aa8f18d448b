"""`forecast`."""

from collections.abc import Sequence
from typing import Literal

from boats.aliases import (
    ColumnName,
    ColumnNames,
    Data,
    Frequency,
    HolidaysLike,
    Limits,
    Scheduler,
    Time,
)
from boats.api import running
from boats.api.result import Result
from boats.engine.schedulers import Execution
from boats.experts.protocol import ExpertsLike
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.forecast.options import ForecastOptions
from boats.losses import LossLike
from boats.rules import RuleLike


def forecast(
    df: Data,
    h: int = 12,
    experts: ExpertsLike = "standard",
    freq: "Frequency | None" = None,
    season_length: int | Sequence[int] | None = None,
    backtest: bool = False,
    *,
    rule: RuleLike = "auto",
    loss: LossLike = "square",
    level: float | Sequence[float] | None = None,
    quantiles: float | Sequence[float] | None = None,
    confidence: float = 0.95,
    bounds: Limits | None = None,
    exog: Sequence[ColumnName] | None = None,
    holidays: "HolidaysLike | None" = None,
    refit_every: int | None = None,
    allow_negative: bool = False,
    cumulative: bool = False,
    totals: Sequence[ColumnNames] | None = None,
    resample: Literal["sum", "count", "mean", "last"] | None = None,
    missing: Literal["gap", "zero"] = "gap",
    until: "Time | None" = None,
    partitioned: bool = False,
    progress: bool | None = None,
    scheduler: "Scheduler | None" = None,
    id_col: ColumnNames = "unique_id",
    time_col: ColumnName = "ds",
    target_col: ColumnName = "y",
) -> Result:
    """Forecast each series with a pool of experts, and combine them.

    The experts are run over the later part of each history, so that the rule learns its weights,
    per series and horizon, from forecasts that were made out of sample.

    Parameters
    ----------
    df : pandas.DataFrame, pandas.Series or dask.dataframe.DataFrame
        The history in long form, with a row per series and time.
    h : int, default 12
        How many steps ahead to forecast.
    experts : str or list, default "standard"
        `"fast"`, `"standard"`, or a list of presets, built-in experts' names, columns of
        ready-made forecasts, expert objects and functions `f(y, h)`.
    freq : str, int or pandas.DateOffset, optional
        The step: a pandas frequency, or the distance between whole numbers. By default it is
        inferred for each series.
    season_length : int or list of int, optional
        One or two season lengths, in steps. By default they follow from the step.
    backtest : bool, default False
        Whether to add the past out-of-sample rows, and a `cutoff` column.
    rule : str, rule or dict, default "auto"
        How the weights are learnt: a name such as `"boa"`, an object from `boats.rules`, or a
        dict of a name and settings.
    loss : str, Pinball or Loss, default "square"
        What a miss costs: `"square"`, `"absolute"`, `"percentage"`, `"pinball:0.9"`, or your own.
        Under the pinball loss, `forecast` is that quantile, and under `"absolute"` the median.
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
    exog : list of str, optional
        Columns of regressors that are known in advance. Give their next `h` values as rows
        without an outcome. A column holds numbers, or labels such as kinds of offer.
    holidays : str, list of dates or pandas.DataFrame, optional
        Days with effects of their own: a country such as `"GB"`, a region such as `"ES-MD"`, a
        list of dates, or a frame of `ds` and `name`. Give past dates as well as future ones, since
        each effect, and those of the days around it, is learnt from the history.
    refit_every : int, optional
        In updates, refit the experts after this many new values. By default they are refitted
        at each of a series' first 64 values, and then when it has grown by a fifth.
    allow_negative : bool, default False
        Whether a series that has never been negative may get a negative forecast.
    cumulative : bool, default False
        Whether each row is about the total from the first future step to that one, such as the
        demand over a lead time. `bounds` still apply to the single steps.
    totals : list of lists of str, optional
        Sums to add as series, each named by the id columns that it keeps: `[[], ["state"]]` is the
        grand total and one per state. They have `"Total"` in the other ids. All series are then
        forecast from the panel's last time, and their forecasts add up.
    resample : {"sum", "count", "mean", "last"}, optional
        Says that rows are events, such as receipts or readings, and how to gather them into steps
        of `freq`. With `"count"`, each row is one event and needs no value. With that or `"sum"`,
        an empty step is 0. A first or last step that is only partly covered is left out, with a
        note.
    missing : {"gap", "zero"}, default "gap"
        What a step without a row means: an unknown value, or 0 from the series' first row on.
    until : date, period or int, optional
        The history is complete up to this time, so every series' forecast starts after it. With
        zeros implied, it defaults to the panel's last time.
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
    >>> days = pd.date_range("2024-01-01", periods=56)
    >>> df = pd.DataFrame({"ds": days, "y": [10, 10, 10, 10, 20, 30, 10] * 8})
    >>> result = boats.forecast(df, h=7, experts="fast")
    >>> result.forecasts["forecast"].round().tolist()
    [10.0, 10.0, 10.0, 10.0, 20.0, 30.0, 10.0]
    """
    options = ForecastOptions.checked(
        h=h,
        experts=experts,
        season_length=season_length,
        backtest=backtest,
        exog=exog,
        holidays=holidays,
        refit_every=refit_every,
        allow_negative=allow_negative,
        cumulative=cumulative,
        totals=totals,
        resample=resample,
        missing=missing,
        until=until,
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
    return Result(running.first_run(ForecastJob.create, df, options, execution, partitioned))
