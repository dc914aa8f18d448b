"""Series ids, as a frame of one or more columns: numbering, ordering and joining them."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.native.compile import Integers


def _codes(column: pd.Series) -> Integers:
    try:
        codes, values = pd.factorize(column)
    except TypeError as error:
        raise InputError(f"The column {column.name!r} cannot serve as an id: {error}.") from None
    if len(codes) and codes.min() < 0:
        raise InputError(f"The id column {column.name!r} has a missing value. Fill or drop it.")
    try:
        order = values.argsort()
    except TypeError:  # numbers and text together
        keys = [(0, v) if isinstance(v, numbers.Real) else (1, str(v)) for v in values]
        order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    if (np.diff(order) == 1).all():
        return codes
    return np.argsort(order)[codes]


def number(ids: pd.DataFrame) -> Integers:
    """For each row, the rank of its id among the distinct ids."""
    codes = np.zeros(len(ids), np.int64)
    for position, name in enumerate(ids.columns):
        more = _codes(ids[name])
        if position and len(ids):
            more = np.unique(codes * (more.max() + 1) + more, return_inverse=True)[1]
        codes = more
    return codes


def take(ids: pd.DataFrame, rows: Any) -> pd.DataFrame:
    return ids.take(rows).reset_index(drop=True)


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate frames. pandas alone would turn differing categories into plain objects."""
    if not len(frames[0].columns):  # a single series without an id
        return pd.DataFrame(index=pd.RangeIndex(sum(map(len, frames))))
    filled = [frame for frame in frames if len(frame)] or list(frames[:1])
    if len(filled) == 1:
        return filled[0].reset_index(drop=True) if not _plain(filled[0]) else filled[0]
    for name, dtype in filled[0].dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):
            others = (getattr(frame[name].dtype, "categories", None) for frame in filled)
            if all(map(dtype.categories.equals, others)):
                continue
            known = dtype.categories
            for frame in filled:
                known = known.append(frame[name].astype("category").cat.categories).unique()
            if not dtype.ordered and dtype.categories.is_monotonic_increasing:
                known = known[_codes(known.to_series()).argsort()]
            wide = pd.CategoricalDtype(known, dtype.ordered)
            filled = [frame.astype({name: object}).astype({name: wide}) for frame in filled]
    return pd.concat(filled, ignore_index=True)


def _plain(frame: pd.DataFrame) -> bool:
    return frame.index.equals(pd.RangeIndex(len(frame)))


def _kind(column: pd.Series) -> str:
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    found = pd.api.types.infer_dtype(values)
    return {"integer": "numbers", "floating": "numbers", "string": "text"}.get(found, "")


def align(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, Integers, Integers]:
    """The sorted union of two sets of ids, and where the rows of each fall in it."""
    for name in old.columns if len(old) and len(new) else ():
        before, now = _kind(old[name]), _kind(new[name])
        if before and now and before != now:
            raise InputError(
                f"The ids in {name!r} were {before} and are now {now}, so every series would "
                "start afresh. Convert the column."
            )
    both = stack([old, new])
    codes = number(both)
    return take(both, np.unique(codes, return_index=True)[1]), codes[: len(old)], codes[len(old) :]


def label(ids: pd.DataFrame, row: int) -> str:
    """A series as a message names it."""
    values = [ids[name].iloc[row] for name in ids.columns]
    shown = ", ".join(repr(v.item() if isinstance(v, np.generic) else v) for v in values)
    return f"series {shown}" if values else "the series"


def as_text(ids: pd.DataFrame) -> list[str]:
    if not len(ids.columns):
        return ["series"] * len(ids)
    return [" / ".join(map(str, row)) for row in ids.itertuples(index=False, name=None)]


def count(ids: pd.DataFrame) -> int:
    return int(number(ids).max(initial=-1)) + 1
