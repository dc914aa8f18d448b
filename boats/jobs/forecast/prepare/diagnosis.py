"""What is made of a series at a fit. The experts of one series and those across series share it."""

from typing import NamedTuple, Self

import numpy as np

from boats.cleaning import shut as shut_times
from boats.cleaning.review import Review, View
from boats.cleaning.shut import Shut
from boats.experts import kinds
from boats.experts.protocol import Seasons
from boats.native.compile import Booleans, Floats
from boats.seasons.effects import CalendarEffects
from boats.seasons.estimation import estimate
from boats.seasons.features import Features


class Observed(NamedTuple):
    """One series, and what can be said of it without hindsight."""

    y: Floats  # with gaps
    seasons: Seasons
    exog: Floats | None
    features: Features | None  # of its calendar
    shut: Shut | None

    @classmethod
    def of(
        cls, y: Floats, seasons: Seasons, exog: Floats | None, features: Features | None
    ) -> Self:
        return cls(y, seasons, exog, features, shut_times.find(y, seasons))

    def shut_steps(self, fitted: int, length: int) -> Booleans | None:
        return None if self.shut is None else self.shut.past(fitted)[:length]


class Diagnosis(NamedTuple):
    effects: CalendarEffects | None
    review: Review  # of the values without those effects

    def made_up(self, y: Floats, view: View) -> Booleans:
        """The steps of `y` for which the view has a stand-in."""
        is_unknown = np.isnan(y if self.effects is None else self.effects.plain(y))
        return is_unknown if view.hidden is None else is_unknown | view.hidden


def diagnose(series: Observed, fitted: int, length: int) -> Diagnosis:
    """Judge the first `fitted` values with hindsight, and the rest of `length` as they come."""
    y = series.y[:length]
    shut = series.shut_steps(fitted, length)
    exog = None if series.exog is None else kinds.as_numbers(series.exog, fitted)

    def with_effects_of(values: Floats) -> Diagnosis:
        effects = None
        if series.features is not None:
            effects = estimate(values, series.features, series.exog)
        plain = y if effects is None else effects.remove(y)
        return Diagnosis(effects, Review(plain, series.seasons, fitted, shut, exog))

    diagnosis = with_effects_of(y[:fitted])
    one_offs = diagnosis.review.one_offs(fitted)
    if diagnosis.effects is None or not one_offs:
        return diagnosis
    ordinary = y[:fitted].copy()  # one-offs must not shape the calendar's effects either
    for one_off in one_offs:
        ordinary[one_off.start : one_off.stop] = np.nan
    return with_effects_of(ordinary)
