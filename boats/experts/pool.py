"""The presets, and the way from what a user lists to a pool of named experts."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from boats import checks
from boats.errors import InputError, StoreError
from boats.experts.classical.arima import ARIMA, SARIMAX
from boats.experts.classical.ets import ETS
from boats.experts.classical.stl import STL
from boats.experts.classical.structural import UnobservedComponents
from boats.experts.classical.theta import Theta
from boats.experts.compiled import intermittent
from boats.experts.compiled.aggregated import Aggregated
from boats.experts.compiled.autoregression import Autoregression
from boats.experts.compiled.complex_smoothing import ComplexSmoothing
from boats.experts.compiled.intermittent import Intermittent
from boats.experts.compiled.regression import Regression
from boats.experts.compiled.seasonal import SeasonalMean
from boats.experts.compiled.smoothing import Smoothing
from boats.experts.compiled.theta import DynamicTheta
from boats.experts.protocol import Column, Expert, FunctionExpert, Missing, Retired

_ALL, _HALF = (1.0, 1.0), (0.5, 0.5)
_DAMPED: dict[str, Any] = {"beta": (0.0, 0.6), "phi": (0.8, 0.99)}
_SEASONAL = (0.02, 0.5)
_REVERTING: dict[str, Any] = {"alpha": (0.0, 0.5), "gamma": _SEASONAL, "rho": (0.0, 0.97)}
_QUICK_SEASONS: dict[str, Any] = {"gamma": (0.05, 1.0), "rho": (0.0, 0.97)}

FAST: tuple[Any, ...] = (
    SeasonalMean("seasonal_naive"),
    Smoothing("naive", alpha=_ALL, prior=0.3),
    Smoothing("drift", alpha=_ALL, drift=_ALL, prior=0.3),
    Smoothing("theta", drift=_HALF, level_off=True, prior=0.3),
    Smoothing("log_theta", gamma=_SEASONAL, drift=_HALF, log=True),
    Smoothing("optimised_theta", drift=(0.0, 1.0), rho=(-0.3, 0.8), level_off=True),
    DynamicTheta("dynamic_theta", prior=3.0),
    ComplexSmoothing("complex", prior=4.0),
    Smoothing("trend", alpha=(0.01, 0.3), drift=_ALL, level_off=True, **_QUICK_SEASONS),
    Smoothing("damped", level_off=True, prior=2.0, **_DAMPED),
    Smoothing("holt_winters", gamma=_SEASONAL, log=True, **_DAMPED),
    Smoothing("reverting", drift=_HALF, level_off=True, prior=2.0, **_REVERTING),
    Smoothing("log_reverting", drift=_HALF, log=True, prior=2.0, **_REVERTING),
    Smoothing("steady", drift=_HALF, log=True, shrink=4.0, prior=2.0, **_REVERTING),
    Smoothing("flat", log=True, **_REVERTING),
    Smoothing("profile", alpha=(0.0, 0.1), log=True, **_QUICK_SEASONS),
    Aggregated("aggregated"),
    Autoregression("ar", "none", penalty=0.3),
    Autoregression("seasonal_ar", "seasonal", drift=0.5, penalty=0.3, log=True),
    Intermittent("croston", intermittent.CROSTON),
    Intermittent("tsb", intermittent.TSB),
    Intermittent("adida", intermittent.AGGREGATED),
)
STANDARD: tuple[Any, ...] = (
    ARIMA(name="airline", log=True),
    ARIMA((1, 1, 1), (0, 0, 0), drift=0.7),
    STL(),
)
_REST = Smoothing("rest", drift=_HALF, **_REVERTING)
# A user who names regressors expects them to matter, so these start with half of the weight.
REGRESSIONS: tuple[Any, ...] = (
    Regression("regression", _REST, prior=14.0),
    Regression("log_regression", _REST, log=True, prior=14.0),
)
_SARIMAX = SARIMAX()
_OTHERS = (_SARIMAX, ETS(), Theta(), UnobservedComponents())
_BY_NAME = {expert.name: expert for expert in (*FAST, *STANDARD, *REGRESSIONS, *_OTHERS)}
# Loading a store builds these classes and no others.
_KINDS = {
    kind.__name__: kind
    for kind in (
        *(SeasonalMean, Aggregated, Smoothing, Autoregression, Intermittent, Regression),
        *(ComplexSmoothing, DynamicTheta),
        *(ARIMA, SARIMAX, ETS, Theta, STL, UnobservedComponents, Column, Retired),
    )
}


def is_built_in(expert: Any) -> bool:
    inner = getattr(expert, "remainder", None)
    return type(expert) in _KINDS.values() and (inner is None or is_built_in(inner))


def without_levelling_off(expert: Any) -> Any:
    """The expert for a series that may go negative: zero is no barrier for its trend."""
    if type(expert) in (Smoothing, DynamicTheta):
        return dataclasses.replace(expert, level_off=False)
    return expert


def priors(experts: Sequence[Any]) -> list[float]:
    return [getattr(expert, "prior", 1.0) if is_built_in(expert) else 1.0 for expert in experts]


def is_compiled(expert: Any) -> bool:
    return isinstance(expert, Column | Retired) or ".compiled." in type(expert).__module__


def _expand(item: Any, exog: bool, columns: Sequence[Any]) -> Iterable[Any]:
    if isinstance(item, str):
        if item == "fast":
            return (*FAST, *REGRESSIONS) if exog else FAST
        if item == "standard":
            return (*FAST, *STANDARD, *REGRESSIONS, _SARIMAX) if exog else (*FAST, *STANDARD)
        if item in columns:
            return [Column(item)]
        if item in _BY_NAME:
            return [_BY_NAME[item]]
        raise checks.unknown("expert", item, ["fast", "standard", *columns, *_BY_NAME])
    if isinstance(item, type):
        raise InputError(f"Pass an instance, not the class: {item.__name__}().")
    if type(item).__module__.startswith(("statsforecast.", "sklearn.")):
        raise InputError(f"Wrap {item} in boats.experts.StatsForecast or boats.experts.Sklearn.")
    if isinstance(item, Expert | Column):
        return [item]
    if callable(item):
        named = item.func if isinstance(item, functools.partial) else item
        return [FunctionExpert(item, getattr(named, "__name__", type(named).__name__))]
    raise InputError(
        f"{item!r} is not an expert. Give a preset's name, a function f(y, h), or an object with "
        "name, fit and forward."
    )


def resolve(experts: Any, exog: bool = False, columns: Sequence[Any] = ()) -> tuple[Any, ...]:
    """A name in `columns` stands for the ready-made forecasts in that column."""
    pool: dict[str, Any] = {}
    for item in experts if isinstance(experts, list | tuple) else [experts]:
        for expert in _expand(item, exog, columns):
            if not isinstance(expert.name, str) or not expert.name:
                raise InputError(f"An expert's name must be text, not {expert.name!r}.")
            if pool.setdefault(expert.name, expert) != expert:
                raise InputError(f"Two experts are named {expert.name!r}. Rename one.")
            if not exog and not isinstance(expert, FunctionExpert) and wants_exog(expert):
                raise InputError(f"The expert {expert.name!r} needs regressors: pass exog=[...].")
    if not pool:
        raise InputError("experts is empty. Name at least one.")
    return tuple(pool.values())


def wants_exog(expert: Any) -> bool:
    return bool(getattr(expert, "uses_exog", False))


def describe(expert: Any) -> dict[str, Any]:
    """An expert as JSON: a built-in one with all its settings, a custom one by name alone."""
    if not is_built_in(expert):
        return {"kind": "custom", "name": expert.name}
    settings = {field.name: getattr(expert, field.name) for field in dataclasses.fields(expert)}
    if "remainder" in settings:
        settings["remainder"] = describe(settings["remainder"])
    return {"kind": type(expert).__name__, **settings}


def rebuild(described: Mapping[str, Any], custom: Mapping[str, Any]) -> Any:
    settings: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in described.items()
    }
    kind = settings.pop("kind")
    if kind == "custom":
        return custom.get(settings["name"], Missing(settings["name"]))
    if kind not in _KINDS:
        raise StoreError(f"The store names an unknown kind of expert, {kind!r}.")
    if "remainder" in settings:
        settings["remainder"] = rebuild(settings["remainder"], {})
    return _KINDS[kind](**settings)
