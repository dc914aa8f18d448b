"""The rules that weight the experts. A string names one with its defaults."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeAlias

from boats import checks
from boats.errors import InputError
from boats.rules.auto_boa import AutoBOA
from boats.rules.base import Rule
from boats.rules.boa import BOA
from boats.rules.exponential import EWA, FixedShare
from boats.rules.fixed_boa import FixedBOA
from boats.rules.ftrl import FTRL
from boats.rules.median import Median
from boats.rules.mlewa import MLewa
from boats.rules.mlpol import MLpol
from boats.rules.mlprod import MLprod
from boats.rules.ogd import OGD
from boats.rules.paper_boa import PaperBOA
from boats.rules.ridge import Ridge
from boats.rules.uniform import Uniform

# A rule listed here can be named by a string and saved in a store, and the shared checks run on it.
__all__ = [
    "BOA",
    "EWA",
    "FTRL",
    "OGD",
    "AutoBOA",
    "FixedBOA",
    "FixedShare",
    "MLewa",
    "MLpol",
    "MLprod",
    "PaperBOA",
    "Ridge",
    "Uniform",
]

RuleLike: TypeAlias = str | Rule | type[Rule] | Mapping[str, object]

# The median has no class in public: its name is all that it needs.
_CLASSES: list[type[Rule]] = [Median, *(globals()[name] for name in __all__)]
RULES = {rule.name: rule for rule in sorted(_CLASSES, key=lambda rule: rule.name)}


def resolve_rule(rule: RuleLike) -> Rule:
    """A rule from itself, its class, its name, or a table of its name and settings."""
    if isinstance(rule, Rule):
        return rule
    settings: dict[str, Any] = dict(rule) if isinstance(rule, Mapping) else {"name": rule}
    name = settings.pop("name", None)
    if isinstance(name, type) and issubclass(name, Rule):
        name = name.name
    if not isinstance(name, str) or name not in RULES:
        raise checks.unknown("rule", name, RULES)
    valid = [field.name for field in dataclasses.fields(RULES[name])]
    for key in settings:
        if key not in valid:
            raise checks.unknown(f"setting of the rule {name!r}:", key, valid)
    if name == FixedBOA.name and "eta" not in settings:
        raise InputError("This rule needs its learning rate: use boats.rules.FixedBOA(eta).")
    return RULES[name](**settings)
