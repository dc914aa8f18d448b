"""Estimate the calendar's effects for each fit of one series."""

from dataclasses import dataclass

from boats.native.compile import Floats
from boats.seasons.effects import CalendarEffects as Effects
from boats.seasons.estimation import estimate
from boats.seasons.features import Features


@dataclass
class CalendarEffects:
    """A saved fit that saw the series as it is goes on so, or its season would count them twice."""

    features: Features | None
    exog: Floats | None
    plain_length: int  # the length of such a saved fit, or 0
    in_last_fit: bool = False

    def __call__(self, y: Floats) -> Effects | None:
        effects = None
        if self.features is not None and len(y) != self.plain_length:
            effects = estimate(y, self.features, self.exog)
        self.in_last_fit = effects is not None
        return effects
