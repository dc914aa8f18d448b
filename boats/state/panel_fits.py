"""The fits of the experts that learn across series, each dated by its cutoff."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Self

import numpy as np

from boats.experts import parameters
from boats.experts.asking.contract import DatedFit
from boats.experts.protocol import Parameters, Seasons
from boats.native.compile import Floats
from boats.notes.experts import Failed
from boats.state.shared import SharedArrays

_NO_KINDS = np.empty((0, 2))


@dataclass(frozen=True)
class PanelFit:
    """What was learnt from the values dated up to `cutoff`, and no later."""

    cutoff: int
    length: int  # the usual number of values that a series had by then
    kinds: Floats | None  # see `experts.kinds.commonest`. None until it has been fitted.
    parameters: Sequence[Parameters]  # for each member of the pool

    @property
    def common_kinds(self) -> Floats:
        return _NO_KINDS if self.kinds is None else self.kinds


@dataclass(frozen=True)
class SeasonsFits:
    """The fits on the series that have the same seasons."""

    fits: Sequence[PanelFit]  # in order of their cutoffs
    lasting: Sequence[PanelFit]  # those that a later run may need
    failures: Mapping[int, Failed] = field(default_factory=dict)  # by position in the pool


def _prefix(place: int) -> str:
    return f"panel{place or ''}"


@dataclass(frozen=True)
class PanelFits:
    by_seasons: Mapping[Seasons, SeasonsFits] = field(default_factory=dict)  # the commonest first

    def dated(self, position: int) -> dict[Seasons, list[DatedFit]]:
        """Those of one member of the pool."""
        return {
            seasons: [
                DatedFit(fit.cutoff, fit.common_kinds, fit.parameters[position]) for fit in one.fits
            ]
            for seasons, one in self.by_seasons.items()
        }

    def failure(self, position: int, seasons: Seasons) -> list[Failed]:
        """The note for a series of these seasons, if a fit for it failed."""
        own = self.by_seasons.get(seasons) or next(iter(self.by_seasons.values()), None)
        return [own.failures[position]] if own and position in own.failures else []

    def to_arrays(self) -> SharedArrays:
        whole_numbers = {}
        floats = {}
        for place, (seasons, one) in enumerate(self.by_seasons.items()):
            prefix = _prefix(place)
            whole_numbers[f"{prefix}_seasons"] = list(seasons)
            whole_numbers[f"{prefix}_cutoffs"] = [fit.cutoff for fit in one.lasting]
            whole_numbers[f"{prefix}_lengths"] = [fit.length for fit in one.lasting]
            for number, fit in enumerate(one.lasting):
                floats[f"{prefix}_kinds_{number}"] = fit.common_kinds
                floats[f"{prefix}_parameters_{number}"] = parameters.pack(fit.parameters)
        return {**{name: np.array(one, np.int64) for name, one in whole_numbers.items()}, **floats}

    @classmethod
    def from_arrays(cls, arrays: SharedArrays, experts: int) -> Self:
        by_seasons = {}
        for prefix in map(_prefix, count()):
            if f"{prefix}_cutoffs" not in arrays:
                break
            fits = [
                PanelFit(
                    cutoff=int(cutoff),
                    length=int(arrays[f"{prefix}_lengths"][number]),
                    kinds=arrays[f"{prefix}_kinds_{number}"],
                    parameters=parameters.unpack(arrays[f"{prefix}_parameters_{number}"], experts),
                )
                for number, cutoff in enumerate(arrays[f"{prefix}_cutoffs"])
            ]
            by_seasons[tuple(arrays[f"{prefix}_seasons"].tolist())] = SeasonsFits(fits, fits)
        return cls(by_seasons)
