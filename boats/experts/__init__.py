"""The forecasters that `boats.forecast` combines. docs/experts.md describes them."""

from boats.experts.across.expert import Panel
from boats.experts.across_protocol import PanelExpert, PanelSeries
from boats.experts.adapters import Sklearn, StatsForecast
from boats.experts.check import check_expert
from boats.experts.classical.arima import ARIMA, SARIMAX
from boats.experts.classical.ets import ETS
from boats.experts.classical.stl import STL
from boats.experts.classical.structural import UnobservedComponents
from boats.experts.classical.theta import Theta
from boats.experts.protocol import Expert

__all__ = [
    "ARIMA",
    "ETS",
    "SARIMAX",
    "STL",
    "Expert",
    "Panel",
    "PanelExpert",
    "PanelSeries",
    "Sklearn",
    "StatsForecast",
    "Theta",
    "UnobservedComponents",
    "check_expert",
]
