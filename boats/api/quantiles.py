"""`combine_quantiles`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Unpack

import numpy as np
import pandas as pd

from boats.aliases import ColumnName, Data
from boats.api.combine import combine
from boats.api.keywords import CombineKeywords
from boats.api.result import Result
from boats.errors import InputError
from boats.jobs.options import listed
from boats.losses import Pinball


@dataclass(frozen=True, eq=False)
class QuantileResult:
    """What `combine_quantiles` returns.

    Parameters
    ----------
    results : dict
        Each quantile's own `Result`, with its weights, risk and notes.
    """

    results: dict[float, Result]

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """A column per quantile, such as `forecast-q90`, sorted along each row so that none cross.

        Sorting never raises a row's total pinball loss.
        """
        layout = next(iter(self.results.values()))._contents.job.layout
        keys = [*layout.keys, "horizon", layout.target]
        names = [f"forecast-q{100 * quantile:.10g}" for quantile in self.results]
        tables = [
            result.forecasts[[*keys, "forecast"]].rename(columns={"forecast": name})
            for name, result in zip(names, self.results.values(), strict=True)
        ]
        table = reduce(lambda left, right: left.merge(right, on=keys, how="outer"), tables)
        values = table[names].to_numpy(copy=True)
        ordered = np.sort(values, axis=1)
        values[~np.isnan(values)] = ordered[~np.isnan(ordered)]
        table[names] = values
        return table

    def update(self, new_rows: Data) -> "QuantileResult":
        """Learn from new rows. This result is unchanged.

        Parameters
        ----------
        new_rows : pandas.DataFrame
            Rows with the columns of the first run.

        Returns
        -------
        QuantileResult
            Each quantile's updated result.
        """
        return QuantileResult(
            {quantile: result.update(new_rows) for quantile, result in self.results.items()}
        )


def combine_quantiles(
    df: Data,
    quantiles: Sequence[float] | Mapping[float, Sequence[ColumnName]],
    **options: Unpack[CombineKeywords],
) -> QuantileResult:
    """Combine forecasts of quantiles, once per quantile and under its pinball loss.

    Parameters
    ----------
    df : pandas.DataFrame or dask.dataframe.DataFrame
        The outcomes and forecasts, as for `combine`. A Dask frame's results are collected.
    quantiles : list or dict
        The quantiles, or a dict from each quantile to the columns that forecast it.
    **options
        Passed to `combine`.

    Returns
    -------
    QuantileResult
        The quantiles side by side, and each one's `Result`.

    Examples
    --------
    >>> import boats
    >>> import pandas as pd
    >>> df = pd.DataFrame({"ds": range(100), "y": [0, 1, 2, 3] * 25, "low": 0.0, "high": 3.0})
    >>> last = boats.combine_quantiles(df, [0.1, 0.9]).forecasts.iloc[-1]
    >>> last[["forecast-q10", "forecast-q90"]].round().tolist()
    [0.0, 3.0]
    """
    experts: Mapping[float, Sequence[ColumnName] | None]
    if isinstance(quantiles, Mapping):
        experts = quantiles
    else:
        experts = dict.fromkeys(listed(quantiles), options.pop("experts", None))
    if not experts or "loss" in options or "experts" in options:
        raise InputError(
            "Give one or more quantiles. They set the loss and, as a dict, the experts."
        )
    results = {}
    for loss in sorted(map(Pinball, experts), key=lambda loss: loss.quantile):
        options["loss"] = loss
        options["experts"] = experts[loss.quantile]
        results[loss.quantile] = combine(df, **options).compute()
    return QuantileResult(results)
