"""From a user's arguments and a frame's columns to a job."""

import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from boats import checks
from boats.errors import InputError
from boats.experts import pool
from boats.experts.protocol import Column, Missing, Retired
from boats.jobs.job import Job
from boats.panel import calendars
from boats.panel.clock import Clock
from boats.panel.panel import CUTOFF, Layout, is_numeric, require
from boats.rules import Rule, resolve_rule
from boats.rules.base import in_order
from boats.losses import resolve_loss

LONGEST_HORIZON = 10_000
LONGEST_SEASON = 1_000_000
_NOT_EXPERTS = re.compile(r".*-(lo|hi)-[\d.]+|Unnamed: \d+|index|level_\d+|__index_level_\d+__")


def listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def _layout(frame: pd.DataFrame, options: Mapping[str, Any], cutoff: bool) -> Layout:
    ids, time, target = listed(options["id_col"]), options["time_col"], options["target_col"]
    if ids == ["unique_id"] and "unique_id" not in frame.columns:
        ids = []
    for name in ids:
        require(frame, name, "Name the id column in id_col.")
    require(frame, time, "Name the time column in time_col.")
    require(frame, target, "Name the column of outcomes in target_col.")
    return Layout(tuple(ids), time, target, cutoff, Clock.of(frame[time]))


