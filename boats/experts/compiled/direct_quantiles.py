"""`Direct` on every kind of series, fitted with more care, and with quantiles from its misses."""

from dataclasses import dataclass

import numpy as np

from boats.experts.compiled.direct import Direct, Model, by_step
from boats.experts.protocol import Seasons
from boats.native.compile import Floats

_PHASE_TRUST = 10  # values, after which a phase's own spread counts for half
_OUT_OF_SAMPLE = 1.2  # how much larger misses are than those of the fit
_SCORES = np.linspace(-2.5, 2.5, 11)  # the normal scores at which the misses' shape is kept
_TINY = 1e-12


@dataclass(frozen=True)
class DirectWithQuantiles(Direct):
    """After the model, its parameters hold the misses' shape, and spreads by phase and by knot."""

    rows: int = 1200
    reweightings: int = 2
    within_days_only: bool = False
    quantile_prior: float = 2.0

    def fit(self, y: Floats, seasons: Seasons) -> Floats | None:
        fit = self._fit(y, seasons)
        if fit is None:
            return None
        short = fit.model.short
        spreads = np.abs(fit.misses).mean(axis=1) + _TINY
        scaled = (fit.misses / spreads[:, None]).ravel()
        phases = (fit.times % short).ravel()
        trust = _PHASE_TRUST * len(phases) / (len(y) - fit.times.min())
        sums = np.bincount(phases, np.abs(scaled), short)
        phase_spreads = (sums + trust) / (np.bincount(phases, minlength=short) + trust)
        shape = _shape(scaled / phase_spreads[phases])
        return np.concatenate([fit.model.packed(), shape, phase_spreads, spreads])

    def quantiles(
        self, parameters: Floats, y: Floats, start: int, h: int, probabilities: Floats
    ) -> Floats:
        from scipy.special import ndtri

        model, rest = Model.unpacked(parameters)
        shape, phase_spreads, by_knot = np.split(rest, [len(_SCORES), len(_SCORES) + model.short])
        scores = ndtri(probabilities)
        # Beyond the scores that are kept, the tails grow as a normal law's do.
        misses = np.interp(scores, _SCORES, shape) * np.maximum(np.abs(scores) / _SCORES[-1], 1)
        times = np.arange(start, len(y) + 1)[:, None] + np.arange(h)
        spreads = by_step(by_knot, h) * phase_spreads[times % model.short]
        medians = model.medians(y, start, h)
        with np.errstate(over="ignore"):  # the guards put what is not finite to sleep
            return model.unit * np.sinh(medians[:, :, None] + spreads[:, :, None] * misses)


def _shape(misses: Floats) -> Floats:
    from scipy.special import ndtr

    shape = np.quantile(misses, ndtr(_SCORES))
    return _OUT_OF_SAMPLE * (shape - np.median(shape))
