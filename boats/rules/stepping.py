"""A learner on one row at a time, with the kernel's arguments laid out once."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from boats.losses import Loss
from boats.losses.kernels import kernel_loss
from boats.native.compile import Floats
from boats.rules.arguments import PendingTable, Rows, Streams, make_spans
from boats.rules.learner import Learner, check_values

_ZERO = np.zeros(1, np.int64)
_ONE = np.ones(1, np.int64)
_ONE_ROW = make_spans(learn_from=_ZERO, issue_from=_ZERO, learn_until=_ONE, issue_until=_ONE)


class Step(NamedTuple):
    forecast: float
    weights: Floats
    state: Floats


class Stepper:
    """Keeps nothing from one step to the next, so a copy is simply made afresh."""

    def __init__(self, learner: Learner) -> None:
        self._learner = learner
        self._rows = Rows(np.empty(1), np.empty((1, len(learner.names))))
        self._state = np.empty((1, learner.state_size))
        self._out = learner.outputs(1)
        self._lock = threading.Lock()  # the kernel lets other threads run
        self._run: Callable[[], bool] = self._run_in_full
        if not isinstance(learner.loss, Loss):  # a user's functions are wrapped for each run
            streams = Streams(_ONE_ROW, overlap=_ONE, order=_ZERO, states=self._state)
            no_pending = np.empty((0, learner.pending_size))
            table = PendingTable(no_pending, _ZERO, no_pending, _ZERO)
            with kernel_loss(learner.loss) as loss:
                self._run = learner.prepare(loss, self._rows, streams, table, self._out, 1)

    def __reduce__(self) -> tuple[type["Stepper"], tuple[Learner]]:
        return Stepper, (self._learner,)

    def step(self, state: Floats, x: Floats, y: float) -> Step:
        """Issue a forecast from `state`, and learn from its outcome in a copy."""
        with self._lock:
            self._rows.x[0] = x
            self._rows.y[0] = y
            self._state[:] = state
            check_values(self._run())
            return Step(self._out.forecast.item(), self._out.weights[0].copy(), self._state.copy())

    def _run_in_full(self) -> bool:
        self._learner.run(self._rows, _ONE_ROW, self._state, self._out)
        return True
