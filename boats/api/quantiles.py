"""`combine_quantiles`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from boats.api.result import Result
from boats.api.verbs import combine
from boats.errors import InputError
from boats.jobs.options import listed
from boats.losses import Pinball


@dataclass(frozen=True, eq=False)
class QuantileResult:
    """`results` holds each quantile's own `Result`, with its weights, risk and notes."""

    results: dict[float, Result]

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """A column per quantile, such as `forecast-q90`, sorted along each row so that none cross.

        Sorting never raises a row's total pinball loss.
        """
        layout = next(iter(self.results.values()))._job.layout
        keys = [*layout.keys, "horizon", layout.target]
        names = [f"forecast-q{100 * quantile:.10g}" for quantile in self.results]
        table = None
        for name, result in zip(names, self.results.values(), strict=True):
            own = result.forecasts[[*keys, "forecast"]].rename(columns={"forecast": name})
            table = own if table is None else table.merge(own, on=keys, how="outer")
        assert table is not None
        values = table[names].to_numpy(copy=True)
        ordered = np.sort(values, axis=1)
        values[~np.isnan(values)] = ordered[~np.isnan(ordered)]
        table[names] = values
        return table

    def update(self, new_rows: Any) -> "QuantileResult":
        return QuantileResult({q: result.update(new_rows) for q, result in self.results.items()})


def combine_quantiles(
    df: Any, quantiles: Sequence[float] | Mapping[float, Sequence[Any]], **options: Any
) -> QuantileResult:
    """Combine the experts once per quantile, under its pinball loss.

    `quantiles` is a list, or a dict from each quantile to the columns that forecast it.
    `options` go to `combine`. A Dask frame's results are collected.
    """
    if not isinstance(quantiles, Mapping):
        quantiles = dict.fromkeys(listed(quantiles), options.pop("experts", None))
    if not quantiles or "loss" in options or "experts" in options:
        raise InputError(
            "Give one or more quantiles. They set the loss and, as a dict, the experts."
        )
    losses = sorted(map(Pinball, quantiles), key=lambda loss: loss.quantile)
    return QuantileResult(
        {
            p.quantile: combine(df, quantiles[p.quantile], loss=p, **options).compute()
            for p in losses
        }
    )
