"""The plain mean."""

from dataclasses import dataclass

from boats.rules.auto_boa import AutoBOA
from boats.rules.base import Rule


@dataclass(frozen=True)
class Uniform(Rule):
    """The mean of the experts that are awake, weighted by `prior` if there is one.

    Parameters
    ----------
    prior : sequence or mapping of float, optional
        The weights, in the experts' order or by name. They need not sum to one.
    """

    name = "uniform"
    kernel = AutoBOA.kernel  # any will do, and this one is likely to be compiled already
    _learns = False
    _caps_late_experts = False
