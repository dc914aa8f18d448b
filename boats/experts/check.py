"""A test for the authors of experts."""

from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from boats.errors import InputError
from boats.experts.pool import is_across_series, offers_quantiles, resolve, wants_exog
from boats.experts.protocol import Expert, ExpertLike, ExpertWithQuantiles, Parameters, Seasons
from boats.native.compile import Floats

_PROBABILITIES = (0.05, 0.25, 0.5, 0.9)


def check_expert(
    expert: ExpertLike, y: ArrayLike | None = None, seasons: Seasons = (12,), h: int = 6
) -> None:
    """Check that an expert does not look ahead, returns the right shape, and is not random.

    The checks cover `forward`, and `quantiles` if the expert has that method.

    Parameters
    ----------
    expert : Expert, callable or str
        An expert object, a function `f(y, h)`, or the name of a built-in expert.
    y : array_like, optional
        A series that the expert suits. The default is 72 positive values with a season of 12.
    seasons : tuple of int, default (12,)
        The season lengths of `y`, shortest first.
    h : int, default 6
        The number of steps to forecast.

    Raises
    ------
    InputError
        If the expert fails a check, or does not suit `y`.

    Examples
    --------
    >>> import numpy as np
    >>> from boats.experts import check_expert
    >>> class OverallMean:
    ...     name = "overall_mean"
    ...
    ...     def fit(self, y, seasons):
    ...         return np.empty(0)
    ...
    ...     def forward(self, parameters, y, start, h):
    ...         return np.full((len(y) - start + 1, h), y.mean())
    >>> check_expert(OverallMean())  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    boats.errors.InputError: overall_mean looks ahead: ...
    """
    (member,) = resolve(expert, exog=True)
    if is_across_series(member):
        raise InputError(
            f"check_expert takes an expert of one series, but {member.name} learns across series."
        )
    checked = cast(Expert, member)
    random = np.random.default_rng(0)
    values = _seasonal_series(random) if y is None else np.array(y, dtype=np.float64)
    exog = random.normal(size=(len(values) + h, 1))
    start = 2 * len(values) // 3

    parameters = checked.fit(values[:start].copy(), seasons, **_keywords(checked, exog[:start]))
    if parameters is None:
        raise InputError(f"{checked.name} does not suit this series. Pass one that it does as y.")

    def forward(series: Floats) -> Floats:
        return _forward(checked, parameters, series, start, h, exog)

    def quantiles(series: Floats) -> Floats:
        return _quantiles(cast(ExpertWithQuantiles, checked), parameters, series, start, h, exog)

    _check_origins(checked.name, "forecast", forward, values, start)
    if offers_quantiles(checked):
        _check_origins(checked.name, "quantile", quantiles, values, start)


def _check_origins(
    name: str, noun: str, answer: Callable[[Floats], Floats], values: Floats, start: int
) -> None:
    """`answer` gives a row for each origin, which must depend only on the values up to it."""
    whole = answer(values)
    if not np.array_equal(whole, answer(values), equal_nan=True):
        raise InputError(f"{name} gives different {noun}s from the same values.")
    for length in (start, (start + len(values)) // 2, len(values) - 1):
        rows = length - start + 1
        changed = np.r_[values[:length], 3 * values[length:] + 7]
        for other in (answer(changed), answer(values[:length])):
            if not np.allclose(other[:rows], whole[:rows], rtol=1e-12, atol=0, equal_nan=True):
                raise InputError(
                    f"{name} looks ahead: a {noun} from at most {length} values moved "
                    "when later values changed."
                )


def _seasonal_series(random: np.random.Generator) -> Floats:
    months = np.arange(72)
    return 100 + months + 10 * np.sin(months * np.pi / 6) + random.normal(size=len(months))


def _keywords(expert: Expert, exog: Floats) -> dict[str, Floats]:
    return {"exog": exog.copy()} if wants_exog(expert) else {}


def _forward(
    expert: Expert, parameters: Parameters, y: Floats, start: int, h: int, exog: Floats
) -> Floats:
    keywords = _keywords(expert, exog[: len(y) + h])
    forecasts = expert.forward(parameters, y.copy(), start, h, **keywords)
    shape = (len(y) - start + 1, h)
    if np.shape(forecasts) != shape:
        raise InputError(f"{expert.name} returned the shape {np.shape(forecasts)}, not {shape}.")
    return np.asarray(forecasts, dtype=np.float64)


def _quantiles(
    expert: ExpertWithQuantiles, parameters: Parameters, y: Floats, start: int, h: int, exog: Floats
) -> Floats:
    keywords = _keywords(expert, exog[: len(y) + h])
    offered = expert.quantiles(parameters, y.copy(), start, h, np.array(_PROBABILITIES), **keywords)
    shape = (len(y) - start + 1, h, len(_PROBABILITIES))
    if offered is None:
        return np.full(shape, np.nan)
    if np.shape(offered) != shape:
        raise InputError(
            f"{expert.name} returned quantiles of the shape {np.shape(offered)}, not {shape}."
        )
    return np.asarray(offered, dtype=np.float64)
