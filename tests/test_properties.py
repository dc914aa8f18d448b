"""What holds for every forecast, tried on seeded random series and combinations of options.

To cover a new option, draw it in `draw`. To cover a new promise, add a test that takes `case`.
"""

from dataclasses import dataclass
from functools import cached_property

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import boats
from tests.samples import same

SEEDS = range(24)
IDS = ["shop", "item"]
CALENDARS = [("D", 7, 150), ("MS", 12, 60), ("W-MON", 52, 120), ("h", 24, 380)]
NEW_STEPS = 5


def draw_values(random, length, season):
    """A level with a season and noise, and some of the things that happen to real series."""
    steps = np.arange(length)
    wave = 1 + random.choice([0, 0.4]) * np.sin(2 * np.pi * (steps / season + random.random()))
    mean = random.choice([3, 40, 2000]) * wave * np.exp(random.normal(0, 0.003) * steps)
    y = mean * random.gamma(*[(100, 0.01), (8, 0.125)][random.integers(2)], length)
    at = random.integers(length // 2, length)
    happening = random.integers(8)
    if happening == 0:
        y[at] *= 12
    elif happening == 1:
        y[at : at + 5] = 0
    elif happening == 2:
        y[at:] *= 2.5
    elif happening == 3:
        y[: length // 3] = 0
    elif happening == 4:
        y[random.integers(1, length - NEW_STEPS - 1, 4)] = np.nan
    elif happening == 5:
        y[random.random(length) < 0.7] = 0
    return y


def draw(seed):
    random = np.random.default_rng(seed)
    freq, season, length = CALENDARS[seed % len(CALENDARS)]

    def chance(share):
        return bool(random.random() < share)

    h = int(random.choice([1, 3, 9]))
    options = {"h": h, "id_col": IDS, "experts": "standard" if chance(0.15) else "fast"}
    choices = {
        "quantiles": (0.6, [0.1, 0.5, 0.9]),
        "cumulative": (0.25, True),
        "totals": (0.3, [[], ["shop"]]),
        "exog": (0.25, ["price"]),
        "holidays": (0.2, "GB"),
        "allow_negative": (0.15, True),
        "refit_every": (0.3, 2),
        "rule": (0.2, "mlpol"),
    }
    options |= {name: value for name, (share, value) in choices.items() if chance(share)}
    zone = "Europe/Paris" if freq == "h" else None
    times = pd.date_range("2024-03-18", periods=length + h, freq=freq, tz=zone)
    are_counts = chance(0.35)
    frames = []
    for item in range(4):
        price = random.choice([1.0, 0.8], length + h, p=[0.8, 0.2])
        y = draw_values(random, length, season) / price[:length] ** ("exog" in options)
        y = np.r_[np.round(y) if are_counts else y, np.full(h, np.nan)]
        columns = {"shop": f"s{item % 2}", "item": f"i{item}", "ds": times, "y": y, "price": price}
        frames.append(pd.DataFrame(columns))
    return Drawn(pd.concat(frames, ignore_index=True), options, times[:length], are_counts)


@dataclass(frozen=True)
class Drawn:
    frame: pd.DataFrame
    options: dict
    times: pd.DatetimeIndex  # of the values
    are_counts: bool

    def run(self, frame, **more):
        return boats.forecast(frame, **self.options, scheduler="sync", **more)

    @cached_property
    def result(self):
        return self.run(self.frame)

    @cached_property
    def earlier(self):
        """The run before the last few steps."""
        is_known = self.frame["ds"] < self.times[-NEW_STEPS]
        return self.run(self.frame.assign(y=self.frame["y"].where(is_known)))

    def rows_at(self, times):
        return self.frame[self.frame["ds"].isin(times)]


@pytest.fixture(scope="module", params=SEEDS)
def case(request):
    return draw(request.param)


def issued(result):
    """The forecast and its quantiles."""
    return result.forecasts.filter(regex="^forecast")


def test_nothing_after_an_origin_shapes_a_forecast_from_it(case):
    cutoff = case.times[-len(case.times) // 6]
    is_later = case.frame["ds"] > cutoff
    other = case.frame.assign(y=case.frame["y"].mask(is_later, case.frame["y"] * 3 + 7))
    before, after = (
        case.run(frame, backtest=True).forecasts.drop(columns="y") for frame in (case.frame, other)
    )
    is_earlier = before["cutoff"] <= cutoff
    pd.testing.assert_frame_equal(before[is_earlier], after[is_earlier], check_exact=True)
    assert is_earlier.any() and not before.equals(after)


def test_the_order_of_the_rows_and_the_partitions_change_nothing(case):
    shuffled = case.frame.sample(frac=1, random_state=0, ignore_index=True)
    same(case.result, case.run(dd.from_pandas(shuffled, 3)).compute())


def test_the_unit_changes_nothing(case):
    """Counts are a unit of their own, so they are first made into other numbers.

    A unit that is no power of 2 rounds differently, which the search for parameters magnifies.
    """
    frame = case.frame.assign(y=case.frame["y"] * (np.pi if case.are_counts else 1))
    plain = case.run(frame) if case.are_counts else case.result
    for unit, rtol in [(1024, 1e-6), (1000, 1e-3)]:
        scaled = case.run(frame.assign(y=frame["y"] * unit))
        np.testing.assert_allclose(issued(scaled) / unit, issued(plain), rtol=rtol, atol=1e-9)


def by_part(case, result):
    """[series, horizons]: the forecasts of the series that were given, in units of their levels."""
    forecasts = result.forecasts.query("item != 'Total'").pivot(index="item", columns="horizon")
    recent = case.rows_at(case.times[-len(case.times) // 4 :])
    steps = forecasts["forecast"].columns.to_numpy() if "cumulative" in case.options else 1
    return forecasts["forecast"].div(recent.groupby("item")["y"].mean(), axis=0).to_numpy() / steps


def test_a_hair_of_noise_changes_next_to_nothing(case):
    noise = np.random.default_rng(0).normal(1, 1e-6, len(case.frame))
    noisy = case.run(case.frame.assign(y=case.frame["y"] * noise))
    assert np.abs(by_part(case, noisy) - by_part(case, case.result)).max() < 0.01


def test_an_update_of_one_row_is_close_to_a_fresh_run(case):
    last = case.times[-1:]
    before = case.run(case.frame.assign(y=case.frame["y"].mask(case.frame["ds"] == last[0])))
    updated = before.update(case.rows_at(last))
    distances = np.abs(by_part(case, updated) - by_part(case, case.result)).mean(axis=1)
    # A fresh fit may judge a recent jump otherwise, and these series have many.
    assert np.sort(distances)[-2] < 0.05


@pytest.mark.parametrize(("freq", "length"), [("MS", 36), ("D", 150)])
def test_nearly_all_updates_of_one_row_are_close_to_a_fresh_run(freq, length):
    random = np.random.default_rng(0)
    means = random.choice([2, 20, 200], (200, 1)) * np.exp(
        random.normal(0, 0.02, (200, length)).cumsum(1)
    )
    y = random.poisson(means)
    times = pd.date_range("2020-01-01", periods=length, freq=freq)
    frame = pd.DataFrame({"unique_id": np.arange(200).repeat(length), "ds": [*times] * 200})
    frame["y"] = y.ravel()
    is_last = frame["ds"] == times[-1]
    updated = boats.forecast(frame[~is_last], 1, "fast").update(frame[is_last])
    distances = (issued(updated) - issued(boats.forecast(frame, 1, "fast")))["forecast"].abs()
    assert (distances < 0.05 * means[:, -1]).mean() >= 0.99


def test_renaming_the_ids_changes_nothing_in_a_panel_that_is_learnt_from():
    random = np.random.default_rng(0)
    y = np.round([draw_values(random, 48, 12) for _ in range(30)])
    times = pd.date_range("2020-01-01", periods=48, freq="MS")
    frame = pd.DataFrame({"unique_id": np.arange(30).repeat(48), "ds": [*times] * 30})
    frame["y"] = y.ravel()
    plain = boats.forecast(frame, 3, quantiles=[0.9]).forecasts
    renamed = boats.forecast(frame.assign(unique_id=99 - frame["unique_id"]), 3, quantiles=[0.9])
    back = renamed.forecasts.assign(unique_id=99 - renamed.forecasts["unique_id"])
    assert plain["panel"].notna().all()
    pd.testing.assert_frame_equal(back.sort_values(["unique_id", "ds"], ignore_index=True), plain)


def test_a_total_over_a_lead_time_never_falls(case):
    options = case.options | {"cumulative": True, "allow_negative": False, "h": 9}
    options.pop("exog", None)  # whose future values may not reach so far
    result = boats.forecast(case.frame.drop(columns="price"), **options, scheduler="sync")
    assert (result.forecasts.groupby(IDS)["forecast"].diff().dropna() >= -1e-9).all()


def test_split_updates_equal_one_update(case):
    new = case.times[-NEW_STEPS:]
    at_once = case.earlier.update(case.rows_at(new))
    stepwise = case.earlier.update(case.rows_at(new[:2])).update(case.rows_at(new[2:]))
    same(at_once, stepwise, ("forecasts", "weights", "risk"))


def test_quantiles_are_finite_and_in_order(case):
    values = issued(case.result).to_numpy()
    assert np.isfinite(values).all()
    assert (np.diff(values[:, 1:]) >= 0).all()


def test_totals_add_up(case):
    forecasts = case.result.forecasts
    is_part = forecasts["item"] != "Total"
    assert is_part.all() == ("totals" not in case.options)
    for (shop, _), total in forecasts[~is_part].groupby(IDS):
        parts = forecasts[is_part & ((forecasts["shop"] == shop) | (shop == "Total"))]
        np.testing.assert_allclose(parts.groupby("ds")["forecast"].sum(), total["forecast"])
