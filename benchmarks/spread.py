"""Made-up inputs that take `forecast` through a wide spread of its options."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.3, 1.5, 0.7])
YEAR = np.array([0.6, 0.65, 0.8, 0.9, 1.0, 1.2, 1.4, 1.35, 1.05, 0.9, 0.85, 1.3])
PLANNED_DAYS = 14


class Setting(NamedTuple):
    name: str
    rows: pd.DataFrame
    options: dict[str, object]


def _table(times: pd.Index, values: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    count, length = values.shape
    keys = {"unique_id": np.repeat(np.arange(count), length), "ds": times.tolist() * count}
    others = {name: np.broadcast_to(one, values.shape).ravel() for name, one in columns.items()}
    return pd.DataFrame({**keys, "y": values.ravel(), **others})


def _months(random: np.random.Generator, count: int) -> pd.DataFrame:
    times = pd.date_range("2018-01", periods=60, freq="MS")
    mean = random.uniform(50, 500, (count, 1)) * YEAR[times.month - 1] * np.linspace(1, 1.5, 60)
    return _table(times, mean * random.normal(1, 0.05, mean.shape))


def _shop(random: np.random.Generator, is_awkward: bool) -> pd.DataFrame:
    """Daily sales with a price, kinds of offer and a planner's own forecast."""
    times = pd.date_range("2022-01-03", periods=760)
    shape = (10, len(times))
    price = np.where(random.random(shape) < 0.1, 0.8, 1.0)
    offer = random.choice(["none", "flyer", "shelf"], shape, p=[0.8, 0.1, 0.1])
    mean = np.geomspace(200, 0.5, 10)[:, None] * WEEK[times.dayofweek] / price**2
    mean *= np.where(offer == "flyer", 1.3, 1) * np.where(times.dayofyear == 359, 0.2, 1)
    y = random.poisson(mean).astype(float)
    y[2, times.dayofweek == 6] = 0
    y[3, times.dayofweek == 6] = np.nan
    y[4, random.integers(1, 700, 20)] = np.nan
    if is_awkward:
        y[0, 600] *= 15
        y[0, 700:] *= 3
        y[1, 650:670] = 0
        y[2, 744] = 1
        y[4, :500] = 0
        y[5, 690:] = 0
        y[6] -= 4
    y[:, -PLANNED_DAYS:] = np.nan
    return _table(times, y, price=price, offer=offer, planner=mean, shop=np.arange(10)[:, None] % 3)


def _hours(random: np.random.Generator) -> pd.DataFrame:
    """They span the change to summer time."""
    times = pd.date_range("2024-03-01", periods=800, freq="h", tz="Europe/London")
    mean = 100 + 40 * np.sin(times.hour.to_numpy() * np.pi / 12)
    y = mean * random.normal(1, 0.03, (2, 800))
    y[1, times.hour < 6] = 0
    return _table(times, y)


def _receipts(random: np.random.Generator) -> pd.DataFrame:
    days = pd.to_timedelta(np.sort(random.uniform(0, 120.5, 4000)), unit="D").round("s")
    ids = random.choice(3, len(days), p=[0.8, 0.17, 0.03])
    return pd.DataFrame({"unique_id": ids, "ds": pd.Timestamp("2024-01-01") + days, "y": 2.0})


def _own_experts() -> list[object]:
    """One of each released kind. They are local, so that they are sent by value."""

    def mean_price(y, h, exog):
        return y[-28:].mean() / exog[-h:, 0]

    class Recent:
        name = "recent"

        def fit(self, y, seasons):
            return np.array([y.std()])

        def forward(self, parameters, y, start, h):
            return np.repeat(y[start - 1 :, None], h, axis=1) + parameters[0] / 100

        def quantiles(self, parameters, y, start, h, probabilities):
            return self.forward(parameters, y, start, h)[..., None] * (0.5 + probabilities)

    class Siblings:
        name = "siblings"

        def fit_panel(self, series, h, previous):
            return np.array([np.mean([one.y[-1] for one in series])])

        def forward_panel(self, parameters, series, h):
            return [np.repeat(one.y[one.start - 1 :, None], h, 1) + parameters for one in series]

    return [mean_price, Recent(), Siblings()]


def settings() -> Iterator[Setting]:
    random = np.random.default_rng(0)
    tidy = _shop(random, is_awkward=False)
    awkward = _shop(random, is_awkward=True)
    sold = awkward.dropna(subset="y")[["unique_id", "ds", "y"]]
    unplanned = awkward[(awkward["unique_id"] > 4) | (awkward["ds"] < "2024-01-29")]
    months = _months(random, 24)
    hours = _hours(random)
    week = {"h": 7, "experts": "fast"}
    regressors = {"exog": ["price", "offer"]}
    hierarchy = {"id_col": ["shop", "unique_id"], "totals": [[], ["shop"]]}
    own = {"experts": ["naive", "planner", *_own_experts()], "quantiles": [0.5, 0.9]}
    listed = [
        ("awkward days", sold, week | {"backtest": True}),
        ("a long horizon", sold, week | {"h": 28}),
        ("refits", sold, week | {"refit_every": 1, "allow_negative": True, "rule": "mlpol"}),
        ("holidays", sold, week | {"holidays": "GB", "bounds": (0, 5000)}),
        ("regressors", awkward, week | regressors | {"h": PLANNED_DAYS}),
        ("a plan that ends", unplanned, week | regressors | {"h": PLANNED_DAYS, "backtest": True}),
        ("quantiles", tidy, week | {"quantiles": [0.1, 0.9], "level": [95], "backtest": True}),
        ("awkward quantiles", sold, week | {"h": 14, "level": [80]}),
        ("a quantile's loss", months, {"h": 3, "experts": "fast", "loss": "pinball:0.8"}),
        ("cumulative", months, {"h": 9, "experts": "fast", "cumulative": True, "level": [80]}),
        ("awkward cumulative", sold, week | {"cumulative": True, "level": [80]}),
        ("totals", awkward, week | hierarchy | {"backtest": True}),
        ("totals with regressors", tidy, week | hierarchy | regressors | {"level": [80]}),
        ("receipts", _receipts(random), week | {"resample": "sum", "freq": "D", "level": [80]}),
        ("implied zeros", sold[sold["y"] != 0], week | {"missing": "zero", "freq": "D"}),
        ("a clock change", hours, {"h": 24, "experts": "fast", "level": [80], "backtest": True}),
        ("own experts", tidy, week | regressors | own),
        ("standard", months, {"h": 6, "experts": "standard", "level": [80], "backtest": True}),
        ("standard with regressors", awkward, week | regressors | {"experts": "standard"}),
    ]
    return map(Setting._make, listed)
