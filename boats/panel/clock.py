"""A time column as 64-bit ticks, and back in the type that it came in."""

import datetime
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from boats.errors import InputError
from boats.native.compile import Integers

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def _parsed(column: pd.Series) -> tuple[pd.Series, str]:
    """The column as NumPy dates, periods or numbers, and the form that restores it."""
    dtype, form = column.dtype, ""
    if isinstance(dtype, pd.CategoricalDtype):
        return _parsed(column.astype(dtype.categories.dtype))
    if isinstance(dtype, pd.ArrowDtype) and pa.types.is_temporal(dtype.pyarrow_dtype):
        form = "arrow date" if pa.types.is_date(dtype.pyarrow_dtype) else "arrow"
        values = pa.array(column).to_pandas(date_as_object=False)
        return values.rename(column.name), form
    if not (pd.api.types.is_object_dtype(dtype) or pd.api.types.is_string_dtype(dtype)):
        return column, form
    kind = pd.api.types.infer_dtype(column)
    if kind in ("integer", "floating", "period"):
        return pd.Series(column.tolist(), name=column.name), form
    codes, values = pd.factorize(column, use_na_sentinel=False)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                dates = pd.DatetimeIndex(pd.to_datetime(values, format="ISO8601"))
            except (ValueError, TypeError):  # offsets that change with daylight saving
                if any(pd.Timestamp(value).tz is None for value in values):
                    raise
                dates = pd.to_datetime(values, format="ISO8601", utc=True)
    except (ValueError, TypeError, OverflowError) as error:
        cause = str(error).split(". You might")[0]
        raise InputError(
            f"The column {column.name!r} holds values that are not dates like 2024-01-31 "
            f"({cause}). Parse it with pandas.to_datetime, giving the format."
        ) from None
    return pd.Series(dates.take(codes), name=column.name), "date" * (kind == "date")


def _zone_name(zone: Any) -> str | None:
    if zone is None:
        return None
    try:
        return pa.lib.tzinfo_to_string(zone)
    except (pa.ArrowException, TypeError):
        raise InputError(f"The time zone {zone!r} has no name. Use tz_convert.") from None


@dataclass(frozen=True)
class Clock:
    """`unit` is a date's resolution, a period's frequency, or an integer's dtype."""

    kind: str  # "date", "period" or "integer"
    unit: str
    zone: str | None = None
    form: str = ""

    @classmethod
    def of(cls, column: pd.Series) -> "Clock":
        values, form = _parsed(column)
        dtype = values.dtype
        if isinstance(dtype, pd.PeriodDtype):
            return cls("period", dtype.name)
        if dtype.kind == "M":
            # Text is parsed to a resolution that depends on its digits.
            unit = values.dt.unit if form or column.dtype.kind in "MO" else "us"
            text = pd.api.types.is_string_dtype(column.dtype) and not form
            return cls("date", "us" if text else unit, _zone_name(values.dt.tz), form)
        if dtype.kind in "iuf":
            return cls("integer", str(dtype))
        raise InputError(
            f"The column {column.name!r} holds {dtype}. Times are dates, periods or whole numbers."
        )

    @property
    def per_day(self) -> int:
        return 86400 * _PER_SECOND[self.unit]

    def ticks(self, column: pd.Series) -> Integers:
        name, values = column.name, _parsed(column)[0]
        if not len(values):
            return np.empty(0, np.int64)
        if values.isna().any():
            raise InputError(f"The column {name!r} has a missing time. Fill or drop that row.")
        found = Clock.of(values)
        other_period = self.kind == "period" and found.unit != self.unit
        if found.kind != self.kind or other_period or (found.zone is None) != (self.zone is None):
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

    def dates(self, ticks: Integers) -> pd.DatetimeIndex:
        dates = pd.DatetimeIndex(ticks.view(f"M8[{self.unit}]"))
        return dates.tz_localize("UTC").tz_convert(self.zone) if self.zone else dates

    def values(self, ticks: Integers) -> Any:
        """A column for an output frame."""
        if self.kind == "period":
            return pd.arrays.PeriodArray(ticks, dtype=pd.api.types.pandas_dtype(self.unit))
        if self.kind == "integer":
            try:
                narrow = pd.Series(ticks, copy=False).astype(self.unit)
                if self.unit == "int64" or (narrow.to_numpy(np.int64) == ticks).all():
                    return (
                        narrow.array if narrow.dtype != narrow.to_numpy().dtype else narrow.values
                    )
            except (TypeError, ValueError):
                pass
            return ticks  # the future has outgrown the type
        dates = self.dates(ticks)
        if self.form == "date":
            return dates.date
        if self.form:
            array = pa.array(dates)
            return pd.arrays.ArrowExtensionArray(
                array.cast(pa.date32()) if "date" in self.form else array
            )
        return dates.array

    def show(self, tick: int) -> str:
        value = self.values(np.array([tick], np.int64))[0]
        midnight = isinstance(value, datetime.datetime) and value.time() == datetime.time()
        return str(value.date() if midnight else value)

    def wall(self, ticks: Integers) -> Integers:
        """What a local clock shows."""
        return self.dates(ticks).tz_localize(None).asi8 if self.zone else ticks

    def from_wall(self, wall: Integers) -> Integers:
        if not self.zone:
            return wall
        dates = pd.DatetimeIndex(wall.view(f"M8[{self.unit}]"))
        first = np.ones(len(wall), bool)
        return dates.tz_localize(self.zone, ambiguous=first, nonexistent="shift_forward").asi8
