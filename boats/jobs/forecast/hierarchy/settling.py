"""Reconcile the whole panel from its digests, and say what each block's rows become."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from boats.calendars.steps import Grid
from boats.frames import ids as series_ids
from boats.frames import ragged
from boats.jobs.forecast.hierarchy import digests
from boats.jobs.forecast.hierarchy.digests import Digest
from boats.jobs.forecast.levels import Hierarchy, Structure
from boats.jobs.forecast.setup import ForecastSetup
from boats.native.compile import Booleans, Floats, Integers
from boats.notes.base import Note
from boats.notes.results import Ended, StoodIn
from boats.reconciliation.methods import with_totals
from boats.reconciliation.mixing import SHUT, Recent, Reconciler


@dataclass
class Settlement:
    """The first axis ends at the panel's last step, and the second has the series."""

    forecasts: Floats  # [origins, series, h]. NaN for a total whose parts do not all have rows.
    is_shut: Booleans  # like `forecasts`
    is_estimated: Booleans  # [steps, series]: a total's value holds an estimate
    negative_from: Floats  # [series]
    notes: dict[Note, Booleans]  # the series that each is about

    def take(self, series: Integers) -> "Settlement":
        return Settlement(
            forecasts=self.forecasts[:, series],
            is_shut=self.is_shut[:, series],
            is_estimated=self.is_estimated[:, series],
            negative_from=self.negative_from[series],
            notes={note: applies[series] for note, applies in self.notes.items()},
        )


def in_order(
    hierarchy: Hierarchy, given: Sequence[Digest]
) -> tuple[Digest, Structure, list[Integers]]:
    """One digest of the sorted parts and then their totals, and where each given one's lie."""
    ids = series_ids.stack([one.ids for one in given])
    is_total = hierarchy.is_total(ids)
    places = np.empty(len(ids), np.int64)
    places[~is_total] = series_ids.number(ids[~is_total])
    parts = series_ids.take(ids[~is_total], np.argsort(places[~is_total]))
    structure = hierarchy.above(parts)
    # A total that has lost all its parts to faults has no place in the structure.
    total_ids, in_structure, in_digests = series_ids.align(structure.ids, ids[is_total])
    structure = Structure(total_ids, in_structure[structure.of_parts])
    places[is_total] = len(parts) + in_digests
    by_digest = np.split(places, ragged.offsets([len(one.ids) for one in given])[1:-1])
    whole = digests.joined(given, series_ids.stack([parts, total_ids]), by_digest)
    return whole, structure, by_digest


def _stand_ins(whole: Digest, parts: int) -> Floats:
    origins = len(whole.own)
    last_values = whole.last_values[-origins:, :parts]
    has_begun = ~np.isnan(last_values)
    is_there = has_begun & ~whole.has_ended[-origins:, :parts]
    is_all_silent = ~is_there.any(axis=1, keepdims=True)  # which says nothing of any one part
    return np.where(is_there | (has_begun & is_all_silent), last_values, SHUT)


def reconciler_of(
    job: ForecastSetup, whole: Digest, structure: Structure, grid: Grid
) -> Reconciler:
    parts = structure.of_parts.shape[1]
    negative_from = whole.negative_from[:parts] - (grid.length - len(whole.y))
    recent = Recent(whole.y, whole.own, _stand_ins(whole, parts), negative_from)
    return Reconciler(structure.sums, structure.shares, recent, job.options.cumulative)


def _any_part(sums: sparse.csr_array, marks: Booleans) -> Booleans:
    """For each total, whether one of its parts is marked. The parts run along the first axis."""
    return sums @ marks.astype(float) > 0


def settle(
    job: ForecastSetup, hierarchy: Hierarchy, given: Sequence[Digest], grid: Grid, again: bool
) -> list[Settlement]:
    """With `again`, the last origin is reconciled even if an earlier run did so."""
    whole, structure, places = in_order(hierarchy, given)
    sums = structure.sums
    parts = sums.shape[1]
    steps = len(whole.y)
    first_step = grid.length - steps
    stand_ins = _stand_ins(whole, parts)
    reconciler = reconciler_of(job, whole, structure, grid)

    origins = np.arange(steps - len(whole.reconciled), steps)
    known = grid.known
    if again:
        known = min(known, grid.length - 1)
        whole.reconciled[-1] = np.nan
    new = origins[origins >= known - first_step]
    mixed = dict(zip(new, reconciler.run(job.rule, new), strict=True)) if len(new) else {}
    forecasts = whole.reconciled
    is_shut = np.zeros(forecasts.shape, bool)
    lacks_rows = (stand_ins != SHUT) & ~whole.has_origin[-len(stand_ins) :, :parts]
    for place, origin in enumerate(origins.tolist()):
        own = reconciler.own_forecasts(origin)[:parts]
        is_shut[place] = np.concatenate([own == SHUT, ~_any_part(sums, own != SHUT)])
        values = with_totals(sums, mixed.get(origin, np.where(own == SHUT, 0.0, own)))
        if origin < steps - 1:
            values[parts:][_any_part(sums, lacks_rows[origin - steps])] = np.nan
        np.copyto(forecasts[place], values, where=np.isnan(forecasts[place]))

    is_estimated = np.zeros(whole.y.shape, bool)
    is_estimated[:, parts:] = _any_part(sums, whole.is_estimated[:, :parts].T).T
    negative_from = whole.negative_from
    for totals in structure.of_parts:
        np.minimum.at(negative_from, parts + totals, negative_from[:parts].copy())
    is_part = np.arange(len(whole.ids)) < parts
    is_there = np.r_[stand_ins[-1] != SHUT, np.zeros(sums.shape[0], bool)]
    notes: dict[Note, Booleans] = {
        Ended(): is_part & ~is_there & whole.has_ended[-1],
        StoodIn(): is_there & np.isnan(whole.own[-1]).any(axis=1) & bool(mixed),
    }
    settlement = Settlement(forecasts, is_shut, is_estimated, negative_from, notes)
    return [settlement.take(series) for series in places]
