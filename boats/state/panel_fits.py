"""The fits of the experts that learn across series, each dated by its cutoff."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from boats.experts import parameters
from boats.experts.protocol import Parameters
from boats.native.compile import Floats, Integers
from boats.state.shared import SharedArrays


@dataclass
class PanelFit:
    """What was learnt from the values dated up to `cutoff`, and no later."""

    cutoff: int
    length: int  # the usual number of values that a series had by then
    kinds: Floats  # see `experts.kinds.commonest`
    parameters: list[Parameters]  # for each member of the pool


@dataclass
class PanelFits:
    seasons: tuple[int, ...] = ()  # of the series that they are about
    fits: list[PanelFit] = field(default_factory=list)  # in order of their cutoffs
    lasting: list[PanelFit] = field(default_factory=list)  # those that a later run may need
    failures: dict[int, str] = field(default_factory=dict)  # by position in the pool

    def spans(self, last_times: Integers) -> list[tuple[PanelFit, slice]]:
        """Each fit, and the origins that use it, given the time of each origin's last value."""
        edges = [*np.searchsorted(last_times, [fit.cutoff for fit in self.fits]), len(last_times)]
        spans = zip(self.fits, map(slice, edges[:-1], edges[1:]), strict=True)
        return [(fit, span) for fit, span in spans if span.start < span.stop]

    def to_arrays(self) -> SharedArrays:
        if not self.lasting:
            return {}
        arrays = {
            "panel_seasons": np.array(self.seasons, np.int64),
            "panel_cutoffs": np.array([fit.cutoff for fit in self.lasting], np.int64),
            "panel_lengths": np.array([fit.length for fit in self.lasting], np.int64),
        }
        kinds = {f"panel_kinds_{n}": fit.kinds for n, fit in enumerate(self.lasting)}
        packed = {
            f"panel_parameters_{n}": parameters.pack(fit.parameters)
            for n, fit in enumerate(self.lasting)
        }
        return {**arrays, **kinds, **packed}

    @classmethod
    def from_arrays(cls, arrays: SharedArrays, experts: int) -> Self:
        if "panel_cutoffs" not in arrays:
            return cls()
        fits = [
            PanelFit(
                cutoff=int(cutoff),
                length=int(arrays["panel_lengths"][n]),
                kinds=arrays[f"panel_kinds_{n}"],
                parameters=parameters.unpack(arrays[f"panel_parameters_{n}"], experts),
            )
            for n, cutoff in enumerate(arrays["panel_cutoffs"])
        ]
        return cls(tuple(arrays["panel_seasons"].tolist()), fits)
