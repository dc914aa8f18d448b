"""The experts that estimate growth, against plain versions of their formulas."""

import numpy as np
import pytest
from statsmodels.tsa.stattools import acf

from boats.experts import presets
from boats.experts.compiled import adjust, complex_smoothing, smoothing_filter

EXPERTS = {expert.name: expert for expert in presets.FAST}


def walk(seed, n=40, drift=0.5):
    random = np.random.default_rng(seed)
    return 100 + random.normal(drift, 1, n).cumsum() + random.normal(size=n)


def last(name, y, h):
    return EXPERTS[name].forward(EXPERTS[name].fit(y, ()), y, len(y), h)[0]


def test_the_season_test_is_bartletts():
    kept = []
    for seed in range(60):
        y = walk(seed, 36, 0) + seed / 15 * np.sin(np.arange(36) * np.pi / 2)
        correlations = acf(y, nlags=4)
        limit = 1.645 * np.sqrt((1 + 2 * (correlations[1:4] ** 2).sum()) / 36)
        kept.append(adjust.estimate_if_clear(y, (4,))[adjust.SHORT] == 4)
        assert kept[-1] == (abs(correlations[4]) > limit)
    assert 10 < sum(kept) < 50


def theta_steps(y, alpha, share, level):
    """Equation by equation, with a fresh regression at each step."""
    for t in range(len(y) + 1):
        slope = np.polyfit(np.arange(t), y[:t], 1)[0] if t > 1 else 0.0
        yield level + share * slope * (1 - (1 - alpha) ** (t + 1)) / alpha
        level += alpha * (y[min(t, len(y) - 1)] - level)


@pytest.mark.parametrize("seed", range(5))
def test_dynamic_theta_takes_the_best_share_of_the_slope(seed):
    y, expert = walk(seed), EXPERTS["dynamic_theta"]
    fitted = expert.fit(y, ())
    alpha, share, level = fitted[
        [smoothing_filter.ALPHA, smoothing_filter.DRIFT, smoothing_filter.LEVEL]
    ]

    def steps(share):
        return np.array(list(theta_steps(y, alpha, share, level * y.max())))

    least = min(((steps(other)[:-1] - y) ** 2).sum() for other in np.linspace(0, 1, 11))
    assert ((steps(share)[:-1] - y) ** 2).sum() <= least * (1 + 1e-12)
    np.testing.assert_allclose(expert.forward(fitted, y, 30, 1)[:, 0], steps(share)[30:])


@pytest.mark.parametrize("seed", range(5))
def test_complex_smoothing_matches_its_state_space_form(seed):
    y, expert = walk(seed), EXPERTS["complex"]
    fitted = expert.fit(y[:30], ())
    a, b, _, *state = fitted[: complex_smoothing.HEAD]
    transition, gain = np.array([[1, b - 1], [1, 1 - a]]), np.array([a - b, a + b])
    assert abs(np.linalg.eigvals(transition - np.outer(gain, [1, 0]))).max() < 1
    state = np.array(state) * y[:30].max()
    for value in y:
        state = transition @ state + gain * (value - state[0])
    expected = [(np.linalg.matrix_power(transition, k) @ state)[0] for k in range(6)]
    np.testing.assert_allclose(expert.forward(fitted, y, 30, 6)[-1], expected, rtol=1e-12)


def test_complex_smoothing_finds_a_rate_of_growth_but_does_not_compound_it_for_ever():
    y = 1.05 ** np.arange(240)
    made = last("complex", y[:40], 200)
    np.testing.assert_allclose(made[:6], y[40:46], rtol=0.02)
    np.testing.assert_allclose(np.diff(made[20:], 2), 0, atol=1e-9)


def test_a_falling_trend_levels_off_only_above_zero():
    y = np.arange(100.0, 20, -2)
    made = last("trend", y, 100)
    assert made.min() > 0 and (np.diff(made) < 0).all()
    np.testing.assert_allclose(last("drift", y, 5), [20, 18, 16, 14, 12])
    np.testing.assert_allclose(np.diff(last("trend", y - 50, 100)), -2)
