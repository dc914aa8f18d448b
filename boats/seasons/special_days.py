"""The effects of groups of days or weeks: holidays, fixed dates and days of the month."""

from dataclasses import dataclass

import numpy as np

from boats.native.compile import Floats, Integers
from boats.seasons.effects import CalendarEffects
from boats.seasons.evidence import departures, evidence, needs_amounts, usual_values
from boats.seasons.features import DatedSteps, Groups
from boats.seasons.robust import spread

_PASSES = 3  # each compares with neighbours from which the last one's effects have been taken
_LEAST_NOISE = 0.008  # as a share of the level, so that the bend of a smooth curve is no effect
_OUTLYING = 4.0  # standard deviations from its group's median
_COINCIDES = 1.25  # standard deviations of a regressor
_LENIENCE = 500.0  # while other groups' effects still pass for chance spikes
_NO_UNITS = np.empty(0)


@dataclass
class _Comparison:
    """A series beside its usual values."""

    features: DatedSteps
    y: Floats
    usual: Floats
    are_amounts: bool
    departures: Floats  # by unit
    deviation: float


def estimate(
    y: Floats, features: DatedSteps, exog: Floats | None, may_add: bool
) -> CalendarEffects | None:
    """The effects that the values `y` clearly show. Without `may_add`, they must be factors."""
    usual = usual_values(y, features.before, features.after)
    are_amounts = may_add and needs_amounts(y, usual)
    effects = None
    for _ in range(_PASSES):
        plain = y
        if effects is not None:
            plain = effects.plain(y)
            usual = usual_values(plain, features.before, features.after)
        comparison = _compare(y, plain, usual, features, are_amounts)
        unexplained = _unexplained(comparison)
        if unexplained is None:
            return None
        sizes = _sizes(comparison, unexplained, exog)
        if sizes is None:
            return None
        effects = CalendarEffects(features, sizes, are_amounts, len(y))
    return effects


def _compare(
    y: Floats, plain: Floats, usual: Floats, features: DatedSteps, are_amounts: bool
) -> _Comparison:
    unit_of_step = features.units.of_step
    found = departures(y, usual, unit_of_step, are_amounts)
    noise = found if plain is y else departures(plain, usual, unit_of_step, are_amounts)
    least = _LEAST_NOISE * spread(y) if are_amounts else _LEAST_NOISE
    return _Comparison(features, y, usual, are_amounts, found, max(spread(noise), least))


def _members(groups: Groups, group: int) -> Integers:
    return groups.members[groups.starts[group] : groups.starts[group + 1]]


def _unexplained(comparison: _Comparison) -> Floats | None:
    """The departures outside every group that may have an effect. None if no group may."""
    found = comparison.departures
    unexplained = None
    for groups in comparison.features.tiers:
        beyond_noise = evidence(found, comparison.deviation, _NO_UNITS, *groups)
        if not beyond_noise.any():
            continue
        # Where spikes are common, many groups hold a few, and would explain them all away.
        lenient = groups._replace(rivals=groups.rivals / _LENIENCE)
        beyond_spikes = evidence(found, comparison.deviation, found, *lenient)
        for group in np.minimum(beyond_noise, beyond_spikes).nonzero()[0]:
            if unexplained is None:
                unexplained = found.copy()
            members = _members(groups, group)
            unexplained[members[members < len(found)]] = np.nan
    return unexplained


def _sizes(comparison: _Comparison, unexplained: Floats, exog: Floats | None) -> Floats | None:
    """Each step's effect. In each tier, the group with the most evidence takes its units first."""
    features = comparison.features
    found = comparison.departures
    unit_of_step = features.units.of_step
    sizes = np.full(len(unit_of_step), 0.0 if comparison.are_amounts else 1.0)
    explained = np.zeros(len(found))
    has_effects = False
    for groups in features.tiers:
        residuals = found - explained
        free = np.ones(len(features.units.day_of_year), bool)
        while True:
            odds = evidence(residuals, comparison.deviation, unexplained, *groups)
            if not odds.any():
                break
            units = _members(groups, int(odds.argmax()))
            units = units[free[units]]
            free[units] = False
            past = units[units < len(found)]
            residuals[past] = np.nan
            typical = _typical_units(comparison, past)
            steps = steps_of(features, typical, len(comparison.y))
            if exog is not None and coincides(exog, steps, features):
                continue
            explained[past] = found[typical].mean()
            affected = steps_of(features, units, len(unit_of_step))
            by_time_of_day = _size_by_time_of_day(comparison, steps, typical)
            chance = -np.expm1(-odds.max())  # so that an effect fades in with its evidence
            sizes[affected] += chance * (
                by_time_of_day[features.time_of_day[affected]] - sizes[affected]
            )
            has_effects = True
    return sizes if has_effects else None


def _typical_units(comparison: _Comparison, units: Integers) -> Integers:
    """Those of a group's units that were seen, and were not one-offs."""
    units = units[~np.isnan(comparison.departures[units])]
    found = comparison.departures[units]
    distance = np.abs(found - np.median(found))
    return units[distance <= _OUTLYING * max(comparison.deviation, np.median(distance))]


def steps_of(features: DatedSteps, units: Integers, length: int) -> Integers:
    chosen = np.zeros(len(features.units.day_of_year), bool)
    chosen[units] = True
    return chosen[features.units.of_step[:length]].nonzero()[0]


def coincides(exog: Floats, steps: Integers, features: DatedSteps) -> bool:
    """Whether a regressor marks these steps. Its experts would count the effect a second time."""
    week_before = features.before[steps].clip(0)
    changes = (exog[steps] - exog[week_before]).mean(axis=0)
    is_varied = np.ptp(exog, axis=0) > 0
    return bool((is_varied & (np.abs(changes) > _COINCIDES * exog.std(axis=0))).any())


def _size_by_time_of_day(comparison: _Comparison, steps: Integers, units: Integers) -> Floats:
    """A group's effect, shrunk by its noise. Each hour's is shrunk towards that of the day."""
    steps = steps[~np.isnan(comparison.y[steps] + comparison.usual[steps])]
    usual = comparison.usual[steps]
    excess = comparison.y[steps] - usual
    weights = np.ones(len(steps)) if comparison.are_amounts else usual
    size = excess.sum() / weights.sum()
    if comparison.are_amounts or size > -1:  # shut is shut
        signal = len(units) * comparison.departures[units].mean() ** 2
        size *= signal / (signal + comparison.deviation**2)
    time_of_day = comparison.features.time_of_day
    sizes = np.full(time_of_day.max() + 1, size)
    if len(sizes) > 1:
        sums = np.bincount(time_of_day[steps], weights, len(sizes))
        left = np.bincount(time_of_day[steps], excess - size * weights, len(sizes))
        seen = sums > 0
        noise = len(units) * spread(comparison.y - comparison.usual) ** 2
        signal = np.mean(left[seen] ** 2)
        if signal > noise:
            sizes[seen] += (1 - noise / signal) * left[seen] / sums[seen]
    return sizes if comparison.are_amounts else np.maximum(1 + sizes, 0)
