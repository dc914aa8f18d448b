"""`combine_quantiles`."""

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Self, Unpack

import pandas as pd

from boats.aliases import ColumnName, Data, Frame
from boats.api import running
from boats.api.contents import Contents
from boats.api.keywords import CombineKeywords
from boats.api.result import Result
from boats.engine.schedulers import Execution
from boats.errors import InputError
from boats.jobs.combine import one_track
from boats.jobs.combine.first_run import Request
from boats.jobs.combine.job import CombineJob
from boats.jobs.combine.options import CombineOptions
from boats.jobs.combine.output import quantile_name, side_by_side
from boats.jobs.options import listed, tidy_quantile
from boats.losses import Pinball
from boats.rules.panel_quantiles import uncrossed


class QuantileResult(Result):
    """What `combine_quantiles` returns: a `Result` whose forecasts are quantiles.

    `weights` has a row for each forecast and `quantile`. `risk` is the pinball loss, as a mean over
    the quantiles, which is half the weighted interval score.

    Parameters
    ----------
    results : dict
        Separate runs of `combine` by their quantiles, to set side by side. A result that is made
        in this way has only `forecasts`, `results` and `update`.
    """

    def __init__(self, results: dict[float, Result]) -> None:
        self.__dict__["results"] = results

    @cached_property
    def _contents(self) -> Contents:  # type: ignore[override]
        raise InputError("This result was put together from separate runs. Ask those in results.")

    @property
    def _is_one_run(self) -> bool:
        return "_contents" in self.__dict__

    @property
    def _job(self) -> CombineJob:
        assert isinstance(self._contents.job, CombineJob)
        return self._contents.job

    @cached_property
    def forecasts(self) -> Frame:  # type: ignore[override]
        """A column per quantile, such as `forecast-q90`, sorted along each row so that none cross.

        Sorting never raises a row's total pinball loss.
        """
        if not self._is_one_run:
            return _merged(self.results)
        return self._contents.mapped(side_by_side, self._frames["forecasts"])

    @cached_property
    def results(self) -> dict[float, Result]:
        """Each quantile as a `Result` of its own, with the experts' forecasts and its own risk.

        A lazy result is collected for it. If one of these is updated, it goes on by itself.
        """
        contents = self._contents.collected()
        return {
            quantile: Result(
                Contents(*one_track.of(self._job, contents.output, place), None, contents.execution)
            )
            for place, quantile in enumerate(self._job.combined_quantiles)
        }

    def _updated(self, change: Callable[[Contents], Contents]) -> Self:
        if self._is_one_run:
            return super()._updated(change)
        return type(self)({one: result._updated(change) for one, result in self.results.items()})

    def __repr__(self) -> str:
        return super().__repr__() if self._is_one_run else f"QuantileResult({self.results!r})"

    def _repr_html_(self) -> str:
        return super()._repr_html_() if self._is_one_run else f"<p>{html.escape(repr(self))}</p>"


def _merged(results: Mapping[float, Result]) -> pd.DataFrame:
    layout = next(iter(results.values()))._contents.job.layout
    keys = [*layout.keys, "horizon", layout.target]
    names = list(map(quantile_name, results))
    tables = [
        result.forecasts[[*keys, "forecast"]].rename(columns={"forecast": name})
        for name, result in zip(names, results.values(), strict=True)
    ]
    table = reduce(lambda left, right: left.merge(right, on=keys, how="outer"), tables)
    table[names] = uncrossed(table[names].to_numpy())
    return table


def result_of(contents: Contents) -> Result:
    """The kind of result that suits the run."""
    is_of_quantiles = isinstance(contents.job, CombineJob) and contents.job.combined_quantiles
    return QuantileResult._holding(contents) if is_of_quantiles else Result(contents)


def combine_quantiles(
    df: Data,
    quantiles: Sequence[float] | Mapping[float, Sequence[ColumnName]] | None = None,
    *,
    quantile_col: ColumnName | None = None,
    **options: Unpack[CombineKeywords],
) -> QuantileResult:
    """Combine forecasts of quantiles, each under its pinball loss.

    With `pooled=True`, all series, horizons and quantiles learn together which experts to trust,
    the median competes with them, and intervals that have been too narrow are widened.

    Parameters
    ----------
    df : pandas.DataFrame or dask.dataframe.DataFrame
        The forecasts, as for `combine`. From a Dask frame the result is lazy.
    quantiles : list or dict, optional
        The quantiles, or a dict from each quantile to the columns that forecast it, with the
        experts in the same order in each list. By default, all those in `quantile_col`.
    quantile_col : str, optional
        A long table's column of quantiles, such as 0.9. Rows that have something else there, or
        another `output_type` than `"quantile"`, are left out with a note.
    **options
        As for `combine`, except `loss`.

    Returns
    -------
    QuantileResult
        The quantiles side by side, with their weights, risk and notes.

    Raises
    ------
    InputError
        If the data or an option is wrong. The message names the cause.

    Examples
    --------
    >>> import boats
    >>> import pandas as pd
    >>> df = pd.DataFrame({"ds": range(100), "y": [0, 1, 2, 3] * 25, "low": 0.0, "high": 3.0})
    >>> last = boats.combine_quantiles(df, [0.1, 0.9]).forecasts.iloc[-1]
    >>> last[["forecast-q10", "forecast-q90"]].round().tolist()
    [0.0, 3.0]
    """
    for name in options:
        if name not in CombineKeywords.__annotations__:
            raise TypeError(f"combine_quantiles() got an unexpected keyword argument {name!r}")
    asked = {tidy_quantile(Pinball(one).quantile): one for one in listed(quantiles)}
    columns = None
    if isinstance(quantiles, Mapping):
        columns = {one: quantiles[asked[one]] for one in sorted(asked)}
    names_experts = options.get("experts") is not None or options.get("model_col") is not None
    takes_all = quantiles is None and quantile_col is not None
    if not (asked or takes_all) or "loss" in options or (columns and names_experts):
        raise InputError(
            "Give one or more quantiles, or quantile_col. They set the loss and, as a dict, the "
            "experts."
        )
    execution = Execution(options.pop("scheduler", None), options.pop("progress", None))
    partitioned = options.pop("partitioned", False)
    checked = CombineOptions.checked(**options, quantile_col=quantile_col)
    request = Request(quantiles=tuple(sorted(asked)), columns=columns)
    contents = running.first_combination(
        df, replace(checked, loss=Pinball()), request, execution, partitioned
    )
    return QuantileResult._holding(contents)
