"""The fan around a forecast: a band for each level and each pair of quantiles."""

from itertools import cycle
from typing import NamedTuple

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from boats.report import style
from boats.report.view import ResultView

# The share of blue, against white, in the widest and in the narrowest of several bands.
_PALEST = 0.16
_DEEPEST = 0.5
_LONE_BAND = 0.25
_DECIMALS = 9  # of probabilities that count as equal
_LINE_COLOURS = [style.RED, style.COLOURS[1], style.COLOURS[4], style.COLOURS[2]]

Span = tuple[float, float]  # the probabilities of a band's ends


class Band(NamedTuple):
    lower: str  # the column
    upper: str
    label: str


def columns(view: ResultView) -> list[str]:
    """All the columns that the fan shows."""
    return [*view.interval_columns, *view.quantile_columns.values()]


def draw(axes: Axes, view: ResultView, rows: pd.DataFrame) -> dict[str, Artist]:
    """Draw the fan of these rows, and return its artists by their labels, the innermost first."""
    times = style.axis_times(rows[view.time_col])
    alone = style.stands_alone(rows["forecast"].to_numpy())
    artists: dict[str, Artist] = {}
    bands = bands_of(view)
    for rank, band in enumerate(bands):
        lower = rows[band.lower].to_numpy()
        upper = rows[band.upper].to_numpy()
        colour = _shade(rank, len(bands))
        artists[band.label] = axes.fill_between(times, lower, upper, color=colour, linewidth=0)
        if alone.any():  # there the band has no width
            axes.vlines(times[alone], lower[alone], upper[alone], colour, linewidth=8, zorder=1)
    for quantile, ink in zip(lone_quantiles(view), cycle(_LINE_COLOURS)):
        (artists[f"{100 * quantile:g}% quantile"],) = axes.plot(
            times,
            rows[view.quantile_columns[quantile]],
            color=ink,
            linewidth=1,
            linestyle="--",
            marker="_" if alone.any() else None,
        )
    return dict(reversed(artists.items()))


def lone_quantiles(view: ResultView) -> list[float]:
    """The quantiles that end no band, and are drawn as lines."""
    paired = {end for span in _quantile_spans(view) for end in span}
    return sorted(set(view.quantile_columns) - paired)


def bands_of(view: ResultView) -> list[Band]:
    """The bands, widest first. A pair of quantiles that repeats a level is drawn once."""
    by_span: dict[Span, Band] = {}
    for low, high in _quantile_spans(view):
        label = f"{100 * low:g}% to {100 * high:g}% quantile"
        band = Band(view.quantile_columns[low], view.quantile_columns[high], label)
        by_span[round(low, _DECIMALS), round(high, _DECIMALS)] = band
    ends = view.interval_columns
    for level, lower, upper in zip(view.levels, ends[::2], ends[1::2], strict=True):
        by_span[_span_of(level)] = Band(lower, upper, f"{level:g}% interval")
    return [by_span[span] for span in sorted(by_span, key=lambda span: span[0] - span[1])]


def _span_of(level: float) -> Span:
    tail = (1 - level / 100) / 2
    return round(tail, _DECIMALS), round(1 - tail, _DECIMALS)


def _quantile_spans(view: ResultView) -> list[Span]:
    """Pairs from the outside in. One that crossed an interval would hide that interval's end."""
    rising = sorted(view.quantile_columns)
    below = [quantile for quantile in rising if quantile < 0.5]
    above = [quantile for quantile in rising if quantile > 0.5]
    intervals = [_span_of(level) for level in view.levels]
    return [
        (low, high)
        for low, high in zip(below, reversed(above), strict=False)
        if all((low - lower) * (high - upper) <= 0 for lower, upper in intervals)
    ]


def _shade(rank: int, count: int) -> tuple[float, float, float]:
    """An opaque colour, so that the legend shows a band as it looks among the others."""
    share = _LONE_BAND
    if count > 1:
        share = _PALEST + (_DEEPEST - _PALEST) * rank / (count - 1)
    red, green, blue = (1 - share * (1 - channel) for channel in to_rgb(style.BLUE))
    return red, green, blue
