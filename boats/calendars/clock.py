"""A time column as 64-bit ticks, and back in the type that it came in."""

import datetime
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from boats import checks
from boats.aliases import Frequency, Time
from boats.calendars import open_times
from boats.calendars.offsets import DAY, to_offset
from boats.calendars.open_times import OpenTimes
from boats.errors import InputError
from boats.native.compile import Integers

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def _parsed(column: pd.Series) -> tuple[pd.Series, str]:
    """The column as NumPy dates, periods or numbers, and the `Clock.form` that restores it."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _parsed(column.astype(dtype.categories.dtype))
    if isinstance(dtype, pd.ArrowDtype) and pa.types.is_temporal(dtype.pyarrow_dtype):
        form = "arrow date" if pa.types.is_date(dtype.pyarrow_dtype) else "arrow"
        values = pa.array(column).to_pandas(date_as_object=False)
        return values.rename(column.name), form
    if not (pd.api.types.is_object_dtype(dtype) or pd.api.types.is_string_dtype(dtype)):
        return column, ""
    kind = pd.api.types.infer_dtype(column)
    if kind in ("integer", "floating", "period"):
        return pd.Series(column.tolist(), name=column.name), ""
    form = "date" if kind == "date" else ""
    return _as_dates(column), form


def _as_dates(column: pd.Series) -> pd.Series:
    """A column of ISO text or of Python's dates, with each distinct value parsed once."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    try:
        dates = _parse_iso(values)
    except (ValueError, TypeError, OverflowError) as error:
        cause, _, _ = str(error).partition(". You might")  # pandas' advice does not apply
        raise InputError(
            f"The column {column.name!r} holds values that are not dates like 2024-01-31 "
            f"({cause}). Parse it with pandas.to_datetime, giving the format."
        ) from None
    return pd.Series(dates.take(codes), name=column.name)


def _parse_iso(values: pd.Index) -> pd.DatetimeIndex:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return pd.DatetimeIndex(pd.to_datetime(values, format="ISO8601"))
        except (ValueError, TypeError):  # offsets that change with daylight saving
            if any(pd.Timestamp(value).tz is None for value in values):
                raise
            return pd.to_datetime(values, format="ISO8601", utc=True)


def _zone_name(zone: datetime.tzinfo | None) -> str | None:
    if zone is None:
        return None
    try:
        return pa.lib.tzinfo_to_string(zone)
    except (pa.ArrowException, TypeError):
        raise InputError(f"The time zone {zone!r} has no name. Use tz_convert.") from None