def _bounds(bounds: Any) -> tuple[float, float] | None:
    if bounds is None:
        return None
    if len(listed(bounds)) != 2:
        raise InputError(f"bounds must be (low, high), with None for an open side, not {bounds!r}.")
    low, high = (
        side if value is None or value == side else checks.number("A bound", value, -1e50, 1e50)
        for value, side in zip(bounds, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise InputError(f"bounds must be (low, high) with low below high, not {bounds!r}.")
    return low, high


def _freq(freq: Any, clock: Clock) -> str | int | None:
    if freq is None:
        return None
    if isinstance(freq, numbers.Integral):
        if clock.kind == "date":
            raise InputError(f"With dates, freq is a name such as 'D' or 'MS', not {freq}.")
        return checks.whole_number("freq", freq, 1, 10**15)
    offset = calendars.to_offset(freq)
    try:
        named = calendars.to_offset(offset.freqstr) == offset
    except InputError:
        named = False
    if not named:
        raise InputError(f"freq={freq!r} has no plain name. Use 'B' and leave holidays as gaps.")
    return offset.freqstr


def _common(layout: Layout, options: Mapping[str, Any]) -> dict[str, Any]:
    levels = [checks.number("A level, in percent,", v, 0, 100) for v in listed(options["level"])]
    if any(level < 1 for level in levels):
        raise InputError("Levels are percentages: write 95, not 0.95.")
    return {
        "layout": layout,
        "rule": resolve_rule(options["rule"]),
        "loss": resolve_loss(options["loss"]),
        "levels": tuple(sorted(set(levels))),
        "confidence": checks.number("confidence", options["confidence"], 0, 1),
        "bounds": _bounds(options["bounds"]),
        "freq": _freq(options["freq"], layout.clock),
    }


def _holds_numbers(column: pd.Series) -> bool:
    """Text that is mostly numbers is an expert with a bad cell, which must not pass for a label."""
    if is_numeric(column.dtype):
        return True
    if not (column.dtype == object or isinstance(column.dtype, pd.StringDtype)):
        return False
    values = column.dropna().iloc[:1000].astype(object)
    if pd.api.types.infer_dtype(values) == "boolean":
        return False
    return len(values) > 0 and pd.to_numeric(values, errors="coerce").notna().mean() >= 0.5


def _expert_columns(frame: pd.DataFrame, layout: Layout, experts: Any) -> list[Any]:
    if experts is None:
        others = [name for name in frame.columns if name not in (*layout.keys, layout.target)]
        others = [name for name in others if not _NOT_EXPERTS.fullmatch(str(name))]
        return [
            n for n in others if _holds_numbers(frame[n]) and not (n == "horizon" and layout.cutoff)
        ]
    names = listed(experts)
    if len(set(names)) < len(names):
        raise InputError(f"experts lists a column twice: {names}.")
    return names


def text_columns(job: Job, frame: pd.DataFrame) -> list[Any]:
    return [
        name
        for name in _spare(frame, job.layout)
        if pd.api.types.is_string_dtype(frame[name].dtype)
    ]


def check_no_expert_is_text(job: Job, partition: pd.DataFrame) -> None:
    """A Dask frame's job is made from its types alone, so its text is checked when it is read."""
    for name in text_columns(job, partition):
        if name not in job.columns and _holds_numbers(partition[name]):
            raise InputError(
                f"The column {name!r} holds numbers as text. Convert it, or list the experts."
            )


def combine_job(frame: pd.DataFrame, options: Mapping[str, Any]) -> Job:
    layout = _layout(frame, options, CUTOFF in frame.columns)
    names = tuple(_expert_columns(frame, layout, options["experts"]))
    for name in names:
        require(frame, name, "experts lists columns of forecasts.")
    if not names:
        raise InputError(
            f"There is no expert: no numeric column besides {layout.target!r}. To make forecasts "
            "from the history alone, use forecast."
        )
    delay = checks.whole_number("delay", options["delay"])
    chosen = options["experts"] is not None
    return Job(
        "combine",
        names=names,
        columns=names,
        delay=delay,
        listed=chosen,
        **_common(layout, options),
    )


def forecast_job(frame: pd.DataFrame, options: Mapping[str, Any]) -> Job:
    layout = _layout(frame, options, False)
    exog, seasons, refit = (
        tuple(listed(options["exog"])),
        options["season_length"],
        options["refit_every"],
    )
    for name in exog:
        require(frame, name, "exog lists columns of regressors.")
        if name in (*layout.keys, layout.target) or exog.count(name) > 1:
            raise InputError(
                f"exog cannot list {name!r} twice, nor the id, the time or the target."
            )
    if seasons is not None:
        lengths = {
            checks.whole_number("season_length", m, 1, LONGEST_SEASON) for m in listed(seasons)
        }
        seasons = tuple(sorted(lengths - {1}))
        if len(seasons) > 2:
            raise InputError(f"season_length takes one or two seasons, not {len(seasons)}.")
    experts = pool.resolve(options["experts"], bool(exog), _spare(frame, layout))
    ready = [expert.name for expert in experts if isinstance(expert, Column)]
    return Job(
        "forecast",
        names=tuple(expert.name for expert in experts),
        columns=tuple(dict.fromkeys([*exog, *ready])),
        h=checks.whole_number("h", options["h"], 1, LONGEST_HORIZON),
        pool=experts,
        seasons=seasons,
        exog=exog,
        backtest=checks.flag("backtest", options["backtest"]),
        refit_every=None if refit is None else checks.whole_number("refit_every", refit),
        allow_negative=checks.flag("allow_negative", options["allow_negative"]),
        **_common(layout, options),
    )


def _spare(frame: pd.DataFrame, layout: Layout) -> list[Any]:
    return [name for name in frame.columns if name not in (*layout.keys, layout.target)]


def _widened(rule: Rule, old: tuple[Any, ...], names: tuple[Any, ...]) -> Rule:
    """A newcomer that the prior or the rates do not name gets their mean."""
    for setting in ("prior", "eta") if names != old else ():
        given = getattr(rule, setting, None)
        if isinstance(given, Mapping | tuple):
            values = in_order(setting, given, old)
            by_name = dict.fromkeys(map(str, names), values.mean())
            by_name |= (
                given if isinstance(given, Mapping) else zip(map(str, old), values, strict=True)
            )
            rule = replace(rule, **{setting: by_name})  # type: ignore[arg-type]
    return rule


def next_job(job: Job, frame: pd.DataFrame, experts: Any) -> Job:
    """The job of an update, in which experts may join or retire."""
    if job.kind == "combine":
        found = (
            [] if job.listed and experts is None else _expert_columns(frame, job.layout, experts)
        )
        for name in found:
            if name not in job.names:
                require(frame, name, "experts lists columns of forecasts.")
        names = tuple(dict.fromkeys([*job.names, *found]))
        if experts is not None:
            job = replace(job, listed=True, retired=tuple(n for n in names if n not in found))
        return replace(job, names=names, columns=names, rule=_widened(job.rule, job.names, names))
    active = job.pool
    if experts is not None:
        own = {e.name: e for e in job.pool if not isinstance(e, Retired | Missing)}
        items = experts if isinstance(experts, list | tuple) else [experts]
        items = [own.get(item, item) if isinstance(item, str) else item for item in items]
        wanted = {e.name: e for e in pool.resolve(items, bool(job.exog), _spare(frame, job.layout))}
        for item in items:
            before: Any = own.get(getattr(item, "name", getattr(item, "__name__", None)), item)
            if before != item and (pool.is_built_in(before) or pool.is_built_in(item)):
                raise InputError(
                    f"Another expert has the name {before.name!r} in this run. Choose a new one."
                )
        # A built-in expert goes on as it was saved: its parameters were fitted for those settings.
        kept = {name: e for name, e in own.items() if name in wanted and pool.is_built_in(e)}
        every = {name: Retired(name) for name in job.names} | wanted | kept
        active = tuple(every.values())
    if absent := [expert.name for expert in active if isinstance(expert, Missing)]:
        raise InputError(
            f"A store holds no code, so pass the custom expert {absent[0]!r} again: "
            "boats.load(store, experts=[...])."
        )
    names = tuple(expert.name for expert in active)
    ready = [expert.name for expert in active if isinstance(expert, Column)]
    columns = tuple(dict.fromkeys([*job.columns, *ready]))
    return replace(
        job, pool=active, names=names, columns=columns, rule=_widened(job.rule, job.names, names)
    )


def arriving_layout(job: Job, frame: pd.DataFrame) -> Layout:
    """Check an update's columns. Outcomes alone need no cutoff."""
    layout = job.layout
    for name in (*layout.ids, layout.time):
        require(frame, name, "An update has the columns of the first run.")
    if not layout.ids and "unique_id" in frame.columns:
        raise InputError("The run has one series and no ids, but the new rows have 'unique_id'.")
    outcomes_alone = not any(name in frame.columns for name in job.columns)
    if outcomes_alone:
        require(frame, layout.target, "The new rows hold neither outcomes nor forecasts.")
    if job.kind == "combine" and layout.cutoff != (CUTOFF in frame.columns):
        if not (layout.cutoff and outcomes_alone):
            raise InputError("Forecasts must have a cutoff column in every run, or in none.")
        return replace(layout, cutoff=False)
    return layout
