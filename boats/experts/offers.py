"""Collect the quantiles that experts offer, beside their point forecasts."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from boats.experts import guards
from boats.experts.protocol import ExpertWithQuantiles, Parameters, PoolMember
from boats.native.compile import Booleans, Floats


class Request(NamedTuple):
    """Which quantiles are wanted, and from which positions in the pool."""

    probabilities: Sequence[float] = ()
    offering: Sequence[int] = ()


class Offers:
    """The quantiles offered for one series, from the origin `start` on."""

    def __init__(self, request: Request, start: int, stop: int, h: int) -> None:
        self._probabilities = np.array(request.probabilities, dtype=np.float64)
        self._offering = list(request.offering)
        self._start = start
        # [h, origins, offering experts, probabilities]
        shape = (h, stop - start, len(self._offering), len(self._probabilities))
        self.values: Floats = np.full(shape, np.nan)

    def is_asked(self, position: int) -> bool:
        return position in self._offering

    def collect(
        self,
        position: int,
        expert: PoolMember,
        parameters: Parameters,
        y: Floats,
        rows: slice,
        exog: Floats | None,
    ) -> None:
        """Ask an expert for the origins in `rows`, of which the last has all of `y`."""
        h = len(self.values)
        origins = rows.stop - rows.start
        extra = {} if exog is None else {"exog": exog.copy()}
        answer = cast(ExpertWithQuantiles, expert).quantiles(
            parameters, y.copy(), len(y) - origins + 1, h, self._probabilities.copy(), **extra
        )
        if answer is None:
            return
        quantiles = np.asarray(answer, dtype=np.float64)
        shape = (origins, h, len(self._probabilities))
        if quantiles.shape != shape:
            raise ValueError(f"it returned the shape {quantiles.shape}, not {shape}")
        self.values[:, rows, self._offering.index(position)] = quantiles.transpose(1, 0, 2)

    def of(self, positions: Sequence[int], rows: slice) -> list[Floats]:
        """A view [h, origins, probabilities] for each of these experts that offers quantiles."""
        places = [place for place, one in enumerate(self._offering) if one in positions]
        return [self.values[:, rows, place] for place in places]

    def guard(self, reined_in: Booleans, informed: Booleans, y: Floats) -> None:
        """Guard each quantile as a point forecast is guarded."""
        h, origins, _, count = self.values.shape
        columns = self.values.reshape(h, origins, -1)
        of_column = np.repeat(self._offering, count)
        guards.rein_in(columns, reined_in[of_column], informed[of_column], y, self._start)
        guards.screen(columns, np.ones(columns.shape[1:], dtype=bool), y, self._start)


def follow_points(
    offered: Floats, offering: Sequence[int], points: Floats, shut: Booleans | None
) -> None:
    """Quantiles are 0 at shut steps, and sleep where their expert's point forecast does."""
    if shut is not None:
        offered[shut[:, :, None, None] & ~np.isnan(offered)] = 0.0
    offered[np.isnan(points[:, :, list(offering)])] = np.nan
