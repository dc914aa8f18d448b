"""What a first run makes of its table: the layout, the experts, and the column behind each cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from boats.aliases import ColumnName, ColumnNames
from boats.errors import InputError
from boats.frames.reading import CUTOFF, FrameLayout, require
from boats.jobs import columns
from boats.jobs.base import resolve_freq
from boats.jobs.combine import long_tables
from boats.jobs.combine.long_tables import Census
from boats.jobs.combine.options import CombineOptions
from boats.jobs.combine.setup import QUANTILE
from boats.jobs.options import listed
from boats.losses import resolve_loss
from boats.rules import resolve_rule

_NO_COLUMN = ""  # the source of a cell of `x` that is always empty


@dataclass(frozen=True)
class Request:
    """What a first run is told besides its options."""

    has_outcomes: bool = False  # in a table of their own
    census: Census | None = None  # of a long table, unless the experts and quantiles are named
    quantiles: tuple[float, ...] | None = None  # of `combine_quantiles`; empty for all
    columns: Mapping[float, Sequence[ColumnName]] | None = None  # each quantile's own


def experts_in(
    frame: pd.DataFrame, layout: FrameLayout, experts: ColumnNames | None, census: Census | None
) -> list[ColumnName]:
    if experts is not None:
        names = listed(experts)
        if len(set(names)) < len(names):
            raise InputError(f"experts lists a column twice: {names}.")
        return names
    if census is not None:
        return list(census.models)
    names = columns.numeric_columns(frame, columns.other_columns(frame, layout))
    return [name for name in names if not (name == "horizon" and layout.cutoff)]


def require_experts(frame: pd.DataFrame, names: Sequence[ColumnName]) -> None:
    for name in names:
        require(frame, name, "experts lists columns of forecasts.")


def _shared_names(by_track: Sequence[Sequence[ColumnName]]) -> list[ColumnName]:
    """A name for the experts in each place of the lists: "a" for "a_q10" and "a_q90"."""
    places = range(max(map(len, by_track)))
    groups = [list(dict.fromkeys(own[k] for own in by_track if k < len(own))) for k in places]

    def stem(group: list[ColumnName]) -> ColumnName:
        if len(group) == 1:
            return group[0]
        alike = takewhile(
            lambda letters: len(set(letters)) == 1, zip(*map(str, group), strict=False)
        )
        start = "".join(letters[0] for letters in alike)
        cut = max(map(start.rfind, "_-. "))
        return start[:cut] if cut > 0 else start

    stems = list(map(stem, groups))
    if "" not in stems and len(set(stems)) == len(stems):
        return stems
    joined: list[ColumnName] = ["/".join(map(str, group)) for group in groups]
    is_clear = len(set(joined)) == len(joined)
    return joined if is_clear else [f"{name}-{place}" for place, name in enumerate(joined, 1)]


def check_options(options: CombineOptions) -> None:
    is_long = options.model_col is not None
    if is_long != (options.value_col is not None) or (options.quantile_col and not is_long):
        raise InputError("A long table needs both model_col and value_col.")


def _find_layout(frame: pd.DataFrame, options: CombineOptions, has_outcomes: bool) -> FrameLayout:
    if options.cutoff_col is not None:
        require(frame, options.cutoff_col, "Name the column of cutoffs in cutoff_col.")
    cutoff_col = CUTOFF if options.cutoff_col is None else options.cutoff_col
    has_cutoff = cutoff_col in frame.columns
    if options.as_of_col is not None and not has_cutoff:
        raise InputError(
            "as_of_col needs cutoffs, to tell which versions a forecast knew. Name their column "
            "in cutoff_col."
        )
    if (has_outcomes or options.as_of_col is not None) and options.target_col not in frame.columns:
        frame = frame.copy(deep=False)
        frame[options.target_col] = np.nan
    layout = replace(columns.find_layout(frame, options, has_cutoff), cutoff_col=cutoff_col)
    named = [
        *layout.keys,
        layout.target,
        options.model_col,
        options.value_col,
        options.quantile_col,
    ]
    for name in named:
        if name is not None and named.count(name) > 1 and name in (cutoff_col, *named[-3:]):
            raise InputError(f"The column {name!r} is named for two parts. Each needs its own.")
    return layout


def fields(frame: pd.DataFrame, options: CombineOptions, request: Request) -> dict[str, Any]:
    """Those of the job."""
    layout = _find_layout(frame, options, request.has_outcomes)
    is_long = options.model_col is not None
    census = request.census
    quantiles = request.quantiles or ()
    if request.quantiles == () and census is not None:
        quantiles = census.quantiles
    track_columns = tuple(
        tuple(experts_in(frame, layout, own, None)) for own in (request.columns or {}).values()
    )
    if track_columns:
        names = _shared_names(track_columns)
        places = range(len(names))
        sources = [(*own, _NO_COLUMN)[min(k, len(own))] for k in places for own in track_columns]
        require_experts(frame, [name for own in track_columns for name in own])
    else:
        names = experts_in(frame, layout, options.experts, census)
        sources = [name for name in names for _ in quantiles or [0]]
    if is_long:
        long_tables.require_columns(frame, options)
        long_tables.check_census(census, options, names, quantiles)
    elif not track_columns:
        require_experts(frame, names)
    if not names or () in track_columns:
        raise InputError(
            f"There is no expert: no numeric column besides {layout.target!r}. To make "
            "forecasts from the history alone, use forecast."
        )
    if quantiles and QUANTILE in (*layout.keys, layout.target, *names):
        raise InputError(f"The column {QUANTILE!r} has a name that is taken. Rename it.")
    return dict(
        options=replace(options, freq=resolve_freq(options.freq, layout.clock)),
        layout=layout,
        rule=resolve_rule(options.rule),
        loss=resolve_loss(options.loss),
        names=tuple(names),
        columns=tuple(sources),
        listed=options.experts is not None or bool(track_columns),
        combined_quantiles=quantiles,
        listed_quantiles=bool(request.quantiles),
        track_columns=track_columns,
        table_columns=tuple(map(str, frame.columns)) if is_long else (),
        scores_apart=options.pooled or options.as_of_col is not None,
    )
