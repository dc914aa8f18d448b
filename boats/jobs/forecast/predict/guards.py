"""From an expert's answers [rows, steps, any] to plausible forecasts in real units, in place."""

import numpy as np

from boats.cleaning.limits import LARGEST_SIZE
from boats.jobs.forecast.prepare.prepared import RealUnits
from boats.native.compile import Booleans, Floats, Integers, kernel


@kernel
def to_real_units(values: Floats, first_rows: Integers, ahead: Integers, units: RealUnits) -> None:
    """`ahead` has the number of steps in each row."""
    for window in range(len(units.factor)):
        effects = units.effects[units.effects_offsets[window] : units.effects_offsets[window + 1]]
        if units.factor[window] == 1 and not len(effects) and not units.is_paused[window]:
            continue
        for row in range(first_rows[window], first_rows[window + 1]):
            for step in range(ahead[row]):
                for column in range(values.shape[2]):
                    value = values[row, step, column] * units.factor[window]
                    if len(effects):
                        effect = effects[row - first_rows[window] + step]
                        value = value + effect if units.are_amounts[window] else value * effect
                    values[row, step, column] = value * 0.0 if units.is_paused[window] else value


@kernel
def screen(values: Floats, is_answered: Booleans, ahead: Integers, limits: Floats) -> Booleans:
    """Put forecasts that are absurd or not finite to sleep, and mark their rows."""
    slept = np.zeros(len(values), np.bool_)
    for row in range(len(values)):
        if not is_answered[row]:
            continue
        largest = limits[row, LARGEST_SIZE]
        for column in range(values.shape[2]):
            is_plausible = True
            for step in range(ahead[row]):
                is_plausible &= abs(values[row, step, column]) <= largest
            if not is_plausible:
                slept[row] = True
                for step in range(values.shape[1]):
                    values[row, step, column] = np.nan
    return slept
