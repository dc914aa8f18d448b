"""A curve for each regressor's effect, with another expert for what the effects leave."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from boats.cleaning import gaps
from boats.cleaning.limits import limits_by_origin, rein_in
from boats.experts.compiled import shrinkage
from boats.experts.memory import shared
from boats.experts.protocol import Expert, Seasons
from boats.native.compile import Floats

_FEWEST_VALUES = 8
_KNOTS = 9  # the most at which a regressor's curve bends
_ROWS_PER_KNOT = 8
_TREND_KNOTS = 12
_ROWS_FOR_ECHO = 40  # from which a regressor may also act on the step after
_LONGEST_SHORT_SEASON = 31
_HARMONICS = ((1, 2), (3, 4, 5, 6), tuple(range(7, 15)))  # each group is shrunk by itself
_DAYS_IN_A_YEAR = 365.25
_EXACT_PERIODS = {52: _DAYS_IN_A_YEAR / 7, 365: _DAYS_IN_A_YEAR}
_CLEAR_GAIN = 4.0  # in doubt effects are shares, as those of prices and offers usually are
_SHUT = 0.1  # a step with less than this share of the usual level says nothing about the level
# The columns of a table of shapes, which has a row for each regressor. NaN marks an unused knot.
_CENTRE = 0
_SPREAD = 1
_FIRST_KNOT = 2
_SHAPE_SIZE = _FIRST_KNOT + _KNOTS


def _shapes(exog: Floats) -> Floats:
    """Each regressor's usual value, its range, and the places at which its curve may bend."""
    shapes = np.full((exog.shape[1], _SHAPE_SIZE), np.nan)
    most_knots = min(_KNOTS, len(exog) // _ROWS_PER_KNOT)
    for shape, column in zip(shapes, exog.T, strict=True):
        values = np.unique(column)
        shape[_CENTRE] = np.median(column)
        shape[_SPREAD] = values[-1] - values[0]
        knots = values[1:-1]
        if len(knots) > most_knots:
            knots = np.quantile(values, (np.arange(most_knots) + 0.7) / (most_knots + 0.4))
        shape[_FIRST_KNOT : _FIRST_KNOT + len(knots)] = knots
    return shapes


def _curves(shapes: Floats, exog: Floats, echo: bool) -> list[Floats]:
    """Groups of columns: each regressor's line, its bends, and the same for the step before.

    All are 0 at the regressor's usual value.
    """
    groups = []
    for shape, column in zip(shapes, exog.T, strict=True):
        if shape[_SPREAD] == 0:
            continue
        line = (column[:, None] - shape[_CENTRE]) / shape[_SPREAD]
        groups.append(line)
        knots = (shape[_FIRST_KNOT:] - shape[_CENTRE]) / shape[_SPREAD]
        knots = knots[~np.isnan(knots)]
        if len(knots):
            outwards = np.where(knots < 0, -1.0, 1.0)
            groups.append(np.maximum(outwards * (line - knots), 0.0))
    if echo:
        groups += [np.vstack([group[:1], group[:-1]]) for group in groups]
    return groups


def _waves(rows: int, season: int) -> list[Floats]:
    angles = 2 * np.pi * np.arange(rows)[:, None] / _EXACT_PERIODS.get(season, season)
    return [np.hstack([np.sin(angles * group), np.cos(angles * group)]) for group in _HARMONICS]


def _year(seasons: Seasons, length: int) -> int:
    """The long season that is better drawn as a smooth wave than step by step, or 0."""
    if not seasons or seasons[-1] <= _LONGEST_SHORT_SEASON or length < 1.5 * seasons[-1]:
        return 0
    is_made_of_short_cycles = len(seasons) > 1 and seasons[-1] % seasons[0] == 0
    return 0 if is_made_of_short_cycles else seasons[-1]


def _background(length: int, seasons: Seasons) -> list[Floats]:
    """The constant, a bending trend and the seasons, which must not pass for effects."""
    steps = np.arange(length)[:, None]
    time = steps / length
    groups = [np.ones((length, 1)), time - 0.5]
    knots = min(_TREND_KNOTS, length // _ROWS_PER_KNOT)
    if knots:
        groups.append(np.maximum(time - np.arange(1, knots + 1) / (knots + 1), 0.0))
    for season in seasons:
        if length < 1.5 * season:
            continue
        if season > _LONGEST_SHORT_SEASON:
            groups += _waves(length, season)
        else:
            groups.append((steps % season == np.arange(season)) - 1 / season)
    return groups


class _Estimate(NamedTuple):
    values: Floats  # the shapes, the curves' coefficients, then those of the year's wave
    misses: Floats  # of the fit, in each row
    reach: Floats  # how far the regressors move each row


@shared
def _estimate(y_bytes: bytes, exog_bytes: bytes, seasons: Seasons, log: bool) -> _Estimate:
    """The experts of a preset share this fit, and bytes can be the key of a cache."""
    y = np.frombuffer(y_bytes)
    exog = np.frombuffer(exog_bytes).reshape(len(y), -1)
    shapes = _shapes(exog)
    year = _year(seasons, len(y))
    background = _background(len(y), seasons[:-1] if year else seasons)
    curves = _curves(shapes, exog, echo=len(y) >= _ROWS_FOR_ECHO)
    groups = [*background, *curves]
    doubtful = range(len(background), len(groups))
    if year:
        groups += _waves(len(y), year)
    if log and y.min() == 0:
        coefficients = shrinkage.poisson(groups, doubtful, y)
    else:  # among counts with zeros, the large values are no outliers
        target = np.log(y) if log else y
        coefficients = shrinkage.robust(groups, doubtful, target, may_discount=bool(y.all()))
    fitted = np.hstack(groups) @ coefficients
    skipped = sum(group.shape[1] for group in background)
    values = np.concatenate([shapes.ravel(), coefficients[skipped:]])
    misses = y - (np.exp(fitted) if log else fitted)
    return _Estimate(values, misses, np.abs(_effect(values, exog, len(y), year=0)))


def _shares_fit_better(y: Floats, seasons: Seasons, exog: Floats) -> bool:
    """Judge the two forms on the rows that the regressors move, however few those are."""
    amounts = _estimate(y.tobytes(), exog.tobytes(), seasons, False)
    shares = _estimate(y.tobytes(), exog.tobytes(), seasons, True)
    weights = amounts.reach**2
    gain = weights @ (shares.misses**2 - amounts.misses**2)
    noise = np.mean(shares.misses**2) * np.linalg.norm(weights)
    return bool(gain <= _CLEAR_GAIN * noise)


@dataclass(frozen=True)
class Responses:
    """The effects are amounts, shares of the level, or whichever of the two fits better.

    With `wave`, a yearly season is a smooth wave among the effects, and not the remainder's.
    The parameters are a `_Head`, the estimate, then the remainder's own.
    """

    name: str
    remainder: Expert
    form: Literal["amounts", "shares", "either"] = "either"
    wave: bool = False
    prior: float = 1.0
    uses_exog = True

    def fit(self, y: Floats, seasons: Seasons, exog: Floats) -> Floats | None:
        suits_shares = y.min() >= 0 and y.max() > 0
        if len(y) < _FEWEST_VALUES or (self.form == "shares" and not suits_shares):
            return None
        log = self.form == "shares"
        if self.form == "either" and suits_shares:
            log = _shares_fit_better(y, seasons, exog)
        estimate = _estimate(y.tobytes(), exog.tobytes(), seasons, log).values
        year = _year(seasons, len(y)) if self.wave else 0
        head = _Head(log, len(y), year, seasons[0] if seasons else 1, len(estimate))
        unexplained = _without(y, _effect(estimate, exog, len(y), year), head)
        remainder = self.remainder.fit(unexplained, seasons[:-1] if year else seasons)
        if remainder is None:
            return None
        return np.concatenate([head, estimate, remainder])

    def forward(self, parameters: Floats, y: Floats, start: int, h: int, exog: Floats) -> Floats:
        head_size = len(_Head._fields)
        head = _Head(*map(int, parameters[:head_size]))
        estimate, remainder = np.split(parameters[head_size:], [head.estimate_size])
        effect = _effect(estimate, exog, head.fitted_length, head.year)
        ahead = sliding_window_view(effect[start:], h)
        with np.errstate(all="ignore"):  # a wild regressor overflows, and the expert then sleeps
            unexplained = _without(y, effect[: len(y)], head)
            forecasts = self.remainder.forward(remainder, unexplained, start, h)
            forecasts = _reined_in(forecasts, unexplained, start)
            return forecasts * np.exp(ahead) if head.log else forecasts + ahead


class _Head(NamedTuple):
    log: int  # 1 if the effects are shares
    fitted_length: int
    year: int  # the wave's season, or 0
    short_season: int
    estimate_size: int


def _without(y: Floats, effect: Floats, head: _Head) -> Floats:
    if not head.log:
        return y - effect
    shares = np.exp(effect)
    unexplained = y / np.maximum(shares, 1e-9)
    is_shut = (shares < _SHUT) & (np.minimum.accumulate(y) <= 0)
    is_shut[0] = False  # nothing comes before it to fill it from
    unexplained[is_shut] = np.nan
    return gaps.filled(unexplained, head.short_season)


def _reined_in(forecasts: Floats, unexplained: Floats, start: int) -> Floats:
    """A series has stopped if its zeros are left when the regressors have had their say."""
    limits = limits_by_origin(unexplained, start, forecasts.shape[1])
    held = np.array(forecasts, order="C")
    rein_in(held[:, :, None], limits, False)
    return held


def _effect(estimate: Floats, exog: Floats, fitted_length: int, year: int) -> Floats:
    """The sum of the effects in each row, with the wave of `year` unless that is 0."""
    shapes, coefficients = np.split(estimate, [exog.shape[1] * _SHAPE_SIZE])
    groups = _curves(shapes.reshape(-1, _SHAPE_SIZE), exog, echo=fitted_length >= _ROWS_FOR_ECHO)
    if year:
        groups += _waves(len(exog), year)
    design = np.hstack([np.empty((len(exog), 0)), *groups])
    # A matrix product's rounding would depend on the number of rows, and so on later ones.
    return (design * coefficients[: design.shape[1]]).sum(axis=1)
