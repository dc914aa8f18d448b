"""The rows and columns of totals that reports add to a table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.files import columns, roles
from boats.files.options import ReadOptions
from boats.files.roles import Wanted

_ROUNDING = 1e-3  # how far a total may be from the sum of its rounded parts, as a share


def _labels_a_total(column: pd.Series) -> pd.Series:
    # The long pattern is slow, and most columns hold only numbers or dates.
    has_words = column.str.contains(r"[^-+0-9.,:/ ]")
    if not has_words.any():
        return has_words
    distinct = column.drop_duplicates()
    return column.isin(distinct[distinct.str.fullmatch(columns.TOTAL_LABEL, case=False)])


def without_total_rows(cells: pd.DataFrame, wanted: Wanted, options: ReadOptions) -> pd.DataFrame:
    """Leave out the rows that say "Total" and lack a time, or in a wide table a part of the id."""
    labelled = np.zeros(len(cells), bool)
    for name in cells.columns:
        if columns.is_text(cells[name]):
            labelled |= _labels_a_total(cells[name]).to_numpy(bool)
    if not labelled.any() or labelled.all():
        return cells
    try:
        found = roles.assign(cells[~labelled], wanted, replace(options, say=lambda line: None))
    except InputError:
        return cells  # the reading of the whole table names the cause
    rows = cells[labelled]
    if found.time is None:
        is_total = (rows[found.ids] == "").any(axis=1)
    else:
        times = rows[found.time].astype(str)
        is_total = ~times.str.contains(r"\d") | _labels_a_total(times)
    lines = rows.index[is_total.to_numpy(bool)]
    if len(lines):
        options.say(f"Left out {len(lines):,} row(s) of totals, first on line {lines[0]}.")
    return cells.drop(index=lines)


def without_total_series(frame: pd.DataFrame, ids: list[str], options: ReadOptions) -> pd.DataFrame:
    """Leave out a series of a melted table that is called a total, and is the others' sum."""
    if not ids:
        return frame
    names = frame[ids[0]]
    labels = [name for name in names.unique() if columns.is_total_label(str(name))]
    for label in labels:
        is_label = names == label
        total = frame[is_label]
        # The others may hold subtotals, or a product that only has "total" in its name.
        if _is_sum(total, frame[~names.isin(labels)]) or _is_sum(total, frame[~is_label]):
            options.say(f"Left out {label!r}, which is the sum of the other series.")
            frame = frame[~is_label]
            names = names[~is_label]
        else:
            options.say(f"Kept {label!r} as a series, since it is not the sum of the others.")
    return frame.reset_index(drop=True)


def _is_sum(total: pd.DataFrame, parts: pd.DataFrame) -> bool:
    stated = total.groupby("ds")["y"].sum().astype(float)
    added = parts.groupby("ds")["y"].sum().astype(float).reindex(stated.index)
    return bool(np.allclose(stated, added, rtol=_ROUNDING))
