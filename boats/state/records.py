"""The state of each job as typed records, which know nothing of how they are stored."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from boats.calendars.steps import Calendar
from boats.native.compile import Booleans, Floats, Integers
from boats.quantiles.learner import QuantileLearner
from boats.rules.learner import Learner
from boats.state.shared import SharedArrays

# The columns of `StreamRows.keys`. Without cutoffs there is only the first.
TIME, CUTOFF, STEP = range(3)
# The columns of `CombineState.checksums`.
ROW_COUNT, OUTCOME_HASH, FORECAST_HASH = range(3)
CHECKSUM_WIDTH = 3
EARLIEST = int(np.iinfo(np.int64).min)  # before any time
LATEST = int(np.iinfo(np.int64).max)  # after any time


def unfitted() -> Floats:
    """The packed parameters of a pool in which no expert has been fitted."""
    return np.zeros(1)


@dataclass
class LearnerState:
    """What the rule has learnt, and the forecasts that still wait for their outcomes."""

    values: Floats  # [streams, the learner's state size]
    pending: Floats  # a row per pending forecast, stream after stream
    pending_counts: Integers  # for each row of the packed state


@dataclass
class QuantileState:
    values: Floats  # [rows of the packed state, the quantile learner's state size]
    pending: Floats  # the quantiles of each pending forecast, if it may be given out again
    summary: Floats  # of each stream's latest weights and risk


@dataclass
class Learnt:
    """The state of each of a job's `Learners`."""

    mixture: LearnerState
    quantiles: QuantileState | None = None
    scores: LearnerState | None = None

    @property
    def scored(self) -> LearnerState:
        """The one that has a stream for every horizon."""
        return self.scores or self.mixture


class Learners(NamedTuple):
    mixture: Learner
    quantiles: QuantileLearner | None
    scores: Learner | None
    weighted_streams: int = 1  # of the mixture, in each row of the state


class TimedRows(NamedTuple):
    """Rows of one series of a `forecast`, in time order."""

    time: Integers
    y: Floats
    x: Floats

    def take(self, rows: Booleans | Integers | slice) -> "TimedRows":
        return TimedRows(self.time[rows], self.y[rows], self.x[rows])

    def with_values(self) -> "TimedRows":
        return self.take(~np.isnan(self.y))


class Trail(NamedTuple):
    """With `totals`: a series' forecasts [origins, h] from its latest origins, up to the last."""

    own: Floats  # before they were made to add up
    reconciled: Floats  # as a backtest gave them out, to give them out again with their outcomes


def padded(x: Floats, rows: int, columns: int) -> Floats:
    """`x` cut or filled with NaN to that shape."""
    grid = np.full((rows, columns), np.nan)
    grid[: len(x), : x.shape[1]] = x[:rows]
    return grid


@dataclass(frozen=True)
class SeriesHistory:
    """The real values of one series of a `forecast`."""

    calendar: Calendar
    anchor: int  # the time of the first value
    y: Floats  # one per step, NaN in a gap
    x: Floats  # regressors and ready-made forecasts, which may run on past y
    events: TimedRows | None = None  # with `resample`: the rows as they came, from `events_from`
    events_from: int = EARLIEST


@dataclass(frozen=True)
class SeriesState(SeriesHistory):
    """A history, with how far it has been forecast and the experts' last fit."""

    first_origin: int = 0  # as a count of values, or 0 before any forecast
    fitted_length: int = 0  # how many values the experts were last fitted on
    parameters: Floats = field(default_factory=unfitted)
    log_losses: Floats = field(default_factory=lambda: np.empty(0))  # of each expert's last fit
    trail: Trail | None = None
    latest: Floats = field(default_factory=lambda: np.empty(0))  # see `jobs.forecast.output.latest`
    first_length: int = 0  # how many values its first run had, or 1 if it began in an update
    is_replayed: bool = False  # it was learnt again, so its risk is not of the issued forecasts

    @property
    def origins(self) -> int:
        """How many origins forecasts have been issued from."""
        if not self.first_origin:
            return 0
        return len(self.y) + 1 - self.first_origin


@dataclass
class ForecastState:
    """The learner has a stream for each series and horizon."""

    ids: pd.DataFrame
    series: list[SeriesState]
    learnt: Learnt
    shared: SharedArrays = field(default_factory=dict)


@dataclass
class StreamRows:
    """Rows of a `combine`, sorted by stream and then by time."""

    stream: Integers
    keys: Integers
    y: Floats
    x: Floats

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Integers | Booleans) -> "StreamRows":
        return StreamRows(self.stream[rows], self.keys[rows], self.y[rows], self.x[rows])

    def followed_by(self, other: "StreamRows") -> "StreamRows":
        return StreamRows(
            stream=np.concatenate([self.stream, other.stream]),
            keys=np.concatenate([self.keys, other.keys]),
            y=np.concatenate([self.y, other.y]),
            x=np.concatenate([self.x, other.x]),
        )


class AnchoredCalendar(NamedTuple):
    """A calendar as text, and the time that its steps are counted from."""

    name: str
    anchor: int


NO_CALENDAR = AnchoredCalendar("", 0)


class Versions(NamedTuple):
    """Outcomes that came in a table of their own, sorted by series, time and `as_of`."""

    series: Integers
    time: Integers
    as_of: Integers  # when the value became known, or `EARLIEST` if the table does not say
    y: Floats

    @classmethod
    def none(cls) -> "Versions":
        whole_numbers = np.empty(0, np.int64)
        return cls(whole_numbers, whole_numbers, whole_numbers, np.empty(0))

    def take(self, rows: Integers | Booleans) -> "Versions":
        return Versions(self.series[rows], self.time[rows], self.as_of[rows], self.y[rows])


@dataclass
class CombineState:
    """An entry per stream: the learners at a checkpoint some rows back, and the rows since.

    A track is one quantile of `combine_quantiles`. A plain `combine` has a single track.
    """

    ids: pd.DataFrame
    horizon: Integers
    calendars: list[AnchoredCalendar]
    first_steps: Integers  # of each stream's first row
    replayed: Booleans  # an outcome came late, so the risk is not that of the issued forecasts
    learnt: list[Learnt]  # for each track
    recent: StreamRows  # `x` has each expert's tracks side by side
    checksums: Integers  # of the rows before the recent ones
    standing: Integers  # the recent rows that a replay may no longer give as they were issued
    issued: list[Floats]  # for each track, what was issued on those rows, with the weights last
    versions: Versions  # a series goes by the number of its first stream
    shared: SharedArrays = field(default_factory=dict)
