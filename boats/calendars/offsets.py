"""pandas' frequencies, which it calls offsets: reading them, their lengths and their seasons."""

import warnings

import pandas as pd

from boats.aliases import Frequency
from boats.calendars import open_times
from boats.errors import InputError

# In seconds.
MINUTE = 60
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY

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
    return offset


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
