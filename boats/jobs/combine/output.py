"""The frames of a `combine`. With several tracks, a row of them is one quantile of a forecast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from boats.jobs import frames
from boats.jobs.combine.gather import Gathered
from boats.jobs.combine.setup import QUANTILE, CombineSetup
from boats.jobs.combine.tracks import Given
from boats.jobs.notes import Notes
from boats.native.compile import Booleans, Floats, Integers
from boats.rules.learner import Issued
from boats.rules.panel_quantiles import uncrossed
from boats.state.records import CUTOFF, TIME, StreamRows

_AVERAGED = ("risk", "risk_lo", "risk_hi", "recent_risk", "excess", "excess_lo", "excess_hi")


def row_frames(
    job: CombineSetup, streams: Gathered, given: Sequence[Given], is_chosen: Booleans
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The frames of forecasts and of weights, by series, time, cutoff and quantile."""
    rows = streams.merged.rows
    if job.layout.cutoff or not is_chosen.all():
        chosen = np.flatnonzero(is_chosen)
        if job.layout.cutoff:
            keys = rows.keys[chosen]
            series = streams.series[rows.stream[chosen]]
            chosen = chosen[np.lexsort((keys[:, CUTOFF], keys[:, TIME], series))]
        rows = rows.take(chosen)
        given = [Given(frames.select(one.issued, chosen), one.quantiles[chosen]) for one in given]
    issued, quantiles = given[0]
    count = len(rows)
    if job.combined_quantiles:
        cube = rows.x.reshape(count, len(job.names), len(given)).transpose(0, 2, 1)
        copies = np.repeat(np.arange(count), len(given))
        x = cube.reshape(len(copies), len(job.names))
        rows = StreamRows(rows.stream[copies], rows.keys[copies], rows.y[copies], x)
        issued = Issued(
            forecast=_interleaved([one.issued.forecast[:, None] for one in given], 1)[:, 0],
            weights=_interleaved([one.issued.weights for one in given], len(job.names)),
            widths=np.empty((len(rows), 0)),
        )
        quantiles = _interleaved([one.quantiles for one in given], len(job.quantiles))
    issued_rows = frames.IssuedRows(
        series=streams.series[rows.stream],
        time=rows.keys[:, TIME],
        cutoff=rows.keys[:, CUTOFF] if job.layout.cutoff else None,
        horizon=streams.horizon[rows.stream],
        y=rows.y,
        x=rows.x,
        issued=issued,
        quantiles=quantiles if job.quantiles else None,
    )
    both = frames.row_frames(job, streams.ids, issued_rows)
    for frame in both if job.combined_quantiles else ():
        place = frame.columns.get_loc("horizon") + 1
        frame.insert(place, QUANTILE, np.tile(job.combined_quantiles, count))
    return both


def _interleaved(by_track: Sequence[Floats], width: int) -> Floats:
    """Each row of the first matrix, followed by that row of the others. Padded with zeros."""
    together = np.zeros((len(by_track[0]) * len(by_track), width))
    for place, matrix in enumerate(by_track):
        together[place :: len(by_track), : matrix.shape[1]] = matrix
    return together


def risk_frame(
    job: CombineSetup, streams: Gathered, scores: Sequence[tuple[Floats, Floats]], notes: Notes
) -> pd.DataFrame:
    """With several tracks, each figure is its mean over the quantiles that a model forecast."""
    overlap = job.overlap(streams.horizon)
    scored = frames.ScoredStreams(streams.series, streams.horizon, overlap, streams.replayed)
    if not job.combined_quantiles:
        return frames.risk_frame(job, streams.ids, scored, *scores[0], notes)
    by_track: list[pd.DataFrame] = []
    for track, (outside, sums) in zip(job.tracks, scores, strict=True):
        absent = len(job.names) - len(track.names)
        sums = np.pad(sums, [(0, 0), (0, 0), (0, absent)])
        own_notes = Notes() if by_track else notes
        by_track.append(
            frames.risk_frame(job, streams.ids, scored, outside, sums, own_notes, track.loss)
        )
    counts: Integers = np.array([frame["n"] for frame in by_track])
    total = np.where(counts.any(axis=0), counts.sum(axis=0), np.nan)
    means = {
        name: np.nansum(counts * [frame[name] for frame in by_track], axis=0) / total
        for name in _AVERAGED
    }
    # Bounds that each hold with some confidence need not hold together with the same.
    return by_track[0].assign(n=counts.max(axis=0), **means, certified=False)


def quantile_name(quantile: float) -> str:
    return f"forecast-q{100 * quantile:.10g}"


def side_by_side(job: CombineSetup, forecasts: pd.DataFrame) -> pd.DataFrame:
    """A row per forecast and a column per quantile, sorted so that none cross."""
    count = len(job.combined_quantiles)
    keys = forecasts[[*job.layout.keys, "horizon", job.layout.target]].iloc[::count]
    values = uncrossed(forecasts["forecast"].to_numpy().reshape(len(keys), count))
    quantiles = pd.DataFrame(values, columns=list(map(quantile_name, job.combined_quantiles)))
    return pd.concat([keys.reset_index(drop=True), quantiles], axis=1)
