"""Models of other libraries as experts. boats imports those libraries only when they are used."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from boats import checks
from boats.native.compile import Floats


@dataclass(frozen=True)
class StatsForecast:
    """Any statsforecast model. One without `forward` is refitted at every origin."""

    model: Any
    name: str = ""
    uses_exog: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or str(self.model))

    def fit(self, y: Floats, seasons: tuple[int, ...], exog: Floats | None = None) -> Any:
        model = copy.deepcopy(self.model)
        return model.fit(y=y, X=exog) if hasattr(model, "forward") else model

    def forward(
        self, parameters: Any, y: Floats, start: int, h: int, exog: Floats | None = None
    ) -> Floats:
        predict = getattr(parameters, "forward", parameters.forecast)
        rows = []
        for end in range(start, len(y) + 1):
            known = {} if exog is None else {"X": exog[:end], "X_future": exog[end : end + h]}
            rows.append(predict(y=y[:end].copy(), h=h, **known)["mean"])
        return np.array(rows)


@dataclass(frozen=True)
class Sklearn:
    """Any scikit-learn regressor on the last `lags` values, applied step by step.

    `lags` is a count or a list. By default it is 1, 2, 3 and each season. Values are
    standardised on the fitting window.
    """

    regressor: Any
    lags: Any = None
    name: str = ""
    uses_exog: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or type(self.regressor).__name__)
        if self.lags is not None:
            count = None if np.iterable(self.lags) else checks.whole_number("lags", self.lags)
            given = self.lags if count is None else range(1, count + 1)
            object.__setattr__(self, "lags", tuple(checks.whole_number("A lag", k) for k in given))

    def fit(self, y: Floats, seasons: tuple[int, ...], exog: Floats | None = None) -> Any:
        from sklearn.base import clone

        lags = np.array(self.lags or sorted({1, 2, 3, *(m for m in seasons if 2 * m <= len(y))}))
        if len(y) < lags.max() + 3:
            return None
        centre, size = y.mean(), y.std() or 1.0
        z, times = (y - centre) / size, np.arange(lags.max(), len(y))
        features = z[times[:, None] - lags]
        if exog is not None:
            features = np.hstack([features, exog[times]])
        return clone(self.regressor).fit(features, z[times]), lags, centre, size

    def forward(
        self, parameters: Any, y: Floats, start: int, h: int, exog: Floats | None = None
    ) -> Floats:
        model, lags, centre, size = parameters
        origins, longest = np.arange(start, len(y) + 1), lags.max()
        paths = np.empty((len(origins), longest + h))
        paths[:, :longest] = (y[origins[:, None] + np.arange(-longest, 0)] - centre) / size
        for k in range(h):
            features = paths[:, longest + k - lags]
            if exog is not None:
                features = np.hstack([features, exog[origins + k]])
            paths[:, longest + k] = np.ravel(model.predict(features))
        return centre + size * paths[:, longest:]
