"""Keep each series' own forecasts from its latest origins, for the reconciliation to learn from."""

from collections.abc import Mapping, Sequence

import numpy as np

from boats.jobs.forecast.mixing import Mixed
from boats.jobs.forecast.options import ForecastOptions
from boats.jobs.forecast.streams import SeriesRun
from boats.native.compile import Floats
from boats.reconciliation.mixing import SHUT, memory
from boats.state.records import Trail


def _new_forecasts(position: int, run: SeriesRun, mixed: Mixed, h: int) -> Floats:
    """[origins, h]: the mixture's forecasts from the origins that this run added."""
    first_rows = mixed.bounds.issue_from[position * h : (position + 1) * h]
    forecasts = mixed.issued.forecast[first_rows + np.arange(run.forecasts.origins)[:, None]]
    if run.forecasts.shut is not None:
        forecasts[run.forecasts.shut.T] = SHUT
    return forecasts


def revise(options: ForecastOptions, reissues: Sequence[SeriesRun], mixed: Mixed) -> None:
    """Put the forecasts that were issued again in the place of each series' last."""
    for position, run in enumerate(reissues):
        trail = run.state.trail
        assert trail is not None
        again = _new_forecasts(position, run, mixed, options.h)
        run.state.trail = trail._replace(own=np.concatenate([trail.own[:-1], again]))


def extended(
    options: ForecastOptions, runs: Sequence[SeriesRun], mixed: Mixed, replayed: Mapping[int, int]
) -> list[Trail]:
    """In a backtest every new origin will be reconciled, and the trail is cut after that.

    `replayed` has, for each series that was learnt again, the length that was reconciled before.
    """
    h = options.h
    trails = []
    for position, run in enumerate(runs):
        new = _new_forecasts(position, run, mixed, h)
        before = run.state.trail
        unsettled = len(new)
        if before is not None and replayed.get(run.number):
            unsettled = len(run.state.y) - replayed[run.number]
            before = before._replace(own=new[:0])
        elif before is None or not run.earlier_origins:
            before = Trail(new[:0], new[:0])
        own = np.concatenate([before.own, new])
        if options.backtest:
            reconciled = np.concatenate([before.reconciled, np.full((unsettled, h), np.nan)])
            trails.append(Trail(own, reconciled))
        else:
            trails.append(Trail(own[-(memory(h) + 1) :], before.reconciled))
    return trails


def settled(trail: Trail, reconciled: Floats) -> Trail:
    """What the next run needs of a backtest's trail. Only pending rows are given out again."""
    h = trail.own.shape[1]
    return Trail(trail.own[-(memory(h) + 1) :], reconciled[-h:])
