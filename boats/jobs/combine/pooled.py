"""`pooled=True`: the panel's weights make one more expert, which the rule weights like any other.

That expert comes first in the learner, and the frames never show it: its weight is folded back
onto the experts that it mixes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from boats.aliases import ColumnName
from boats.calendars.steps import Calendar
from boats.frames import ragged
from boats.jobs.combine.gather import Gathered, gather
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.notes import Notes
from boats.jobs.protocol import Block, Shared, Survey
from boats.native.compile import Booleans, Floats, Integers
from boats.rules import Rule, pooling
from boats.rules.base import in_order
from boats.rules.learner import Issued
from boats.rules.pooling import PanelEvidence
from boats.state.records import CUTOFF, EARLIEST, STEP, TIME

_PANEL_SUMS = 1  # its place among the risk's models, after the mixture


def with_panel(job: CombineSetup) -> tuple[Rule, tuple[ColumnName, ...]]:
    """The rule and the experts' names for the learner. A rate per expert gains their mean."""
    settings = {"prior": (job.panel_prior, *job.prior)}
    given_rates = getattr(job.rule, "eta", None)
    if isinstance(given_rates, Mapping | tuple):
        rates = in_order("eta", given_rates, job.names)
        settings["eta"] = (rates.mean(), *rates)
    return replace(job.rule, **settings), ("panel", *job.names)


def survey(block: Block) -> Survey:
    input_rows = block.input_rows
    saved = {} if block.state is None else block.state.shared
    return Survey(outcome_times=np.unique(input_rows.time[~np.isnan(input_rows.y)]), saved=saved)


def _evidence(job: CombineSetup, found: Survey) -> PanelEvidence:
    return PanelEvidence.from_arrays(found.saved).extended(found.outcome_times, len(job.names))


def summarise(job: CombineSetup, block: Block, found: Survey, shared: Shared) -> Integers | None:
    """What the block adds to the evidence. A row teaches once, in the run that completes it."""
    if not len(block.input_rows.ids):
        return None
    streams = gather(job, block, shared, Notes())
    rows = streams.merged.rows
    if not len(rows):
        return None
    series = streams.series[rows.stream]
    order = np.lexsort((rows.keys[:, TIME], series))
    time = rows.keys[order, TIME]
    x = np.clip(rows.x[order], *job.limits)
    lessons = pooling.lessons(series[order], time, rows.y[order], x, job.prior, job.loss)
    is_fresh = streams.merged.is_fresh[order]
    return _evidence(job, found).products_of(time[is_fresh], lessons[is_fresh])


def fit(job: CombineSetup, found: Survey, summaries: Sequence[object], shared: Shared) -> Shared:
    evidence = _evidence(job, found)
    added = [summary for summary in summaries if isinstance(summary, np.ndarray)]
    evidence = replace(evidence, products=sum(added, evidence.products))
    return replace(shared, panel_weights=evidence.weights(job.prior), saved=evidence.to_arrays())


def _known_until(
    job: CombineSetup, streams: Gathered, known: Integers, starts: Integers
) -> Integers:
    """For each row, the latest time whose outcomes were known when it was issued."""
    rows = streams.merged.rows
    if not job.layout.cutoff:
        return np.where(known > starts[rows.stream], rows.keys[known - 1, TIME], EARLIEST)
    if job.options.delay == 1:
        return rows.keys[:, CUTOFF]
    steps = rows.keys[:, STEP] - job.overlap(streams.horizon)[rows.stream]
    edges = ragged.offsets(np.bincount(streams.series[rows.stream], minlength=len(streams.ids)))
    times = np.empty(len(rows), np.int64)
    for series, (name, anchor) in streams.calendars.items():
        own = slice(edges[series], edges[series + 1])
        times[own] = Calendar.parse(name).times(job.layout.clock, anchor, steps[own])
    return times


def row_weights(
    job: CombineSetup,
    streams: Gathered,
    shared: Shared,
    known: Integers,
    starts: Integers,
    is_replayed: Booleans,
) -> Floats:
    """The panel's weights for each row. `is_replayed` marks the streams with a late outcome.

    A row keeps those that it was issued with, whatever other series have sent since. They are
    taken afresh only where the series' own weights are: after its late outcome, or a new forecast.
    """
    merged = streams.merged
    stream = merged.rows.stream
    if shared.panel_weights is None:  # a block without new rows, run for its frames alone
        kept = streams.panel_weights
        return np.zeros(merged.rows.x.shape) if kept is None else kept
    weights = shared.panel_weights.known_at(_known_until(job, streams, known, starts))
    is_pending = np.arange(len(stream)) < (starts + streams.learner.pending_counts)[stream]
    is_reissued = is_replayed[stream] | (merged.is_fresh & ~merged.gained_outcome)
    stands = merged.was_kept & (is_pending | ~is_reissued)
    if streams.panel_weights is not None:
        weights[stands] = streams.panel_weights[stands[merged.was_kept]]
    return weights


class PanelMix:
    """The panel's mix on the rows of a block."""

    def __init__(self, job: CombineSetup, weights: Floats, x: Floats) -> None:
        self._weights = pooling.among_awake(weights, job.prior, x)
        forecast = pooling.mixture(self._weights, np.clip(x, *job.limits))
        self.with_experts = np.column_stack([forecast, x])

    def folded(self, issued: Issued) -> Issued:
        """The same forecasts, with weights on the user's experts alone."""
        share, own = np.split(issued.weights, [1], axis=1)
        return issued._replace(weights=own + share * self._weights)

    @staticmethod
    def left_out(sums: Floats) -> Floats:
        """The risk's totals without its own."""
        return np.delete(sums, _PANEL_SUMS, axis=2)
