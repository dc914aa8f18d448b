"""The plot of a whole panel."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from boats.frames import ids as series_ids
from boats.jobs.alarms import shortest_horizon
from boats.native.compile import Booleans
from boats.report import style
from boats.report.view import ResultView

_BAR_HEIGHT = 0.7
_FEWEST_PLACES = 5  # with fewer, the bars would grow fat


def worsening(view: ResultView) -> pd.DataFrame:
    """Each series at its shortest horizon, worst first. The index is recent over mean risk."""
    mixture = shortest_horizon(view.risk)
    ratio = (mixture["recent_risk"] / mixture["risk"]).fillna(1.0).to_numpy()
    order = np.argsort(-ratio, kind="stable")
    return mixture.iloc[order].set_axis(pd.Index(ratio[order], name="ratio"))


def overview(view: ResultView) -> Figure:
    """Who earns weight over the panel, and which series got worse."""
    mean_weights = view.weights[list(view.experts)].mean().dropna().nlargest(style.MOST_BARS)
    mean_weights = mean_weights[mean_weights != 0]
    ranked = worsening(view)
    worst = ranked.head(style.MOST_BARS)
    places = max(len(mean_weights), len(worst), _FEWEST_PLACES)

    figure, (left, right) = style.new_figure(2, height=1.2 + style.INCHES_PER_BAR * places)
    _draw_mean_weights(left, mean_weights)
    is_flagged = np.isin(view.series_of(worst), view.series_of(view.flagged))
    _draw_worst(right, worst[view.id_cols], is_flagged, series_count=len(ranked))
    for axes in (left, right):
        axes.set_ylim(places - 0.5, -0.5)
    return figure


def _draw_mean_weights(axes: Axes, mean_weights: pd.Series) -> None:
    places = range(len(mean_weights))
    axes.barh(places, mean_weights, color=style.BLUE, height=_BAR_HEIGHT)
    axes.set_yticks(places, [style.label(expert) for expert in mean_weights.index])
    axes.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    title = "Mean weight"
    if len(mean_weights) == style.MOST_BARS:
        title += f" (top {style.MOST_BARS})"
    style.set_title(axes, title)


def _draw_worst(
    axes: Axes, ids_by_ratio: pd.DataFrame, is_flagged: Booleans, series_count: int
) -> None:
    ratios = ids_by_ratio.index
    places = range(len(ratios))
    colours = [style.RED if flagged else style.GREY for flagged in is_flagged]
    axes.barh(places, ratios, color=colours, height=_BAR_HEIGHT)
    axes.set_yticks(places, [style.label(name) for name in series_ids.as_text(ids_by_ratio)])
    axes.axvline(1, color=style.BLACK, linewidth=1)
    title = "Recent risk over mean risk"
    if series_count > len(ratios):
        title += f"\n(worst {len(ratios)} of {series_count:,})"
    style.set_title(axes, title)
