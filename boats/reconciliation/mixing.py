"""Reconcile a panel's forecasts origin by origin, with what was known at each."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from boats.native.compile import Booleans, Floats, Integers
from boats.reconciliation import methods, weighting
from boats.rules import Rule

SHUT = -np.inf  # stands for a forecast that is 0 for certain, and must stay so
ERRORS = 24  # the latest one-step errors of a series, which give its variance
_FEWEST_STILL = 8  # values
_TRUST_IN_CHANGES = 2.0  # how many errors the mean squared change of the values counts as


def memory(h: int) -> int:
    """How many origins before it shape the reconciliation at an origin."""
    return weighting.ROUNDS + h + ERRORS


@dataclass(frozen=True)
class Recent:
    """The latest steps of all series, parts first. An origin is numbered by its last step."""

    y: Floats  # [steps, series]
    forecasts: Floats  # [origins, series, h], out of sample. The last origin is the last step.
    stand_ins: Floats  # [origins, parts], for a part without a forecast. SHUT if it is not there.
    negative_from: Floats  # [parts]: the first origin from which a forecast may be negative


class Reconciler:
    """`shares` says how much each series counts when the methods are compared."""

    def __init__(
        self, sums: sparse.csr_array, shares: Floats, recent: Recent, cumulative: bool
    ) -> None:
        self._sums = sums
        self._methods = methods.Methods(sums)
        self._shares = shares
        self._recent = recent
        self._cumulative = cumulative
        self._parts = sums.shape[1]
        self._steps = len(recent.y)
        self._h = recent.forecasts.shape[2]
        self._first_origin = self._steps - len(recent.forecasts)
        one_step = recent.forecasts[:-1, :, 0]
        self._errors = np.full(recent.y.shape, np.nan)
        self._errors[self._first_origin + 1 :] = recent.y[self._first_origin + 1 :] - one_step
        self._errors[np.isinf(self._errors)] = np.nan

    def _errors_and_variances(self, origin: int) -> tuple[Floats, Floats]:
        window = slice(max(origin + 1 - ERRORS, 0), origin + 1)
        errors = self._errors[window]
        errors = errors[~np.isnan(errors).all(axis=1)]
        y = self._recent.y[window]
        changes = np.diff(y, axis=0) ** 2
        counts = (~np.isnan(changes)).sum(axis=0)
        typical = np.nansum(changes, axis=0) / np.maximum(counts, 1)
        typical = np.where(counts > 0, typical, np.fmax.reduce(y**2, axis=0, initial=0.0))
        squares = np.nansum(errors**2, axis=0) + _TRUST_IN_CHANGES * typical
        variances = squares / ((~np.isnan(errors)).sum(axis=0) + _TRUST_IN_CHANGES)
        return np.nan_to_num(errors).T, variances

    def _is_still(self, origin: int) -> Booleans:
        """The parts that have long had one value, such as 0. No disagreement is theirs."""
        y = self._recent.y[max(origin + 1 - ERRORS, 0) : origin + 1, : self._parts]
        has_many = (~np.isnan(y)).sum(axis=0) >= _FEWEST_STILL
        return has_many & (np.fmin.reduce(y, axis=0) == np.fmax.reduce(y, axis=0))

    def own_forecasts(self, origin: int) -> Floats:
        """[series, h], with SHUT for a part that is not there or whose total is shut."""
        forecasts = self._recent.forecasts[origin - self._first_origin].copy()
        parts = forecasts[: self._parts]
        stand_ins = self._recent.stand_ins[origin - self._first_origin][:, None]
        steps = np.arange(1, self._h + 1) if self._cumulative else 1
        np.copyto(parts, stand_ins * steps, where=np.isnan(parts) | (stand_ins == SHUT))
        shut_totals = (forecasts[self._parts :] == SHUT).astype(float)
        parts[self._sums.T @ shut_totals > 0] = SHUT
        return forecasts

    def by_method(self, origin: int) -> tuple[Floats, Floats]:
        """The parts' forecasts [methods, parts, h], and every series' variance."""
        forecasts = self.own_forecasts(origin)
        is_shut = forecasts == SHUT
        forecasts[is_shut] = 0.0
        errors, variances = self._errors_and_variances(origin)
        is_fixed = is_shut[: self._parts] | self._is_still(origin)[:, None]
        parts = self._methods.reconcile(forecasts, is_fixed, variances, errors)
        floors = np.where(origin >= self._recent.negative_from, -np.inf, 0.0)
        np.maximum(parts, floors[:, None], out=parts)
        if self._cumulative:
            never_falls = floors == 0
            parts[:, never_falls] = np.maximum.accumulate(parts[:, never_falls], axis=2)
        return parts, variances

    def _products(self, origin: int, parts: Floats, variances: Floats) -> Floats:
        """The products of the errors from an origin, for each later step that has an outcome."""
        outcomes = self._recent.y[origin + 1 : origin + 1 + self._h].T
        known = outcomes.shape[1]
        scales = np.sqrt(variances)[:, None]
        if self._cumulative:
            outcomes = outcomes.cumsum(axis=1)
            scales = scales * np.sqrt(np.arange(1, known + 1))
        forecasts = np.stack([methods.with_totals(self._sums, one[:, :known]) for one in parts])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return weighting.error_products((forecasts - outcomes) / scales, self._shares)

    def run(self, rule: Rule, origins: Integers) -> Floats:
        """The parts' forecasts [origins, parts, h] from these origins, which are the latest."""
        count = len(methods.METHODS)
        products = np.zeros((self._steps, count, count))
        by_method = []
        start = max(int(origins[0]) + 1 - weighting.ROUNDS - self._h, self._first_origin)
        for origin in range(start, self._steps):
            parts, variances = self.by_method(origin)
            if not np.isnan(self._recent.forecasts[origin - self._first_origin]).all():
                later = slice(origin + 1, origin + 1 + self._h)
                products[later] += self._products(origin, parts, variances)
            if origin >= origins[0]:
                by_method.append(parts)
        weights = weighting.method_weights(rule, products, origins)
        return np.stack([np.tensordot(*pair, 1) for pair in zip(weights, by_method, strict=True)])
