"""Predictive risk, and the paper's bounds for a finished run. See docs/method.md."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from boats.risk.theory import (
        Bound,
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


def __getattr__(name: str) -> Any:
    # The rules import this package's kernels, and the theorems import the rules.
    if name not in __all__:
        raise AttributeError(f"module 'boats.risk' has no attribute {name!r}")
    from boats.risk import theory

    return getattr(theory, name)


def __dir__() -> list[str]:
    return __all__
