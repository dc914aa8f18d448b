"""The `combine` job."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from boats.aliases import ColumnName, ColumnNames, Json
from boats.errors import InputError
from boats.frames.reading import CUTOFF, FrameLayout, InputRows, read_rows, require
from boats.jobs import calendar_vote, columns
from boats.jobs.base import resolve_freq
from boats.jobs.combine import advice, pooled
from boats.jobs.combine import block as combine_block
from boats.jobs.combine.buffer import FirstRunBuffer
from boats.jobs.combine.horizons import Horizons
from boats.jobs.combine.options import CombineOptions
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.options import listed
from boats.jobs.output import Output, Tally
from boats.jobs.protocol import Block, Shared, Survey
from boats.jobs.quantile_frames import Summaries
from boats.losses import resolve_loss
from boats.native.compile import Floats
from boats.native.lanes import WIDTH
from boats.quantiles.learner import QuantileLearner
from boats.quantiles.state import MOST_PENDING
from boats.rules import resolve_rule
from boats.rules.learner import Learner
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.records import TIME

_TYPICAL_TRUST = 0.5  # rounds. The experts' disagreement says little of their errors.
_PANEL_ODDS = 3.0  # the prior weight of the panel's mix, over that of all the experts together


def _expert_columns(
    frame: pd.DataFrame, layout: FrameLayout, experts: ColumnNames | None
) -> list[ColumnName]:
    if experts is not None:
        names = listed(experts)
        if len(set(names)) < len(names):
            raise InputError(f"experts lists a column twice: {names}.")
        return names
    names = columns.numeric_columns(frame, columns.other_columns(frame, layout))
    return [name for name in names if not (name == "horizon" and layout.cutoff)]


def _require_experts(frame: pd.DataFrame, names: list[ColumnName]) -> None:
    for name in names:
        require(frame, name, "experts lists columns of forecasts.")


@dataclass(frozen=True, kw_only=True)
class CombineJob(CombineSetup):
    kind = "combine"
    options_class = CombineOptions
    is_compiled = True
    usual_scheduler = "threads"  # the kernels release the GIL, and nothing needs copying

    @classmethod
    def create(cls, frame: pd.DataFrame, options: CombineOptions) -> Self:
        layout = columns.find_layout(frame, options, has_cutoff=CUTOFF in frame.columns)
        names = _expert_columns(frame, layout, options.experts)
        _require_experts(frame, names)
        if not names:
            raise InputError(
                f"There is no expert: no numeric column besides {layout.target!r}. To make "
                "forecasts from the history alone, use forecast."
            )
        rule = resolve_rule(options.rule)
        job = cls(
            options=replace(options, freq=resolve_freq(options.freq, layout.clock)),
            layout=layout,
            rule=rule,
            loss=resolve_loss(options.loss),
            names=tuple(names),
            columns=tuple(names),
            listed=options.experts is not None,
            panel_prior=_PANEL_ODDS * float(rule._prior(names).sum()) if options.pooled else 0.0,
        )
        return job.noting_spare_columns(frame)

    def for_update(self, frame: pd.DataFrame, experts: ColumnNames | None) -> Self:
        known = [*self.known_columns, *listed(experts)]
        columns.check_target_is_not_renamed(frame, self.layout.target, known)
        active = []
        if experts is not None or not self.listed:
            active = _expert_columns(frame, self.layout, experts)
        joining = [name for name in active if name not in self.names]
        _require_experts(frame, joining)
        names = (*self.names, *joining)
        job = replace(self, names=names, columns=names, rule=self._rule_for(names))
        if experts is not None:
            retired = tuple(name for name in names if name not in active)
            job = replace(job, listed=True, retired=retired)
        return job.noting_spare_columns(frame)

    def read_update(self, frame: pd.DataFrame) -> InputRows:
        """Outcomes alone need no cutoff."""
        has_cutoff = CUTOFF in frame.columns
        if has_cutoff == self.layout.cutoff:
            return super().read_update(frame)
        self._check_update(frame)
        if has_cutoff or any(name in frame.columns for name in self.columns):
            raise InputError("Forecasts must have a cutoff column in every run, or in none.")
        return read_rows(frame, replace(self.layout, cutoff=False), self.columns, self._on_repeats)

    def _unread_text(self, frame: pd.DataFrame) -> list[ColumnName]:
        if self.listed:
            return []
        others = columns.other_columns(frame, self.layout)
        unread = [name for name in others if name not in self.columns]
        return [name for name in unread if pd.api.types.is_string_dtype(frame[name].dtype)]

    def input_columns(self, frame: pd.DataFrame) -> list[ColumnName]:
        return [*super().input_columns(frame), *self._unread_text(frame)]

    def read_partition(self, frame: pd.DataFrame) -> InputRows:
        """A Dask frame's job is made from its types alone, so its text is checked here."""
        for name in self._unread_text(frame):
            if columns.holds_numbers(frame[name]):
                raise InputError(
                    f"The column {name!r} holds numbers as text. Convert it, or list the experts."
                )
        return self.read(frame)

    def _make_learner(self) -> Learner:
        rule, names = pooled.with_panel(self) if self.options.pooled else (self.rule, self.names)
        return Learner(
            rule,
            self.loss,
            names,
            delay=self.options.delay,
            bounds=self.limits,
            levels=self._symmetric_levels,
            risk=True,
        )

    def _make_quantile_learner(self) -> QuantileLearner:
        """With cutoffs, the streams' waits differ, so each has room for the longest."""
        wait = MOST_PENDING if self.layout.cutoff else self.options.delay
        return QuantileLearner(self.quantiles, waits=(wait,), typical_trust=_TYPICAL_TRUST)

    @property
    def infers_calendars(self) -> bool:
        return self.layout.cutoff and self.options.freq is None

    @property
    def waits_for_panel(self) -> bool:
        return self.options.pooled

    def survey(self, block: Block) -> Survey:
        calendars = self._survey_calendars(block)
        return calendars + pooled.survey(block) if self.options.pooled else calendars

    def summarise(self, block: Block, survey: Survey) -> object:
        return pooled.summarise(self, block, survey, super().fit_shared(survey, []))

    def fit_shared(self, survey: Survey, summaries: Sequence[object]) -> Shared:
        shared = super().fit_shared(survey, summaries)
        return pooled.fit(self, survey, summaries, shared) if self.options.pooled else shared

    def _survey_calendars(self, block: Block) -> Survey:
        if not self.infers_calendars:
            return Survey()
        input_rows = block.input_rows
        horizons = Horizons(self.layout.clock, freq=None, usual_calendar=None)

        def find_calendar(rows: slice) -> str | None:
            if input_rows.cutoff is None:  # outcomes alone, which start no series
                return None
            return horizons.place(
                None, input_rows.time[rows], input_rows.cutoff[rows]
            ).calendar.name

        return calendar_vote.survey(block, self.layout.clock, find_calendar)

    def block_shares(self, rows: Floats, sent: Floats, most_held: int) -> Floats:
        held = self.learner.state_size
        if self.quantile_learner is not None:
            held += self.quantile_learner.state_size
        shares = np.maximum(sent, held / most_held)
        # The kernel wants a stream for each of its lanes, however long they are.
        return np.minimum(shares, np.maximum(shares, 1.0) / WIDTH)

    def row_buffer(self, input_rows: InputRows) -> FirstRunBuffer | None:
        if self.layout.cutoff or self.quantiles or self.options.pooled:
            return None
        return FirstRunBuffer(self, input_rows)

    def run_block(self, block: Block, shared: Shared) -> Output:
        return combine_block.run(self, block, shared)

    def closing_notes(self, tally: Tally) -> pd.DataFrame | None:
        return advice.note(tally)

    def own_settings(self) -> Json:
        return {"listed": self.listed, "retired": self.retired, "panel_prior": self.panel_prior}

    @classmethod
    def own_fields(cls, settings: Json, experts: object) -> dict[str, Any]:
        return {
            "listed": settings["listed"],
            "retired": tuple(settings["retired"]),
            "panel_prior": settings.get("panel_prior", 0.0),
        }

    def latest(self, state: PackedState) -> pd.DataFrame:
        """Any run goes over the rows that the state keeps, so one without new rows will do."""
        block = Block(
            InputRows.empty(state.ids, self.layout, len(self.columns)),
            state or None,
            is_update=True,
        )
        return combine_block.run(self, block, Shared(), newest=True).forecasts

    def outcomes(self, output: Output) -> pd.Series:
        layout = self.layout
        recent = codec.decode_combine(output.state, self.learners, self.key_width).recent
        rows = output.forecasts
        times = np.r_[layout.clock.ticks(rows[layout.time]), recent.keys[:, TIME]]
        known = pd.Series(np.r_[rows[layout.target], recent.y]).groupby(times).first()
        return known.set_axis(layout.clock.values(known.index.to_numpy()))

    def quantile_summaries(self, state: PackedState) -> Summaries:
        horizon = state.table["horizon"].to_numpy()
        summaries = codec.decode_quantile_summaries(state)
        return Summaries(np.arange(len(state)), horizon, self.overlap(horizon), summaries)
