"""What `prepare` hands on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boats.experts.asking.contract import Reads
from boats.experts.asking.windows import Windows
from boats.experts.protocol import Seasons
from boats.jobs.forecast.prepare.plan import BlockPlan
from boats.native.compile import Booleans, Floats, Integers
from boats.notes.base import Note
from boats.stacked import Stacked


class RealUnits(NamedTuple):
    """How forecasts of cleaned values become real ones. An entry per window."""

    factor: Floats  # from the level of its values to the present one
    is_paused: Booleans  # the series is at 0, and may or may not come back
    are_amounts: Booleans  # its calendar's effects are added, and not factors
    effects: Floats  # end to end, each from its window's first origin on
    effects_offsets: Integers


class RealSteps(NamedTuple):
    """Where each of the plan's origins and steps lies among forecasts by the local clock."""

    rows: Integers  # [origins]
    steps: Integers  # [origins, h]


@dataclass(frozen=True)
class Reading:
    """One way of showing the block to the experts, and the way back from what they answer."""

    windows: Windows
    limits: Floats  # for each of its rows: see cleaning/limits.py
    units: RealUnits | None = None
    real_steps: RealSteps | None = None


class FitMarks(NamedTuple):
    """What is saved beside each series' parameters, to tell which values they were fitted on."""

    has_effects: Booleans
    checksum: Floats


@dataclass(frozen=True)
class Prepared:
    plan: BlockPlan
    readings: Mapping[Reads, Reading]  # those that the pool reads

    # An entry per series.
    seasons: Sequence[Seasons]
    negative_from: Integers  # the first origin from which a forecast may be negative
    counts_until: Integers  # the last origin up to which it holds counts
    outcomes: Stacked[np.float64]  # what forecasts are scored against, with NaN in a gap
    fit_marks: FitMarks
    notes: Sequence[Sequence[Note]]
    faults: Sequence[str | None]  # why it has no forecast, or none from its regressors

    # An entry per cleaned window.
    ordinary: Stacked[np.float64]  # the real values, with NaN where the forecast leaves one out
    evidence_worth: Floats  # [windows, 2]: see `evidence.worth`
    has_long_steps: Booleans

    # An entry per origin of the plan.
    window_of_origin: Integers
    is_shut: Booleans  # [origins, h]
    lacks_regressors: Booleans  # [origins, h]
    typical_errors: Floats  # [origins, h], which steady the quantiles. Empty without any.
    # An origin's last value teaches only the forecasts of it up to this horizon, so 0 marks a
    # one-off or a shut step.
    teaching_horizon: Integers
