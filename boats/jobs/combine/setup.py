"""What the pipeline of `combine` knows of its job."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from boats.aliases import ColumnName
from boats.jobs.base import BaseJob
from boats.jobs.combine.options import CombineOptions
from boats.losses import Pinball
from boats.native.compile import Floats, Integers
from boats.quantiles.learner import QuantileLearner
from boats.quantiles.state import MOST_PENDING
from boats.rules import Uniform
from boats.rules.auto_boa import AutoBOA, PooledAutoBOA
from boats.rules.base import in_order
from boats.rules.learner import Learner
from boats.rules.median import Median
from boats.rules.panel_points import PointPooling
from boats.rules.panel_quantiles import QuantilePooling
from boats.rules.pooling import Pooling
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.records import CombineState

QUANTILE = "quantile"  # the column that tells the tracks apart in the frames of a run
_TYPICAL_TRUST = 0.5  # rounds. The experts' disagreement says little of their errors.
_NO_WEIGHT = 1e-300
_FEWEST_ROWS_KEPT = 50


@dataclass(frozen=True, kw_only=True)
class CombineSetup(BaseJob):
    """`columns` names the source of each column of `x`: expert after expert, track by track.

    A track is one quantile of `combine_quantiles`, which is weighted under its own pinball loss.
    A plain `combine` is a single track.
    """

    options: CombineOptions
    listed: bool = False  # the experts were named, so a new one does not join by itself
    retired: tuple[ColumnName, ...] = ()
    combined_quantiles: tuple[float, ...] = ()
    listed_quantiles: bool = False  # they were named, so rows of others are no news
    track_columns: tuple[tuple[ColumnName, ...], ...] = ()  # if each quantile has its own columns
    table_columns: tuple[ColumnName, ...] = ()  # those of the first run's table, if it was long
    scores_apart: bool = False  # a replay may differ from what was issued, which the risk scores
    panel_prior: float = 0.0  # a pooled run of format 2 has a fixed prior for the panel's mix

    @cached_property
    def tracks(self) -> tuple[Self, ...]:
        """Each track as a plain `combine`."""
        return tuple(map(self._track, range(len(self.combined_quantiles)))) or (self,)

    def _track(self, place: int) -> Self:
        names = self.track_columns[place] if self.track_columns else self.names
        return replace(
            self,
            loss=Pinball(self.combined_quantiles[place]),
            names=names,
            columns=names,
            combined_quantiles=(),
            listed_quantiles=True,
            track_columns=(),
        )

    def x_of_track(self, x: Floats, place: int) -> Floats:
        return x[:, place :: len(self.tracks)][:, : len(self.tracks[place].names)]

    @property
    def prior(self) -> Floats:
        return self.rule._prior(self.names)

    @property
    def learns_weights(self) -> bool:
        return len(self.names) > 1 and not isinstance(self.rule, Uniform | Median)

    @property
    def is_pooled(self) -> bool:
        """The median is a baseline, and stays one."""
        return self.options.pooled and not isinstance(self.rule, Median)

    @property
    def has_versions(self) -> bool:
        return self.options.as_of_col is not None

    @cached_property
    def pooling(self) -> Pooling:
        if not self.combined_quantiles:
            return PointPooling(self.prior, self.loss)
        prior = np.zeros((len(self.tracks), len(self.names)))
        for place, track in enumerate(self.tracks):
            prior[place, : len(track.names)] = track.prior
        return QuantilePooling(prior, self.combined_quantiles, self.limits)

    @property
    def rows_kept(self) -> int:
        """Before a stream's latest outcome: enough to take back what a revised one taught."""
        return max(_FEWEST_ROWS_KEPT, self.options.revisions + PointPooling.reach + 1)

    @property
    def key_width(self) -> int:
        """A row has a time or, with cutoffs, a time, a cutoff and a step."""
        return 3 if self.layout.cutoff else 1

    def overlap(self, horizon: Integers) -> Integers:
        """For each stream, how many rows are issued before the first of them is scored."""
        return np.maximum(horizon + self.options.delay - 1, 1) if self.layout.cutoff else horizon

    def decode(self, state: PackedState) -> CombineState:
        learners = [track.learners for track in self.tracks]
        return codec.decode_combine(state, learners, self.key_width, len(self.columns))

    def encode(self, state: CombineState) -> PackedState:
        return codec.encode_combine(state, [track.learners for track in self.tracks])

    def _make_learner(self) -> Learner:
        if self.combined_quantiles:  # only the tracks learn
            return self.tracks[0].learner
        if self.is_pooled:
            return self.pooled_learner(self.panel_prior or 1.0)
        return Learner(
            self.rule,
            self.loss,
            self.names,
            delay=self.options.delay,
            bounds=self.limits,
            levels=self._symmetric_levels,
            risk=not self.scores_apart,
        )

    def pooled_learner(self, panel_prior: float) -> Learner:
        """The panel's mix is its first expert. A rate per expert gains their mean."""
        settings = {"prior": (panel_prior, *self.prior)}
        given_rates = getattr(self.rule, "eta", None)
        if isinstance(given_rates, Mapping | tuple):
            rates = in_order("eta", given_rates, self.names)
            settings["eta"] = (rates.mean(), *rates)
        rule = replace(self.rule, **settings)
        return Learner(
            PooledAutoBOA(**vars(rule)) if isinstance(rule, AutoBOA) else rule,
            self.loss,
            ("panel", *self.names),
            delay=self.options.delay,
            bounds=self.limits,
            risk=not self.scores_apart,
        )

    @cached_property
    def scorer(self) -> Learner | None:
        """Scores the forecast that was issued, as a mixture of it alone."""
        if not self.scores_apart:
            return None
        return Learner(
            Uniform(prior=[1.0] + [_NO_WEIGHT] * len(self.names)),
            self.loss,
            ("forecast", *self.names),
            delay=self.options.delay,
            bounds=self.limits,
            risk=True,
            kernel_of=self.rule,
        )

    def _make_quantile_learner(self) -> QuantileLearner:
        """With cutoffs, the streams' waits differ, so each has room for the longest."""
        wait = MOST_PENDING if self.layout.cutoff else self.options.delay
        return QuantileLearner(self.quantiles, waits=(wait,), typical_trust=_TYPICAL_TRUST)
