"""Read a long table, which has a row per model and forecast, into a column for each model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from boats import checks
from boats.aliases import ColumnName
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames import ragged
from boats.frames.levels import OUTPUT_TYPE, quantiles_of
from boats.frames.reading import InputRows, describe_row, numbers, read_rows, require
from boats.jobs.combine.options import CombineOptions
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.options import tidy_quantile
from boats.losses import Pinball
from boats.native.compile import Integers

_CELL = "the cell of x"


def require_columns(frame: pd.DataFrame, options: CombineOptions) -> None:
    for option in ("model_col", "value_col", "quantile_col"):
        name = getattr(options, option)
        if name is not None:
            require(frame, name, f"The long table needs the column that {option} names.")


def own_columns(frame: pd.DataFrame, options: CombineOptions) -> list[ColumnName]:
    """Those that say what a row holds, and its value."""
    named = [options.model_col, options.value_col, options.quantile_col, OUTPUT_TYPE]
    return [name for name in dict.fromkeys(named) if name is not None and name in frame.columns]


def _model_names(column: pd.Series) -> tuple[Integers, list[str]]:
    """Each row's place among the distinct names, or -1 if it has none."""
    codes, values = pd.factorize(column)
    return codes, [str(value) for value in values]


class Census(NamedTuple):
    """Who is in a long table, and with which quantiles."""

    models: tuple[str, ...]  # in the order of their first forecasts, as updates would add them
    quantiles: tuple[float, ...]


def count(frame: pd.DataFrame, options: CombineOptions, issued_col: ColumnName) -> pd.DataFrame:
    """The distinct models and quantiles of some rows, each with its first cutoff or time."""
    require_columns(frame, options)
    codes, names = _model_names(frame[options.model_col])
    quantiles = np.zeros(len(frame))
    if options.quantile_col is not None:
        quantiles = quantiles_of(frame, options.quantile_col)
    counts = (codes >= 0) & ~np.isnan(quantiles) & frame[options.value_col].notna().to_numpy()
    times, distinct = pd.factorize(frame[issued_col][counts], use_na_sentinel=False)
    found = pd.DataFrame({"model": codes[counts], "quantile": quantiles[counts], "time": times})
    found = found.drop_duplicates()
    return found.assign(
        model=np.array(names, object)[found["model"]],
        time=np.asarray(distinct, object)[found["time"]],
    )


def census(counted: Sequence[pd.DataFrame]) -> Census:
    """From the `count` of each partition."""
    found = pd.concat(counted)
    models = found.sort_values(["time", "model"])["model"].drop_duplicates()
    return Census(tuple(models), tuple(sorted(map(tidy_quantile, found["quantile"].unique()))))


def check_census(
    found: Census | None,
    options: CombineOptions,
    names: Sequence[ColumnName],
    quantiles: Sequence[float],
) -> None:
    """Refuse a table that lacks what was asked for, which is most likely a slip."""
    if found is None:
        return
    if not found.models:
        what = "forecast" if options.quantile_col is None else "quantile between 0 and 1"
        raise InputError(f"The long table holds no {what}.")
    for name in names:
        if name not in found.models:
            raise checks.unknown("model", name, found.models)
    for quantile in quantiles if options.quantile_col is not None else ():
        if quantile not in found.quantiles:
            raise InputError(f"The table has the quantiles {found.quantiles}, and not {quantile}.")


def _tracks(job: CombineSetup, frame: pd.DataFrame) -> tuple[Integers, Integers]:
    """Each row's track, or -1. Also the rows without one that deserve a note."""
    if job.options.quantile_col is None:
        return np.zeros(len(frame), np.int64), np.empty(0, np.int64)
    quantiles = quantiles_of(frame, job.options.quantile_col)
    own = [track.loss.quantile for track in job.tracks if isinstance(track.loss, Pinball)]
    tracks = pd.Index(list(map(tidy_quantile, own))).get_indexer(quantiles)
    is_news = np.isnan(quantiles) if job.listed_quantiles else tracks < 0
    return tracks, np.flatnonzero(is_news & frame[job.options.model_col].notna().to_numpy())


def read(job: CombineSetup, frame: pd.DataFrame) -> InputRows:
    """A row that names no model may still bring an outcome."""
    options = job.options
    layout = job.layout
    require_columns(frame, options)
    codes, names = _model_names(frame[options.model_col])
    if frame[options.value_col][codes < 0].notna().any():
        raise InputError(f"The column {options.model_col!r} lacks the name of a forecast's model.")
    experts = np.r_[pd.Index(job.names).get_indexer(names), -1][codes]
    tracks, left_out = _tracks(job, frame)
    is_read = ((experts >= 0) & (tracks >= 0)) | (codes < 0)
    wanted = [name for name in (*layout.keys, layout.target) if name in frame.columns]
    rows = frame.loc[is_read, wanted]
    value_col = str(options.value_col)
    rows[value_col] = numbers(frame.loc[is_read, options.value_col])
    width = len(job.tracks) if options.quantile_col is not None else 1
    rows[_CELL] = np.where(codes < 0, -1, experts * width + tracks)[is_read]
    wide = _widened(job, read_rows(rows, layout, [value_col, _CELL], None), width)

    strays = series_ids.decoded(frame[list(layout.ids)].iloc[left_out])
    ids, in_wide, in_strays = series_ids.align(wide.ids, strays)
    return replace(wide.among(ids, in_wide), left_out=np.bincount(in_strays, minlength=len(ids)))


def _widened(job: CombineSetup, long: InputRows, width: int) -> InputRows:
    """`long.x` has each row's value and its cell. An expert has `width` cells."""
    series = ragged.owners(long.counts)
    is_first = np.ones(len(series), bool)
    is_first[1:] = (np.diff(series) != 0) | (np.diff(long.time) != 0)
    if long.cutoff is not None:
        is_first[1:] |= np.diff(long.cutoff) != 0
    row = np.cumsum(is_first) - 1

    y = np.full(is_first.sum(), np.nan)
    known = np.flatnonzero(~np.isnan(long.y))
    y[row[known]] = long.y[known]
    disputed = known[y[row[known]] != long.y[known]]
    if len(disputed):
        place = describe_row(long, job.layout, disputed[0])
        raise InputError(f"The rows of {place} disagree on the outcome.")

    x = np.full((len(y), len(job.names) * width), np.nan)
    given = np.flatnonzero(~np.isnan(long.x[:, 0]))
    values = long.x[given, 0]
    cells = long.x[given, 1].astype(np.int64)
    x[row[given], cells] = values
    twice = np.flatnonzero(x[row[given], cells] != values)
    if len(twice):
        raise InputError(
            f"The model {job.names[cells[twice[0]] // width]!r} has two forecasts for "
            f"{describe_row(long, job.layout, given[twice[0]])}. Name what tells them apart in "
            "id_col, cutoff_col or quantile_col, or give a resubmission in an update."
        )
    return InputRows(
        ids=long.ids,
        offsets=ragged.offsets(np.bincount(series[is_first], minlength=len(long.ids))),
        time=long.time[is_first],
        cutoff=None if long.cutoff is None else long.cutoff[is_first],
        y=y,
        x=np.repeat(x, len(job.tracks) // width, axis=1),
    )
