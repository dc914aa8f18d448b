"""The plot of a series' history, forecast and intervals."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from boats.aliases import SeriesId
from boats.report import style
from boats.report.series import pick
from boats.report.view import ResultView

_HORIZONS_OF_HISTORY = 10
_SHORTEST_HISTORY = 120
# Shorter lines get a dot for each value.
_FEW_OUTCOMES = 40
_FEW_FORECASTS = 20
# The first intervals rest on no evidence, and would flatten the rest of the picture.
_UNSETTLED_INTERVALS = 5
_FEW_PAST_INTERVALS = 10


def history(view: ResultView, series_id: SeriesId | None) -> Figure:
    """A series' recent outcomes, with the newest forecast of each time."""
    series = pick(view, series_id)
    outcomes = view.outcomes(series.row).tail(_steps_shown(view))
    times = style.axis_times(outcomes.index)
    rows = _newest_forecasts(view, series.rows(view.forecasts))
    rows = rows[style.axis_times(rows[view.time_col]) >= times[0]]

    figure, (axes,) = style.new_figure()
    (outcome_line,) = axes.plot(
        times,
        outcomes.to_numpy(),
        color=style.BLACK,
        linewidth=1.1,
        marker="." if len(outcomes) < _FEW_OUTCOMES else None,
    )
    (forecast_line,) = axes.plot(
        style.axis_times(rows[view.time_col]),
        rows["forecast"],
        color=style.BLUE,
        linewidth=1.5,
        marker="." if len(rows) < _FEW_FORECASTS else None,
    )
    bands = _draw_intervals(axes, view, rows)
    band_labels = [f"{level:g}% interval" for level in view.levels]
    labels = [style.label(view.target_col), "forecast", *band_labels]
    style.add_legend(figure, [outcome_line, forecast_line, *bands], labels)
    style.set_title(axes, series.name)
    style.format_time_axis(axes, times)
    return figure


def _steps_shown(view: ResultView) -> int:
    if view.horizon:
        return max(_HORIZONS_OF_HISTORY * view.horizon, _SHORTEST_HISTORY)
    return style.MOST_POINTS


def _newest_forecasts(view: ResultView, rows: pd.DataFrame) -> pd.DataFrame:
    """For each time in order, the row with the shortest horizon."""
    rows = rows.sort_values("horizon", kind="stable").drop_duplicates(view.time_col)
    return rows.iloc[style.axis_times(rows[view.time_col]).argsort()]


def _draw_intervals(axes: Axes, view: ResultView, rows: pd.DataFrame) -> list[Artist]:
    """Shade a band for each level, and return the bands."""
    bottom, top = axes.get_ylim()
    times = style.axis_times(rows[view.time_col])
    columns = list(view.interval_columns)
    pairs = zip(columns[::2], columns[1::2], strict=True)
    bands: list[Artist] = []
    for rank, (lower_column, upper_column) in enumerate(pairs, start=1):
        lower = rows[lower_column].to_numpy()
        upper = rows[upper_column].to_numpy()
        bands.append(
            axes.fill_between(times, lower, upper, color=style.BLUE, alpha=0.25 / rank, linewidth=0)
        )
        if len(rows) == 1:  # the band has no width
            axes.vlines(times, lower, upper, color=style.BLUE, alpha=0.3, linewidth=6)
    if bands and len(rows) > view.horizon + _FEW_PAST_INTERVALS:
        settled = rows[columns].to_numpy()[_UNSETTLED_INTERVALS:]
        axes.set_ylim(np.nanmin(settled, initial=bottom), np.nanmax(settled, initial=top))
    return bands
