"""Pick one series out of a result, for drawing."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.files.writing import printable
from boats.jobs import records
from boats.panel import ids as series_ids
from boats.panel import ragged

if TYPE_CHECKING:
    from boats.api.result import Result


def short(name: Any, most: int = 32) -> str:
    text = printable(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def axis_times(values: Any) -> Any:
    """Times as Matplotlib can draw them."""
    times = pd.Series(values)
    if isinstance(times.dtype, pd.PeriodDtype):
        return times.dt.to_timestamp().to_numpy()
    if times.dtype.kind in "iuf":
        return times.to_numpy(float)
    return (
        pd.DatetimeIndex(times.astype(object) if isinstance(times.dtype, pd.ArrowDtype) else times)
        .tz_localize(None)
        .to_numpy()
    )


@dataclass
class OneSeries:
    result: "Result"
    series_id: Any

    def __post_init__(self) -> None:
        self.job, ids = self.result._job, self.result._output.state.ids
        if self.series_id is None or not len(ids.columns):
            self._key = tuple(ids[name].iloc[0] for name in ids.columns)
        else:
            self._key = (
                tuple(self.series_id)
                if isinstance(self.series_id, tuple | list)
                else (self.series_id,)
            )
        if len(self._key) != len(ids.columns) or not self._matches(ids).any():
            raise InputError(
                f"There is no series {self.series_id!r}. The first is {series_ids.label(ids, 0)}."
            )
        self.name = short(" / ".join(map(str, self._key)) or self.job.layout.target, 50)

    def _matches(self, frame: pd.DataFrame) -> Any:
        found = np.ones(len(frame), bool)
        for name, value in zip(self.job.layout.ids, self._key, strict=True):
            found &= (frame[name] == value).to_numpy(bool)
        return found

    def rows(self, name: str) -> pd.DataFrame:
        frame = getattr(self.result, name)
        return frame[self._matches(frame)]

    def at_horizon(self, name: str, horizon: int | None) -> tuple[pd.DataFrame, int]:
        rows = self.rows(name)
        if not len(rows):
            raise InputError(f"The latest run has no rows for {self.name}.")
        horizon = int(rows["horizon"].min()) if horizon is None else horizon
        if horizon not in rows["horizon"].to_numpy():
            raise InputError(f"{self.name} has no horizon {horizon!r}.")
        return rows[rows["horizon"] == horizon], horizon

    def outcomes(self) -> tuple[Any, Any]:
        """The times and values of as much history as the result holds."""
        layout, state = self.job.layout, self.result._output.state
        state = state.take(np.flatnonzero(self._matches(state.ids)))
        if self.job.kind == "forecast":
            (record,) = records.read(state)
            ticks = record.calendar.times(layout.clock, record.anchor, np.arange(len(record.y)))
            return axis_times(layout.clock.values(ticks)), record.y
        rows = self.rows("forecasts")
        ticks = ragged.unpack(state.table["keys"], np.int64, 1 + 2 * layout.cutoff)[0][:, 0]
        y = np.r_[rows[layout.target], ragged.unpack(state.table["y"])[0]]
        known = pd.Series(y).groupby(np.r_[layout.clock.ticks(rows[layout.time]), ticks]).first()
        return axis_times(layout.clock.values(known.index.to_numpy())), known.to_numpy()
