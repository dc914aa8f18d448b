"""Regressors that hold labels, as the columns of 0 and 1 that experts get."""

from collections.abc import Sequence

import numpy as np

from boats.native.compile import Booleans, Floats

MOST_KINDS = 40  # of one regressor. Rarer ones count as the commonest.
# The codes of labels are so near to zero that no measurement is, so a value says which it is.
LOWEST_CODE = 2.0**-900


def is_code(values: Floats) -> Booleans:
    return (values >= LOWEST_CODE) & (values < 2 * LOWEST_CODE)


def as_numbers(exog: Floats, length: int) -> Floats:
    """`exog` for a fit on its first `length` rows, which alone decide what the columns are.

    A regressor of labels becomes a column for each kind but the commonest, in falling order of
    frequency. While it has had only one kind, it is one column of zeros.
    """
    is_label = is_code(exog)
    if not is_label.any():
        return exog
    columns = []
    for column, coded in zip(exog.T, is_label.T, strict=True):
        if coded.any():
            columns += _indicators(column, length)
        else:
            columns.append(column)
    return np.column_stack(columns)


def _indicators(column: Floats, length: int) -> list[Floats]:
    kinds, first_rows, counts = np.unique(column[:length], return_index=True, return_counts=True)
    others = kinds[np.lexsort([first_rows, -counts])][1:MOST_KINDS]
    return [(column == kind).astype(np.float64) for kind in others] or [np.zeros(len(column))]


def commonest(series: Sequence[Floats]) -> Floats:
    """A row of a column's number and a code, for each of the commonest kinds over many series."""
    found = [np.empty((0, 2))]
    for number, column in enumerate(np.concatenate(series).T if series else ()):
        codes, counts = np.unique(column[is_code(column)], return_counts=True)
        chosen = np.sort(codes[np.argsort(-counts, kind="stable")[:MOST_KINDS]])
        found.append(np.column_stack([np.full(len(chosen), number), chosen]))
    return np.concatenate(found)


def with_indicators(exog: Floats, common: Floats) -> Floats:
    """`exog` with 0 for its labels, and a column for each kind that `commonest` gave."""
    numbers, codes = common.T
    return np.hstack([np.where(is_code(exog), 0.0, exog), exog[:, numbers.astype(int)] == codes])


def first_seen(exog: Floats) -> list[int]:
    """The lengths at which a regressor of labels has just shown a new kind."""
    lengths = []
    for column in exog.T[is_code(exog).any(axis=0)]:
        first_rows = np.sort(np.unique(column, return_index=True)[1])
        lengths += (first_rows[1:MOST_KINDS] + 1).tolist()
    return lengths
