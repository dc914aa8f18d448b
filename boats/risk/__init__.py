"""Predictive risk, and the paper's bounds for a finished run. See docs/method.md."""

from boats.risk.conditions import Bound
from boats.risk.theory import (
    conversion_bound,
    fast_learning_rate,
    fast_rate_bound,
    regret_bound,
    risk_bound,
)

__all__ = [
    "Bound",
    "conversion_bound",
    "fast_learning_rate",
    "fast_rate_bound",
    "regret_bound",
    "risk_bound",
]
