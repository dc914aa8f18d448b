"""The layouts that every rule shares. Stores hold all but `LaneInputs`, so their order is fixed.

A learner state is the rule's own state, the late experts' history, the risk state and the
intervals' state. A pending forecast is `Pending`, `PendingExperts`, and what the rule saved.
"""

from boats.native.layout import Layout, Rest, Scalar, Vector
from boats.risk.sums import RunningSums


class Pending(Layout):
    """A forecast that waits for its outcome. Its vector has one number per level."""

    y: Scalar
    forecast: Scalar
    mean_loss: Scalar  # the mixture's, when the forecast was issued
    typical_error: Scalar
    widths: Vector
    experts: Rest


class PendingExperts(Layout):
    x: Vector
    weights: Vector
    mean_loss: Vector
    saved: Rest


class RiskState(Layout):
    """Its vector is the mixture's `RunningSums`, so its count is `SUMS_PER_MODEL`."""

    outside_bounds: Scalar  # how many outcomes were
    mixture: Vector
    experts: Rest


SUMS_PER_MODEL = RunningSums.size(1)


class LaneInputs(Layout):
    """The start of the kernel's memory: what differs by lane, and is not saved."""

    overlap: Scalar
    floor: Scalar
    lesson: Scalar  # the outcome to learn from, which is missing if it does not teach
    issue_from: Scalar  # the stream's first issued row. The rest are distances from it.
    issue_until: Scalar
    learn_until: Scalar
    next_to_learn: Scalar
