"""Issue a block's rows, each from the outcomes as they were known at its cutoff.

For each moment, the learners start from the last point that no change since has touched, and run
up to that moment's rows. So the weights are always those of a run on the values of the day.
"""

from typing import NamedTuple

import numpy as np

from boats.frames import ragged
from boats.jobs.combine import pooled
from boats.jobs.combine.knowledge import KnownOutcomes
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.combine.tracks import Given, Position, TrackRun, starting_state
from boats.jobs.combine.versions import Revision
from boats.native.compile import Booleans, Floats, Integers
from boats.rules.learner import Issued
from boats.rules.pooling import FitsByPeriod, PanelMix
from boats.state.records import EARLIEST, LATEST, TIME, Learnt


class Positions(NamedTuple):
    start: Position  # the saved checkpoint
    checkpoint: Position  # the next one
    end: Position

    @classmethod
    def of(cls, knowledge: KnownOutcomes) -> "Positions":
        streams = knowledge.streams
        starts, stops = streams.edges[:-1], streams.edges[1:]
        start = Position(starts, starts + streams.pending_counts)
        first_kept = streams.after_last_outcome - knowledge.job.rows_kept
        return cls(start, start.moved_to(first_kept, knowledge.known), Position(stops, stops))


class ReplayedBlock(NamedTuple):
    """Each is a list by track."""

    given: list[Given]
    at_checkpoint: list[Learnt]
    at_end: list[Learnt]


def replay(
    knowledge: KnownOutcomes,
    positions: Positions,
    panel: FitsByPeriod | None,
    is_due: Booleans,
    into: Issued | None = None,
) -> ReplayedBlock:
    """Only the rows that are due are sure to be filled in."""
    job = knowledge.job
    rows = knowledge.streams.merged.rows
    moments = knowledge.moments if panel is None else panel.moments
    y = np.full(len(rows), np.nan) if job.has_versions else rows.y
    revisions = knowledge.revisions(moments) if job.has_versions else []
    untouched_until = _untouched_until(knowledge, revisions, panel)

    runs = [
        _start(job, place, knowledge, positions, panel, into) for place in range(len(job.tracks))
    ]
    is_direct = panel is None and not job.has_versions
    given = [run.out if is_direct else Given.room(run.track, len(rows)) for run in runs]
    for number, moment in enumerate(moments.tolist()):
        if revisions:
            y[revisions[number].rows] = revisions[number].y
        base, until = positions.checkpoint, positions.end
        due = is_due
        if moment < LATEST:
            due = is_due & (knowledge.issue_times == moment)
            if not due.any():
                continue
            issued = knowledge.issued_before(moment + 1)
            until = positions.start.moved_to(issued, knowledge.known)
            issued = np.minimum(issued, knowledge.issued_before(untouched_until[number]))
            base = positions.start.moved_to(np.minimum(issued, base.issued), knowledge.known)
        elif job.has_versions:
            due = np.zeros(len(rows), bool)

        if panel is not None:
            since = runs[0].position.learnt
            replayed = ragged.ranges(since, until.issued - since)
            fitted = panel.known_at(number, knowledge.known_until[replayed])
            mix = _offer_panel(job, runs, replayed, fitted)
        ahead = []
        for run in runs:
            run.advance(y, base)
            ahead.append(run.copy())
            ahead[-1].advance(y, until)
        if panel is not None:
            chosen = due[replayed]
            mix = PanelMix(*(array[chosen] for array in mix))
            _give_pooled(job, runs, given, replayed[chosen], fitted[chosen], mix)
        elif not is_direct:
            for run, own in zip(runs, given, strict=True):
                own.write(np.flatnonzero(due), run.out.packed(np.flatnonzero(due)))
    return ReplayedBlock(given, [run.learnt for run in runs], [run.learnt for run in ahead])


def _untouched_until(
    knowledge: KnownOutcomes, revisions: list[Revision], panel: FitsByPeriod | None
) -> list[int]:
    """For each moment but the last, the earliest time of which a later one knows better."""
    time = knowledge.streams.merged.rows.keys[:, TIME]
    changed = np.array([time[one.rows].min(initial=LATEST) for one in revisions[1:]], np.int64)
    if panel is not None:
        changed = np.minimum(changed, panel.changed_from[1:])
    return np.minimum.accumulate(changed[::-1])[::-1].tolist()


def _start(
    job: CombineSetup,
    place: int,
    knowledge: KnownOutcomes,
    positions: Positions,
    panel: FitsByPeriod | None,
    into: Issued | None,
) -> TrackRun:
    track = job.tracks[place]
    saved = knowledge.streams.saved
    experts = job.x_of_track(knowledge.streams.merged.rows.x, place)
    count = len(experts)
    run = TrackRun(
        track=track,
        knowledge=knowledge,
        learners={EARLIEST: track.learner}
        if panel is None
        else pooled.learners(track, panel.debuts),
        experts=experts,
        x=experts if panel is None else np.full((count, 1 + len(track.names)), np.nan),
        out=Given(
            into or track.learner.outputs(count), np.full((count, len(track.quantiles)), np.nan)
        ),
        learnt=starting_state(track, knowledge, saved.learnt[place] if saved else None),
        position=positions.start,
    )
    run.recall_pending()
    return run


def _clipped_x(job: CombineSetup, runs: list[TrackRun], rows: Integers) -> Floats:
    return np.clip(runs[0].knowledge.streams.merged.rows.x[rows], *job.limits)


def _offer_panel(
    job: CombineSetup, runs: list[TrackRun], rows: Integers, fitted: Floats
) -> PanelMix:
    """Put the panel's mix, and the experts as it has screened them, before each track's rule."""
    mix = job.pooling.mix(fitted, _clipped_x(job, runs, rows))
    for place, run in enumerate(runs):
        run.x[rows, 0] = mix.forecast[:, place]
        run.x[rows, 1:] = mix.x[:, place, : len(run.track.names)]
    return mix


def _give_pooled(
    job: CombineSetup,
    runs: list[TrackRun],
    given: list[Given],
    rows: Integers,
    fitted: Floats,
    mix: PanelMix,
) -> None:
    """The calibrated forecasts, with weights on the user's experts alone."""
    forecasts = np.column_stack([run.out.issued.forecast[rows] for run in runs])
    forecasts = job.pooling.calibrated(fitted, _clipped_x(job, runs, rows), forecasts)
    for place, (run, own) in enumerate(zip(runs, given, strict=True)):
        share, weights = np.split(run.out.issued.weights[rows], [1], axis=1)
        own.issued.forecast[rows] = forecasts[:, place]
        own.issued.weights[rows] = weights + share * mix.weights[:, place, : weights.shape[1]]
        own.quantiles[rows] = run.out.quantiles[rows]
