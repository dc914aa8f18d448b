"""The fan around a forecast: a band for each level and each pair of quantiles."""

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


class Band(NamedTuple):
    lower: str  # the column
    upper: str
    label: str


def columns(view: ResultView) -> list[str]:
    """All the columns that the fan shows."""
    return [*view.interval_columns, *view.quantile_columns.values()]


def draw(axes: Axes, view: ResultView, rows: pd.DataFrame) -> dict[str, Artist]:
    """Draw the fan of these rows, and return its parts by their labels, the innermost first."""
    times = style.axis_times(rows[view.time_col])
    parts: dict[str, Artist] = {}
    bands = bands_of(view)
    for rank, band in enumerate(bands):
        lower = rows[band.lower].to_numpy()
        upper = rows[band.upper].to_numpy()
        colour = _shade(rank, len(bands))
        if len(rows) == 1:  # a band would have no width
            parts[band.label] = axes.vlines(
                times, lower, upper, color=colour, linewidth=8, zorder=1
            )
        else:
            parts[band.label] = axes.fill_between(times, lower, upper, color=colour, linewidth=0)
    middle = unpaired_quantile(view)
    if middle is not None:
        (parts[f"{100 * middle:g}% quantile"],) = axes.plot(
            times,
            rows[view.quantile_columns[middle]],
            color=style.RED,
            linewidth=1,
            linestyle="--",
            marker="_" if len(rows) == 1 else None,
        )
    return dict(reversed(parts.items()))


def unpaired_quantile(view: ResultView) -> float | None:
    """The middle one of an odd number of quantiles, which is drawn as a line."""
    rising = sorted(view.quantile_columns)
    return rising[len(rising) // 2] if len(rising) % 2 else None


def bands_of(view: ResultView) -> list[Band]:
    """The bands, widest first. A pair of quantiles that repeats a level is drawn once."""
    by_span: dict[tuple[float, float], Band] = {}
    rising = sorted(view.quantile_columns)
    for low, high in zip(rising[: len(rising) // 2], reversed(rising), strict=False):
        label = f"{100 * low:g}% to {100 * high:g}% quantile"
        band = Band(view.quantile_columns[low], view.quantile_columns[high], label)
        by_span[round(low, _DECIMALS), round(high, _DECIMALS)] = band
    ends = view.interval_columns
    for level, lower, upper in zip(view.levels, ends[::2], ends[1::2], strict=True):
        tail = (1 - level / 100) / 2
        band = Band(lower, upper, f"{level:g}% interval")
        by_span[round(tail, _DECIMALS), round(1 - tail, _DECIMALS)] = band
    return [by_span[span] for span in sorted(by_span, key=lambda span: span[0] - span[1])]


def _shade(rank: int, count: int) -> tuple[float, float, float]:
    """An opaque colour, so that the legend shows a band as it looks among the others."""
    share = _LONE_BAND
    if count > 1:
        share = _PALEST + (_DEEPEST - _PALEST) * rank / (count - 1)
    red, green, blue = (1 - share * (1 - part) for part in to_rgb(style.BLUE))
    return red, green, blue
