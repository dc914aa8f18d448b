"""What a rule's kernel takes. The annotations fix the types that it is compiled for.

A stream is one series at one horizon. A pending forecast is one that was issued, and whose
outcome has not been learnt yet.
"""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from boats.native.calling import (
    InputBooleans,
    InputFloats,
    InputIntegerMatrix,
    InputIntegers,
    InputMatrix,
    OutputFloats,
    OutputMatrix,
)
from boats.native.compile import Floats, Integers

LEARN_FROM, ISSUE_FROM, LEARN_UNTIL, ISSUE_UNTIL = range(4)  # the columns of spans


def make_spans(
    *, learn_from: Integers, issue_from: Integers, learn_until: Integers, issue_until: Integers
) -> Integers:
    """The rows that each stream learns and issues, as `Learner.run` takes them.

    Rows from `learn_from` to `issue_from` are pending when the run starts, and rows from
    `learn_until` to `issue_until` when it ends.
    """
    return np.stack([learn_from, issue_from, learn_until, issue_until], axis=1)


class Rows(NamedTuple):
    """Streams laid end to end.

    Before row i is issued, the rows below `known[i]` are learnt. Without `known`, those are the
    rows at least the stream's `overlap` before it.
    """

    y: InputFloats
    x: InputMatrix  # the experts' forecasts
    known: InputIntegers = np.empty(0, np.int64)
    typical_error: InputFloats = np.empty(0)  # judged from the series' past; empty means none
    floor: InputFloats = np.empty(0)  # the lowest forecast of a non-convex rule; empty means none
    # An outcome that does not teach counts only in the risk. Empty means that all teach.
    teaches: InputBooleans = np.empty(0, np.bool_)
    certain: InputBooleans = np.empty(0, np.bool_)  # its intervals have no width; empty means none
    prior: InputMatrix = np.empty((0, 0))  # like `x`, in place of the rule's; empty means none


class Issued(NamedTuple):
    """What is issued for each row."""

    forecast: OutputFloats
    weights: OutputMatrix
    widths: OutputMatrix  # the intervals' half-widths, one per level


class Streams(NamedTuple):
    """One entry per stream."""

    spans: InputIntegerMatrix
    overlap: InputIntegers
    order: InputIntegers  # in which to run them: from the fewest rows to issue to the most
    states: OutputMatrix


class PendingTable(NamedTuple):
    """The pending forecasts before and after a run, and where each stream's start."""

    before: InputMatrix
    before_starts: InputIntegers
    after: OutputMatrix
    after_starts: InputIntegers


class Plan(NamedTuple):
    """Sizes, switches, and where each part starts in the kernel's memory."""

    experts: int
    copies: int
    levels: int
    pending_size: int
    gradient: bool
    learns: bool  # if not, the weights are the prior's, whichever rule's kernel runs
    convex: bool
    caps_late_experts: bool
    tracks_risk: bool
    low: float
    high: float
    prior_at: int
    targets_at: int
    settings_at: int
    state_at: int
    late_experts_at: int
    risk_at: int
    intervals_at: int
    scratch_at: int
    gathered_at: int  # room for one pending forecast
    ring_at: int


# Where the stream in one lane is read and written. `LaneInputs` has how far it has come.
CURSOR = np.dtype(
    [
        ("stream", np.int64),
        ("first_row", np.int64),  # of those that it issues; but see `follow_last_lane`
        ("due_start", np.int64),  # where the row to learn lies in the ring
    ],
    align=True,
)
Cursors = Annotated[NDArray[np.void], types.Array(numba.from_dtype(CURSOR), 1, "C")]


class Workspace(NamedTuple):
    memory: Annotated[Floats, types.Array(types.float64, 2, "C")]  # [places, lanes]
    cursors: Cursors
    ring_slots: int  # a power of two
