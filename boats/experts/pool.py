"""A pool of named experts: how it comes from what a user lists, and how a store describes it."""

import dataclasses
import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from boats import checks
from boats.errors import InputError, StoreError
from boats.experts import presets
from boats.experts.across.expert import Panel
from boats.experts.across_protocol import PanelExpert
from boats.experts.compiled.responses import Responses
from boats.experts.compiled.smoothing import Smoothing
from boats.experts.compiled.theta import DynamicTheta
from boats.experts.protocol import (
    Column,
    Expert,
    ExpertsLike,
    FunctionExpert,
    Missing,
    PoolMember,
    Retired,
)

_QUANTILE_PRIOR = 2.0
_STORED_NAMES: dict[type, str] = {
    kind: kind.__name__ for kind in (*presets.BUILT_IN_CLASSES, Column, Retired)
} | {Responses: "Effects"}
_KINDS = {name: kind for kind, name in _STORED_NAMES.items()}


def is_built_in(expert: object) -> bool:
    """Whether a store can rebuild the expert, and any expert inside it, from its settings."""
    if type(expert) not in _STORED_NAMES:
        return False
    if isinstance(expert, Panel):
        return expert.regressor is None
    remainder = getattr(expert, "remainder", None)
    return remainder is None or is_built_in(remainder)


def is_preset(experts: Sequence[PoolMember]) -> bool:
    """Whether the pool holds a whole preset, and nothing of the user's own."""
    names = {expert.name for expert in experts}
    is_all_ours = all(is_built_in(one) and not isinstance(one, Column) for one in experts)
    return is_all_ours and all(one.name in names | presets.YIELDING for one in presets.FAST)


def is_across_series(expert: object) -> bool:
    return hasattr(expert, "fit_panel") and hasattr(expert, "forward_panel")


def is_compiled(expert: PoolMember) -> bool:
    return getattr(expert, "compiled", False) is True


def wants_exog(expert: PoolMember) -> bool:
    return bool(getattr(expert, "uses_exog", False))


def priors(experts: Sequence[PoolMember]) -> list[float]:
    """Each expert's initial weight."""
    return [_prior(one) for one in experts]


def _prior(expert: PoolMember) -> float:
    declared = getattr(expert, "prior", 1.0)
    return checks.number(f"The prior of the expert {expert.name!r}", declared, above=0)


def offers_quantiles(expert: PoolMember) -> bool:
    if isinstance(expert, Panel):
        return is_built_in(expert)
    method = "quantiles_panel" if is_across_series(expert) else "quantiles"
    return callable(getattr(expert, method, None))


def quantile_prior(expert: PoolMember) -> float:
    """The initial weight of the quantiles that an expert offers."""
    declared = getattr(expert, "quantile_prior", _QUANTILE_PRIOR)
    return checks.number(f"The quantile_prior of the expert {expert.name!r}", declared, above=0)


def without_levelling_off(expert: PoolMember) -> PoolMember:
    """The expert for a series that may go negative: zero is no barrier for its trend."""
    if isinstance(expert, Smoothing | DynamicTheta) and is_built_in(expert):
        return dataclasses.replace(expert, level_off=False)
    return expert


def resolve(
    experts: ExpertsLike | PoolMember | Sequence[object],
    exog: bool = False,
    columns: Sequence[Hashable] = (),
    taken: Sequence[Hashable] = (),
) -> tuple[PoolMember, ...]:
    """The pool that a user's `experts` stands for, given whether there are regressors.

    A name in `columns` stands for the ready-made forecasts in that column. `taken` has the
    names of the input's ids, time and target.
    """
    items = experts if isinstance(experts, list | tuple) else [experts]
    pool: dict[str, PoolMember] = {}
    from_presets = set()
    for item in items:
        in_preset = isinstance(item, str) and item in presets.PRESETS
        for expert in _expand(item, exog, columns):
            expert = for_regressors(expert, exog)
            _check(expert, exog)
            name = expert.name
            if in_preset and name in taken and name in presets.YIELDING:
                continue
            may_replace = name in presets.YIELDING and (in_preset or name in from_presets)
            if pool.get(name, expert) != expert and not may_replace:
                raise InputError(f"Two experts are named {name!r}. Rename one.")
            if not in_preset:  # one that is asked for by itself stands in for the preset's
                pool[name] = expert
                from_presets.discard(name)
            elif name not in pool:
                pool[name] = expert
                from_presets.add(name)
    if not pool:
        raise InputError("experts is empty. Name at least one.")
    return tuple(pool.values())


