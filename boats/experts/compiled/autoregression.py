"""Ridge autoregression on recent and seasonal lags."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from boats.experts.compiled import adjust, decomposition, least_squares, sharing
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, inner, kernel

# The parameters: this head, the lags, their coefficients, the adjustment. Stores hold this layout.
COUNT = 0  # of lags
DIFFERENCE = 1  # the lag at which the series is differenced, or 0
MEAN = 2  # of the differenced series
HEAD = 3

_PLENTY_PER_LAG = 10  # rows
_MANY_CYCLES = 8


@inner
def _differenced(z: Floats, t: int, difference: int) -> float:
    return z[t] - z[t - difference] if difference else z[t]


@kernel
def _centred(z: Floats, difference: int, mean: float, padding: int) -> Floats:
    """The differenced series less its mean, after `padding` zeros for the unseen past."""
    centred = np.zeros(padding + len(z))
    for t in range(difference, len(z)):
        centred[padding + t] = _differenced(z, t, difference) - mean
    return centred


@inner
def _ridge(centred: Floats, lags: Floats, first: int, penalty: float) -> Floats:
    """Regress the values from `first` on, on their lags. A longer lag is penalised more."""
    count = len(lags)
    gram = np.empty((count, count))
    coefficients = np.empty(count)
    rows = len(centred) - first
    values = centred[first:]
    variance = 1e-24 + (least_squares.dot(values, values, rows) / rows if rows > 0 else 0.0)
    for i in range(count):
        lagged = centred[first - int(lags[i]) :]
        coefficients[i] = least_squares.dot(lagged, values, rows)
        for j in range(i + 1):
            gram[i, j] = least_squares.dot(lagged, centred[first - int(lags[j]) :], rows)
            gram[j, i] = gram[i, j]
        gram[i, i] += penalty * variance * (i + 1)
    least_squares.solve(gram, coefficients)
    return coefficients


@kernel
def _fit(
    z: Floats, adjustment: Floats, lags: Floats, difference: int, drift: float, penalty: float
) -> Floats:
    count = len(lags)
    longest = int(lags[-1])
    rows = len(z) - difference
    mean = 0.0
    for t in range(difference, len(z)):
        mean += _differenced(z, t, difference) / rows
    if difference:
        mean *= drift
    centred = _centred(z, difference, mean, longest)
    # Where data is plentiful, rows whose longest lag is unseen would only bias the fit.
    skipped = longest if rows > longest + _PLENTY_PER_LAG * count else 1
    coefficients = _ridge(centred, lags, longest + difference + skipped, penalty)
    persistence = 0.0
    for coefficient in coefficients:
        persistence += coefficient
    head = np.empty(HEAD + 2 * count)
    head[COUNT] = count
    head[DIFFERENCE] = difference
    head[MEAN] = mean
    first_coefficient = HEAD + count
    for i in range(count):
        head[HEAD + i] = lags[i]
        head[first_coefficient + i] = coefficients[i] / max(persistence, 1.0)
    return adjust.joined(head, adjustment)


@kernel
def _forward(parameters: Floats, y: Floats, start: int, h: int) -> Floats:
    count = int(parameters[COUNT])
    difference = int(parameters[DIFFERENCE])
    mean = parameters[MEAN]
    lags = parameters[HEAD : HEAD + count]
    coefficients = parameters[HEAD + count : HEAD + 2 * count]
    adjustment = parameters[HEAD + 2 * count :]
    padding = int(lags[-1])
    z = adjust.apply(adjustment, y)
    centred = _centred(z, difference, mean, padding)
    origins = len(y) - start + 1
    # A step waits for the one before it, but origins do not, so they are the inner loop.
    ahead = np.zeros((h, origins))  # forecasts of the centred series
    for step in range(h):
        values = ahead[step]
        for i in range(count):
            back = step - int(lags[i])
            lagged = ahead[back] if back >= 0 else centred[padding + start + back :]
            coefficient = coefficients[i]
            for row in range(origins):
                values[row] += coefficient * lagged[row]
    forecasts = np.empty((origins, h))
    for row in range(origins):
        for step in range(h):
            value = ahead[step, row]
            if step < difference:
                value += z[start + row + step - difference]
            elif difference:
                value += forecasts[row, step - difference]
            forecasts[row, step] = value + mean
    return adjust.undo(adjustment, forecasts, start)


@dataclass(frozen=True)
class Autoregression:
    """On the adjusted series (`"none"`), its changes (`"first"`), or seasonal changes."""

    name: str
    difference: Literal["none", "first", "seasonal"] = "first"
    order: int = 3
    drift: float = 1.0  # the share of the mean change that goes on
    penalty: float = 5.0
    log: bool = False
    early_season: bool = False  # whether a season may come from under two cycles
    compiled = True

    def _lags(self, seasons: list[int], n: int) -> Floats:
        lags = set(range(1, self.order + 1))
        for season in seasons:
            lags.add(season)
            if self.difference != "first":
                lags.add(season + 1)
            if n >= _MANY_CYCLES * season:
                lags |= {season - 1, 2 * season, 2 * season + 1}
        return np.array(sorted(lags), float)

    def fit(self, y: Floats, seasons: Seasons) -> Floats:
        usable = [season for season in seasons if len(y) >= 2 * season]
        shortest = usable[0] if usable else 1
        difference = {"none": 0, "first": 1, "seasonal": shortest}[self.difference]
        # Seasonal differences take the season out by themselves.
        short, long = adjust.two_seasons(() if difference > 1 else seasons)
        adjustment, z, _ = sharing.adjusted(y, short, long, self.log, 1.0, self.early_season)
        z = decomposition.without_one_offs(z, max(usable, default=1))
        lags = self._lags(usable, len(y))
        return _fit(z, adjustment, lags, difference, self.drift, self.penalty)

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(parameters, y, start, h)
