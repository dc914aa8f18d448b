"""The `forecast` job."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from boats.aliases import ColumnName, Json, Time
from boats.calendars.bins import Bins
from boats.errors import InputError
from boats.experts import pool, schedule
from boats.experts.across.expert import FEWEST_SERIES
from boats.experts.protocol import Column, ExpertsLike, PoolMember
from boats.frames.reading import FrameLayout, InputRows, require
from boats.jobs import columns
from boats.jobs.base import resolve_freq
from boats.jobs.forecast import horizons, members, pipeline, surveying
from boats.jobs.forecast.across import fitting
from boats.jobs.forecast.across.sample import draw
from boats.jobs.forecast.hierarchy import summing
from boats.jobs.forecast.hierarchy.tie import Totals
from boats.jobs.forecast.intake import events
from boats.jobs.forecast.options import ForecastOptions
from boats.jobs.forecast.output import latest
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.output import Output
from boats.jobs.protocol import Block, Shared, Survey
from boats.jobs.quantile_frames import Summaries
from boats.losses import resolve_loss
from boats.native.compile import Floats
from boats.rules import resolve_rule
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.panel_fits import PanelFits
from boats.state.records import SeriesHistory

SLOW_SERIES = 24  # series in a block, when some expert is not compiled


class _Summary(NamedTuple):
    sample: list[SeriesHistory]
    is_only_revised: bool  # with `totals`


def _check_regressors(
    frame: pd.DataFrame, layout: FrameLayout, exog: tuple[ColumnName, ...]
) -> None:
    for name in exog:
        require(frame, name, "exog lists columns of regressors.")
        if name in (*layout.keys, layout.target) or exog.count(name) > 1:
            raise InputError(
                f"exog cannot list {name!r} twice, nor the id, the time or the target."
            )


def _with_ready_made(
    read: tuple[ColumnName, ...], experts: tuple[PoolMember, ...]
) -> tuple[ColumnName, ...]:
    ready_made = [expert.name for expert in experts if isinstance(expert, Column)]
    return tuple(dict.fromkeys([*read, *ready_made]))


@dataclass(frozen=True, kw_only=True)
class ForecastJob(ForecastSetup):
    kind = "forecast"
    options_class = ForecastOptions
    usual_scheduler = None
    changeable = ("h", "level", "quantiles")

    is_evaluation: bool = False  # its state is that of a past cutoff, and cannot go on

    @classmethod
    def create(cls, frame: pd.DataFrame, options: ForecastOptions) -> Self:
        if options.resample == "count":
            frame = events.with_ones(frame, options.target_col, has_plans=False)
        layout = columns.find_layout(frame, options, has_cutoff=False)
        _check_regressors(frame, layout, options.exog)
        if options.holidays is not None and layout.clock.kind == "integer":
            raise InputError(f"holidays needs dates, but {layout.time!r} holds whole numbers.")
        others = columns.other_columns(frame, layout)
        experts = pool.resolve(
            options.experts, bool(options.exog), others, (*layout.keys, layout.target)
        )
        job = cls(
            options=replace(options, freq=resolve_freq(options.freq, layout.clock)),
            layout=layout,
            rule=resolve_rule(options.rule),
            loss=resolve_loss(options.loss),
            pool=experts,
            names=tuple(expert.name for expert in experts),
            columns=_with_ready_made(options.exog, experts),
        )
        job._check_resampling()
        job._check_totals()
        return job._noting_offers().noting_spare_columns(frame).complete_until(options.until)

    def _check_resampling(self) -> None:
        if not self.options.resample:
            return
        if self.options.freq is None:
            raise InputError('resample needs the length of a step, such as freq="D" or "MS".')
        Bins(self.options.freq, self.layout.clock)  # refuses a freq that does not suit the times

    def _check_totals(self) -> None:
        if self.hierarchy is None:
            return
        if self.loss_quantile is not None:
            raise InputError(
                "Under this loss the forecast is a quantile, and quantiles do not add up. With "
                f'totals, use loss="square" and quantiles=[{self.loss_quantile:g}].'
            )
        if self.options.bounds not in (None, (None, None), (0, None)):
            raise InputError(
                "The bounds of one series do not hold for a sum of several. With totals, bounds "
                "can only be (0, None)."
            )

    @property
    def tie(self) -> Totals | None:
        return None if self.hierarchy is None else Totals(self, self.hierarchy)

    def _counted(self, frame: pd.DataFrame) -> pd.DataFrame:
        if self.options.resample != "count":
            return frame
        return events.with_ones(frame, self.layout.target, has_plans=bool(self.columns))

    def input_columns(self, frame: pd.DataFrame) -> list[ColumnName]:
        target = self.layout.target  # which counted rows may lack
        return [name for name in super().input_columns(frame) if name != target or name in frame]

    def read(self, frame: pd.DataFrame) -> InputRows:
        return super().read(self._counted(frame))

    def read_update(self, frame: pd.DataFrame) -> InputRows:
        input_rows = super().read_update(self._counted(frame))
        return input_rows if self.hierarchy is None else self.hierarchy.with_text_ids(input_rows)

    def complete_until(self, until: "Time | None") -> Self:
        tick = None if until is None else self.layout.clock.tick("until", until)
        return self if tick == self.until else replace(self, until=tick)

    def for_update(self, frame: pd.DataFrame, experts: "ExpertsLike | None") -> Self:
        if self.is_evaluation:
            raise InputError(
                "An evaluation cannot be updated, since its models stop at a past cutoff. Run "
                "forecast on the whole history, and update that."
            )
        frame = self._counted(frame)
        active = self.pool
        if experts is not None:
            others = columns.other_columns(frame, self.layout)
            active = members.changed(self.pool, experts, bool(self.options.exog), others)
        members.check_all_present(active)
        names = tuple(expert.name for expert in active)
        job = replace(
            self,
            pool=active,
            names=names,
            columns=_with_ready_made(self.columns, active),
            rule=self._rule_for(names),
            relearns=False,
        )
        columns.check_target_is_not_renamed(frame, self.layout.target, job.known_columns)
        return job._noting_offers().noting_spare_columns(frame)

    def with_options(self, changes: Mapping[str, object]) -> Self:
        checked = ForecastOptions.checked(**changes)
        options = replace(self.options, **{name: getattr(checked, name) for name in changes})
        if options == self.options:
            return self
        job = replace(
            self, options=options, relearns=True, symmetric_intervals=False, offering_experts=()
        )
        return job._noting_offers()

    def _noting_offers(self) -> Self:
        if not self.quantiles or self.options.cumulative:
            return self
        offering = [expert.name for expert in self.pool if pool.offers_quantiles(expert)]
        return replace(self, offering_experts=tuple(dict.fromkeys([*self.offering, *offering])))

    @property
    def steps_ahead(self) -> int:
        return self.options.h

    @property
    def is_compiled(self) -> bool:
        return all(traits.is_compiled for traits in self.traits)

    @property
    def infers_calendars(self) -> bool:
        return self.options.freq is None

    @property
    def waits_for_panel(self) -> bool:
        return self.options.ends_together or bool(self.across_positions)

    @property
    def _on_repeats(self) -> str | None:
        if self.options.resample:
            return None
        return (
            'To add up rows such as receipts, pass resample="sum" and a freq. For readings, pass '
            'resample="mean" or "last".'
        )

    def survey(self, block: Block) -> Survey:
        return surveying.survey(self, block)

    def _learns_across(self, survey: Survey) -> bool:
        is_large_enough = bool(self.across_positions) and survey.series >= FEWEST_SERIES
        return is_large_enough or bool(self.custom_across_positions)

    def summarise(self, block: Block, survey: Survey) -> _Summary:
        shared = surveying.conclude(self, survey)
        sample = []
        if self._learns_across(survey):
            sample = draw(self, block, survey, shared)
        may_revise_totals = self.hierarchy is not None and block.is_update
        return _Summary(sample, may_revise_totals and summing.is_only_revised(self, block, shared))

    def fit_shared(self, survey: Survey, summaries: Sequence[object]) -> Shared:
        found = cast(Sequence[_Summary], summaries)
        shared = surveying.conclude(self, survey)
        shared = replace(shared, reissues_all=any(one.is_only_revised for one in found))
        if not self._learns_across(survey):
            return shared
        sampled = [one for summary in found for one in summary.sample]
        timeline = Timeline(self.options, self.layout.clock, shared.usual_calendar)
        saved = PanelFits.from_arrays({} if self.relearns else survey.saved, len(self.pool))
        return replace(shared, panel_fits=fitting.fit(self, timeline, sampled, saved))

    def block_shares(self, rows: Floats, sent: Floats, most_held: int) -> Floats:
        h = self.options.h
        most_rows = schedule.MOST_CELLS if self.options.backtest else h * horizons.most_origins(h)
        backtest_rows = np.minimum(rows * h / 2, most_rows)
        pending_rows = 2 * h * np.minimum(rows, h)
        per_row = len(self.names) + len(self.quantiles) * (1 + len(self.offering))
        held = self.learner.state_size * h + (backtest_rows + pending_rows) * per_row
        if self.options.refit_every:  # each fit in an update has a view of the history
            held += rows * rows / self.options.refit_every
        if self.quantile_learner is not None:
            held += self.quantile_learner.state_size
        if self.relearns:  # each value of a saved history brings about h rows, not one number
            sent = sent * h
        shares = np.maximum(sent, held / most_held)
        if self.is_compiled:
            return shares
        return np.maximum(shares, np.where(rows > 0, 1 / SLOW_SERIES, 0.0))

    def row_buffer(self, input_rows: InputRows) -> None:
        return None

    def run_block(self, block: Block, shared: Shared) -> Output:
        return pipeline.run(self, block, shared)

    def own_settings(self) -> Json:
        described = [pool.describe(expert) for expert in self.pool]
        return {
            "pool": described,
            "offering": self.offering_experts,
            "evaluation": self.is_evaluation,
            "scores_raised": self.scores_raised,
            "bins_as_format_2": self.bins_as_format_2,
        }

    @classmethod
    def own_fields(cls, settings: Json, experts: "ExpertsLike | None") -> dict[str, Any]:
        custom = members.custom_by_name(experts, bool(settings.get("exog")))
        return {
            "pool": tuple(pool.rebuild(expert, custom) for expert in settings["pool"]),
            "offering_experts": tuple(settings.get("offering", ())),
            "scores_raised": settings["scores_raised"],
            "is_evaluation": settings.get("evaluation", False),
            "bins_as_format_2": settings.get("bins_as_format_2", True),
        }

    def outcomes(self, output: Output) -> pd.Series:
        (series,) = codec.decode_series(output.state)
        clock = self.layout.clock
        times = series.calendar.times(clock, series.anchor, np.arange(len(series.y)))
        return pd.Series(series.y, index=clock.values(times))

    def latest(self, state: PackedState) -> pd.DataFrame:
        if self.is_evaluation:
            raise InputError(
                "An evaluation holds only past forecasts. Run forecast on the whole history."
            )
        return latest.frame(self, state)

    def quantile_summaries(self, state: PackedState) -> Summaries:
        h = self.options.h
        horizon = np.tile(np.arange(1, h + 1), len(state))
        series = np.repeat(np.arange(len(state)), h)
        return Summaries(series, horizon, horizon, codec.decode_quantile_summaries(state))
