"""Refuse a workflow's values that are of the wrong type, before anything acts on them."""

import reprlib

from boats.aliases import Json
from boats.errors import InputError
from boats.jobs.options import Declaration, Options

_DEEPEST = 6  # tables and lists inside one another. Storage options need the most.
_LARGEST_INTEGER = 2**63 - 1  # TOML's own limit, which Python does not keep to


def check_any(value: object, place: str, depth: int = 0) -> None:
    """Refuse what no key takes, and what Python's own functions would fail on."""
    if depth > _DEEPEST:
        raise InputError(f"{place} is nested too deeply.")
    if isinstance(value, str) and "\0" in value:
        raise InputError(f"{place} holds a NUL character.")
    if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
        raise InputError(f"{place} holds a number that is too large.")
    if isinstance(value, dict):
        for key, item in value.items():
            check_any(item, f"{place}.{key}" if depth else key, depth + 1)
    if isinstance(value, list):
        for item in value:
            check_any(item, place, depth + 1)


def _wanted(declared: Declaration, value: object) -> str | None:
    """What the option takes, if the value is not that. Its own check judges the rest."""
    flag = declared.flag
    if isinstance(value, dict):
        return None if flag.takes_table else "a plain value or a list"
    if flag.type is str and flag.parse is str:
        items = value if flag.is_list and isinstance(value, list) else [value]
        if not all(isinstance(item, str) for item in items):
            return "text in quotes, or a list of such" if flag.is_list else "text in quotes"
    elif declared.check is None and type(value) not in (str, int):
        return "text in quotes or a whole number"
    return None


def check_options(options: Json, options_class: type[Options]) -> None:
    """An option takes the type of its flag."""
    declarations = options_class.declarations()
    for name, value in options.items():
        wanted = _wanted(declarations[name], value) if name in declarations else None
        if wanted is not None:
            raise InputError(f"[options] {name} must be {wanted}, not {reprlib.repr(value)}.")
