"""The plot of the weights that a series gives its experts."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from boats.aliases import SeriesId
from boats.native.compile import Floats
from boats.report import style
from boats.report.series import pick
from boats.report.view import ResultView


class _Band(NamedTuple):
    """The weights of one expert, or of all the lesser ones together."""

    weights: Floats
    label: str
    colour: ColorType


def weights(view: ResultView, series_id: SeriesId | None, horizon: int | None) -> Figure:
    """The weights over time at one horizon, and the latest weights by horizon."""
    series = pick(view, series_id)
    experts = list(view.experts)
    rows, horizon = series.at_horizon(view.weights, horizon)
    latest = series.rows(view.weights).drop_duplicates("horizon", keep="last")
    latest = latest.sort_values("horizon")
    importance = rows[experts].abs().mean() + latest[experts].abs().mean()
    leaders = importance[importance > 0].nlargest(style.MOST_COLOURED).index

    over_time = len(rows) > 1
    by_horizon = len(latest) > 1 or not over_time
    figure, panels = style.new_figure(2 if over_time and by_horizon else 1, share_y=True)
    if over_time:
        rows = rows.iloc[style.thinned(len(rows))]
        bands = _bands(rows[experts], leaders)
        handles = _draw_over_time(panels[0], rows[view.time_col], bands, stacked=view.convex)
        style.set_title(panels[0], f"{series.name}: weights at horizon {horizon}")
    if by_horizon:
        bands = _bands(latest[experts], leaders)
        handles = _draw_by_horizon(panels[-1], latest["horizon"], bands)
        title = "Latest weights by horizon" if over_time else f"{series.name}: weights by horizon"
        style.set_title(panels[-1], title)
    labels = [band.label for band in bands]
    style.add_legend(figure, handles[::-1], labels[::-1])  # from the top, as they are stacked
    return figure


def _bands(table: pd.DataFrame, leaders: pd.Index) -> list[_Band]:
    """A band for each leading expert, and a grey one for the rest."""
    bands = [
        _Band(table[name].to_numpy(), style.label(name), colour)
        for name, colour in zip(leaders, style.COLOURS, strict=False)
    ]
    others = table.drop(columns=leaders)
    if len(others.columns):
        total = others.sum(axis=1).to_numpy()
        bands.append(_Band(total, f"{len(others.columns)} others", style.GREY))
    return bands


def _draw_over_time(
    axes: Axes, time_column: pd.Series, bands: list[_Band], stacked: bool
) -> list[Artist]:
    times = style.axis_times(time_column)
    handles: list[Artist] = []
    if stacked:
        heights = np.array([band.weights for band in bands])
        colours = [band.colour for band in bands]
        handles += axes.stackplot(times, heights, colors=colours, linewidth=0)
    else:
        for band in bands:
            handles += axes.plot(times, band.weights, color=band.colour)
    style.format_time_axis(axes, times)
    axes.margins(0)
    return handles


def _draw_by_horizon(axes: Axes, horizons: pd.Series, bands: list[_Band]) -> list[Artist]:
    """Stack positive weights up from 0, and negative ones down."""
    above = np.zeros(len(horizons))
    below = np.zeros(len(horizons))
    handles: list[Artist] = []
    for band in bands:
        bottom = np.where(band.weights < 0, below, above)
        bars = axes.bar(horizons, band.weights, bottom=bottom, color=band.colour)
        handles.append(bars.patches[0])
        above += band.weights.clip(min=0)
        below += band.weights.clip(max=0)
    axes.set_xlabel("horizon")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    return handles
