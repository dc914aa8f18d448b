"""What `predict` hands on."""

from collections.abc import Sequence
from dataclasses import dataclass

from boats.native.compile import Floats
from boats.notes.base import Note


@dataclass(frozen=True)
class ExpertForecasts:
    """From each origin of the plan, with NaN where an expert sleeps."""

    points: Floats  # [experts, origins, h]
    quantiles: Floats  # [offering experts, probabilities, origins, h]
    log_losses: Floats  # [cleaned windows, experts]: see `experts.asking.evidence`
    last_log_losses: Sequence[Floats]  # by series, for the next run
    parameters: Sequence[Floats]  # by series, packed for the next run
    notes: Sequence[Sequence[Note]]  # by series