def for_regressors(expert: PoolMember, exog: bool) -> PoolMember:
    if isinstance(expert, Panel) and expert.uses_exog is None:
        return dataclasses.replace(expert, uses_exog=exog)
    return expert


def _check(expert: PoolMember, exog: bool) -> None:
    if not isinstance(expert.name, str) or not expert.name:
        raise InputError(f"An expert's name must be text, not {expert.name!r}.")
    # A function's `exog` may have a default, so it can do without regressors.
    if not exog and not isinstance(expert, FunctionExpert) and wants_exog(expert):
        raise InputError(f"The expert {expert.name!r} needs regressors: pass exog=[...].")
    _prior(expert)
    quantile_prior(expert)


def _expand(item: object, exog: bool, columns: Sequence[Hashable]) -> Sequence[PoolMember]:
    if isinstance(item, str):
        return _named(item, exog, columns)
    if isinstance(item, type):
        raise InputError(f"Pass an instance, not the class: {item.__name__}().")
    if type(item).__module__.startswith(("statsforecast.", "sklearn.")):
        raise InputError(f"Wrap {item} in boats.experts.StatsForecast, Sklearn or Panel.")
    if isinstance(item, Expert | PanelExpert | Column):
        return [item]
    if callable(item):
        function = item.func if isinstance(item, functools.partial) else item
        return [FunctionExpert(item, getattr(function, "__name__", type(function).__name__))]
    raise InputError(
        f"{item!r} is not an expert. Give a preset's name, a function f(y, h), or an object with "
        "name, fit and forward."
    )


def _named(name: str, exog: bool, columns: Sequence[Hashable]) -> Sequence[PoolMember]:
    available = presets.PRESETS_WITH_EXOG if exog else presets.PRESETS
    if name in available:
        return available[name]
    if name in columns:
        return [Column(name)]
    if name in presets.BY_NAME:
        return [presets.BY_NAME[name]]
    known = [*available, *columns, *presets.BY_NAME]
    for other in map(str, known):
        if sorted(other) == sorted(name):  # swapped letters are likelier than a wrong one
            raise InputError(f"Unknown expert {name!r}. Did you mean {other!r}?")
    raise checks.unknown("expert", name, known)


def describe(expert: PoolMember) -> dict[str, Any]:
    """An expert as JSON: a built-in one with all its settings, a custom one by name alone."""
    if not (is_built_in(expert) and dataclasses.is_dataclass(expert)):
        return {"kind": "custom", "name": expert.name}
    settings = {field.name: getattr(expert, field.name) for field in dataclasses.fields(expert)}
    if "remainder" in settings:
        settings["remainder"] = describe(settings["remainder"])
    return {"kind": _STORED_NAMES[type(expert)], **settings}


def rebuild(described: Mapping[str, Any], custom: Mapping[str, PoolMember]) -> PoolMember:
    """The reverse of `describe`. `custom` holds the custom experts that were passed again."""
    settings: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in described.items()
    }
    kind = settings.pop("kind")
    if kind == "custom":
        return custom.get(settings["name"], Missing(settings["name"]))
    if kind not in _KINDS:
        raise StoreError(f"The store names an unknown kind of expert, {kind!r}.")
    if "remainder" in settings:
        settings["remainder"] = rebuild(settings["remainder"], {})
    return _KINDS[kind](**settings)
