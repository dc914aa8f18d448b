"""Which series are totals, and which parts each adds up. It all follows from the ids."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from boats import checks
from boats.aliases import ColumnName
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames.reading import InputRows
from boats.native.compile import Booleans, Floats, Integers

TOTAL = "Total"

Level = tuple[ColumnName, ...]  # the id columns that some totals keep


class Structure(NamedTuple):
    ids: pd.DataFrame  # of the totals, sorted
    of_parts: Integers  # [levels, parts]: the total that a part counts towards at each level

    @property
    def sums(self) -> sparse.csr_array:
        """[totals, parts], with a 1 where the part counts towards the total."""
        levels, parts = self.of_parts.shape
        places = (self.of_parts.ravel(), np.tile(np.arange(parts), levels))
        return sparse.csr_array((np.ones(levels * parts), places), shape=(len(self.ids), parts))

    @property
    def shares(self) -> Floats:
        """For the parts and then the totals. Each level's add up to 1, like the parts'."""
        parts = self.of_parts.shape[1]
        of_totals = np.zeros(len(self.ids))
        for totals in map(np.unique, self.of_parts):
            of_totals[totals] = 1 / len(totals)
        return np.r_[np.full(parts, 1 / parts), of_totals]


def _spelt(value: object) -> str:
    """An id that comes as 7 in one run and as 7.0 in the next is the same."""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return f"{value:.0f}" if is_whole else str(value)


def _text_dtype() -> object:
    return pd.Index([""]).dtype


def _is_text(column: pd.Series) -> bool:
    is_all_text = not len(column) or pd.api.types.infer_dtype(column) == "string"
    return column.dtype == _text_dtype() and is_all_text


@dataclass(frozen=True)
class Hierarchy:
    """The levels may be nested or crossed."""

    id_columns: tuple[ColumnName, ...]
    levels: tuple[Level, ...]

    @classmethod
    def of(cls, id_columns: tuple[ColumnName, ...], totals: Sequence[Level]) -> Self:
        """A level that repeats another adds nothing, and nor does that of the parts themselves."""
        if not id_columns:
            raise InputError("totals needs several series. Name their id columns in id_col.")
        for name in chain.from_iterable(totals):
            if name not in id_columns:
                unknown = checks.unknown("id column", name, id_columns)
                raise InputError(f"{unknown} totals lists columns that id_col names.")
        levels = dict.fromkeys(tuple(name for name in id_columns if name in one) for one in totals)
        levels.pop(id_columns, None)
        if not levels:
            raise InputError(
                "totals keeps every id column, so it sums nothing. List the columns that each "
                "kind of total keeps, with [] for the grand total."
            )
        return cls(id_columns, tuple(levels))

    @property
    def _summed_over(self) -> list[ColumnName]:
        return [name for name in self.id_columns if any(name not in one for one in self.levels)]

    def is_total(self, ids: pd.DataFrame) -> Booleans:
        return (ids[self._summed_over] == TOTAL).any(axis=1).to_numpy(bool)

    def with_text_ids(self, input_rows: InputRows) -> InputRows:
        """A column that will hold "Total" must be text, since a file's column has one type."""
        ids = input_rows.ids
        others = [name for name in self._summed_over if not _is_text(ids[name])]
        if not others:
            return input_rows
        ids = ids.copy()
        for name in others:
            ids[name] = pd.Series(list(map(_spelt, ids[name])), ids.index, _text_dtype())
        repeated = ids.duplicated().to_numpy()
        if repeated.any():
            raise InputError(
                f"With totals, ids become text, and {series_ids.label(ids, repeated.argmax())} "
                "is then two series. Give each id column one type."
            )
        return input_rows.with_ids(ids)

    def check_are_parts(self, ids: pd.DataFrame) -> None:
        is_total = self.is_total(ids)
        if is_total.any():
            raise InputError(
                f"The {series_ids.label(ids, int(is_total.argmax()))} has the id {TOTAL!r}, which "
                "totals gives to the sums that it adds. Drop its rows if they are a sum already, "
                "and else rename it."
            )

    def above(self, parts: pd.DataFrame) -> Structure:
        """The totals of the parts with these ids."""
        label = pd.Series(TOTAL, parts.index, _text_dtype())
        by_level = []
        for level in self.levels:
            ids = parts.copy(deep=False)
            for name in self.id_columns:
                if name not in level:
                    ids[name] = label
            by_level.append(ids)
        ids = series_ids.stack(by_level)
        numbers = series_ids.number(ids)
        first_rows = np.unique(numbers, return_index=True)[1]
        of_parts = numbers.reshape(len(self.levels), len(parts))
        return Structure(series_ids.take(ids, first_rows), of_parts)
