"""A date and a time of day in two columns, which become one with a name such as Date+Time."""

import re

import pandas as pd

from boats.errors import InputError
from boats.files import columns, dates, roles
from boats.files.options import ReadOptions
from boats.files.roles import Wanted
from boats.frames.reading import CUTOFF

_JOINT = "+"
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)[:.h](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[AaPp])\.?[Mm]\.?)?"
)
# Prices look like 18.00 and durations like 03:20, so only a name shows a time of day.
_USUAL_NAME = re.compile(
    r"(local|utc|start)?(time|hour|(uhr)?zeit|h?ora|heure|tijd|tid|czas|время|时间|時間|時刻)"
    r"(ofday|local|utc|[(\[].*)?"
)
_HALF_DAY = 12


def is_joined(name: str | None, part: str | None = None) -> bool:
    """Whether the name is that of two columns, one of which may be given."""
    date, joint, time = (name or "").rpartition(_JOINT)
    return bool(joint) and part in (None, date, time)


def join(
    cells: pd.DataFrame, wanted: Wanted, options: ReadOptions
) -> tuple[pd.DataFrame, str | None]:
    """The table with any such pair as one column of times, and the name of its time if known."""
    pair = _named_pair(cells, wanted.time) or _found_pair(cells, wanted)
    if pair is None:
        return cells, wanted.time
    date, time = pair
    name = f"{date}{_JOINT}{time}"
    if name != wanted.time:
        options.say(f"Joined the dates in {date!r} and the times of day in {time!r}.")
    days = dates.convert(_as_text(cells[date]), options)
    if days.dtype.kind != "M" or days.dt.tz is not None or (days != days.dt.normalize()).any():
        raise InputError(f"{date!r} must hold plain dates, to be joined with {time!r}.")
    joined = cells.drop(columns=[date, time])
    joined.insert(0, name, (days + _since_midnight(_as_text(cells[time]))).dt.as_unit("us"))
    return joined, name


def _as_text(column: pd.Series) -> pd.Series:
    return column.astype(str).where(column.notna(), "")


def _named_pair(cells: pd.DataFrame, name: str | None) -> tuple[str, str] | None:
    if name is None or name in cells.columns:
        return None
    date, _, time = name.rpartition(_JOINT)
    return (date, time) if date != time and {date, time} <= set(cells.columns) else None


def _found_pair(cells: pd.DataFrame, wanted: Wanted) -> tuple[str, str] | None:
    """Only where the dates alone do not tell a series' rows apart. A later file names its pair."""
    if wanted.update:
        return None
    taken = [*(wanted.ids or []), wanted.target, CUTOFF, *wanted.numeric]
    free = [name for name in cells.columns if name not in taken]
    times = [name for name in free if _holds_times_of_day(cells[name])]
    if len(times) != 1:
        return None
    days = [name for name in free if name not in times and _holds_days(cells[name])]
    if wanted.time in days:
        days = [wanted.time]
    if len(days) != 1 or wanted.time not in (None, *days, *times):
        return None
    keys = [*(wanted.ids or roles.likely_ids(free)), CUTOFF, days[0]]
    repeats = cells.duplicated([name for name in keys if name in cells.columns]).any()
    return (days[0], times[0]) if repeats and cells[times[0]].nunique() > 1 else None


def _sample(column: pd.Series) -> list[str]:
    return _as_text(column.head(dates.SAMPLE_CELLS)).tolist()


def _holds_times_of_day(column: pd.Series) -> bool:
    if not _USUAL_NAME.fullmatch(columns.simplified(str(column.name))):
        return False
    sample = _sample(column)
    return sum(bool(_TIME_OF_DAY.fullmatch(text)) for text in sample) > len(sample) / 2


def _holds_days(column: pd.Series) -> bool:
    has_hours = any(re.search(r"[ T](?!00:00)\d\d?:\d\d", text) for text in _sample(column))
    return not has_hours and columns.is_dated(column)


def _seconds(text: str) -> float | None:
    """24:00 is the end of the day."""
    found = _TIME_OF_DAY.fullmatch(text)
    if found is None:
        return None
    hour = int(found["hour"])
    if found["half"]:
        if hour > _HALF_DAY:
            return None
        hour = hour % _HALF_DAY + (_HALF_DAY if found["half"] in "Pp" else 0)
    seconds = 3600 * hour + 60 * int(found["minute"])
    total = seconds + float((found["second"] or "0").replace(",", "."))
    return total if total <= 24 * 3600 else None


def _since_midnight(column: pd.Series) -> pd.Series:
    seconds = column.map({text: _seconds(text) for text in column.unique()}).astype(float)
    if seconds.isna().any():
        line = seconds.isna().idxmax()
        raise InputError(
            f"Line {line}: {column[line]!r} in the column {column.name!r} is not a time of day "
            "like 18:00 or 18.00.00."
        )
    return pd.to_timedelta((seconds * 1e6).round(), unit="us")
