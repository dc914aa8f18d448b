"""The plots. Each returns its figure, and none touches pyplot's state."""

from boats.report.history_plot import history
from boats.report.losses_plot import losses
from boats.report.overview_plot import overview
from boats.report.risk_plot import risk
from boats.report.weights_plot import weights

__all__ = ["history", "losses", "overview", "risk", "weights"]
