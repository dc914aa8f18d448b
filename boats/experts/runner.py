"""Run a pool of experts over one series: fit on the past, go forward, and note what fails."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from boats.experts import guards, kinds
from boats.experts.offers import Offers, Request
from boats.experts.parameters import NotKept
from boats.experts.pool import (
    is_across_series,
    is_built_in,
    is_selective,
    offers_quantiles,
    wants_exog,
    without_levelling_off,
)
from boats.experts.protocol import (
    Column,
    Expert,
    FunctionExpert,
    History,
    Parameters,
    PoolMember,
    Retired,
)
from boats.experts.schedule import MOST_CELLS
from boats.native.compile import Booleans, Floats

__all__ = ["MOST_CELLS", "History", "Note", "Runner", "Window"]

_LONGEST_MESSAGE = 300


class Note(NamedTuple):
    expert: str | None
    kind: str
    message: str


@dataclass(slots=True)
class _Member:
    """An expert that has work to do, and what the runner needs to know of it."""

    position: int  # in the pool
    expert: Expert
    built_in: bool  # any other gets copies of the values, and its output is checked
    uses_exog: bool
    is_selective: bool


@dataclass(slots=True)
class Window:
    """Origins that share one fit and one view of the past, as numbers of values."""

    first: int
    stop: int
    fitted_length: int
    real: History  # what custom experts see. It may go on past the last origin.
    prepared: Floats  # what built-in experts see, up to the last origin
    skipped: int = 0  # how many values at the start are hidden from built-in experts
    stand_ins: Booleans | None = None  # the fitted steps whose prepared values are made up


@dataclass(slots=True)
class Output:
    start: int  # the first origin
    forecasts: Floats  # [h, origins, experts]
    answered: Booleans  # [origins, experts]
    errors: dict[int, Exception]  # the first of each expert, by position
    needs_siblings: Booleans  # the origins at which only other series can show the season
    offers: Offers | None = None


class Runner:
    """Runs `experts` to a horizon of `h`. It does not floor their forecasts at zero.

    With `allow_negative`, a falling trend does not level off as it nears zero.
    """

    def __init__(
        self,
        experts: Sequence[PoolMember],
        h: int,
        allow_negative: bool,
        request: Request | None = None,
    ) -> None:
        if allow_negative:
            experts = [without_levelling_off(expert) for expert in experts]
        self.experts = experts
        self.h = h
        self._request = request
        self._members = [
            _Member(
                position,
                cast(Expert, expert),
                is_built_in(expert),
                wants_exog(expert),
                is_selective(expert),
            )
            for position, expert in enumerate(experts)
            if not isinstance(expert, Column | Retired) and not is_across_series(expert)
        ]
        self._retired = [
            position for position, expert in enumerate(experts) if isinstance(expert, Retired)
        ]
        self._local = [member.position for member in self._members if member.built_in]
        across = [
            position
            for position, expert in enumerate(experts)
            if is_across_series(expert) and is_built_in(expert)
        ]
        self.built_in = self._local + across
        # A regressor may explain a jump or a pause, and a custom expert answers for itself.
        self._reined_in = np.array(
            [is_built_in(expert) and not wants_exog(expert) for expert in experts], dtype=bool
        )
        self._across = np.isin(np.arange(len(experts)), across)

    def begin(self, start: int, stop: int, parameters: list[Parameters]) -> Output:
        """Room for the forecasts from the origins `start` up to `stop`."""
        for position in self._retired:  # it misses refits, so it needs one if it returns
            parameters[position] = NotKept
        shape = (stop - start, len(self.experts))
        forecasts = np.full((self.h, *shape), np.nan)
        output = Output(start, forecasts, np.zeros(shape, bool), {}, np.zeros(stop - start, bool))
        if self._request is not None:
            output.offers = Offers(self._request, start, stop, self.h)
        return output

    def forget(self, parameters: list[Parameters]) -> None:
        """Have the next window fit the experts again."""
        for member in self._members:
            if not isinstance(member.expert, FunctionExpert):
                parameters[member.position] = NotKept

    def run(self, window: Window, parameters: list[Parameters], output: Output) -> None:
        """Fit the experts whose `parameters` are not known, and forecast from each origin."""
        for member in self._members:
            if isinstance(member.expert, FunctionExpert):
                self._call_at_each_origin(member, window, output)
                continue
            try:
                self._fit_and_forward(member, window, parameters, output)
            except Exception as error:
                output.errors.setdefault(member.position, error)

    def finish(self, output: Output, y: Floats) -> list[Note]:
        """Guard the forecasts against the real values `y`, and say what went wrong."""
        if output.needs_siblings.any():
            rows, columns = np.ix_(
                np.flatnonzero(output.needs_siblings), np.array(self._local, int)
            )
            output.forecasts[:, rows, columns] = np.nan
            output.answered[rows, columns] = False
        if output.offers is not None:
            output.offers.guard(self._reined_in, self._across, y)
        return self._failures(output) + self._guard(output, y)

    def _call_at_each_origin(self, member: _Member, window: Window, output: Output) -> None:
        """A function that fails at one origin may still answer at the others."""
        function = cast(FunctionExpert, member.expert)
        for length in range(window.first, window.stop):
            exog = _regressors(member, window, length)
            row = length - output.start
            try:
                forecasts = function.at(window.real.y[:length], self.h, exog)
            except Exception as error:
                output.errors.setdefault(member.position, error)
            else:
                output.forecasts[:, row, member.position] = forecasts
                output.answered[row, member.position] = True

    def _fit_and_forward(
        self, member: _Member, window: Window, parameters: list[Parameters], output: Output
    ) -> None:
        """If the fit fails, the parameters stay `NotKept`, so the next run tries again."""
        position = member.position
        exog = _regressors(member, window, window.fitted_length)
        if member.built_in:
            skipped = window.skipped
            y = window.prepared[skipped:]
        else:
            skipped = 0
            y = window.real.y[: window.stop - 1].copy()
        if parameters[position] is NotKept:
            fitted_on = y[: window.fitted_length - skipped]
            if not member.built_in:
                fitted_on = fitted_on.copy()
            extra = {} if exog is None else {"exog": exog[skipped : window.fitted_length].copy()}
            parameters[position] = member.expert.fit(fitted_on, window.real.seasons, **extra)
        if parameters[position] is None:
            return
        extra = {} if exog is None else {"exog": exog[skipped : window.stop - 1 + self.h].copy()}
        first = window.first - skipped
        forecasts = member.expert.forward(parameters[position], y, first, self.h, **extra)
        if not member.built_in:
            forecasts = _with_shape(forecasts, (window.stop - window.first, self.h))
        rows = slice(window.first - output.start, window.stop - output.start)
        output.forecasts[:, rows, position] = forecasts.T
        output.answered[rows, position] = (
            ~np.isnan(forecasts[:, 0]) if member.is_selective else True
        )
        if output.offers is not None and output.offers.is_asked(position):
            _collect_quantiles(member, window, parameters[position], output.offers, rows)

    def _failures(self, output: Output) -> list[Note]:
        notes = []
        for position, error in sorted(output.errors.items()):
            notes.append(Note(self.experts[position].name, "failed", failure_message(error)))
        return notes

    def _guard(self, output: Output, y: Floats) -> list[Note]:
        """Apply the guards to the forecasts in place, and say what they did."""
        notes = []
        zeros = guards.rein_in(output.forecasts, self._reined_in, self._across, y, output.start)
        if zeros:
            message = f"The last {zeros:,} values are 0, so the series seems to have stopped."
            notes.append(Note(None, "stopped", message))
        counts = guards.screen(output.forecasts, output.answered, y, output.start)
        for position, count in enumerate(counts.tolist()):
            if count:
                notes.append(note_on_sleep(self.experts[position].name, count))
        return notes


def failure_message(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]


def note_on_sleep(name: str, origins: int) -> Note:
    message = f"Slept at {origins} origin(s), where its forecast was absurd or not finite."
    return Note(name, "implausible", message)


def _regressors(member: _Member, window: Window, length: int) -> Floats | None:
    """The regressors as an expert that has learnt from `length` values gets them."""
    if window.real.exog is None or not member.uses_exog:
        return None
    exog = kinds.as_numbers(window.real.exog, length)
    if not member.built_in or window.stand_ins is None:
        return exog
    # A made-up value shows no effect, so its own regressors would pass for useless ones.
    fitted = slice(window.skipped, window.fitted_length)
    is_made_up = window.stand_ins[fitted]
    if is_made_up.any() and not is_made_up.all():
        exog = exog.copy()
        exog[fitted][is_made_up] = exog[fitted][~is_made_up].mean(axis=0)
    return exog


class QuantilesError(Exception):
    """An expert's `quantiles` failed. Its point forecasts stand."""


def _collect_quantiles(
    member: _Member, window: Window, parameters: Parameters, offers: Offers, rows: slice
) -> None:
    if not offers_quantiles(member.expert):  # it did in an earlier run
        return
    skipped = window.skipped if member.built_in else 0
    y = window.prepared[skipped:] if member.built_in else window.real.y[: window.stop - 1]
    exog = _regressors(member, window, window.fitted_length)
    if exog is not None:
        exog = exog[skipped : window.stop - 1 + len(offers.values)]
    try:
        offers.collect(member.position, member.expert, parameters, y, rows, exog)
    except Exception as error:
        raise QuantilesError(f"{type(error).__name__}: {error}") from error


def _with_shape(forecasts: ArrayLike, shape: tuple[int, int]) -> Floats:
    values = np.asarray(forecasts, dtype=np.float64)
    if values.shape != shape:
        raise ValueError(f"forward returned the shape {values.shape}, not {shape}")
    return values
