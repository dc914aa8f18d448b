"""Series ids, as a frame of one or more columns: numbering, ordering and joining them."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from boats.aliases import ColumnName
from boats.errors import InputError
from boats.native.compile import Booleans, Integers

_ROWS_TO_SAMPLE = 10_000
_LONG_RUN = 8  # rows


def _numbers_before_text(value: object) -> tuple[bool, object]:
    if isinstance(value, numbers.Real):
        return False, value
    return True, str(value)


def decoded_dtype(dtype: object) -> pd.ArrowDtype | None:
    """The type of an Arrow dictionary's values, or None for any other type."""
    if isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype):
        return pd.ArrowDtype(dtype.pyarrow_dtype.value_type)
    return None


def decoded(ids: pd.DataFrame) -> pd.DataFrame:
    """The ids with plain values in place of Arrow's dictionaries, which pandas cannot sort."""
    dtypes = {name: decoded_dtype(dtype) for name, dtype in ids.dtypes.items()}
    changes = {name: dtype for name, dtype in dtypes.items() if dtype is not None}
    return ids.astype(changes) if changes else ids


def _run_starts(column: pd.Series) -> Integers | None:
    """The rows that start a run of one text, if such runs are long. Text is slow to look up."""
    is_arrow_text = isinstance(column.array, pd.arrays.ArrowStringArray)
    if not is_arrow_text or len(column) < _ROWS_TO_SAMPLE or column.hasnans:
        return None

    def starts(texts: Any) -> Integers:
        differs = pc.not_equal(texts[1:], texts[:-1]).to_numpy(zero_copy_only=False)
        return np.flatnonzero(np.r_[True, differs])

    texts = pa.array(column)
    has_long_runs = len(starts(texts[:_ROWS_TO_SAMPLE])) * _LONG_RUN < _ROWS_TO_SAMPLE
    return starts(texts) if has_long_runs else None


def _ranks(column: pd.Series) -> Integers:
    """For each row, the rank of its value among the distinct values."""
    starts = _run_starts(column)
    if starts is not None:
        return np.repeat(_ranks(column.take(starts)), np.diff(starts, append=len(column)))
    plain = decoded_dtype(column.dtype)
    if plain is not None:
        column = column.astype(plain)
    try:
        codes, values = pd.factorize(column)
    except TypeError as error:
        raise InputError(f"The column {column.name!r} cannot serve as an id: {error}.") from None
    if len(codes) and codes.min() < 0:
        raise InputError(f"The id column {column.name!r} has a missing value. Fill or drop it.")
    try:
        order = values.argsort()
    except TypeError:  # numbers and text together
        keys = [_numbers_before_text(value) for value in values]
        order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    already_sorted = (np.diff(order) == 1).all()
    return codes if already_sorted else np.argsort(order)[codes]


def number(ids: pd.DataFrame) -> Integers:
    """For each row, the rank of its id among the distinct ids."""
    if not len(ids.columns):
        return np.zeros(len(ids), np.int64)
    first, *others = ids.columns
    ranks = _ranks(ids[first])
    for name in others:
        inner = _ranks(ids[name])
        pairs = ranks * (inner.max(initial=0) + 1) + inner
        _, ranks = np.unique(pairs, return_inverse=True)
    return ranks


def count(ids: pd.DataFrame) -> int:
    """How many distinct ids there are."""
    return int(number(ids).max(initial=-1)) + 1


def take(ids: pd.DataFrame, rows: Integers | Sequence[int]) -> pd.DataFrame:
    """The rows at these positions, numbered from 0."""
    return ids.take(rows).reset_index(drop=True)


def with_ids(ids: pd.DataFrame, series: Integers, columns: Mapping[Any, object]) -> pd.DataFrame:
    """A frame of `columns`, led by the ids of each row's series."""
    keys = {name: ids[name].take(series).reset_index(drop=True) for name in ids.columns}
    return pd.DataFrame({**keys, **columns}, copy=False)


def key(ids: pd.DataFrame, row: int) -> dict[ColumnName, Hashable]:
    """One row's value in each id column."""
    return {name: ids[name].iloc[row] for name in ids.columns}


def matches(frame: pd.DataFrame, series_key: Mapping[ColumnName, Hashable]) -> Booleans:
    """Which rows belong to the series with this `key`."""
    found = np.ones(len(frame), bool)
    for name, value in series_key.items():
        found &= (frame[name] == value).to_numpy(bool)
    return found


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate frames. pandas alone would turn differing categories into plain objects."""
    if not len(frames[0].columns):  # a single series without an id
        return pd.DataFrame(index=pd.RangeIndex(sum(map(len, frames))))
    filled = [frame for frame in frames if len(frame)] or [frames[0]]
    first = filled[0]
    if len(filled) == 1:
        numbered = first.index.equals(pd.RangeIndex(len(first)))
        return first if numbered else first.reset_index(drop=True)
    for name, dtype in first.dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):
            filled = _with_shared_categories(filled, name, dtype)
    return pd.concat(filled, ignore_index=True)


def _with_shared_categories(
    frames: list[pd.DataFrame], name: ColumnName, dtype: pd.CategoricalDtype
) -> list[pd.DataFrame]:
    """The frames, with one column's `dtype` widened to hold the values of them all."""
    categories = dtype.categories
    each = (getattr(frame[name].dtype, "categories", None) for frame in frames)
    if all(map(categories.equals, each)):
        return frames
    for frame in frames:
        categories = categories.append(frame[name].astype("category").cat.categories).unique()
    if not dtype.ordered and dtype.categories.is_monotonic_increasing:
        categories = categories[_ranks(categories.to_series()).argsort()]
    shared = pd.CategoricalDtype(categories, dtype.ordered)
    return [frame.astype({name: object}).astype({name: shared}) for frame in frames]


def _kind(column: pd.Series) -> str | None:
    """What a message calls the column's values, if they are all numbers or all text."""
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    found = pd.api.types.infer_dtype(values)
    return {"integer": "numbers", "floating": "numbers", "string": "text"}.get(found)


def _check_same_kinds(old: pd.DataFrame, new: pd.DataFrame) -> None:
    for name in old.columns:
        before = _kind(old[name])
        now = _kind(new[name])
        if before and now and before != now:
            raise InputError(
                f"The ids in {name!r} were {before} and are now {now}, so every series would "
                "start afresh. Convert the column."
            )


def align(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, Integers, Integers]:
    """The sorted union of two sets of ids, and where the rows of each fall in it."""
    if len(old) and len(new):
        _check_same_kinds(old, new)
    both = stack([old, new])
    ranks = number(both)
    _, first_rows = np.unique(ranks, return_index=True)
    return take(both, first_rows), ranks[: len(old)], ranks[len(old) :]


def label(ids: pd.DataFrame, row: int) -> str:
    """A series as a message names it."""
    values = key(ids, row).values()
    plain = [value.item() if isinstance(value, np.generic) else value for value in values]
    return f"series {', '.join(map(repr, plain))}" if plain else "the series"


def as_text(ids: pd.DataFrame) -> list[str]:
    """Each series as a heading or a table names it."""
    if not len(ids.columns):
        return ["series"] * len(ids)
    return [" / ".join(map(str, row)) for row in ids.itertuples(index=False, name=None)]
