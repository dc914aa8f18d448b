"""The plot of a series' history, forecast and fan."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from boats.aliases import SeriesId
from boats.report import fan, style
from boats.report.series import pick
from boats.report.view import ResultView

_HORIZONS_OF_HISTORY = 6
_SHORTEST_HISTORY = 60
# Shorter lines get a dot for each value.
_FEW_OUTCOMES = 40
_FEW_FORECASTS = 20
# The first intervals rest on no evidence, and would flatten the rest of the picture.
_UNSETTLED_INTERVALS = 5
_FEW_PAST_INTERVALS = 10


def history(view: ResultView, series_id: SeriesId | None) -> Figure:
    """A series' recent outcomes, with the newest forecast of each time.

    Totals are not on the scale of the steps, so they get axes of their own.
    """
    series = pick(view, series_id)
    outcomes = view.outcomes(series.row).tail(_steps_shown(view))
    times = style.axis_times(outcomes.index)
    rows = series.rows(view.forecasts)

    figure, all_axes = style.new_figure(2 if view.cumulative else 1)
    axes = all_axes[0]
    (outcome_line,) = axes.plot(
        times,
        outcomes.to_numpy(),
        color=style.BLACK,
        linewidth=1.1,
        marker="." if len(outcomes) < _FEW_OUTCOMES else None,
    )
    if view.cumulative:
        artists = _draw_cumulative(all_axes[1], view, rows)
    else:
        rows = _newest_forecasts(view, rows)
        rows = rows[style.axis_times(rows[view.time_col]) >= times[0]]
        artists = _draw_forecasts(axes, view, _with_breaks(view, rows, outcomes.index))
    style.add_legend(
        figure, [outcome_line, *artists.values()], [style.label(view.target_col), *artists]
    )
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


def _with_breaks(view: ResultView, rows: pd.DataFrame, outcome_times: pd.Index) -> pd.DataFrame:
    """The rows, with an empty one wherever an outcome between them was never forecast."""
    ticks = view.clock.ticks(rows[view.time_col])
    if not len(ticks):
        return rows
    others = view.clock.ticks(pd.Series(outcome_times))
    every = np.union1d(ticks, others[(others > ticks.min()) & (others < ticks.max())])
    filled = rows[["forecast", *fan.columns(view)]].set_axis(ticks).reindex(every)
    filled[view.time_col] = view.clock.values(every)
    return filled


def _draw_cumulative(axes: Axes, view: ResultView, rows: pd.DataFrame) -> dict[str, Artist]:
    """Only the latest origin's totals, since those of two origins do not start together."""
    if "cutoff" in rows:
        rows = rows[rows["cutoff"] == rows["cutoff"].max()]
    rows = rows.sort_values("horizon")
    artists = _draw_forecasts(axes, view, rows)
    if rows[view.target_col].notna().any():
        times = style.axis_times(rows[view.time_col])
        axes.plot(times, rows[view.target_col], color=style.BLACK, linewidth=1.1, marker=".")
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    style.set_title(axes, "Total from the first future step")
    style.format_time_axis(axes, style.axis_times(rows[view.time_col]))
    return artists


def _draw_forecasts(axes: Axes, view: ResultView, rows: pd.DataFrame) -> dict[str, Artist]:
    """Draw the forecast in its fan, and return the artists by their labels."""
    has_lone_rows = style.stands_alone(rows["forecast"].to_numpy()).any()
    (line,) = axes.plot(
        style.axis_times(rows[view.time_col]),
        rows["forecast"],
        color=style.BLUE,
        linewidth=1.5,
        marker="." if has_lone_rows or len(rows) < _FEW_FORECASTS else None,
    )
    has_many_past_rows = not view.is_evaluation and len(rows) > view.horizon + _FEW_PAST_INTERVALS
    limits = axes.get_ylim()
    artists = fan.draw(axes, view, rows)
    if artists and has_many_past_rows:
        bottom, top = limits
        settled = rows[fan.columns(view)].to_numpy()[_UNSETTLED_INTERVALS:]
        axes.set_ylim(np.nanmin(settled, initial=bottom), np.nanmax(settled, initial=top))
    return {"forecast": line, **artists}
