"""What the page knows of every series, as arrays with an entry for each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from boats.native.compile import Booleans, Floats, Integers
from boats.report.scores import Scores, score
from boats.report.view import HistoryRows, ResultView

# A series needs attention if it has this much more error than the baseline, on enough forecasts.
BEHIND_MARGIN = 0.25
_FEWEST_SCORED = 10
_NOTES_ON_DATA = [
    "doubtful",
    "missing_regressor",
    "missing_zeros",
    "missing_code",
    "mistyped",
    "no_values",
    "odd_id",
    "off_calendar",
    "skipped",
    "stopped",
    "too_old",
    "unmatched",
]
_BEFORE_ALL = np.iinfo(np.int64).min


class Drawn(NamedTuple):
    """The rows of `forecasts` that are shown, one for each time, sorted as `HistoryRows` is."""

    rows: pd.DataFrame
    series: Integers
    ticks: Integers
    is_ahead: Booleans  # later than the series' last outcome


@dataclass(frozen=True, kw_only=True, eq=False)
class ReportDigest:
    view: ResultView
    histories: HistoryRows
    drawn: Drawn
    scores: Scores
    level: Floats  # the mean value
    last: Floats  # the last outcome
    next: Floats  # the first forecast after it
    weights: Floats  # [series, experts]: the latest, as a mean over the horizons
    note_series: Integers  # for each row of the notes
    reasons: dict[str, Booleans]  # why a series needs attention, the gravest first

    @property
    def urgency(self) -> Floats:
        """0 for a series that needs no attention. A graver reason outranks all lesser ones."""
        gravity = 0.5 ** np.arange(len(self.reasons))
        return gravity @ np.array(list(self.reasons.values()))


def digest_of(view: ResultView) -> ReportDigest:
    count = len(view.series)
    histories = view.histories()
    scores = score(view, histories)
    is_known = ~np.isnan(histories.y)
    known = pd.DataFrame({"y": histories.y, "tick": histories.ticks})[is_known]
    outcomes = known.groupby(histories.series[is_known])
    last_tick = outcomes["tick"].last().reindex(range(count), fill_value=_BEFORE_ALL)
    drawn = _drawn(view, last_tick.to_numpy())
    ahead = pd.Series(drawn.rows["forecast"].to_numpy(), drawn.series)[drawn.is_ahead]
    note_series = view.series_of(view.notes)

    def for_all(values: pd.Series) -> Floats:
        return values.reindex(range(count)).to_numpy(float)

    return ReportDigest(
        view=view,
        histories=histories,
        drawn=drawn,
        scores=scores,
        level=for_all(outcomes["y"].mean()),
        last=for_all(outcomes["y"].last()),
        next=for_all(ahead[~ahead.index.duplicated()]),
        weights=_latest_weights(view),
        note_series=note_series,
        reasons=_reasons(view, scores, drawn, note_series),
    )


def _drawn(view: ResultView, last_tick: Integers) -> Drawn:
    """The newest forecast of each time. Totals from two origins do not start together."""
    rows = view.forecasts
    series = view.series_of(rows)
    ticks = view.clock.ticks(rows[view.time_col])
    order = np.lexsort((rows["horizon"].to_numpy(), ticks, series))
    if view.cumulative and "cutoff" in rows:
        cutoffs = pd.Series(view.clock.ticks(rows["cutoff"]))
        is_latest = (cutoffs == cutoffs.groupby(series).transform("max")).to_numpy()
        order = order[is_latest[order]]
    is_first = np.ones(len(order), bool)
    is_first[1:] = (np.diff(series[order]) != 0) | (np.diff(ticks[order]) != 0)
    chosen = order[is_first]
    is_ahead = ticks[chosen] > last_tick[series[chosen]]
    return Drawn(rows.iloc[chosen], series[chosen], ticks[chosen], is_ahead)


def _latest_weights(view: ResultView) -> Floats:
    rows = view.weights
    keys = pd.DataFrame(
        {
            "series": view.series_of(rows),
            "horizon": rows["horizon"].to_numpy(),
            "tick": view.clock.ticks(rows[view.time_col]),
        }
    )
    latest = keys.sort_values("tick", kind="stable")
    latest = latest.drop_duplicates(["series", "horizon"], keep="last")
    weights = rows.iloc[latest.index][list(view.experts)]
    means = weights.groupby(latest["series"].to_numpy()).mean()
    return means.reindex(range(len(view.series))).to_numpy(float)


def _reasons(
    view: ResultView, scores: Scores, drawn: Drawn, note_series: Integers
) -> dict[str, Booleans]:
    def among(series: Integers) -> Booleans:
        return np.bincount(series, minlength=len(view.series)) > 0

    is_blank = drawn.rows["forecast"].isna().to_numpy()
    is_all_blank = among(drawn.series) & ~among(drawn.series[~is_blank])
    has_nothing = is_all_blank | ~among(view.series_of(view.risk))
    on_data = view.notes["kind"].isin(_NOTES_ON_DATA).to_numpy(bool)
    reasons = {
        "Forecast missing": has_nothing | among(drawn.series[is_blank & drawn.is_ahead]),
        "Errors have risen": among(view.series_of(view.flagged)),
    }
    if scores.baseline is not None:
        is_tried = scores.model_count[:, scores.baseline] >= _FEWEST_SCORED
        is_behind = scores.behind(scores.baseline, BEHIND_MARGIN)
        reasons[f"Worse than {scores.baseline_name}"] = is_tried & is_behind
    reasons["Data to check"] = among(note_series[on_data])
    return reasons
