"""An expert that sees the series as it is, in case cleaning or the calendar's effects are wrong."""

from dataclasses import dataclass

from boats.experts.protocol import Expert, Parameters, Seasons
from boats.native.compile import Floats


@dataclass(frozen=True)
class Raw:
    name: str
    remainder: Expert  # the model, under the name that a store knows a nested one by
    prior: float = 1.0

    compiled = True

    def fit(self, y: Floats, seasons: Seasons) -> Parameters:
        return self.remainder.fit(y, seasons)

    def forward(self, parameters: Parameters, y: Floats, start: int, h: int) -> Floats:
        return self.remainder.forward(parameters, y, start, h)
