"""The sparse methods against dense algebra and hierarchicalforecast, and the weights on them."""

import numpy as np
import pytest
from scipy import sparse

from boats.reconciliation import gaps, methods, weighting
from boats.rules import BOA, AutoBOA, Ridge, Uniform

NAN = np.nan
# Three shops crossed with two products: the grand total, the shops' and the products'.
SUMS = np.vstack([np.ones(6), np.kron(np.eye(3), np.ones(2)), np.tile(np.eye(2), 3)])
EVERY = np.vstack([np.eye(6), SUMS])


def sample(seed=0):
    random = np.random.default_rng(seed)
    forecasts = EVERY @ random.uniform(5, 50, (6, 4)) + random.normal(size=(12, 4))
    errors = EVERY @ random.normal(size=(6, 20)) + random.normal(size=(12, 20)) / 2
    errors -= errors.mean(axis=1, keepdims=True)
    return forecasts, errors


def reconciled(forecasts, errors, is_fixed=None):
    is_fixed = np.zeros((6, 4), bool) if is_fixed is None else is_fixed
    variances = (errors**2).mean(axis=1)
    parts = methods.Methods(sparse.csr_array(SUMS)).reconcile(
        forecasts, is_fixed, variances, errors
    )
    return dict(zip(methods.METHODS, parts, strict=True))


def dense(forecasts, covariance, every=EVERY):
    precision = np.linalg.inv(covariance)
    return np.linalg.solve(every.T @ precision @ every, every.T @ precision @ forecasts)


def slow_shrinkage(errors):
    scaled = errors / np.sqrt((errors**2).mean(axis=1, keepdims=True))
    pairs = [a * b for i, a in enumerate(scaled) for j, b in enumerate(scaled) if i != j]
    noise = sum(pair.var(ddof=1) / len(pair) for pair in pairs)
    return noise / sum(pair.mean() ** 2 for pair in pairs)


@pytest.mark.parametrize("seed", range(3))
def test_each_method_is_least_squares_under_its_covariance(seed):
    forecasts, errors = sample(seed)
    covariance = errors @ errors.T / 20
    variances = np.diag(np.diag(covariance))
    share = slow_shrinkage(errors)
    assert 0.05 < share < 0.95
    expected = {
        "bottom-up": forecasts[:6],
        "wls-deviation": dense(forecasts, np.sqrt(variances)),
        "wls-variance": dense(forecasts, variances),
        "mint": dense(forecasts, share * variances + (1 - share) * covariance),
    }
    for name, parts in reconciled(forecasts, errors).items():
        np.testing.assert_allclose(parts, expected[name], rtol=1e-10, err_msg=name)


def test_the_methods_equal_those_of_hierarchicalforecast():
    from hierarchicalforecast import methods as theirs  # slow to import

    forecasts, errors = sample()
    totals_first = np.r_[6:12, :6]
    references = {
        "bottom-up": theirs.BottomUp(),
        "wls-variance": theirs.MinTrace("wls_var"),
        "mint": theirs.MinTrace("mint_shrink"),
    }
    # It refuses errors whose mean is 0, and takes that mean out in MinT alone.
    errors = errors + 1e-5
    past = {"y_insample": errors[totals_first], "y_hat_insample": np.zeros(errors.shape)}
    for name in references:
        parts = reconciled(forecasts, errors)[name]
        given = {} if name == "bottom-up" else past
        found = references[name].fit_predict(EVERY[totals_first], forecasts[totals_first], **given)
        np.testing.assert_allclose(parts, found["mean"][6:], rtol=1e-6, err_msg=name)


def test_a_fixed_part_stays_and_a_total_without_a_forecast_has_no_say():
    forecasts, errors = sample()
    forecasts[0, 1] = 0.0
    forecasts[7, 2] = NAN
    is_fixed = np.zeros((6, 4), bool)
    is_fixed[0, 1] = True
    found = reconciled(forecasts, errors, is_fixed)
    assert all(parts[0, 1] == 0 for parts in found.values())
    variances = (errors**2).mean(axis=1)
    without_part = dense(forecasts[1:, 1], np.diag(variances[1:]), EVERY[1:, 1:])
    np.testing.assert_allclose(found["wls-variance"][1:, 1], without_part)
    others = np.arange(12) != 7
    without_total = dense(forecasts[others, 2], np.diag(variances[others]), EVERY[others])
    np.testing.assert_allclose(found["wls-variance"][:, 2], without_total)


def test_series_that_never_err_break_no_method():
    forecasts, errors = sample()
    for parts in reconciled(forecasts, 0 * errors).values():
        assert np.isfinite(parts).all()


def products_where_one_is_best(best, steps=40):
    random = np.random.default_rng(0)
    sizes = np.where(np.arange(4) == best, 0.1, 1.0)[:, None, None]
    errors = sizes * (1 + random.normal(size=(4, 50, steps)) / 4)
    return weighting.error_products(errors, np.ones(50))


@pytest.mark.parametrize("rule", [AutoBOA(), BOA(prior={"naive": 1.0}), Ridge()])
def test_the_best_method_earns_the_weight(rule):
    (weights,) = weighting.method_weights(rule, products_where_one_is_best(3), np.array([39]))
    assert weights[3] > 0.8 and weights.min() >= 0 and weights.sum() == pytest.approx(1)


def test_the_weights_see_no_later_step_and_follow_the_rule():
    products = products_where_one_is_best(3)
    changed = np.concatenate([products[:21], products_where_one_is_best(0)[21:]])
    origins = np.array([5, 20, 21])
    before, after = (weighting.method_weights(AutoBOA(), p, origins) for p in (products, changed))
    assert (before[:2] == after[:2]).all() and after[2, 0] > before[2, 0]
    np.testing.assert_allclose(weighting.method_weights(Uniform(), products, origins), 0.25)


@pytest.mark.parametrize(
    ("y", "season", "expected"),
    [
        ([1, NAN, 3, NAN], 1, [1, 1, 3, 3]),
        ([1, 2, 3, 4, NAN, 6], 3, [1, 2, 3, 4, 2, 6]),
        ([1, NAN, 3, 4, NAN, 6], 3, [1, 1, 3, 4, 0, 6]),  # a day on which it is shut
        ([5] + [NAN] * 8 + [2], 1, [5] * 7 + [0, 0, 2]),  # it ends, and comes back
    ],
)
def test_a_gap_is_filled_from_the_past(y, season, expected):
    assert gaps.filled(np.array(y), season).tolist() == expected
