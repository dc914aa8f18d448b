"""A user's expert that offers quantiles, from `forecast` to the store."""

import numpy as np
import pandas as pd
from scipy import stats

import boats

QUANTILES = [0.1, 0.9]
OFFERED = "truth-quantiles"


def spread(steps):
    """It swings with no season that boats could know, so past errors cannot tell it."""
    return np.where(np.sin(steps**2.0) > 0, 20.0, 2.0)


def skewed(length):
    steps = np.arange(length)
    noise = np.random.default_rng(0).exponential(size=length) - 1
    return pd.DataFrame({"ds": steps, "y": 100 + spread(steps) * noise})


class Truth:
    name = "truth"

    def fit(self, y, seasons):
        return np.empty(0)

    def forward(self, parameters, y, start, h):
        return np.full((len(y) - start + 1, h), 100.0)

    def quantiles(self, parameters, y, start, h, probabilities):
        steps = np.arange(start, len(y) + 1)[:, None] + np.arange(h)
        return 100 + spread(steps)[:, :, None] * (stats.expon.ppf(probabilities) - 1)


class Broken(Truth):
    def quantiles(self, parameters, y, start, h, probabilities):
        raise RuntimeError("no law today")


def test_true_quantiles_earn_most_of_the_weight():
    result = boats.forecast(skewed(800), 2, ["naive", Truth()], quantiles=QUANTILES)
    # At 0.9, skewed errors come close to the truth, and rightly keep some weight.
    assert result.quantile_weights[OFFERED].min() > 0.75
    true = Truth().quantiles(None, np.empty(800), 800, 2, QUANTILES)[0]
    np.testing.assert_allclose(result.forecasts[["forecast-q10", "forecast-q90"]], true, rtol=0.03)
    unaided = boats.forecast(skewed(800), 2, ["naive", "flat"], quantiles=QUANTILES)
    aided_miss, unaided_miss = (
        np.abs(one.forecasts[["forecast-q10", "forecast-q90"]] - true).to_numpy().sum()
        for one in (result, unaided)
    )
    assert aided_miss < unaided_miss / 4


def test_they_do_so_after_joining_a_stored_run_late(tmp_path):
    frame = skewed(1000)
    boats.forecast(frame[:200], 2, ["naive"], quantiles=QUANTILES).save(tmp_path / "store")
    result = boats.load(tmp_path / "store").update(frame[200:], experts=["naive", Truth()])
    assert result.quantile_weights[OFFERED].min() > 0.6


def test_failing_quantiles_leave_a_note_and_the_point_forecasts():
    frame = skewed(60)
    result = boats.forecast(frame, 2, ["naive", Broken()], quantiles=QUANTILES)
    (message,) = result.notes.query("kind == 'failed'")["message"]
    assert "no law today" in message
    assert result.forecasts["truth"].tolist() == [100, 100]
    assert result.forecasts["forecast-q90"].notna().all()
    assert (result.quantile_weights[OFFERED].fillna(0) == 0).all()
    unasked = boats.forecast(frame, 2, ["naive", Broken()])
    assert "failed" not in unasked.notes["kind"].tolist()