@dataclass(frozen=True)
class Clock:
    """The type of a run's times, which turns them into whole numbers, called ticks, and back."""

    kind: str  # "date", "period" or "integer"
    unit: str  # a date's resolution, or the dtype of a period or an integer
    zone: str | None = None
    form: str = ""  # what dates go out as: pandas' own, Python's "date", "arrow" or "arrow date"
    # The text of custom business days or hours. It is here so that a store holds it once, and not
    # in each series' calendar.
    opening: str = ""

    @classmethod
    def of(cls, column: pd.Series) -> "Clock":
        """The clock of a time column."""
        values, form = _parsed(column)
        dtype = values.dtype
        if isinstance(dtype, pd.PeriodDtype):
            return cls("period", dtype.name)
        if dtype.kind == "M":
            # Text is parsed to a resolution that depends on its digits, so it gets a fixed one.
            typed = column.dtype.kind in "MO" and not pd.api.types.is_string_dtype(column.dtype)
            unit = values.dt.unit if form or typed else "us"
            return cls("date", unit, _zone_name(values.dt.tz), form)
        if dtype.kind in "iuf":
            return cls("integer", str(dtype))
        raise InputError(
            f"The column {column.name!r} holds {dtype}. Times are dates, periods or whole numbers."
        )

    def with_open_times(self, freq: "Frequency | None") -> "Clock":
        """The clock, which now knows the open days and hours if `freq` has any."""
        if self.kind != "date" or not isinstance(freq, str | pd.offsets.BaseOffset):
            return self
        opening = open_times.of_offset(to_offset(freq))
        return replace(self, opening=str(opening)) if opening else self

    @property
    def open_times(self) -> OpenTimes:
        """Monday to Friday, unless `freq` said otherwise."""
        return open_times.parse(self.opening or "C")

    @property
    def per_day(self) -> int:
        """The ticks in 24 hours, on a clock of dates."""
        return DAY * _TICKS_PER_SECOND[self.unit]

    def ticks(self, column: pd.Series) -> Integers:
        """A column's times as ticks. They must be of this clock's kind."""
        name = column.name
        values, _ = _parsed(column)
        if not len(values):
            return np.empty(0, np.int64)
        if values.isna().any():
            raise InputError(f"The column {name!r} has a missing time. Fill or drop that row.")
        if not self._goes_with(Clock.of(values)):
            raise InputError(
                f"The column {name!r} holds {values.dtype}, which does not go with the run's "
                f"times ({self.values(np.empty(0, np.int64)).dtype}). Convert it."
            )
        if self.kind == "period":
            return values.array.asi8
        if self.kind == "date":
            try:
                return values.array.as_unit(self.unit, round_ok=False).asi8
            except ValueError as error:
                raise InputError(
                    f"The column {name!r} does not fit the run's times: {error}"
                ) from None
        if values.dtype.kind == "f" and ((values.to_numpy(float) % 1 != 0).any()):
            raise InputError(f"The column {name!r} holds fractions. Use dates or whole numbers.")
        return values.to_numpy(np.int64)

    def _goes_with(self, other: "Clock") -> bool:
        """Whether the two clocks' times can be compared."""
        if other.kind != self.kind:
            return False
        if self.kind == "period":
            return other.unit == self.unit
        return (other.zone is None) == (self.zone is None)

    def tick(self, name: str, time: Time) -> int:
        """One time that the user gave as an option. A date without a zone is a local one."""
        try:
            if self.kind == "integer":
                return checks.whole_number(name, time, -(2**62), 2**62)
            if self.kind == "period":
                return pd.Period(time, pd.api.types.pandas_dtype(self.unit).freq).ordinal
            return self._date_tick(time)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name}={time!r} does not go with the run's times: {error}") from None

    def _date_tick(self, time: Time) -> int:
        if isinstance(time, str):
            time = pd.to_datetime(time, format="ISO8601")
        elif not isinstance(time, datetime.date | np.datetime64):
            raise TypeError("give a date such as '2024-01-31'")
        stamp = pd.Timestamp(time)
        if pd.isna(stamp) or (stamp.tz is not None and self.zone is None):
            raise ValueError("it is empty, or has a time zone where they have none")
        ticks = pd.DatetimeIndex([stamp]).as_unit(self.unit).asi8
        return int((ticks if stamp.tz else self.from_wall(ticks))[0])

    def dates(self, ticks: Integers) -> pd.DatetimeIndex:
        """Ticks as pandas' dates, in the clock's zone."""
        dates = pd.DatetimeIndex(ticks.view(f"M8[{self.unit}]"))
        return dates.tz_localize("UTC").tz_convert(self.zone) if self.zone else dates

    def values(self, ticks: Integers) -> NDArray[np.generic] | ExtensionArray:
        """A column for an output frame."""
        if self.kind == "period":
            return pd.arrays.PeriodArray(ticks, dtype=pd.api.types.pandas_dtype(self.unit))
        if self.kind == "integer":
            return self._integers(ticks)
        dates = self.dates(ticks)
        if self.form == "date":
            return dates.date
        if self.form == "arrow date":
            return pd.arrays.ArrowExtensionArray(pa.array(dates).cast(pa.date32()))
        if self.form == "arrow":
            return pd.arrays.ArrowExtensionArray(pa.array(dates))
        return dates.array

    def _integers(self, ticks: Integers) -> NDArray[np.generic] | ExtensionArray:
        """Ticks in the user's type of number, unless the future has outgrown it."""
        try:
            narrow = pd.Series(ticks, copy=False).astype(self.unit)
            fits = self.unit == "int64" or (narrow.to_numpy(np.int64) == ticks).all()
        except (TypeError, ValueError):
            return ticks
        return narrow.values if fits else ticks

    def show(self, tick: int) -> str:
        """A time as a message names it."""
        value = self.values(np.array([tick], np.int64))[0]
        midnight = isinstance(value, datetime.datetime) and value.time() == datetime.time()
        return str(value.date() if midnight else value)

    def wall(self, ticks: Integers) -> Integers:
        """What a local clock shows."""
        return self.dates(ticks).tz_localize(None).asi8 if self.zone else ticks

    def from_wall(self, wall: Integers) -> Integers:
        """The ticks at which a local clock shows these times, or first does if it goes back."""
        if not self.zone:
            return wall
        dates = pd.DatetimeIndex(wall.view(f"M8[{self.unit}]"))
        in_summer = np.ones(len(wall), bool)
        return dates.tz_localize(self.zone, ambiguous=in_summer, nonexistent="shift_forward").asi8
