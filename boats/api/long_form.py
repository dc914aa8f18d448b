"""`Result.to_long`: the combination alone, as a hub keeps a model's forecasts."""

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames.levels import OUTPUT_TYPE
from boats.jobs.combine.job import CombineJob
from boats.jobs.combine.options import CombineOptions
from boats.jobs.combine.output import quantile_name
from boats.jobs.combine.setup import QUANTILE
from boats.jobs.registry import AnyJob


def _value_columns(job: AnyJob) -> dict[float, str]:
    """The column of `forecasts` for each quantile. The point forecast has none."""
    if isinstance(job, CombineJob) and job.combined_quantiles:
        return {quantile: quantile_name(quantile) for quantile in job.combined_quantiles}
    by_quantile = {quantile: name for name, quantile in job.quantile_columns.items()}
    return {np.nan: "forecast"} | dict(sorted(by_quantile.items()))


def long_table(job: AnyJob, forecasts: pd.DataFrame) -> pd.DataFrame:
    layout = job.layout
    options = job.options if isinstance(job.options, CombineOptions) else CombineOptions()
    value_columns = _value_columns(job)
    keys = [*layout.ids, layout.time, layout.cutoff_col, "horizon", layout.target]
    table = forecasts[[name for name in keys if name in forecasts.columns]]
    table = series_ids.take(table, np.repeat(np.arange(len(table)), len(value_columns)))

    quantiles = np.tile(list(value_columns), len(forecasts))
    values = forecasts[list(value_columns.values())].to_numpy().ravel()
    added: dict[ColumnName, object] = {}
    if options.model_col is not None:
        added[options.model_col] = pd.Index(["forecast"]).repeat(len(table))
    if list(value_columns.values()) != ["forecast"]:
        added[options.quantile_col or QUANTILE] = quantiles
    added[options.value_col or "value"] = values
    for name in added:
        if name in table.columns:
            raise InputError(f"to_long needs the name {name!r}, which another column has.")
    table = pd.concat([table, pd.DataFrame(added)], axis=1)[~np.isnan(values)]

    if isinstance(job, CombineJob) and job.table_columns:
        if job.combined_quantiles and OUTPUT_TYPE not in table.columns:
            table = table.assign(**{OUTPUT_TYPE: "quantile"})
        by_text = {str(name): name for name in table.columns}
        order = [by_text[name] for name in job.table_columns if name in by_text]
        table = table[order + [name for name in added if name not in order]]
    return table.reset_index(drop=True)
