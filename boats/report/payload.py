"""The data that the page's scripts read: an index of the series, and their details in batches."""

import base64
import gzip
import json
import math

import numpy as np

from boats.aliases import Json
from boats.frames import ids as series_ids
from boats.native.compile import Floats, Integers
from boats.report import fan, timeline, wording
from boats.report.digest import ReportDigest
from boats.report.style import short
from boats.report.view import ResultView

BATCH_SIZE = 50
# The steps of history that a series keeps: a share of the panel's, within these limits.
_PANEL_STEPS = 600_000
_FEWEST_STEPS = 120
_MOST_STEPS = 2000
# What a chart of forecasts opens on.
_HORIZONS_IN_VIEW = 6
_FEWEST_STEPS_IN_VIEW = 60
_MOST_DECIMALS = 300
_MOST_WEIGHTS = 8
_LEAST_WEIGHT = 0.0005
_MOST_NOTES = 20
_LONGEST_NOTE = 600


def packed(data: Json) -> str:
    """JSON, compressed and in base 64, which also keeps a user's text from being markup."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _listed(values: Floats, decimals: int | None = None) -> list[float | None]:
    if decimals is not None:
        values = values.round(decimals)
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _fan_labels(view: ResultView) -> dict[str, str]:
    """What the table of numbers calls each column of the fan."""
    ends = [f"{level:g}% {end}" for level in view.levels for end in ("low", "high")]
    quantiles = {
        column: f"{100 * one:g}% quantile" for one, column in view.quantile_columns.items()
    }
    return dict(zip(view.interval_columns, ends, strict=True)) | quantiles


class Payload:
    """Cuts one series at a time out of arrays that are sorted by series."""

    def __init__(self, digest: ReportDigest) -> None:
        view = digest.view
        self._digest = digest
        self._view = view
        self._fan = _fan_labels(view)
        self._forecast = digest.drawn.rows["forecast"].to_numpy(float)
        self._actual = digest.drawn.rows[view.target_col].to_numpy(float)
        self._ends = digest.drawn.rows[list(self._fan)].to_numpy(float).T
        self._experts = [wording.name(expert) for expert in view.experts]
        share = _PANEL_STEPS // max(len(view.series), 1)
        self._steps = min(max(share, _FEWEST_STEPS, 2 * view.horizon), _MOST_STEPS)

        bounds = np.arange(len(view.series) + 1)
        self._history_starts = np.searchsorted(digest.histories.series, bounds)
        self._row_starts = np.searchsorted(digest.drawn.series, bounds)
        order = np.argsort(digest.note_series, kind="stable")
        self._note_starts = np.searchsorted(digest.note_series[order], bounds)
        self._notes = view.notes[["expert", "message"]].iloc[order].fillna("").to_numpy(object)

    def index(self, chosen: Integers) -> Json:
        """The table of these series, and what the scripts must know of the run."""
        digest = self._digest
        view = self._view
        names = series_ids.as_text(series_ids.take(view.series, chosen))
        if not view.id_cols:
            names = [str(view.target_col)] * len(chosen)
        urgency = digest.urgency[chosen]
        columns = {
            "name": [wording.name(name) for name in names],
            "decimals": [self._decimals(series) for series in chosen],
            "level": _listed(digest.level[chosen]),
            "last": _listed(digest.last[chosen]),
            "next": _listed(digest.next[chosen]),
            "error": _listed(digest.scores.relative[chosen]),
            "ratio": _listed(digest.scores.against_baseline[chosen], decimals=5),
            "scored": _listed(digest.scores.count[chosen]),
            "urgency": _listed(np.where(urgency > 0, urgency, np.nan)),
            "notes": np.diff(self._note_starts)[chosen].tolist(),
            "reasons": [
                [reason for reason, applies in digest.reasons.items() if applies[series]]
                for series in chosen
            ],
        }
        return {"settings": self._settings(), "columns": columns}

    def _settings(self) -> Json:
        view = self._view
        scores = self._digest.scores
        columns = list(self._fan)
        lone = [view.quantile_columns[quantile] for quantile in fan.lone_quantiles(view)]
        in_view = max(_HORIZONS_IN_VIEW * view.horizon, _FEWEST_STEPS_IN_VIEW)
        return {
            "batchSize": BATCH_SIZE,
            "dated": view.clock.kind != "integer",
            "cumulative": view.cumulative,
            "recentSteps": in_view if view.horizon else _FEWEST_STEPS,
            "measure": scores.measure[0].upper() + scores.measure[1:],
            "isShare": scores.is_share,
            "baseline": scores.baseline_name,
            "reasons": list(self._digest.reasons),
            "fan": list(self._fan.values()),
            "loneQuantiles": [columns.index(column) for column in lone],
            "bands": [
                {"label": label, "lower": columns.index(lower), "upper": columns.index(upper)}
                for lower, upper, label in fan.bands_of(view)
            ],
        }

    def batch(self, chosen: Integers) -> Json:
        """The details of these series. Their times are places in one shared timeline."""
        digest = self._digest
        ticks = np.unique(
            np.concatenate(
                [digest.histories.ticks[self._history(series)] for series in chosen]
                + [digest.drawn.ticks[self._rows(series)] for series in chosen]
            )
        )
        return {
            "timeline": {
                "positions": timeline.positions(self._view.clock, ticks).tolist(),
                "labels": timeline.labels(self._view.clock, ticks),
            },
            "series": [self._details(series, ticks) for series in chosen],
        }

    def _history(self, series: int) -> slice:
        start, stop = self._history_starts[series : series + 2]
        return slice(max(start, stop - self._steps), stop)

    def _rows(self, series: int) -> slice:
        """Every row that lies ahead, and as many before them as there is history."""
        start, stop = self._row_starts[series : series + 2]
        ahead = np.count_nonzero(self._digest.drawn.is_ahead[start:stop])
        return slice(max(start, stop - ahead - self._steps), stop)

    def _decimals(self, series: int) -> int:
        """Enough to show how a series moves. Whole units are never rounded away."""
        values = np.concatenate(
            [self._digest.histories.y[self._history(series)], self._forecast[self._rows(series)]]
        )
        sizes = np.sort(np.abs(values[np.isfinite(values) & (values != 0)]))
        if not len(sizes):
            return 0
        middle = sizes[len(sizes) // 2]
        spread = sizes[-1] - sizes[0]
        digits = 4 if middle >= 10 else 3  # so that small counts get two decimals, not three
        for_size = digits - 1 - math.floor(math.log10(middle))
        for_spread = 2 - math.floor(math.log10(spread)) if spread > 1e-9 * middle else 0
        return min(max(for_size, for_spread, 0), _MOST_DECIMALS)

    def _details(self, series: int, ticks: Integers) -> Json:
        digest = self._digest
        decimals = self._decimals(series)
        past = self._history(series)
        rows = self._rows(series)
        history = {
            "times": np.searchsorted(ticks, digest.histories.ticks[past]).tolist(),
            "values": _listed(digest.histories.y[past], decimals),
        }
        forecasts = {
            "times": np.searchsorted(ticks, digest.drawn.ticks[rows]).tolist(),
            "ahead": int(digest.drawn.is_ahead[rows].sum()),
            "actual": _listed(self._actual[rows], decimals),
            "forecast": _listed(self._forecast[rows], decimals),
            "fan": [_listed(ends[rows], decimals) for ends in self._ends],
        }
        return {
            "history": history if history["times"] else None,
            "rows": forecasts if forecasts["times"] else None,
            "weights": self._weights(series),
            "notes": self._note_texts(series),
        }

    def _weights(self, series: int) -> list[tuple[str, float]]:
        weights = np.nan_to_num(self._digest.weights[series])
        order = np.argsort(-np.abs(weights), kind="stable")[: np.count_nonzero(weights)]
        named = [(self._experts[expert], weights[expert]) for expert in order[:_MOST_WEIGHTS]]
        others = order[_MOST_WEIGHTS:]
        if abs(weights[others].sum()) >= _LEAST_WEIGHT:
            named.append((wording.counted(len(others), "other"), weights[others].sum()))
        return [(expert, round(float(weight), 4)) for expert, weight in named]

    def _note_texts(self, series: int) -> list[str]:
        start, stop = self._note_starts[series : series + 2]
        texts = [
            short(f"{expert}: {message}" if expert else message, _LONGEST_NOTE)
            for expert, message in self._notes[start:stop][:_MOST_NOTES]
        ]
        if stop - start > _MOST_NOTES:
            texts.append(f"And {wording.counted(stop - start - _MOST_NOTES, 'more note')}.")
        return texts
