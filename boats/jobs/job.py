"""A job: every option of a run, checked and resolved. It holds no data."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from boats.errors import InputError
from boats.experts.pool import priors
from boats.panel.panel import Layout
from boats.rules import Rule, Uniform
from boats.rules.learner import Learner
from boats.losses import AnyLoss

RISK_COLUMNS = (
    *("horizon", "model", "n", "risk", "risk_lo", "risk_hi", "recent_risk"),
    *("excess", "excess_lo", "excess_hi", "certified"),
)
NOTE_COLUMNS = ("expert", "kind", "message")


@dataclass(frozen=True)
class Job:
    kind: str  # "combine" or "forecast"
    layout: Layout
    names: tuple[Any, ...]  # the experts
    columns: tuple[Any, ...]  # the input's columns that are read, besides keys and target
    rule: Rule
    loss: AnyLoss
    levels: tuple[float, ...]
    confidence: float
    bounds: tuple[float, float] | None
    freq: str | int | None
    # combine
    delay: int = 1
    listed: bool = False  # the experts were named, so a new column does not join by itself
    retired: tuple[Any, ...] = ()
    # forecast
    h: int = 0
    pool: tuple[Any, ...] = ()
    seasons: tuple[int, ...] | None = None
    exog: tuple[Any, ...] = ()  # the first of `columns`
    backtest: bool = False
    refit_every: int | None = None
    allow_negative: bool = False

    def __post_init__(self) -> None:
        layout = self.layout
        given = [*layout.ids, layout.time, layout.target]
        made = ["cutoff", "horizon", "forecast", *self.interval_columns]
        for name in given:
            taken = name in made or (name in layout.ids and name in (*RISK_COLUMNS, *NOTE_COLUMNS))
            if taken or given.count(name) > 1:
                raise InputError(f"The column {name!r} has a name that is taken. Rename it.")
        for name in self.names:
            if name in given or name in made:
                raise InputError(
                    f"The expert {name!r} is named like a column of the output. Rename it, or "
                    "leave it out of experts."
                )
        _ = self.learner

    @cached_property
    def interval_columns(self) -> list[str]:
        return [f"forecast-{side}-{level:.10g}" for level in self.levels for side in ("lo", "hi")]

    @cached_property
    def learner(self) -> Learner:
        bounds = self.bounds or (-math.inf, math.inf)
        rule = self.rule
        if self.pool and rule.prior is None and not isinstance(rule, Uniform):
            rule = replace(rule, prior=priors(self.pool))
        return Learner(rule, self.loss, self.names, self.delay, bounds, self.levels, True)

    @property
    def needs_calendar(self) -> bool:
        return self.kind == "forecast" or self.layout.cutoff
