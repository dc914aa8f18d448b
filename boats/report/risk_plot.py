"""The plot of each model's risk on one series."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from boats.aliases import SeriesId
from boats.report import style
from boats.report.series import pick
from boats.report.view import ResultView


def risk(view: ResultView, series_id: SeriesId | None, horizon: int | None) -> Figure:
    """The risk of the mixture and of the best experts, with its bounds."""
    series = pick(view, series_id)
    rows, horizon = series.at_horizon(view.risk, horizon)
    is_mixture = (rows["model"] == "forecast").to_numpy(bool)
    experts = rows[~is_mixture].dropna(subset="risk")
    best = experts.nsmallest(style.MOST_BARS, "risk")
    rows = pd.concat([rows[is_mixture], best])

    figure, (axes,) = style.new_figure(height=1.4 + style.INCHES_PER_BAR * len(rows))
    places = np.arange(len(rows))
    colours: list[ColorType] = [style.BLUE, *[style.DARK_GREY] * len(best)]
    handles = [
        axes.hlines(places, rows["risk_lo"], rows["risk_hi"], colours, linewidth=2, alpha=0.5),
        axes.scatter(rows["risk"], places, c=colours, zorder=3),
        axes.scatter(rows["recent_risk"], places, color=style.RED, marker="|", s=90, zorder=3),
    ]
    axes.set_yticks(places, [style.label(model) for model in rows["model"]])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    title = f"{series.name}: risk at horizon {horizon}"
    if len(best) < len(experts):
        title += f", best {len(best)} of {len(experts)} experts"
    style.set_title(axes, title)
    style.add_legend(figure, handles, [f"{100 * view.confidence:g}% bounds", "risk", "recent risk"])
    return figure
