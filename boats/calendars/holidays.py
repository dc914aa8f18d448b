"""The days that `holidays=` stands for: a country's, or the user's own."""

import datetime
import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from dateutil.easter import easter

from boats.aliases import Holidays
from boats.errors import InputError
from boats.native.compile import Integers
from boats.other_frames import as_pandas

if TYPE_CHECKING:
    from holidays import HolidayBase

UNNAMED = ""
_EASTER_REACH = 64  # days, from Carnival to Corpus Christi
_FORMS = 'a country such as "GB" or "ES-MD", a list of dates, or a frame of ds and name'


def checked(given: object) -> Holidays | None:
    """A region's code, or sorted pairs of an ISO date and a name. A store can hold either."""
    if isinstance(given, str) and not given[:1].isdigit():
        _of_region(given.strip(), ())
        return given.strip()
    given = as_pandas(given)
    if isinstance(given, pd.DataFrame):
        given = _pairs_of(given)
    elif isinstance(given, Mapping):
        if not given and hasattr(given, "country"):
            raise InputError(f"This holidays object has no years yet. Pass {_FORMS}.")
        given = given.items()
    elif isinstance(given, str | datetime.date):
        given = [given]
    if not isinstance(given, Iterable):
        raise InputError(f"holidays takes {_FORMS}, not {given!r}.")
    return tuple(sorted({_pair(item) for item in given})) or None


def _pairs_of(frame: pd.DataFrame) -> Iterable[tuple[object, object]]:
    if "ds" not in frame.columns or ("name" not in frame.columns and len(frame.columns) > 1):
        raise InputError(
            f"A table of holidays has the columns 'ds' and 'name', not {list(frame.columns)}."
        )
    return zip(frame["ds"], frame.get("name", [UNNAMED] * len(frame)), strict=True)


def _pair(item: object) -> tuple[str, str]:
    day, name = item if isinstance(item, tuple | list) and len(item) == 2 else (item, UNNAMED)
    return _date(day).isoformat(), UNNAMED if pd.isna(name) else str(name).strip()


def _date(given: object) -> datetime.date:
    """Text must be ISO, since 01/05/2024 is two different days."""
    day = given
    try:
        if isinstance(given, str):
            day = datetime.datetime.fromisoformat(given.strip())
        elif isinstance(given, np.datetime64):
            day = pd.Timestamp(given)
        elif isinstance(given, pd.Period):
            day = given.start_time
    except ValueError:
        day = None
    if not isinstance(day, datetime.date) or day is pd.NaT:
        raise InputError(
            f"holidays holds {given!r}, which is not a date like 2024-12-25. It takes {_FORMS}."
        )
    return datetime.date(day.year, day.month, day.day)


def _of_region(code: str, years: Iterable[int]) -> "HolidayBase":
    import holidays

    country, _, part = code.partition("-")
    country = country.upper()
    try:
        whole = holidays.country_holidays(country)
    except (NotImplementedError, TypeError):
        raise InputError(f"Unknown country {code!r} in holidays. It takes {_FORMS}.") from None
    parts = {name.upper(): name for name in (*whole.subdivisions, *whole.subdivisions_aliases)}
    if part and part.upper() not in parts:
        choices = ", ".join(whole.subdivisions) or "none"
        raise InputError(f"Unknown region {code!r} in holidays. {country} has: {choices}.")
    # A fixed language keeps the names, and so their order, the same on every machine.
    return holidays.country_holidays(
        country, subdiv=parts.get(part.upper()), years=years, language=whole.default_language
    )


@functools.lru_cache(maxsize=64)
def days_by_name(holidays: Holidays, first_year: int, last_year: int) -> dict[str, Integers]:
    """Each holiday's days since 1970, in ascending order, for at least these years."""
    days = defaultdict(list)
    if isinstance(holidays, str):
        years = range(max(first_year, datetime.MINYEAR), min(last_year + 1, datetime.MAXYEAR))
        region = _of_region(holidays, years)
        for day in region:
            for name in region.get_list(day):
                days[name].append(day)
    else:
        for text, name in holidays:
            days[name].append(datetime.date.fromisoformat(text))
        days.update(_tied_to_easter(days.get(UNNAMED, [])))
    return {name: np.unique(np.array(days[name], "M8[D]")).view(np.int64) for name in sorted(days)}


def _tied_to_easter(days: list[datetime.date]) -> dict[str, list[datetime.date]]:
    """Names for the dates that keep their distance from Easter in most years of the list."""
    distances = [(day - easter(day.year)).days for day in days]
    counts = Counter(distances)
    years = len({day.year for day in days})
    named = defaultdict(list)
    for day, distance in zip(days, distances, strict=True):
        if abs(distance) <= _EASTER_REACH and counts[distance] > max(years / 2, 1):
            named[f"Easter {distance:+d}"].append(day)
    return named
