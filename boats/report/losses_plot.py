"""The plot of how far each expert has fallen behind the mixture."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from boats.aliases import SeriesId
from boats.errors import InputError
from boats.losses import losses as row_losses
from boats.native.compile import Floats
from boats.report import style
from boats.report.series import pick
from boats.report.view import ResultView

# The limits of the axis, as multiples of the range of the leading experts.
_MARGIN = 0.05
_TALLEST = 2.5


def losses(view: ResultView, series_id: SeriesId | None, horizon: int | None) -> Figure:
    """Each expert's cumulative loss, less the mixture's."""
    series = pick(view, series_id)
    rows, horizon = series.at_horizon(view.forecasts, horizon)
    outcomes = rows[[view.target_col]].to_numpy()
    if np.isnan(outcomes).all():
        raise InputError("This plot needs rows with outcomes. Run forecast with backtest=True.")
    if view.excess_losses is None:
        mixture_loss = row_losses(view.loss, rows[["forecast"]].to_numpy(), outcomes)
        by_row = row_losses(view.loss, rows[list(view.experts)].to_numpy(), outcomes) - mixture_loss
    else:
        by_row = view.excess_losses(rows)
    excess = np.nancumsum(by_row, axis=0)
    scored = np.flatnonzero(~np.isnan(by_row).all(axis=0))
    best_first = [expert for expert in excess[-1].argsort() if expert in scored]
    leaders = best_first[: style.MOST_COLOURED]
    others = best_first[style.MOST_COLOURED :]

    figure, (axes,) = style.new_figure()
    shown = style.thinned(len(rows))
    times = style.axis_times(rows[view.time_col])[shown]
    handles: list[Artist] = [axes.axhline(0, color=style.BLACK, linewidth=1.2)]
    labels = ["forecast"]
    for expert, colour in zip(leaders, style.COLOURS, strict=False):
        handles += axes.plot(times, excess[shown, expert], color=colour, linewidth=1.4)
        labels.append(style.label(view.experts[expert]))
    if others:
        lines = axes.plot(times, excess[shown, others], color=style.GREY, linewidth=0.6, zorder=1)
        handles.append(lines[0])
        labels.append(f"{len(others)} others")
        _zoom_to_leaders(axes, excess, leaders)
    style.set_title(
        axes,
        f"{series.name}: cumulative loss less the mixture's, horizon {horizon} (above 0 is worse)",
    )
    style.format_time_axis(axes, times)
    style.add_legend(figure, handles, labels)
    return figure


def _zoom_to_leaders(axes: Axes, excess: Floats, leaders: list[int]) -> None:
    """Keep a very bad expert from flattening the lines of the good ones."""
    span = np.ptp(np.append(excess[:, leaders], 0))
    if span > 0:
        lowest = min(excess.min(), 0)
        _, top = axes.get_ylim()
        axes.set_ylim(lowest - _MARGIN * span, min(top, lowest + _TALLEST * span))
