"""Keep each series' own forecasts from its latest origins, for the reconciliation to learn from."""

from collections.abc import Sequence

import numpy as np

from boats.jobs.forecast.options import ForecastOptions
from boats.jobs.forecast.prepare.plan import BlockPlan
from boats.jobs.forecast.weight.mixtures import Mixed, Mixtures
from boats.native.compile import Floats
from boats.reconciliation.mixing import SHUT, memory
from boats.state.records import SeriesState, Trail


def _new_forecasts(mixed: Mixed) -> dict[int, Floats]:
    """By series, the mixture's forecasts [origins, h] from the origins that this run added."""
    layout = mixed.layout
    forecasts = mixed.issued.forecast[layout.new_rows]
    if len(mixed.rows.certain):
        forecasts[mixed.rows.certain[layout.new_rows]] = SHUT
    pieces = np.split(forecasts, layout.new.cumsum())[:-1]
    return dict(zip(layout.series.tolist(), pieces, strict=True))


def extended(
    options: ForecastOptions,
    saved: Sequence[SeriesState | None],
    plan: BlockPlan,
    mixtures: Mixtures,
) -> list[Trail]:
    """In a backtest every new origin will be reconciled, and the trail is cut after that."""
    h = options.h
    again = {} if mixtures.reissued is None else _new_forecasts(mixtures.reissued)
    trails = []
    for number, new in _new_forecasts(mixtures.new).items():
        state = saved[number]
        before = None if state is None else state.trail
        unsettled = len(new)
        if before is not None and plan.given_until[number]:
            unsettled = plan.length[number] - plan.given_until[number]
            before = before._replace(own=new[:0])
        elif before is None or not plan.earlier_origins[number]:
            before = Trail(new[:0], new[:0])
        own = np.concatenate([before.own, new])
        if number in again:
            own[-1:] = again[number]
        if options.backtest:
            reconciled = np.concatenate([before.reconciled, np.full((unsettled, h), np.nan)])
            trails.append(Trail(own, reconciled))
        else:
            trails.append(Trail(own[-(memory(h) + 1) :], before.reconciled))
    return trails
