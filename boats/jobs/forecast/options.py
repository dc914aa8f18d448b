"""The options of `forecast`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from boats import checks
from boats.aliases import ColumnName, Holidays, Time
from boats.errors import InputError
from boats.jobs.options import Check, Flag, Options, list_flag, listed, number_or_text, option

if TYPE_CHECKING:
    from boats.experts.protocol import ExpertsLike

LONGEST_HORIZON = 10_000
LONGEST_SEASON = 1_000_000
MOST_QUANTILE_FORECASTS = 1_000_000


def _check_horizon(name: str, given: object) -> int:
    return checks.whole_number(name, given, 1, LONGEST_HORIZON)


def _check_seasons(name: str, given: object) -> tuple[int, ...] | None:
    if given is None:
        return None
    lengths = {checks.whole_number(name, length, 1, LONGEST_SEASON) for length in listed(given)}
    seasons = tuple(sorted(lengths - {1}))
    if len(seasons) > 2:
        raise InputError(f"season_length takes one or two seasons, not {len(seasons)}.")
    return seasons


def _check_columns(name: str, given: object) -> tuple[ColumnName, ...]:
    return tuple(listed(given))


def _check_holidays(name: str, given: object) -> Holidays | None:
    if given is None:
        return None
    from boats.calendars import holidays

    return holidays.checked(given)


def _parse_holidays(text: str) -> str | list[str]:
    return text.split(",") if "," in text else text


def _check_count(name: str, given: object) -> int | None:
    return None if given is None else checks.whole_number(name, given)


def _check_totals(name: str, given: object) -> tuple[tuple[ColumnName, ...], ...]:
    return tuple(tuple(listed(level)) for level in listed(given))


def _parse_level(text: str) -> list[str]:
    return [] if text.casefold() in ("", "total") else [name.strip() for name in text.split("+")]


def _one_of(*choices: str | None) -> Check:
    def check(name: str, given: object) -> object:
        if given not in choices:
            raise checks.unknown(f"value of {name},", given, filter(None, choices))
        return given

    return check


@dataclass(frozen=True, kw_only=True)
class ForecastOptions(Options):
    h: int = option(
        12, Flag("How many steps ahead.", int, name="horizon", required=True), _check_horizon
    )
    experts: "ExpertsLike" = option(
        "standard",
        list_flag(
            "Presets (fast, standard), experts, columns, or file.py:function. Default: standard."
        ),
        saved=False,
        names_code=True,
    )
    season_length: tuple[int, ...] | None = option(
        None, list_flag("Such as 12 or 24,168. Default: inferred.", int), _check_seasons
    )
    exog: tuple[ColumnName, ...] = option(
        (), list_flag("Columns of regressors known in advance."), _check_columns
    )
    holidays: Holidays | None = option(
        None,
        Flag(
            "A country such as GB or ES-MD, a list of dates, or a file of ds and name.",
            parse=_parse_holidays,
        ),
        _check_holidays,
    )
    backtest: bool = option(False, Flag("Add the past out-of-sample rows.", bool), checks.flag)
    refit_every: int | None = option(
        None, Flag("In updates, refit the experts after this many values.", int), _check_count
    )
    allow_negative: bool = option(
        False, Flag("Even for a series that never was.", bool), checks.flag
    )
    cumulative: bool = option(
        False, Flag("Forecast the total from the first future step on.", bool), checks.flag
    )
    totals: tuple[tuple[ColumnName, ...], ...] = option(
        (),
        list_flag(
            "Add sums that the forecasts add up to, such as total,state,state+purpose.",
            _parse_level,
        ),
        _check_totals,
    )
    resample: str | None = option(
        None,
        Flag("sum, count, mean or last: gather rows such as receipts into steps of --freq."),
        _one_of(None, "sum", "count", "mean", "last"),
    )
    missing: str = option(
        "gap",
        Flag("gap or zero: what a step without a row means.", shows_default=True),
        _one_of("gap", "zero"),
    )
    until: "Time | None" = option(
        None,
        Flag("The history is complete up to this time.", parse=number_or_text),
        saved=False,
    )

    def __post_init__(self) -> None:
        quantiles = len(self.quantiles) + 2 * len(self.level)
        if self.h * quantiles > MOST_QUANTILE_FORECASTS:
            raise InputError(
                f"{quantiles:,} quantiles and ends of intervals, at each of {self.h:,} steps, pass "
                f"the limit of {MOST_QUANTILE_FORECASTS:,} for a series. Ask for fewer."
            )

    @property
    def adds_events(self) -> bool:
        """Counted rows are read as ones, and added like any."""
        return self.resample in ("sum", "count")

    @property
    def implies_zeros(self) -> bool:
        """Whether a step without a row is 0."""
        return self.missing == "zero" or self.adds_events

    @property
    def ends_together(self) -> bool:
        """Whether every series' history runs up to the panel's last time."""
        return self.implies_zeros or bool(self.totals)
