"""What the two jobs have in common: a rule that weights named experts under a loss."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from boats import checks
from boats.aliases import ColumnName, Frequency, Json, Time
from boats.calendars import open_times
from boats.calendars.clock import Clock
from boats.calendars.offsets import check_resolution, to_offset
from boats.errors import InputError
from boats.frames.reading import FrameLayout, InputRows, read_rows, require
from boats.jobs import calendar_vote, columns
from boats.jobs.options import Options, tidy_quantile
from boats.jobs.output import NOTE_COLUMNS, RISK_COLUMNS, Output, Tally
from boats.jobs.protocol import Block, Shared, Survey, Tie
from boats.losses import AnyLoss
from boats.native.compile import Booleans
from boats.quantiles.learner import QuantileLearner
from boats.rules import Rule
from boats.rules.base import in_order
from boats.rules.learner import Learner
from boats.state.packed import PackedState
from boats.state.records import Learners

_LONGEST_STEP = 10**15


def resolve_freq(freq: "Frequency | None", clock: Clock) -> str | int | None:
    """A frequency in the form that a store can hold."""
    if freq is None:
        return None
    if isinstance(freq, numbers.Integral):
        if clock.kind == "date":
            raise InputError(f"With dates, freq is a name such as 'D' or 'MS', not {freq}.")
        return checks.whole_number("freq", freq, 1, _LONGEST_STEP)
    offset = to_offset(freq)
    if clock.kind == "date":
        check_resolution(offset, clock.unit)
    opening = open_times.of_offset(offset)
    if opening:
        return str(opening)
    try:
        has_name = to_offset(offset.freqstr) == offset
    except InputError:
        has_name = False
    if not has_name:
        raise InputError(f"freq={freq!r} has no plain name. Use one such as 'D', 'B' or 'MS'.")
    return offset.freqstr


@dataclass(frozen=True, kw_only=True)
class BaseJob(ABC):
    """The shared half of the `Job` protocol, and what the API and the store ask of a job."""

    kind: ClassVar[str]
    options_class: ClassVar[type[Options]]
    changeable: ClassVar[tuple[str, ...]] = ()  # the options that an update may change

    options: Options
    layout: FrameLayout
    rule: Rule
    loss: AnyLoss
    names: tuple[ColumnName, ...]  # the experts'
    columns: tuple[ColumnName, ...]  # the input's columns that are read, besides keys and target
    spare_columns: tuple[str, ...] = ()  # seen beside the target, and not read
    symmetric_intervals: bool = False  # the run began in store format 1, which had no quantiles

    def __post_init__(self) -> None:
        self._check_names()
        _ = self.learner  # a rule that does not fit the experts fails here, not on a worker

    def _check_names(self) -> None:
        layout = self.layout
        given = [*layout.ids, layout.time, layout.target]
        made = [layout.cutoff_col, "horizon", "forecast", *self.quantile_columns]
        for name in given:
            clashes_as_id = name in layout.ids and name in (*RISK_COLUMNS, *NOTE_COLUMNS)
            if name in made or clashes_as_id or given.count(name) > 1:
                raise InputError(f"The column {name!r} has a name that is taken. Rename it.")
        for name in self.names:
            if name in given or name in made:
                raise InputError(
                    f"The expert {name!r} is named like a column of the output. Rename it, or "
                    "leave it out of experts."
                )

    @staticmethod
    def interval_names(level: float) -> tuple[str, str]:
        return f"forecast-lo-{level:.10g}", f"forecast-hi-{level:.10g}"

    @property
    def interval_columns(self) -> list[str]:
        return [name for level in self.options.level for name in self.interval_names(level)]

    @property
    def asked_quantile_columns(self) -> dict[float, str]:
        return {one: f"forecast-q{100 * one:.10g}" for one in self.options.quantiles}

    @property
    def quantile_columns(self) -> dict[str, float]:
        """The intervals' ends and the quantiles that were asked for, by their columns' names."""
        columns = {}
        for level in self.options.level:
            lower, upper = self.interval_names(level)
            columns[lower] = tidy_quantile((100 - level) / 200)
            columns[upper] = tidy_quantile((100 + level) / 200)
        return columns | {name: one for one, name in self.asked_quantile_columns.items()}

    @cached_property
    def quantiles(self) -> tuple[float, ...]:
        """Every quantile that is learnt, rising."""
        if self.symmetric_intervals:
            return ()
        needed = {*self.quantile_columns.values(), self.loss_quantile}
        return tuple(sorted(one for one in needed if one is not None))

    @property
    def loss_quantile(self) -> float | None:
        """The quantile that stands as the forecast, in place of the mixture."""
        return None

    @property
    def offering(self) -> tuple[str, ...]:
        """The experts that offer quantiles of their own, or once did."""
        return ()

    @property
    def _symmetric_levels(self) -> tuple[float, ...]:
        return self.options.level if self.symmetric_intervals else ()

    @cached_property
    def quantile_learner(self) -> QuantileLearner | None:
        return self._make_quantile_learner() if self.quantiles else None

    @abstractmethod
    def _make_quantile_learner(self) -> QuantileLearner: ...

    @property
    def limits(self) -> tuple[float, float]:
        """The bounds, with an infinity on an open side."""
        low, high = self.options.bounds or (None, None)
        return (-math.inf if low is None else low), (math.inf if high is None else high)

    @property
    def steps_ahead(self) -> int:
        """How far past its history each series is forecast."""
        return 0

    @property
    def regressors(self) -> tuple[ColumnName, ...]:
        """Those of `columns` that may hold labels in place of numbers."""
        return ()

    @cached_property
    def learner(self) -> Learner:
        return self._make_learner()

    @abstractmethod
    def _make_learner(self) -> Learner: ...

    @property
    def scorer(self) -> Learner | None:
        """What keeps the risk's totals, if not the learner."""
        return None

    @property
    def learners(self) -> Learners:
        return Learners(self.learner, self.quantile_learner, self.scorer)

    # The phases, as far as the jobs share them

    @property
    def tie(self) -> Tie | None:
        return None

    @property
    def waits_for_panel(self) -> bool:
        return False

    @property
    @abstractmethod
    def infers_calendars(self) -> bool: ...

    def must_wait(self, block: Block) -> Booleans:
        if self.infers_calendars:
            return calendar_vote.too_short(block)
        return np.zeros(len(block.input_rows.ids), bool)

    def summarise(self, block: Block, survey: Survey) -> object:
        return None

    def fit_shared(self, survey: Survey, summaries: Sequence[object]) -> Shared:
        return Shared(usual_calendar=calendar_vote.winner(survey))

    def closing_notes(self, tally: Tally) -> pd.DataFrame | None:
        return None

    def finish(self, tally: Tally) -> None:
        if tally.fault and not tally.sound:
            raise InputError(tally.fault)
        if not tally.series:
            raise InputError(
                f"The column {self.layout.target!r} has no values. There are no rows with values "
                "to learn from."
            )

    # First runs, updates and stores

    @classmethod
    @abstractmethod
    def create(cls, frame: pd.DataFrame, options: Any) -> Self:
        """The job of a first run, from the frame's columns and an `options_class`."""

    def input_columns(self, frame: pd.DataFrame) -> list[ColumnName]:
        return list(dict.fromkeys([*self.layout.keys, self.layout.target, *self.columns]))

    def read(self, frame: pd.DataFrame) -> InputRows:
        """Check and sort the rows of a first run."""
        return read_rows(frame, self.layout, self.columns, self._on_repeats, self.regressors)

    @property
    def _on_repeats(self) -> str | None:
        """The advice for a repeated time, or None if rows may share one."""
        return "Give one row for each time, or a cutoff column."

    def read_partition(self, frame: pd.DataFrame) -> InputRows:
        return self.read(frame)

    @abstractmethod
    def for_update(self, frame: pd.DataFrame, experts: Any) -> Self:
        """The job of an update with these rows, in which experts may join or retire."""

    def read_update(self, frame: pd.DataFrame) -> InputRows:
        self._check_update(frame)
        return self.read(frame)

    def complete_until(self, until: "Time | None") -> Self:
        """The job of a run whose history is complete up to that time."""
        if until is not None:
            raise InputError(f"until is an option of forecast, not of {self.kind}.")
        return self

    def with_options(self, changes: Mapping[str, object]) -> Self:
        """The job of an update that gives some of the `changeable` options."""
        if changes:
            raise InputError(
                f"An update of {self.kind} cannot change {' or '.join(changes)}, since it keeps "
                "no history to learn from again. Start a new run."
            )
        return self

    def _check_update(self, frame: pd.DataFrame) -> None:
        layout = self.layout
        for name in (*layout.ids, layout.time):
            require(frame, name, "An update has the columns of the first run.")
        if not layout.ids and "unique_id" in frame.columns:
            raise InputError(
                "The run has one series and no ids, but the new rows have 'unique_id'."
            )
        if not any(name in frame.columns for name in self.columns):
            require(frame, layout.target, "The new rows hold neither outcomes nor forecasts.")

    @property
    def known_columns(self) -> list[ColumnName]:
        """The columns that are certainly not the target under another name."""
        return [*self.layout.keys, "cutoff", "horizon", *self.columns, *self.spare_columns]

    def noting_spare_columns(self, frame: pd.DataFrame) -> Self:
        """The job, which now knows the columns that come beside the target and are not read."""
        if self.layout.target not in frame.columns:
            return self
        unread = set(columns.other_columns(frame, self.layout)) - set(self.columns)
        spare = tuple(sorted({*self.spare_columns, *map(str, unread)}))
        return self if spare == self.spare_columns else replace(self, spare_columns=spare)

    def _rule_for(self, names: tuple[ColumnName, ...]) -> Rule:
        """A joining expert that the rule's prior or rates do not name gets their mean."""
        rule = self.rule
        if names == self.names:
            return rule
        for setting in ("prior", "eta"):
            given = getattr(rule, setting, None)
            if not isinstance(given, Mapping | tuple):
                continue
            values = in_order(setting, given, self.names)
            by_name = dict.fromkeys(map(str, names), values.mean())
            if isinstance(given, Mapping):
                by_name.update(given)
            else:
                by_name.update(zip(map(str, self.names), values, strict=True))
            rule = replace(rule, **{setting: by_name})  # type: ignore[arg-type]
        return rule

    @abstractmethod
    def own_settings(self) -> Json:
        """What a store must hold of the fields that only this kind of job has."""

    @classmethod
    @abstractmethod
    def own_fields(cls, settings: Json, experts: Any) -> dict[str, Any]:
        """The reverse of `own_settings`. `experts` supplies custom code."""

    @abstractmethod
    def latest(self, state: PackedState) -> pd.DataFrame:
        """Each series' newest rows of `forecasts`."""

    @abstractmethod
    def outcomes(self, output: Output) -> pd.Series:
        """The known values, by time, that the output of one series holds."""
