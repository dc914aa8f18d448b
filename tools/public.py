"""What counts as public: the names that four modules export, and their classes' members."""

import importlib
import inspect
import re
from collections.abc import Callable, Iterator
from functools import cached_property

MODULES = ("boats", "boats.experts", "boats.risk", "boats.rules")

# Users are handed these, and never make one.
PRIVATE_CONSTRUCTORS = ("Result", "Run")


def exports(module_name: str) -> dict[str, object]:
    """The functions and classes that a module exports, by name."""
    module = importlib.import_module(module_name)
    found = {name: getattr(module, name) for name in sorted(module.__all__)}
    return {name: value for name, value in found.items() if not inspect.ismodule(value)}


def has_public_constructor(cls: type) -> bool:
    """Whether users call the class, with arguments that boats defines."""
    if cls.__name__ in PRIVATE_CONSTRUCTORS or getattr(cls, "_is_protocol", False):
        return False
    return inspect.isfunction(inspect.getattr_static(cls, "__init__"))


def methods(cls: type) -> dict[str, Callable[..., object]]:
    """A class's public methods, inherited ones included."""
    kinds = (staticmethod, classmethod)
    return {
        name: getattr(cls, name)
        for name, member in _members(cls).items()
        if inspect.isfunction(member) or isinstance(member, kinds)
    }


def properties(cls: type) -> dict[str, object]:
    """A class's public properties, inherited ones included."""
    kinds = (property, cached_property)
    return {name: member for name, member in _members(cls).items() if isinstance(member, kinds)}


def attributes(cls: type) -> list[str]:
    """What can be read from an instance: properties, fields, and what `__init__` sets."""
    names = set(properties(cls))
    for base in cls.__mro__:
        for name, annotation in inspect.get_annotations(base).items():
            if "ClassVar" not in str(annotation):
                names.add(name)
        if base.__module__.startswith("boats"):
            names.update(re.findall(r"self\.(\w+)(?:: [^=\n]+)? = ", inspect.getsource(base)))
    return sorted(name for name in names if not name.startswith("_"))


def everything() -> Iterator[tuple[str, object]]:
    """Each public function, class, method and property, with its dotted name."""
    for module_name in MODULES:
        for name, value in exports(module_name).items():
            yield f"{module_name}.{name}", value
            if inspect.isclass(value):
                for member_name, member in (methods(value) | properties(value)).items():
                    yield f"{module_name}.{name}.{member_name}", member


def _members(cls: type) -> dict[str, object]:
    names = [name for name in dir(cls) if not name.startswith("_")]
    return {name: inspect.getattr_static(cls, name) for name in names}
