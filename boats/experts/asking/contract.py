"""What every expert declares, is asked, and answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol, Self

import numpy as np

from boats.experts.asking.windows import Span, Windows
from boats.experts.protocol import Parameters, Seasons
from boats.native.compile import Booleans, Floats
from boats.notes.experts import ExpertNote


class Reads(Enum):
    """Which values an expert is shown. Gaps are always filled."""

    CLEANED = auto()  # without the calendar's effects and one-offs, by the local clock
    RAW = auto()  # the real values, in the same windows, so that the two can compete
    REAL = auto()  # by the local clock, so that the seasons survive a clock change
    GIVEN = auto()  # the real values in their own steps, in one window


@dataclass(frozen=True)
class Traits:
    """All that the pipeline knows of an expert."""

    reads: Reads
    uses_regressors: bool
    offers_quantiles: bool
    learns_across: bool
    is_compiled: bool  # it costs about as much as a compiled loop, and starts no threads
    holds_level: bool = False  # it takes the level for steady
    is_untuned: bool = False  # it has next to no parameters, so its fit cannot flatter it

    @property
    def is_built_in(self) -> bool:
        """Whether boats answers for its forecasts, and so holds them within a series' limits."""
        return self.reads in (Reads.CLEANED, Reads.RAW)


class DatedFit(NamedTuple):
    """What an expert learnt across series from the values dated up to `cutoff`."""

    cutoff: int
    kinds: Floats  # see `kinds.commonest`
    parameters: Parameters


class Question(NamedTuple):
    """What one expert is asked with, besides the block and the origins."""

    h: int  # of the run. By the local clock, a series may need a step more.
    saved: Sequence[Parameters]  # by series: its last fit in the run before
    saved_log_losses: Sequence[float]  # by series: of that fit, or NaN
    dated: Mapping[Seasons, Sequence[DatedFit]]  # the commonest seasons first
    probabilities: Floats  # of the quantiles that are wanted from it
    wants_evidence: bool = True


@dataclass(frozen=True)
class ExpertAnswers:
    """A row for each of the block's origins, with NaN where the expert sleeps or was not asked."""

    points: Floats  # [rows, the most steps ahead]
    quantiles: Floats  # [rows, the most steps ahead, probabilities]
    is_answered: Booleans  # it made a forecast, so a NaN there is a fault
    knows_alone: Booleans  # only other series can show what is ahead, and it has seen them
    log_losses: Floats  # by window: see evidence.py. NaN if it gives no evidence.
    parameters: list[Parameters]  # by series, for the next run
    notes: dict[int, ExpertNote]  # by series

    @classmethod
    def blank(cls, block: Windows, question: Question) -> Self:
        rows = int(block.first_rows[-1])
        shape = (rows, int(block.ahead.max(initial=0)))
        return cls(
            points=np.full(shape, np.nan),
            quantiles=np.full((*shape, len(question.probabilities)), np.nan),
            is_answered=np.zeros(rows, bool),
            knows_alone=np.zeros(rows, bool),
            log_losses=np.full(len(block.first), np.nan),
            parameters=list(question.saved),
            notes={},
        )


class Predictor(Protocol):
    def predict(self, block: Windows, origins: Sequence[Span], question: Question) -> ExpertAnswers:
        """Forecast from these origins. None may see a later value, and no fault stops another."""
