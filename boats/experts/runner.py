"""Run a pool of experts over one series: fit on the past, go forward, and note what fails."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from boats.experts import guards
from boats.experts.pool import is_built_in, wants_exog
from boats.experts.protocol import Column, FunctionExpert, Retired
from boats.native.compile import Floats

MOST_CELLS = 1_000_000  # origins × horizons in one series' backtest
_UNSUITED, _NOT_KEPT = -1, -2
_EFFECT_WAITS = (2, 32)  # values after a regressor first changes


class NotKept:
    """Stands for parameters that could not be saved, and are fitted again."""


class Note(NamedTuple):
    expert: str | None
    kind: str
    message: str


class History(NamedTuple):
    y: Floats  # without gaps
    seasons: tuple[int, ...]
    exog: Floats | None  # h rows longer than y


def first_origin(n: int, seasons: tuple[int, ...], h: int) -> int:
    """Where the backtest starts: half-way, or after three cycles where there are that many."""
    m = seasons[0] if seasons and n >= 2 * seasons[0] else 1
    start = max(n // 2, min(3 * m, n - m // 2), min(4, n))
    for long in seasons[1:]:
        if 2 * long <= 0.8 * n:
            start = max(start, 2 * long)
    return max(start, n + 1 - MOST_CELLS // h)


def first_effects(last: int, past: History) -> list[int]:
    """The lengths after `last` at which to learn what a regressor does that was constant so far."""
    if past.exog is None:
        return []
    changes = (past.exog[: len(past.y)] != past.exog[0]).argmax(axis=0)
    lengths = {int(change) + wait for change in changes if change for wait in _EFFECT_WAITS}
    return sorted(length for length in lengths if last < length <= len(past.y))


def refits(last: int, past: History, every: int | None) -> list[int]:
    """The lengths after `last` at which the experts are fitted again."""
    found, effects = list[int](), first_effects(last, past)
    while True:
        due = last + max(min(every, last) if every else -(-last // 5), 1)
        last = min([due, *(length for length in effects if length > last)])
        if last > len(past.y):
            return found
        found.append(last)


def pack(parameters: Sequence[Any]) -> Floats:
    """The number of experts, each one's count of parameters, then all the parameters."""
    kept = [isinstance(p, np.ndarray) and p.ndim == 1 and p.dtype == np.float64 for p in parameters]
    sizes = [
        len(p) if keep else _UNSUITED if p is None else _NOT_KEPT
        for p, keep in zip(parameters, kept, strict=True)
    ]
    arrays = [p for p, keep in zip(parameters, kept, strict=True) if keep]
    return np.concatenate([[float(len(sizes)), *sizes], *arrays])


def unpack(packed: Floats, experts: int) -> list[Any]:
    packed, count = packed.copy(), int(packed[0])
    parameters: list[Any] = []
    at = 1 + count
    for size in packed[1:at].astype(int).tolist():
        parameters.append(packed[at : at + size] if size >= 0 else None if size == -1 else NotKept)
        at += max(size, 0)
    return parameters + [NotKept] * (experts - count)


@dataclass
class Runner:
    experts: Sequence[Any]
    h: int
    negative: bool

    def __post_init__(self) -> None:
        if self.negative:  # zero is then no barrier for a falling trend
            self.experts = [
                replace(e, level_off=False) if is_built_in(e) and hasattr(e, "level_off") else e
                for e in self.experts
            ]
        self._active = [
            (j, expert, is_built_in(expert), wants_exog(expert))
            for j, expert in enumerate(self.experts)
            if not isinstance(expert, Column | Retired)
        ]
        # A regressor may explain a jump or a pause, and a custom expert answers for itself.
        self._reined = np.array([float(is_built_in(e) and not wants_exog(e)) for e in self.experts])

    def run(
        self, past: History, start: int, fits: Sequence[int], parameters: list[Any]
    ) -> tuple[Floats, list[Note]]:
        """The forecasts [h, origins, experts] from `start` values to all of them.

        The experts are fitted at each length in `fits`, of which the first is at most `start`.
        `parameters` holds what is known of that first fit, and ends as those of the last.
        """
        n, h = len(past.y), self.h
        out = np.full((h, n + 1 - start, len(self.experts)), np.nan)
        asked = np.zeros(out.shape[1:])
        errors: dict[int, Exception] = {}
        for j, expert in enumerate(self.experts):
            if isinstance(expert, Retired):  # it misses refits, so it needs one if it returns
                parameters[j] = NotKept
        for at, stop in zip(fits, [*fits[1:], n + 1], strict=True):
            first = max(at, start)
            if first >= stop:
                continue
            rows, fitting, seen = (
                slice(first - start, stop - start),
                past.y[:at],
                past.y[: stop - 1],
            )
            for j, expert, trusted, wants in self._active:
                exog = past.exog if wants else None
                if isinstance(expert, FunctionExpert):
                    for end in range(first, stop):
                        try:
                            out[:, end - start, j] = expert.at(past.y[:end], h, exog)
                            asked[end - start, j] = 1
                        except Exception as error:
                            errors.setdefault(j, error)
                    continue
                try:
                    if at != fits[0] or parameters[j] is NotKept:
                        parameters[j] = NotKept  # if the fit fails, the next run tries again
                        extra = {} if exog is None else {"exog": exog[:at].copy()}
                        given = fitting if trusted else fitting.copy()
                        parameters[j] = expert.fit(given, past.seasons, **extra)
                    if parameters[j] is None:
                        continue
                    extra = {} if exog is None else {"exog": exog[: stop - 1 + h].copy()}
                    given = seen if trusted else seen.copy()
                    made = expert.forward(parameters[j], given, first, h, **extra)
                    if not trusted:
                        made = _shaped(made, (stop - first, h))
                    out[:, rows, j] = made.T
                    asked[rows, j] = 1
                except Exception as error:
                    errors.setdefault(j, error)
        notes = [
            Note(self.experts[j].name, "failed", f"{type(error).__name__}: {error}"[:300])
            for j, error in sorted(errors.items())
        ]
        if zeros := guards.rein_in(out, self._reined, past.y, start):
            message = f"The last {zeros:,} values are 0, so the series seems to have stopped."
            notes.append(Note(None, "stopped", message))
        for j, count in enumerate(guards.screen(out, asked, past.y, start, self.negative).tolist()):
            if count:
                message = (
                    f"Slept at {count} origin(s), where its forecast was absurd or not finite."
                )
                notes.append(Note(self.experts[j].name, "implausible", message))
        return out, notes


def _shaped(made: Any, shape: tuple[int, int]) -> Floats:
    values = np.asarray(made, dtype=np.float64)
    if values.shape != shape:
        raise ValueError(f"forward returned the shape {values.shape}, not {shape}")
    return values
