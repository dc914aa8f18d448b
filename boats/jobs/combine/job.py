"""The `combine` job."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from boats.aliases import ColumnName, ColumnNames, Json
from boats.errors import InputError
from boats.frames.reading import InputRows, require
from boats.jobs import calendar_vote, columns
from boats.jobs.combine import advice, first_run, long_tables, outcomes, output, pooled
from boats.jobs.combine import block as combine_block
from boats.jobs.combine.buffer import FirstRunBuffer
from boats.jobs.combine.first_run import Request
from boats.jobs.combine.horizons import Horizons
from boats.jobs.combine.long_tables import Census
from boats.jobs.combine.options import CombineOptions
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.options import listed
from boats.jobs.output import Output, Tally
from boats.jobs.protocol import Block, Shared, Survey
from boats.jobs.quantile_frames import Summaries
from boats.native.compile import Floats
from boats.native.lanes import WIDTH
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.records import TIME


@dataclass(frozen=True, kw_only=True)
class CombineJob(CombineSetup):
    kind = "combine"
    options_class = CombineOptions
    is_compiled = True
    usual_scheduler = "threads"  # the kernels release the GIL, and nothing needs copying

    @classmethod
    def create(
        cls, frame: pd.DataFrame, options: CombineOptions, request: Request | None = None
    ) -> Self:
        job = cls(**first_run.fields(frame, options, request or Request()))
        return job if job.is_long else job.noting_spare_columns(frame)

    @property
    def is_long(self) -> bool:
        return self.options.model_col is not None

    @property
    def issued_col(self) -> ColumnName:
        return self.layout.cutoff_col if self.layout.cutoff else self.layout.time

    def holds_outcomes_alone(self, frame: pd.DataFrame) -> bool:
        """Whether an update's rows are a table of outcomes, which belong to every horizon."""
        layout = self.layout
        if layout.target not in frame.columns:
            return False
        if self.is_long:
            return self.options.value_col not in frame.columns
        has_forecasts = any(name in frame.columns for name in self.columns)
        return layout.cutoff and layout.cutoff_col not in frame.columns and not has_forecasts

    def for_update(self, frame: pd.DataFrame, experts: ColumnNames | None) -> Self:
        if experts is not None and self.track_columns:
            raise InputError("Each quantile has its own columns, so the experts cannot change.")
        census = None
        if self.holds_outcomes_alone(frame) or not len(frame.columns):
            census = Census((), ())
        elif self.is_long:
            self._check_update(frame)
            census = long_tables.census([long_tables.count(frame, self.options, self.issued_col)])
        elif not self.has_versions:
            known = [*self.known_columns, *listed(experts)]
            columns.check_target_is_not_renamed(frame, self.layout.target, known)
        active = []
        if experts is not None or not self.listed:
            active = first_run.experts_in(frame, self.layout, experts, census)
        joining = [name for name in active if name not in self.names]
        job = self
        if joining:
            if not self.is_long:
                first_run.require_experts(frame, joining)
            names = (*self.names, *joining)
            sources = tuple(name for name in names for _ in self.tracks)
            job = replace(self, names=names, columns=sources, rule=self._rule_for(names))
        if experts is not None:
            retired = tuple(name for name in job.names if name not in active)
            job = replace(job, listed=True, retired=retired)
        return job if census is not None else job.noting_spare_columns(frame)

    def _check_update(self, frame: pd.DataFrame) -> None:
        layout = self.layout
        if self.is_long:
            for name in layout.keys:
                require(frame, name, "An update has the columns of the first run.")
        else:
            super()._check_update(frame)
        if (layout.cutoff_col in frame.columns) != layout.cutoff:
            raise InputError("Forecasts must have a cutoff column in every run, or in none.")

    def read_update(self, frame: pd.DataFrame) -> InputRows:
        if not self.holds_outcomes_alone(frame):
            return super().read_update(frame)
        if not self.layout.ids:
            super()._check_update(frame)
        found = outcomes.read(self, frame)
        return outcomes.attached(InputRows.empty(found.ids, self.layout, len(self.columns)), found)

    def read(self, frame: pd.DataFrame) -> InputRows:
        rows = long_tables.read(self, frame) if self.is_long else super().read(frame)
        if self.has_versions and not np.isnan(rows.y).all():
            raise InputError(
                f"The forecasts come with outcomes in {self.layout.target!r}, which do not say "
                "when they were known. With as_of_col, drop that column and pass outcomes."
            )
        return rows

    def _unread_text(self, frame: pd.DataFrame) -> list[ColumnName]:
        if self.listed or self.is_long:
            return []
        others = columns.other_columns(frame, self.layout)
        unread = [name for name in others if name not in self.columns]
        return [name for name in unread if pd.api.types.is_string_dtype(frame[name].dtype)]

    def input_columns(self, frame: pd.DataFrame) -> list[ColumnName]:
        wanted = [*self.columns, *self._unread_text(frame)]
        if self.is_long:
            wanted = long_tables.own_columns(frame, self.options)
        wanted = [*self.layout.keys, self.layout.target, *wanted]
        return [name for name in dict.fromkeys(wanted) if name in frame.columns]

    def read_partition(self, frame: pd.DataFrame) -> InputRows:
        """A Dask frame's job is made from its types alone, so its text is checked here."""
        for name in self._unread_text(frame):
            if columns.holds_numbers(frame[name]):
                raise InputError(
                    f"The column {name!r} holds numbers as text. Convert it, or list the experts."
                )
        return self.read(frame)

    @property
    def infers_calendars(self) -> bool:
        return self.layout.cutoff and self.options.freq is None

    @property
    def waits_for_panel(self) -> bool:
        return self.is_pooled

    def survey(self, block: Block) -> Survey:
        calendars = self._survey_calendars(block)
        return calendars + pooled.survey(self, block) if self.is_pooled else calendars

    def summarise(self, block: Block, survey: Survey) -> object:
        return pooled.summarise(self, block, survey, super().fit_shared(survey, []))

    def fit_shared(self, survey: Survey, summaries: Sequence[object]) -> Shared:
        shared = super().fit_shared(survey, summaries)
        return pooled.fit(self, survey, summaries, shared) if self.is_pooled else shared

    def _survey_calendars(self, block: Block) -> Survey:
        if not self.infers_calendars:
            return Survey()
        input_rows = block.input_rows
        horizons = Horizons(self.layout.clock, freq=None, usual_calendar=None)

        def find_calendar(rows: slice) -> str | None:
            assert input_rows.cutoff is not None
            placed = horizons.place(None, input_rows.time[rows], input_rows.cutoff[rows])
            return placed.calendar.name

        return calendar_vote.survey(block, self.layout.clock, find_calendar)

    def block_shares(self, rows: Floats, sent: Floats, most_held: int) -> Floats:
        held = self.learner.state_size
        if self.quantile_learner is not None:
            held += self.quantile_learner.state_size
        shares = np.maximum(sent, held * len(self.tracks) / most_held)
        # The kernel wants a stream for each of its lanes, however long they are.
        return np.minimum(shares, np.maximum(shares, 1.0) / WIDTH)

    def row_buffer(self, input_rows: InputRows) -> FirstRunBuffer | None:
        is_plain = not (self.quantiles or self.combined_quantiles or self.is_pooled)
        if self.layout.cutoff or self.is_long or input_rows.outcomes is not None or not is_plain:
            return None
        return FirstRunBuffer(self, input_rows)

    def run_block(self, block: Block, shared: Shared) -> Output:
        if self.is_pooled and shared.panel_fit is None:  # a block that only shows the columns
            shared = pooled.fit(self, Survey(), [], shared)
        return combine_block.run(self, block, shared)

    def closing_notes(self, tally: Tally) -> pd.DataFrame | None:
        return advice.note(tally)

    def own_settings(self) -> Json:
        return {name: getattr(self, name) for name in _OWN_FIELDS}

    @classmethod
    def own_fields(cls, settings: Json, experts: object) -> dict[str, Any]:
        return {name: _as_tuples(settings[name]) for name in _OWN_FIELDS if name in settings}

    def latest(self, state: PackedState) -> pd.DataFrame:
        rows = combine_block.run_on_state(self, state, combine_block.newest).forecasts
        return output.side_by_side(self, rows) if self.combined_quantiles else rows

    def outcomes(self, output: Output) -> pd.Series:
        layout = self.layout
        recent = self.decode(output.state).recent
        rows = output.forecasts
        times = np.r_[layout.clock.ticks(rows[layout.time]), recent.keys[:, TIME]]
        known = pd.Series(np.r_[rows[layout.target], recent.y]).groupby(times).first()
        return known.set_axis(layout.clock.values(known.index.to_numpy()))

    def quantile_summaries(self, state: PackedState) -> Summaries:
        horizon = state.table["horizon"].to_numpy()
        summaries = codec.decode_quantile_summaries(state)
        return Summaries(np.arange(len(state)), horizon, self.overlap(horizon), summaries)


_OWN_FIELDS = (
    *("listed", "retired", "combined_quantiles", "listed_quantiles", "track_columns"),
    *("table_columns", "scores_apart", "panel_prior"),
)


def _as_tuples(value: object) -> object:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
