"""Find the dates on which a product is not sold, year after year."""

import numpy as np
from scipy.special import xlogy

from boats.native.compile import Booleans, Floats, Integers, kernel
from boats.seasons.effects import CalendarEffects
from boats.seasons.features import DAYS_IN_YEAR, MONTH_STARTS, Features, Units

_QUIET = 0.02  # of a typical sale, so that a stray one does not open a season
_SHORTEST_DAYS = 21  # a shorter break is left to the fixed dates
_EVIDENCE = 7.0  # a log of a likelihood ratio, beyond that of the luckiest pause
_SLACK = 1.5  # how much longer than the dates that they share the pauses may be


@kernel
def _quiet_limit(y: Floats, unit_of_step: Integers, shortest: float) -> float:
    """The largest value that counts as no sale, or -1 unless sales once paused and came back."""
    total = 0.0
    squares = 0.0
    for value in y:
        if value < 0:
            return -1.0
        if value > 0:
            total += value
            squares += value * value
    limit = _QUIET * squares / total
    last_sale = -1
    for t in range(len(y)):
        if y[t] > limit:
            if last_sale >= 0 and unit_of_step[t] - unit_of_step[last_sale] > shortest:
                return limit
            last_sale = t
    return -1.0


def estimate(y: Floats, features: Features) -> CalendarEffects | None:
    """Factors of about 0 out of season and of 1 in season, if the values show such a season."""
    units = features.units
    limit = _quiet_limit(y, units.of_step, max(_SHORTEST_DAYS / units.days, 1.0))
    if limit < 0:
        return None
    known = ~np.isnan(y)
    unit_of_value = units.of_step[: len(y)][known]
    seen = np.bincount(unit_of_value).nonzero()[0]
    sold = np.bincount(unit_of_value, y[known] > limit)[seen] > 0
    dates = units.day_of_year[seen]
    off_dates = np.zeros(DAYS_IN_YEAR, bool)
    for run in _runs_without_sale(dates, sold):
        if _is_off_season(run, dates, sold, units):
            off_dates |= run
    if not off_dates.any():
        return None
    off = off_dates[units.day_of_year[units.of_step]]
    was_off = off[: len(y)][known]
    factor = y[known][was_off].mean() / y[known][~was_off].mean()
    return CalendarEffects(features, np.where(off, factor, 1.0), False, len(y), off)


def _runs_without_sale(dates: Integers, sold: Booleans) -> list[Booleans]:
    """Each long span of the year that was seen and never had a sale, as a mask of its dates."""
    seen = np.bincount(dates, minlength=DAYS_IN_YEAR) > 0
    openings = np.unique(dates[sold])
    closings = np.append(openings[1:], openings[0] + DAYS_IN_YEAR)
    runs = []
    for last_sale, next_sale in zip(openings.tolist(), closings.tolist(), strict=True):
        if next_sale - last_sale <= _SHORTEST_DAYS:
            continue
        between = np.arange(last_sale + 1, next_sale)
        quiet = between[seen[between % DAYS_IN_YEAR]]
        if len(quiet):
            run = np.zeros(DAYS_IN_YEAR, bool)
            first = _boundary(last_sale, quiet[0])
            run[np.arange(first, _boundary(quiet[-1], next_sale)) % DAYS_IN_YEAR] = True
            runs.append(run)
    return runs


def _boundary(earlier: int, later: int) -> int:
    """The likeliest first day of a change between two dates: a month's first, or else midway."""
    starts = np.append(MONTH_STARTS, np.add(MONTH_STARTS, DAYS_IN_YEAR))
    between = starts[(starts > earlier) & (starts <= later)]
    return int(between[-1]) if len(between) else (earlier + later + 1) // 2


def _is_off_season(run: Booleans, dates: Integers, sold: Booleans, units: Units) -> bool:
    """Whether neither chance, a stock-out nor the time before a launch explains the quiet."""
    inside = run[dates]
    quiet_days = inside.sum() * units.days
    if quiet_days < run.sum() + _SHORTEST_DAYS:  # it has not come round again
        return False
    chance = _log_likelihood(sold[~inside]) - _log_likelihood(sold)
    if chance < _EVIDENCE + np.log(sold.sum()):  # each sale starts a pause that might be it
        return False
    sales_so_far = np.cumsum(sold)
    in_same_pauses = np.isin(sales_so_far, sales_so_far[inside]) & ~sold
    return bool(in_same_pauses.sum() <= _SLACK * inside.sum())


def _log_likelihood(sold: Booleans) -> float:
    """Of independent sales at one rate."""
    share = sold.mean()
    return float(len(sold) * (xlogy(share, share) + xlogy(1 - share, 1 - share)))
