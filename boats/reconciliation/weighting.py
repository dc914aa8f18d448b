"""The rule's weights on the methods: one set for the panel, from the latest rounds."""

from dataclasses import replace

import numpy as np

from boats.errors import InputError
from boats.native.compile import Floats, Integers
from boats.reconciliation.methods import METHODS
from boats.rules import AutoBOA, Rule
from boats.rules.learner import Learner, Rows, make_spans

ROUNDS = 24
_LARGEST_ERROR = 2.0  # in typical errors. One series' surprise must not decide for the panel.


def error_products(errors: Floats, shares: Floats) -> Floats:
    """[columns, methods, methods], from scaled errors [methods, series, columns].

    With these products P, the loss of the methods' mix under weights w is w' P w. Each series
    counts by its share, and an error that is not finite counts for nothing.
    """
    errors = np.where(np.isfinite(errors).all(axis=0), errors, 0.0)
    excess = np.maximum(np.abs(errors).max(axis=0) / _LARGEST_ERROR, 1.0)
    errors *= np.sqrt(shares)[:, None] / excess
    return np.einsum("isc,jsc->cij", errors, errors)


def _learner(rule: Rule) -> Learner:
    """Settings for each expert do not fit the methods, and only a convex mix keeps a floor."""
    try:
        return Learner(replace(rule, prior=None) if rule.convex else AutoBOA(), "square", METHODS)
    except InputError:
        return Learner(AutoBOA(), "square", METHODS)


def method_weights(rule: Rule, products: Floats, origins: Integers) -> Floats:
    """[origins, methods]. `products` has an entry for the outcomes of each step.

    For each origin, the rule runs afresh over the `ROUNDS` steps up to it. A round is put to it as
    one row with an outcome of 0, whose loss and gradient at its weights are those of the panel.
    """
    learner = _learner(rule)
    count = len(origins)
    states = np.zeros((count, learner.state_size))
    row = np.arange(count)
    spans = make_spans(learn_from=row, issue_from=row, learn_until=row + 1, issue_until=row + 1)

    def current_weights() -> Floats:
        issued = learner.outputs(count)
        rows = Rows(np.full(count, np.nan), np.zeros((count, len(METHODS))))
        learner.run(rows, spans, states.copy(), issued)
        return issued.weights

    for age in reversed(range(ROUNDS)):
        steps = origins - age
        weights = current_weights()
        gradients = np.einsum("oij,oj->oi", products[np.maximum(steps, 0)], weights)
        losses = (gradients * weights).sum(axis=1)
        teaches = (steps >= 0) & (losses > 0)
        x = gradients / np.sqrt(np.where(teaches, losses, 1.0))[:, None]
        x[~teaches] = np.nan
        learner.run(Rows(np.where(teaches, 0.0, np.nan), x), spans, states, learner.outputs(count))
    return current_weights()
