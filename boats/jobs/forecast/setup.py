"""What the pipeline of `forecast` knows of its job."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from boats.aliases import ColumnName
from boats.experts import pool, schedule
from boats.experts.asking import adapting
from boats.experts.asking.contract import Predictor, Traits
from boats.experts.protocol import PoolMember
from boats.jobs.base import BaseJob
from boats.jobs.forecast import horizons
from boats.jobs.forecast.levels import Hierarchy
from boats.jobs.forecast.options import ForecastOptions
from boats.jobs.forecast.unread import Unread
from boats.jobs.options import tidy_quantile
from boats.losses import Pinball
from boats.quantiles.learner import QuantileLearner
from boats.rules import AutoBOA, Uniform
from boats.rules.learner import Learner
from boats.state.records import Learners

_TYPICAL_TRUST = 15.0  # rounds. A whole history lies behind the naive errors.
_PATIENCE = 200.0  # rounds. On a short series, the initial weights beat what can be learnt.
_NO_WEIGHT = 1e-300


@dataclass(frozen=True, kw_only=True)
class ForecastSetup(BaseJob):
    """`columns` starts with the regressors, and goes on with the ready-made forecasts."""

    options: ForecastOptions
    pool: tuple[PoolMember, ...]
    offering_experts: tuple[str, ...] = ()  # only ever added to, like the pool
    scores_raised: bool = True  # cumulative forecasts, kept from falling. Not so before format 3.
    until: int | None = None  # in the clock's ticks, and for this run alone
    unread: Unread = field(default_factory=Unread)  # for this run alone
    bins_as_format_2: bool = False  # see `Bins`
    relearns: bool = False  # this run's options are not those that the state was learnt with

    @cached_property
    def hierarchy(self) -> Hierarchy | None:
        return Hierarchy.of(self.layout.ids, self.options.totals) if self.options.totals else None

    @property
    def gathering_methods(self) -> list[str]:
        """How `resample` gathers each column. A ready-made forecast goes like the target."""
        options = self.options
        return ["mean" if name in options.exog else str(options.resample) for name in self.columns]

    @property
    def regressors(self) -> tuple[ColumnName, ...]:
        return self.options.exog

    @property
    def step_limits(self) -> tuple[float, float]:
        return super().limits

    @property
    def limits(self) -> tuple[float, float]:
        """The bounds are those of a step, and do not hold for a total."""
        return (-math.inf, math.inf) if self.options.cumulative else self.step_limits

    @property
    def loss_quantile(self) -> float | None:
        """The experts aim at the middle, so no weights on them could reach a high quantile."""
        if self.symmetric_intervals:
            return None
        if isinstance(self.loss, Pinball):
            return tidy_quantile(self.loss.quantile)
        return 0.5 if self.loss == "absolute" else None

    @property
    def offering(self) -> tuple[str, ...]:
        return self.offering_experts

    @property
    def offering_positions(self) -> tuple[int, ...]:
        return tuple(self.names.index(name) for name in self.offering)

    @cached_property
    def traits(self) -> tuple[Traits, ...]:
        return tuple(map(adapting.traits_of, self.pool))

    @property
    def predictors(self) -> list[Predictor]:
        return [adapting.predictor_of(one, self.options.allow_negative) for one in self.pool]

    @property
    def needs_typical_errors(self) -> bool:
        return bool(self.options.level or self.quantiles)

    @cached_property
    def across_positions(self) -> tuple[int, ...]:
        """The places in the pool of the experts that learn across series."""
        return tuple(place for place, one in enumerate(self.traits) if one.learns_across)

    @cached_property
    def custom_across_positions(self) -> tuple[int, ...]:
        places = self.across_positions
        return tuple(place for place in places if not pool.is_built_in(self.pool[place]))

    @property
    def weighs_by_evidence(self) -> bool:
        """Whether the initial weights come from each series, and not from the rule."""
        rule = self.rule
        is_free = rule.prior is None and rule.convex and not isinstance(rule, Uniform)
        return is_free and any(one.is_built_in for one in self.traits)

    @property
    def exempt_from_cap(self) -> list[int]:
        """A built-in expert wakes when a series suits it, and its evidence then speaks for it."""
        return [place for place, one in enumerate(self.traits) if one.is_built_in]

    @property
    def interpolates(self) -> bool:
        """Whether only some horizons learn weights. A run from store format 1 has them at all."""
        is_long = self.options.h > horizons.LONGEST_SHORT
        return is_long and self.rule.convex and not self.symmetric_intervals

    @property
    def learning_horizons(self) -> tuple[int, ...]:
        h = self.options.h
        return horizons.learning_horizons(h) if self.interpolates else tuple(range(1, h + 1))

    @property
    def scores_a_sample(self) -> bool:
        """A backtest gives out every row, and a certified bound counts on their even spacing."""
        may_certify = all(map(math.isfinite, self.limits))
        return self.interpolates and not self.options.backtest and not may_certify

    @property
    def adjusts_forecasts(self) -> bool:
        """Whether the scorer, and not the rule, holds each forecast as it was given out."""
        return self.interpolates or (self.options.cumulative and self.scores_raised)

    @property
    def _scores_apart(self) -> bool:
        return self.adjusts_forecasts or self.loss_quantile is not None

    def first_origin(self, length: int, seasons: tuple[int, ...]) -> int:
        """Where the backtest of a first run starts."""
        h = self.options.h
        start = schedule.first_origin(length, seasons, h)
        return start if self.options.backtest else max(start, length + 1 - horizons.most_origins(h))

    @property
    def learners(self) -> Learners:
        return super().learners._replace(weighted_streams=len(self.learning_horizons))

    def _make_learner(self) -> Learner:
        rule = self.rule
        if rule.prior is None and not isinstance(rule, Uniform):
            rule = replace(rule, prior=pool.priors(self.pool))
        if isinstance(rule, AutoBOA) and rule.patience is None and pool.is_preset(self.pool):
            rule = replace(rule, patience=_PATIENCE)
        return Learner(
            rule,
            self.loss,
            self.names,
            bounds=self.limits,
            levels=self._symmetric_levels,
            risk=not self._scores_apart,
        )

    @cached_property
    def scorer(self) -> Learner | None:
        """Scores a forecast that the rule did not issue, as a mixture of it alone."""
        if not self._scores_apart:
            return None
        rule = Uniform(prior=[1.0] + [_NO_WEIGHT] * len(self.names))
        return Learner(
            rule,
            self.loss,
            ("forecast", *self.names),
            bounds=self.limits,
            risk=True,
            kernel_of=self.rule,
        )

    def _make_quantile_learner(self) -> QuantileLearner:
        options = self.options
        priors = [pool.quantile_prior(self.pool[place]) for place in self.offering_positions]
        return QuantileLearner(
            quantiles=self.quantiles,
            waits=tuple(range(1, options.h + 1)),
            offered_priors=tuple(priors),
            has_seasons=True,
            typical_trust=_TYPICAL_TRUST,
            issues_all=options.backtest or options.cumulative or self.loss_quantile is not None,
            is_cumulative=options.cumulative,
            most_saved=horizons.MOST_SAVED if self.interpolates else math.inf,
        )
