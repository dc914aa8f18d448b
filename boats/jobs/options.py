"""How an option is declared, and the options that both jobs have.

An option is a field of its job's options class. Its check, its flag, its key in a workflow file
and its place in a store all follow from that field. This module and the jobs' `options` modules
import no heavy library, so that `boats --help` stays quick.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from boats import checks
from boats.aliases import ColumnName, ColumnNames, Frequency, Json, Limits
from boats.errors import InputError

if TYPE_CHECKING:
    from boats.losses import LossLike
    from boats.rules import RuleLike

Check = Callable[[str, Any], object]  # from an option's name and any value to its usual form


@dataclass(frozen=True)
class Flag:
    """How an option is written on the command line."""

    help: str
    type: type = str  # str, int, float or bool
    parse: Callable[[str], object] = str  # applied to text, or to each item of a list
    is_list: bool = False  # items are separated by commas
    repeats: bool = False  # a list may also be given by repeating the flag
    name: str = ""  # where it differs from the option's
    required: bool = False
    shows_default: bool = False
    takes_table: bool = False  # a workflow file may give a table in place of the text


@dataclass(frozen=True)
class Declaration:
    """What is known of an option besides its default."""

    flag: Flag
    check: Check | None
    saved: bool  # as it is. Otherwise the job saves what it resolved the option to.
    names_code: bool  # a flag or a workflow file may give "file.py:name"


def option(
    default: object,
    flag: Flag,
    check: Check | None = None,
    *,
    saved: bool = True,
    names_code: bool = False,
) -> Any:
    """A field of an options class. `default` is also what a store from before the option gets."""
    declaration = Declaration(flag, check, saved, names_code)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def list_flag(help: str, parse: Callable[[str], object] = str) -> Flag:
    return Flag(help, parse=parse, is_list=True, repeats=True)


def listed(value: object) -> list[Any]:
    """One value or several as a list, and None as an empty one."""
    if value is None:
        return []
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    if getattr(value, "ndim", 1) == 0:  # NumPy calls an array of one bare number iterable
        return [value]
    return list(value)


def _check_levels(name: str, given: object) -> tuple[float, ...]:
    levels = [checks.number("A level, in percent,", level, 0, 100) for level in listed(given)]
    if any(level < 1 for level in levels):
        raise InputError("Levels are percentages: write 95, not 0.95.")
    return tuple(sorted(set(levels)))


def _check_quantiles(name: str, given: object) -> tuple[float, ...]:
    quantiles = [checks.number("A quantile, such as 0.9,", one, 0, 1) for one in listed(given)]
    return tuple(sorted({tidy_quantile(one) for one in quantiles}))


def tidy_quantile(quantile: float) -> float:
    """Without the rounding error that would make 1 - 0.9 another quantile than 0.1."""
    return float(f"{quantile:.10g}")


def _check_confidence(name: str, given: object) -> float:
    return checks.number(name, given, 0, 1)


def _check_bound(given: object, open_side: float) -> float | None:
    if given is None or given == open_side:
        return None
    return checks.number("A bound", given, -checks.LARGEST, checks.LARGEST)


def _check_bounds(name: str, given: object) -> Limits | None:
    if given is None:
        return None
    sides = listed(given)
    if len(sides) != 2:
        raise InputError(f"bounds must be (low, high), with None for an open side, not {given!r}.")
    low = _check_bound(sides[0], -math.inf)
    high = _check_bound(sides[1], math.inf)
    if low is not None and high is not None and low >= high:
        raise InputError(f"bounds must be (low, high) with low below high, not {given!r}.")
    return low, high


def _parse_bound(text: str) -> float | None:
    return float(text) if text else None


def number_or_text(text: str) -> str | int:
    return int(text) if text.isdigit() else text


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of both jobs. The public functions' docstrings explain them."""

    freq: "Frequency | None" = option(
        None,
        Flag(
            "A pandas frequency such as D or MS, or open days such as Mon-Sat. Default: inferred.",
            parse=number_or_text,
        ),
    )
    level: tuple[float, ...] = option(
        (), list_flag("Prediction intervals, such as 80,95.", float), _check_levels
    )
    quantiles: tuple[float, ...] = option(
        (), list_flag("Quantiles to forecast, such as 0.1,0.5,0.9.", float), _check_quantiles
    )
    rule: "RuleLike" = option(
        "auto",
        Flag(
            "auto, boa, boa-paper, mlpol, mlprod, mlewa, ewa, fixed-share, ftrl, ogd, ridge, "
            "uniform or median.",
            shows_default=True,
            takes_table=True,
        ),
        saved=False,
    )
    loss: "LossLike" = option(
        "square",
        Flag("square, absolute, percentage or pinball:0.9.", shows_default=True),
        saved=False,
        names_code=True,
    )
    confidence: float = option(
        0.95, Flag("Of the bounds on the risk.", float, shows_default=True), _check_confidence
    )
    bounds: Limits | None = option(
        None,
        Flag(
            "LOW,HIGH: limits of the values. Either may be empty.", parse=_parse_bound, is_list=True
        ),
        _check_bounds,
    )
    id_col: ColumnNames = option(
        "unique_id", list_flag("The column, or columns, of series ids."), saved=False
    )
    time_col: ColumnName = option("ds", Flag("The column of times."), saved=False)
    target_col: ColumnName = option("y", Flag("The column of outcomes."), saved=False)

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {field.name: field.metadata["declaration"] for field in dataclasses.fields(cls)}

    @classmethod
    def checked(cls, **given: Any) -> Self:
        """The options from a user's values, each checked and put in its usual form."""
        declarations = cls.declarations()
        for name, value in given.items():
            check = declarations[name].check
            if check is not None:
                given[name] = check(name, value)
        return cls(**given)

    def to_settings(self) -> Json:
        declarations = self.declarations()
        return {name: getattr(self, name) for name in declarations if declarations[name].saved}

    @classmethod
    def from_settings(cls, settings: Json) -> Self:
        saved = [name for name, declared in cls.declarations().items() if declared.saved]
        return cls.checked(**{name: settings[name] for name in saved if name in settings})
