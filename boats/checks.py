"""Checks of single options, shared by every layer."""

import difflib
import math
import numbers
from collections.abc import Iterable

from boats.errors import InputError

LARGEST = 1e50  # the rules take fourth powers, which must stay finite
_MOST_CHOICES_SHOWN = 25


def whole_number(name: str, value: object, low: int = 1, high: int = 10**9) -> int:
    """A whole number between two limits, which it may equal."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if not low <= int(value) <= high:
        raise InputError(f"{name} must lie between {low:,} and {high:,}, not {int(value):,}.")
    return int(value)


def number(name: str, value: object, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite number strictly between two limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if not above < float(value) < below:
        raise InputError(f"{name} must lie above {above:g} and below {below:g}, not {value!r}.")
    return float(value)


def flag(name: str, value: object) -> bool:
    """True or False. Text is refused, since "false" would count as true."""
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def text(name: str, value: object) -> str | None:
    """Text, or None."""
    if value is not None and not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes, not {value!r}.")
    return value


def unknown(what: str, given: object, valid: Iterable[object]) -> InputError:
    """The error for a name that is not among the valid ones."""
    names = [str(name) for name in valid]
    nearest = difflib.get_close_matches(str(given), names, n=1, cutoff=0.5)
    guess = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = ", ".join(names[:_MOST_CHOICES_SHOWN])
    if len(names) > _MOST_CHOICES_SHOWN:
        choices += ", …"
    return InputError(f"Unknown {what} {given!r}.{guess} Choose from: {choices}.")
