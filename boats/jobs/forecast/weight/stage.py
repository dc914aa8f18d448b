"""Weight a block's expert forecasts, and add their quantiles and their risk."""

import numpy as np

from boats.jobs.forecast.predict.forecasts import ExpertForecasts
from boats.jobs.forecast.prepare.prepared import Prepared
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.weight.mixing import mix
from boats.jobs.forecast.weight.mixtures import Mixtures
from boats.jobs.forecast.weight.streams import StreamLayout
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.records import Learnt


def weight(
    job: ForecastSetup, prepared: Prepared, forecasts: ExpertForecasts, state: PackedState | None
) -> Mixtures:
    plan = prepared.plan
    h = job.options.h

    def saved_of(layout: StreamLayout) -> Learnt | None:
        resumed = layout.series[plan.keeps_learning[layout.series]]
        if state is None or not len(resumed):
            return None
        rows = np.searchsorted(np.flatnonzero(plan.is_saved), resumed)
        own = state if len(rows) == len(state) else state.take(rows)
        return codec.decode_learnt(own, job.learners, h)

    series = np.flatnonzero(plan.is_in_state)
    new_origins = np.where(plan.is_reissue, 0, plan.origins)
    layout = StreamLayout(series, plan.earlier_origins[series], new_origins[series], h)
    new = mix(job, layout, prepared, forecasts, saved_of(layout))
    series = np.flatnonzero(plan.is_reissue)
    if not len(series):
        return Mixtures(new, None)
    layout = StreamLayout(series, np.zeros_like(series), np.ones_like(series), h)
    return Mixtures(new, mix(job, layout, prepared, forecasts, saved_of(layout)))
