"""pandas' frequencies, which it calls offsets: reading them, their lengths and their seasons."""

import contextlib
import warnings
from collections.abc import Iterator

import pandas as pd

from boats.aliases import Frequency
from boats.calendars import open_times
from boats.errors import InputError

# In seconds.
MINUTE = 60
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = 365.25 * DAY

_LONGEST_STEP_YEARS = 100
_LONGEST_GRID_YEARS = 600  # pandas lays out some frequencies one step at a time
_SAMPLED_STEPS = 24

BUSINESS_DAY_SEASONS = (5, 261)
_SEASONS_BY_DAYS_IN_A_STEP = {1: (7, 365), 7: (52,), 14: (26,), 28: (13,)}
_MONTHS_IN = {"Month": 1, "Quarter": 3, "Year": 12}

_OLD_ALIASES = {"M": "ME", "Q": "QE", "Y": "YE", "A": "YE", "AS": "YS", "BM": "BME", "BQ": "BQE"}
_OLD_ALIASES |= {"BA": "BYE", "BY": "BYE", "BAS": "BYS", "SM": "SME", "BH": "bh", "d": "D"}
_OLD_ALIASES |= {"H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns", "w": "W"}


def _modern_spelling(freq: str) -> str:
    """For example, "2QE-DEC" for "2Q-DEC"."""
    name = freq.lstrip("0123456789")
    multiple = freq.removesuffix(name)
    stem, dash, anchor = name.partition("-")
    return multiple + _OLD_ALIASES.get(stem, stem) + dash + anchor


def to_offset(freq: Frequency) -> pd.DateOffset:
    """A pandas frequency, including the aliases that pandas 3 dropped, and open times."""
    if isinstance(freq, str) and open_times.is_meant(freq):
        return open_times.parse(freq).offset
    if isinstance(freq, str):
        freq = _modern_spelling(freq.strip())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            offset = pd.tseries.frequencies.to_offset(freq)
        if offset.n < 1:
            raise ValueError("it does not move forward")
    except (ValueError, TypeError) as error:
        raise InputError(
            f"freq={freq!r} is not a frequency such as 'h', 'D', 'W' or 'MS'."
        ) from error
    except OverflowError:
        raise _too_long(freq) from None
    if offset.n > 1 and usual_seconds(offset) > _LONGEST_STEP_YEARS * YEAR:
        raise _too_long(freq)
    return offset


def _too_long(freq: Frequency) -> InputError:
    return InputError(f"freq={freq!r} is longer than the limit of {_LONGEST_STEP_YEARS} years.")


def usual_seconds(offset: pd.DateOffset) -> float:
    """The offset's length, or its mean length if that varies."""
    if seconds(offset) or month_length(offset):
        return seconds(offset) or month_length(offset) * YEAR / _MONTHS_IN["Year"]
    start = pd.Timestamp("2000-01-01") + offset.base
    sampled = start + _SAMPLED_STEPS * offset.base - start
    return offset.n * sampled.total_seconds() / _SAMPLED_STEPS


def check_resolution(offset: pd.DateOffset, unit: str) -> None:
    """Refuse a step that times of this resolution cannot take."""
    is_short = isinstance(offset, pd.offsets.Tick)
    if is_short and offset.nanos % pd.Timedelta(1, unit).as_unit("ns").value:
        raise InputError(
            f"freq={offset.freqstr!r} is finer than the times, which are in whole {unit}. Pass a "
            "longer one."
        )


@contextlib.contextmanager
def within_range() -> Iterator[None]:
    """Around pandas' arithmetic on dates."""
    try:
        yield
    except (
        OverflowError,
        NotImplementedError,  # after the year 9999
        pd.errors.OutOfBoundsDatetime,
        pd.errors.OutOfBoundsTimedelta,
    ):
        raise InputError("its steps reach beyond the dates that pandas can hold") from None


def check_span(first: pd.Timestamp, last: pd.Timestamp) -> None:
    """Before pandas is asked for every step between the two."""
    if last.year - first.year > _LONGEST_GRID_YEARS:
        raise InputError(
            f"its times run from the year {first.year} to {last.year}, and the limit for its freq "
            f"is {_LONGEST_GRID_YEARS} years. Correct a mistyped date"
        )


def month_length(offset: pd.DateOffset) -> int:
    """The offset in months, or 0 if it is not made of them."""
    name = type(offset).__name__.removeprefix("Business").removeprefix("B")
    period = name.removesuffix("Begin").removesuffix("End")
    return offset.n * _MONTHS_IN.get(period, 0)


def seconds(offset: pd.DateOffset) -> float:
    """The offset in seconds, or 0 if its length varies."""
    if isinstance(offset, pd.offsets.Week):
        return float(offset.n * WEEK)
    if isinstance(offset, pd.offsets.Day):
        return float(offset.n * DAY)
    if isinstance(offset, pd.offsets.Tick):
        return offset.nanos / 1e9
    return 0.0


def seasons_of_months(months: int) -> tuple[int, ...]:
    """The steps in a year, if it holds a whole number of them, and more than one."""
    steps, rest = divmod(_MONTHS_IN["Year"], months)
    return (steps,) if steps > 1 and rest == 0 else ()


def seasons_of_seconds(length: float) -> tuple[int, ...]:
    """The usual seasons of a step of so many seconds."""
    if not length:
        return ()
    if length >= DAY:
        return _SEASONS_BY_DAYS_IN_A_STEP.get(int(length / DAY), ())
    if length >= 5 * MINUTE:
        cycles = (DAY, WEEK)
    elif length >= MINUTE:
        cycles = (HOUR, DAY)
    else:
        cycles = (MINUTE, HOUR)
    step_counts = [cycle / length for cycle in cycles]
    whole_counts = [round(count) for count in step_counts if abs(count - round(count)) < 1e-6]
    return tuple(count for count in whole_counts if count > 1)


def offset_seasons(offset: pd.DateOffset) -> tuple[int, ...]:
    """The usual seasons of a frequency, in steps."""
    opening = open_times.of_offset(offset)
    if opening:
        return opening.seasons()
    if isinstance(offset, pd.offsets.SemiMonthBegin | pd.offsets.SemiMonthEnd) and offset.n == 1:
        return (24,)
    if type(offset) is pd.offsets.BusinessDay and offset.n == 1:
        return BUSINESS_DAY_SEASONS
    months = month_length(offset)
    return seasons_of_months(months) if months else seasons_of_seconds(seconds(offset))
