"""Forecast many time series by combining models with Bernstein Online Aggregation."""

import importlib
from typing import TYPE_CHECKING, Any

from boats.errors import InputError, NotesWarning, StoreBusyError, StoreError

if TYPE_CHECKING:
    from boats import experts, risk, rules
    from boats.api.combine import combine
    from boats.api.compare import compare
    from boats.api.evaluate import evaluate
    from boats.api.forecast import forecast
    from boats.api.loading import load
    from boats.api.quantiles import QuantileResult, combine_quantiles
    from boats.api.result import Result
    from boats.losses import Loss, Pinball
    from boats.rules.arrays import Mixture, Run, aggregate

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Loss",
    "Mixture",
    "NotesWarning",
    "Pinball",
    "QuantileResult",
    "Result",
    "Run",
    "StoreBusyError",
    "StoreError",
    "aggregate",
    "combine",
    "combine_quantiles",
    "compare",
    "evaluate",
    "experts",
    "forecast",
    "load",
    "risk",
    "rules",
]

# Names are imported on first use, so that `boats --help` does not wait for pandas and Numba.
_HOMES = {
    "api.combine": ["combine"],
    "api.compare": ["compare"],
    "api.evaluate": ["evaluate"],
    "api.forecast": ["forecast"],
    "api.loading": ["load"],
    "api.quantiles": ["QuantileResult", "combine_quantiles"],
    "api.result": ["Result"],
    "rules.arrays": ["Mixture", "Run", "aggregate"],
    "losses": ["Loss", "Pinball"],
}


def __getattr__(name: str) -> Any:
    if name in ("experts", "risk", "rules"):
        return importlib.import_module(f"boats.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"boats.{module}"), name)
    raise AttributeError(f"module 'boats' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
