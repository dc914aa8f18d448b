"""Run a pool of experts over one series: fit on the past, go forward, and note what fails."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from boats.experts import guards
from boats.experts.parameters import NotKept
from boats.experts.pool import is_built_in, wants_exog, without_levelling_off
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

__all__ = ["MOST_CELLS", "History", "Note", "Runner"]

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


@dataclass(slots=True)
class _Window:
    """The origins that one fit serves, as numbers of values."""

    first: int
    stop: int
    rows: slice  # their places in the output
    fitted_on: Floats
    seen: Floats  # the values up to the last of these origins


@dataclass(slots=True)
class _Output:
    forecasts: Floats  # [h, origins, experts]
    answered: Booleans  # [origins, experts]
    errors: dict[int, Exception]  # the first of each expert, by position


class Runner:
    """Runs `experts` to a horizon of `h`. It does not floor their forecasts at zero.

    With `allow_negative`, a falling trend does not level off as it nears zero.
    """

    def __init__(self, experts: Sequence[PoolMember], h: int, allow_negative: bool) -> None:
        if allow_negative:
            experts = [without_levelling_off(expert) for expert in experts]
        self.experts = experts
        self.h = h
        self._members = [
            _Member(position, cast(Expert, expert), is_built_in(expert), wants_exog(expert))
            for position, expert in enumerate(experts)
            if not isinstance(expert, Column | Retired)
        ]
        self._retired = [
            position for position, expert in enumerate(experts) if isinstance(expert, Retired)
        ]
        # A regressor may explain a jump or a pause, and a custom expert answers for itself.
        self._reined_in = np.array(
            [is_built_in(expert) and not wants_exog(expert) for expert in experts], dtype=bool
        )

    def run(
        self, past: History, start: int, fits: Sequence[int], parameters: list[Parameters]
    ) -> tuple[Floats, list[Note]]:
        """The forecasts [h, origins, experts] from `start` values to all of them.

        The experts are fitted at each length in `fits`, of which the first is at most `start`.
        `parameters` holds what is known of that first fit, and ends as those of the last.
        """
        end = len(past.y) + 1
        shape = (end - start, len(self.experts))
        output = _Output(np.full((self.h, *shape), np.nan), np.zeros(shape, dtype=bool), {})
        for position in self._retired:  # it misses refits, so it needs one if it returns
            parameters[position] = NotKept
        for length, stop in zip(fits, [*fits[1:], end], strict=True):
            first = max(length, start)
            if first >= stop:
                continue
            rows = slice(first - start, stop - start)
            window = _Window(first, stop, rows, past.y[:length], past.y[: stop - 1])
            for member in self._members:
                if isinstance(member.expert, FunctionExpert):
                    self._call_at_each_origin(member, past, window, output)
                    continue
                if length != fits[0]:
                    parameters[member.position] = NotKept
                try:
                    self._fit_and_forward(member, past, window, parameters, output)
                except Exception as error:
                    output.errors.setdefault(member.position, error)
        notes = self._failures(output) + self._guard(output, past.y, start)
        return output.forecasts, notes

    def _call_at_each_origin(
        self, member: _Member, past: History, window: _Window, output: _Output
    ) -> None:
        """A function that fails at one origin may still answer at the others."""
        function = cast(FunctionExpert, member.expert)
        exog = past.exog if member.uses_exog else None
        for row, length in enumerate(range(window.first, window.stop), window.rows.start):
            try:
                forecasts = function.at(past.y[:length], self.h, exog)
            except Exception as error:
                output.errors.setdefault(member.position, error)
            else:
                output.forecasts[:, row, member.position] = forecasts
                output.answered[row, member.position] = True

    def _fit_and_forward(
        self,
        member: _Member,
        past: History,
        window: _Window,
        parameters: list[Parameters],
        output: _Output,
    ) -> None:
        """If the fit fails, the parameters stay `NotKept`, so the next run tries again."""
        position = member.position
        exog = past.exog if member.uses_exog else None
        if parameters[position] is NotKept:
            y = window.fitted_on if member.built_in else window.fitted_on.copy()
            extra = {} if exog is None else {"exog": exog[: len(y)].copy()}
            parameters[position] = member.expert.fit(y, past.seasons, **extra)
        if parameters[position] is None:
            return
        y = window.seen if member.built_in else window.seen.copy()
        extra = {} if exog is None else {"exog": exog[: len(y) + self.h].copy()}
        forecasts = member.expert.forward(parameters[position], y, window.first, self.h, **extra)
        if not member.built_in:
            forecasts = _with_shape(forecasts, (window.stop - window.first, self.h))
        output.forecasts[:, window.rows, position] = forecasts.T
        output.answered[window.rows, position] = True

    def _failures(self, output: _Output) -> list[Note]:
        notes = []
        for position, error in sorted(output.errors.items()):
            message = f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]
            notes.append(Note(self.experts[position].name, "failed", message))
        return notes

    def _guard(self, output: _Output, y: Floats, start: int) -> list[Note]:
        """Apply the guards to the forecasts in place, and say what they did."""
        notes = []
        zeros = guards.rein_in(output.forecasts, self._reined_in, y, start)
        if zeros:
            message = f"The last {zeros:,} values are 0, so the series seems to have stopped."
            notes.append(Note(None, "stopped", message))
        counts = guards.screen(output.forecasts, output.answered, y, start)
        for position, count in enumerate(counts.tolist()):
            if count:
                message = (
                    f"Slept at {count} origin(s), where its forecast was absurd or not finite."
                )
                notes.append(Note(self.experts[position].name, "implausible", message))
        return notes


def _with_shape(forecasts: ArrayLike, shape: tuple[int, int]) -> Floats:
    values = np.asarray(forecasts, dtype=np.float64)
    if values.shape != shape:
        raise ValueError(f"forward returned the shape {values.shape}, not {shape}")
    return values
