"""One track's learners on a block's streams, and what they issue."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from boats.frames import ragged
from boats.jobs.combine import distribution
from boats.jobs.combine.knowledge import KnownOutcomes
from boats.jobs.combine.setup import CombineSetup
from boats.native.compile import Floats, Integers
from boats.quantiles.driver import QuantileStreams
from boats.rules.learner import Issued, Learner, Rows, make_spans
from boats.state.records import LearnerState, Learnt, QuantileState


class Position(NamedTuple):
    """For each stream, the first row that is not yet learnt, and the first not yet issued."""

    learnt: Integers
    issued: Integers

    def moved_to(self, issued: Integers, known: Integers) -> "Position":
        """On to these rows, having learnt only what the row before each of them knew."""
        moves = issued > self.issued
        learnt = self.learnt.copy()
        learnt[moves] = np.maximum(known[issued[moves] - 1], learnt[moves])
        return Position(learnt, np.maximum(issued, self.issued))

    def pending(self) -> Integers:
        return ragged.ranges(self.learnt, self.issued - self.learnt)


def spans(since: Position, until: Position) -> Integers:
    return make_spans(
        learn_from=since.learnt,
        issue_from=since.issued,
        learn_until=until.learnt,
        issue_until=until.issued,
    )


class Given(NamedTuple):
    """What a track gives out on each row."""

    issued: Issued
    quantiles: Floats

    @classmethod
    def room(cls, track: CombineSetup, rows: int) -> "Given":
        widths = np.empty((rows, len(track.learner.levels)))
        issued = Issued(np.empty(rows), np.empty((rows, len(track.names))), widths)
        return cls(issued, np.full((rows, len(track.quantiles)), np.nan))

    def _matrices(self) -> tuple[Floats, ...]:
        return (
            self.issued.forecast[:, None],
            self.issued.widths,
            self.quantiles,
            self.issued.weights,
        )

    def packed(self, rows: Integers) -> Floats:
        """These rows as a state holds them."""
        return np.hstack([matrix[rows] for matrix in self._matrices()])

    def write(self, rows: Integers, packed: Floats) -> None:
        start = 0
        for matrix in self._matrices() if len(rows) else ():
            matrix[rows] = packed[:, start : start + matrix.shape[1]]
            start += matrix.shape[1]


def _widened(
    saved: LearnerState | None, learner: Learner, knowledge: KnownOutcomes
) -> LearnerState:
    """The saved state among the block's streams, of which the new ones have learnt nothing."""
    streams = knowledge.streams
    values = np.zeros((len(streams.series), learner.state_size))
    if saved is None:
        return LearnerState(values, np.empty((0, learner.pending_size)), streams.pending_counts)
    values[streams.of_saved] = saved.values
    return LearnerState(values, saved.pending, streams.pending_counts)


def starting_state(track: CombineSetup, knowledge: KnownOutcomes, saved: Learnt | None) -> Learnt:
    streams = knowledge.streams
    learnt = Learnt(_widened(saved.mixture if saved else None, track.learner, knowledge))
    if track.scorer is not None:
        learnt.scores = _widened(saved.scores if saved else None, track.scorer, knowledge)
    if track.quantile_learner is not None:
        values = np.zeros((len(streams.series), track.quantile_learner.state_size))
        pending = np.empty((0, len(track.quantiles)))
        if saved is not None and saved.quantiles is not None:
            values[streams.of_saved] = saved.quantiles.values
            pending = saved.quantiles.pending
        learnt.quantiles = QuantileState(values, pending, summary=np.empty(0))
    return learnt


@dataclass
class TrackRun:
    """A track at some position. Its copies write into the same arrays."""

    track: CombineSetup
    knowledge: KnownOutcomes
    learners: dict[int, Learner]  # by the time from which each issues
    experts: Floats
    x: Floats  # what the learner sees: with pooling, the panel's mix and then the experts
    out: Given  # with a weight for each column of `x`
    learnt: Learnt
    position: Position

    def recall_pending(self) -> None:
        """Write the forecasts that were pending in the saved state into `out`."""
        rows = self.position.pending()
        if not len(rows):
            return
        unused = np.empty(self.x.shape)
        self.track.learner.reissue(self.learnt.mixture.pending, rows, unused, self.out.issued)
        if self.learnt.quantiles is not None:
            self.out.quantiles[rows] = self.learnt.quantiles.pending

    def copy(self) -> Self:
        mixture = replace(self.learnt.mixture, values=self.learnt.mixture.values.copy())
        return replace(self, learnt=replace(self.learnt, mixture=mixture))

    def advance(self, y: Floats, until: Position) -> None:
        knowledge = self.knowledge
        since = self.position
        overlap = self.track.overlap(knowledge.streams.horizon)
        # Without cutoffs, the kernel can tell what is known from the delay alone.
        rows = Rows(y, self.x, knowledge.known) if self.track.layout.cutoff else Rows(y, self.x)
        state = self.learnt.mixture
        changes = list(self.learners)[1:]
        for number, learner in enumerate(self.learners.values()):
            stop = until
            if number < len(changes):
                issued = np.minimum(knowledge.issued_before(changes[number]), until.issued)
                stop = self.position.moved_to(issued, knowledge.known)
            if not np.array_equal(stop, self.position):
                part = spans(self.position, stop)
                issued_now = self.out.issued
                state.pending = learner.run(
                    rows, part, state.values, issued_now, state.pending, overlap
                )
            self.position = stop
        state.pending_counts = until.issued - until.learnt

        quantile_learner = self.track.quantile_learner
        if quantile_learner is not None and self.learnt.quantiles is not None:
            given = distribution.quantile_rows(
                self.track, y, self.experts, self.out.issued.forecast, knowledge.known
            )
            self.out.quantiles[ragged.ranges(since.issued, until.issued - since.issued)] = np.nan
            streams = QuantileStreams(*since, *until, overlap)
            values = quantile_learner.run(
                given, streams, self.learnt.quantiles.values, self.out.quantiles
            )
            pending = self.out.quantiles[until.pending()]
            self.learnt.quantiles = QuantileState(values, pending, summary=np.empty(0))
