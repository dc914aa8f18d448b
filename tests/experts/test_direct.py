import numpy as np
import pandas as pd
import pytest

import boats
from boats.experts import check_expert, presets
from boats.experts.compiled.averages import averages_of, smoothed
from boats.experts.compiled.direct_quantiles import DirectWithQuantiles as Direct

DECILES = np.arange(1, 10) / 10


def reverting(n, seed=0):
    """A weekly pattern around 100, with shocks that fade by a tenth a step."""
    shocks = np.random.default_rng(seed).normal(size=n)
    deviations = np.convolve(shocks, 0.9 ** np.arange(100))[:n]
    return 100 + 5 * (np.arange(n) % 7 < 2) + deviations


@pytest.mark.parametrize("season", [1, 7])
def test_the_averages_are_those_of_pandas(season):
    z = pd.Series(reverting(45))
    expected = z.groupby(z.index % season).transform(lambda phase: phase.ewm(alpha=1 / 3).mean())
    np.testing.assert_allclose(smoothed(z.to_numpy(copy=True), 3.0, season), expected)


def test_no_feature_sees_a_later_value():
    z = reverting(60)
    whole = averages_of(z, 7, 28)
    for length in (1, 6, 21, 46):
        cut = averages_of(z[:length], 7, 28)
        for name in ("level", "recent", "seasonal"):
            np.testing.assert_array_equal(getattr(cut, name), getattr(whole, name)[..., :length])


def test_in_the_fast_pool_it_wakes_on_hours_and_not_on_days():
    (quick,) = (expert for expert in presets.FAST if expert.name == "direct")
    assert quick.fit(reverting(800), (7, 365)) is None
    assert check_expert(quick, reverting(800), (24, 168), h=48) is None


@pytest.mark.parametrize("seasons", [(), (7,), (52,), (7, 28)])
@pytest.mark.parametrize("shift", [0, -100])
def test_it_does_not_look_ahead(seasons, shift):
    assert check_expert(Direct(), reverting(300) + shift, seasons, h=150) is None


def test_it_comes_close_to_the_true_model_and_its_intervals_cover():
    misses, best, covered = [], [], []
    for seed in range(4):
        y = reverting(1200, seed)
        parameters = Direct().fit(y[:600], (7,))
        times = np.arange(600, 1187)[:, None] + np.arange(14)
        mean = 100 + 5 * (np.arange(1200) % 7 < 2)
        ideal = mean[times] + (y - mean)[times[:, :1] - 1] * 0.9 ** np.arange(1, 15)
        quantiles = Direct().quantiles(parameters, y[:1186], 600, 14, DECILES)
        forecasts = Direct().forward(parameters, y[:1186], 600, 14)
        np.testing.assert_allclose(quantiles[:, :, 4], forecasts)
        misses.append(np.abs(forecasts - y[times]).mean())
        best.append(np.abs(ideal - y[times]).mean())
        covered.append((quantiles[:, :, 0] < y[times]) & (y[times] < quantiles[:, :, -1]))
    assert np.mean(misses) < 1.1 * np.mean(best)
    assert 0.75 < np.mean(covered) < 0.88


@pytest.mark.parametrize("unit", [1e-12, 1e15])
def test_the_unit_does_not_matter(unit):
    y = reverting(200)
    plain, scaled = (Direct().forward(Direct().fit(v, (7,)), v, 200, 9) for v in (y, unit * y))
    np.testing.assert_allclose(scaled / unit, plain, rtol=1e-6)


def test_an_exact_cycle_is_continued():
    y = np.resize([30.0, 50, 40, 90, 20, 25, 60], 214)
    parameters = Direct().fit(y[:200], (7,))
    np.testing.assert_allclose(Direct().forward(parameters, y[:200], 200, 14)[0], y[200:], 1e-3)


@pytest.mark.parametrize(
    ("y", "seasons"),
    [
        (reverting(59), ()),
        (reverting(143), (12,)),
        (np.full(200, 50.5), ()),
        (np.round(reverting(200) / 20), ()),
    ],
)
def test_it_sleeps_on_what_it_does_not_suit(y, seasons):
    assert Direct().fit(y, seasons) is None


def test_a_store_goes_on_with_it(tmp_path):
    frame = pd.DataFrame({"ds": pd.date_range("2020-01-01", periods=220), "y": reverting(220)})
    first = boats.forecast(frame[:200], 3, ["naive", "direct"], quantiles=[0.1, 0.9])
    first.save(tmp_path / "store")
    updated = boats.load(tmp_path / "store").update(frame[200:]).forecasts
    assert updated["direct"].notna().all()
    pd.testing.assert_frame_equal(updated, first.update(frame[200:]).forecasts)


def test_its_quantiles_get_little_weight_without_a_record():
    walk = 100 + np.random.default_rng(0).normal(size=100).cumsum()  # too short for the first fit
    frame = pd.DataFrame({"ds": range(100), "y": walk})
    result = boats.forecast(frame, 2, season_length=1, quantiles=[0.1, 0.9])
    assert result.quantile_weights["direct-quantiles"].between(0.001, 0.06).all()
