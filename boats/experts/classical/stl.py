"""STL, with another expert for the seasonally adjusted series."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from boats.experts.classical.arima import ARIMA
from boats.experts.classical.base import quietly
from boats.experts.compiled import adjust
from boats.native.compile import Floats

_CYCLES = 12  # older ones hardly bear on the last


@dataclass(frozen=True)
class STL:
    """The last fitted cycle of each season is frozen: a later decomposition would see ahead."""

    remainder: Any = field(default_factory=lambda: ARIMA((1, 1, 1), (0, 0, 0), drift=0.5))
    name: str = "stl"

    def fit(self, y: Floats, seasons: tuple[int, ...]) -> Floats | None:
        usable, cycles, rest = [m for m in seasons if len(y) > 2 * m], [], y.copy()
        for m in usable:
            with quietly():
                from statsmodels.tsa.seasonal import STL as Decomposition

                jump = max(m // 6, 1)
                options = {"seasonal": 13, "seasonal_deg": 0, "trend_jump": jump}
                recent = adjust.without_one_offs(rest[-_CYCLES * m :], m)
                model = Decomposition(recent, m, low_pass_jump=jump, **options)
                cycles.append(np.roll(model.fit(inner_iter=2).seasonal[-m:], len(y)))
            rest -= np.resize(cycles[-1], len(y))
        own = self.remainder.fit(rest, ())
        return None if own is None else np.concatenate([[len(usable)], usable, *cycles, own])

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        count = int(parameters[0])
        lengths = parameters[1 : 1 + count].astype(int)
        *cycles, own = np.split(parameters[1 + count :], lengths.cumsum())
        seasonal = sum((np.resize(cycle, len(y) + h) for cycle in cycles), np.zeros(len(y) + h))
        ahead = np.lib.stride_tricks.sliding_window_view(seasonal[start:], h)
        return self.remainder.forward(own, y - seasonal[: len(y)], start, h) + ahead
