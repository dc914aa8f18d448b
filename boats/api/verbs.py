"""`combine` and `forecast`."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

from boats import checks
from boats.api.result import Result, warn_of_notes
from boats.engine import eager, lazy, schedulers
from boats.errors import InputError
from boats.jobs import options
from boats.jobs.job import Job
from boats.panel import panel

Limits = tuple[float | None, float | None]


def combine(
    df: Any,
    experts: Sequence[Any] | None = None,
    rule: Any = "auto",
    loss: Any = "square",
    delay: int = 1,
    *,
    level: float | Sequence[float] | None = None,
    confidence: float = 0.95,
    bounds: Limits | None = None,
    freq: Any = None,
    partitioned: bool = False,
    progress: bool | None = None,
    scheduler: Any = None,
    id_col: Any = "unique_id",
    time_col: Any = "ds",
    target_col: Any = "y",
) -> Result:
    """Combine forecasts that you already have, learning the weights per series.

    Every other numeric column of `df` is an expert, unless `experts` lists them. A row's outcome
    is known `delay` rows later. With a `cutoff` column each horizon has its own weights.
    docs/reference.md describes every argument.
    """
    return _start(options.combine_job, locals())


def forecast(
    df: Any,
    h: int = 12,
    experts: Any = "standard",
    freq: Any = None,
    season_length: int | Sequence[int] | None = None,
    backtest: bool = False,
    *,
    rule: Any = "auto",
    loss: Any = "square",
    level: float | Sequence[float] | None = None,
    confidence: float = 0.95,
    bounds: Limits | None = None,
    exog: Sequence[Any] | None = None,
    refit_every: int | None = None,
    allow_negative: bool = False,
    partitioned: bool = False,
    progress: bool | None = None,
    scheduler: Any = None,
    id_col: Any = "unique_id",
    time_col: Any = "ds",
    target_col: Any = "y",
) -> Result:
    """Forecast each series `h` steps ahead with a pool of experts, and combine them.

    `experts` is `"fast"`, `"standard"`, or a list of names, expert objects and functions
    `f(y, h)`. With `backtest`, the past out-of-sample rows come back too. docs/reference.md
    describes every argument.
    """
    return _start(options.forecast_job, locals())


def is_dask(df: Any) -> bool:
    return "dask.dataframe" in sys.modules and isinstance(
        df, sys.modules["dask.dataframe"].DataFrame
    )


def _start(make_job: Callable[..., Job], given: dict[str, Any]) -> Result:
    df, scheduler, progress = given["df"], given["scheduler"], given["progress"]
    chosen, partitioned = (
        schedulers.resolve(scheduler),
        checks.flag("partitioned", given["partitioned"]),
    )
    if is_dask(df):
        keys = [*options.listed(given["id_col"]), given["time_col"]]
        df, together = lazy.with_index_as_columns(df, keys)
        job = make_job(df._meta, given)
        source = lazy.from_frame(job, df, partitioned or together, chosen)
        ids = df._meta[list(job.layout.ids)]
        empty = lazy.empty_output(job, ids.astype(lazy.text_dtypes(ids)))
        return Result(job, empty, source, scheduler, progress)
    id_col, time_col = panel.index_names(df, given["id_col"], given["time_col"])
    frame = panel.flat(df, id_col, time_col, given["target_col"])
    if not len(frame):
        raise InputError("The frame is empty: it has no rows.")
    job = make_job(frame, given | {"id_col": id_col, "time_col": time_col})
    output = eager.run(
        job, panel.to_panel(frame, job.layout, job.columns), None, scheduler, progress
    )
    if not len(output.state.table):
        raise InputError(f"The column {job.layout.target!r} has no values.")
    warn_of_notes(output.notes, stacklevel=4)
    return Result(job, output, None, scheduler, progress)
