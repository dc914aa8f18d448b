"""Prepare a series for each window of origins, and run the experts on it.

A window's calendar effects are taken out, its gaps are filled, the experts run, and the effects
are put back. Only the built-in experts see prepared values.
"""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

from boats.experts import guards
from boats.experts.protocol import History, Parameters
from boats.experts.runner import Note, Runner, Window
from boats.native.compile import Floats


class Effects(Protocol):
    """What the calendar does to a series, as estimated from the values of one fit."""

    def remove(self, y: Floats) -> Floats:
        """The series, which starts at step 0 and may have gaps, without the effects."""

    def restore(self, forecasts: Floats, first_origin: int) -> Floats:
        """The forecasts [h, origins, experts] with the effects."""


EstimateEffects: TypeAlias = Callable[[Floats], Effects | None]


def run(
    runner: Runner,
    raw: History,
    start: int,
    fits: Sequence[int],
    parameters: list[Parameters],
    estimate_effects: EstimateEffects | None = None,
) -> tuple[Floats, list[Note]]:
    """The forecasts [h, origins, experts] from `start` values to all of `raw`, which has gaps.

    The experts are fitted at each length in `fits`, of which the first is at most `start`.
    `parameters` holds what is known of that first fit, and ends as those of the last.
    """
    season = raw.seasons[0] if raw.seasons else 1
    real = raw._replace(y=guards.filled(raw.y, season))
    end = len(raw.y) + 1
    output = runner.begin(start, end, parameters)
    for length, stop in zip(fits, [*fits[1:], end], strict=True):
        first = max(length, start)
        if first >= stop:
            continue
        if length != fits[0]:
            runner.forget(parameters)
        effects = estimate_effects(raw.y[:length]) if estimate_effects else None
        prepared = real.y[: stop - 1]
        if effects is not None:
            prepared = guards.filled(effects.remove(raw.y[: stop - 1]), season)
        window = Window(first, stop, length, real, prepared)
        runner.run(window, parameters, output)
        if effects is not None:
            forecasts = output.forecasts[:, first - start : stop - start]
            built_in = runner.built_in
            forecasts[:, :, built_in] = effects.restore(forecasts[:, :, built_in], first)
    return output.forecasts, runner.finish(output, real.y)
