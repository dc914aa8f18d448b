"""The plots. Each returns its figure, and none touches pyplot's state."""

import io
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from boats.errors import InputError
from boats.jobs.alarms import shortest_horizon
from boats.panel import ids as series_ids
from boats.report.series import OneSeries, axis_times, short
from boats.losses import losses as row_losses

if TYPE_CHECKING:
    from boats.api.result import Result

_NAMED = 8  # experts with a colour of their own; the rest are grey
_BARS, _POINTS = 15, 2000
_COLOURS = [matplotlib.colormaps["tab10"](k) for k in (0, 1, 2, 3, 4, 5, 6, 9)]
_MAIN, _GREY, _ALERT = _COLOURS[0], "#c4c4c4", _COLOURS[3]


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it even when pyplot was never imported."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def _label(name: Any) -> str:
    return short(name).replace("$", r"\$")


def _figure(columns: int = 1, height: float = 3.6, **options: Any) -> tuple[Figure, Any]:
    figure = _Figure(figsize=(10, height), layout="constrained")
    axes = figure.subplots(1, columns, **options)
    for panel in np.ravel(axes):
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _title(axes: Axes, text: str) -> None:
    axes.set_title(text.replace("$", r"\$"), loc="left", fontsize=11)


def _date_axis(axes: Axes, times: Any) -> None:
    if times.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))


def _legend(figure: Figure, handles: list[Any], labels: list[str]) -> None:
    # Matplotlib drops a label that starts with an underscore.
    labels = [f" {label}" if label.startswith("_") else label for label in labels]
    figure.legend(handles, labels, loc="outside right upper", frameon=False, fontsize=9)


def history(result: "Result", series_id: Any) -> Figure:
    one, (figure, axes) = OneSeries(result, series_id), _figure()
    job, rows, (times, y) = one.job, one.rows("forecasts"), one.outcomes()
    keep = max(10 * job.h, 120) if job.kind == "forecast" else _POINTS
    times, y = times[-keep:], y[-keep:]
    rows = rows.sort_values("horizon", kind="stable").drop_duplicates(job.layout.time)
    rows = rows.iloc[axis_times(rows[job.layout.time]).argsort()]
    rows = rows[axis_times(rows[job.layout.time]) >= times[0]]
    when = axis_times(rows[job.layout.time])
    handles = [*axes.plot(times, y, color="0.15", lw=1.1, marker="." if len(y) < 40 else None)]
    handles += axes.plot(
        when, rows["forecast"], color=_MAIN, lw=1.5, marker="." if len(rows) < 20 else None
    )
    core = axes.get_ylim()
    for k in range(len(job.levels)):
        low, high = (rows[name].to_numpy() for name in job.interval_columns[2 * k : 2 * k + 2])
        handles.append(axes.fill_between(when, low, high, color=_MAIN, alpha=0.25 / (k + 1), lw=0))
        if len(rows) == 1:
            axes.vlines(when, low, high, color=_MAIN, alpha=0.3, lw=6)
    if job.levels and len(rows) > job.h + 10:
        # The first intervals rest on no evidence, and would flatten the rest of the picture.
        settled = rows[job.interval_columns].to_numpy()[5:]
        axes.set_ylim(np.nanmin(settled, initial=core[0]), np.nanmax(settled, initial=core[1]))
    _legend(
        figure,
        handles,
        [_label(job.layout.target), "forecast", *(f"{v:g}% interval" for v in job.levels)],
    )
    _title(axes, one.name)
    _date_axis(axes, times)
    return figure


def _bands(table: pd.DataFrame, leaders: Any) -> tuple[Any, list[str], list[Any]]:
    values, labels = [table[name].to_numpy() for name in leaders], list(map(_label, leaders))
    if others := len(table.columns) - len(leaders):
        values.append(table.drop(columns=leaders).sum(axis=1).to_numpy())
        labels.append(f"{others} others")
    return np.array(values), labels, [*_COLOURS[: len(leaders)], _GREY]


def weights(result: "Result", series_id: Any, horizon: int | None) -> Figure:
    one = OneSeries(result, series_id)
    (rows, horizon), names = one.at_horizon("weights", horizon), result.experts
    latest = one.rows("weights").drop_duplicates("horizon", keep="last").sort_values("horizon")
    importance = rows[names].abs().mean() + latest[names].abs().mean()
    leaders = importance[importance > 0].nlargest(_NAMED).index
    over_time, by_horizon = len(rows) > 1, len(latest) > 1 or len(rows) == 1
    figure, axes = _figure(over_time + by_horizon, squeeze=False, sharey=True)
    handles: list[Any] = []
    if over_time:
        rows, panel = rows.iloc[:: len(rows) // _POINTS + 1], axes[0, 0]
        (values, labels, colours), times = (
            _bands(rows[names], leaders),
            axis_times(rows[one.job.layout.time]),
        )
        if one.job.rule.convex:
            handles = panel.stackplot(times, values, colors=colours, lw=0)
        else:
            handles = [
                panel.plot(times, v, color=c)[0] for v, c in zip(values, colours, strict=False)
            ]
        _title(panel, f"{one.name}: weights at horizon {horizon}")
        _date_axis(panel, times)
        panel.margins(0)
    if by_horizon:
        (values, labels, colours), panel, handles = _bands(latest[names], leaders), axes[0, -1], []
        above = below = np.zeros(len(latest))
        for value, colour in zip(values, colours, strict=False):
            bottom = np.where(value < 0, below, above)
            handles.append(panel.bar(latest["horizon"], value, bottom=bottom, color=colour))
            above, below = above + value.clip(min=0), below + value.clip(max=0)
        _title(
            panel, "Latest weights by horizon" if over_time else f"{one.name}: weights by horizon"
        )
        panel.set_xlabel("horizon")
        panel.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    _legend(figure, handles[::-1], labels[::-1])
    return figure


def losses(result: "Result", series_id: Any, horizon: int | None) -> Figure:
    one = OneSeries(result, series_id)
    (rows, horizon), job = one.at_horizon("forecasts", horizon), one.job
    y = rows[[job.layout.target]].to_numpy()
    if np.isnan(y).all():
        raise InputError("This plot needs rows with outcomes. Run forecast with backtest=True.")
    each = row_losses(job.loss, rows[["forecast", *job.names]].to_numpy(), y)
    behind, times = (
        np.nancumsum(each[:, 1:] - each[:, :1], axis=0),
        axis_times(rows[job.layout.time]),
    )
    order = [j for j in behind[-1].argsort() if not np.isnan(each[:, 1 + j]).all()]
    (figure, axes), step = _figure(), len(rows) // _POINTS + 1
    handles, labels = [axes.axhline(0, color="0.15", lw=1.2)], ["forecast"]
    for rank, j in enumerate(order):
        style = (
            {"color": _COLOURS[rank], "lw": 1.4}
            if rank < _NAMED
            else {"color": _GREY, "lw": 0.6, "zorder": 1}
        )
        line = axes.plot(times[::step], behind[::step, j], **style)
        if rank <= _NAMED:
            handles += line
            labels.append(
                _label(job.names[j]) if rank < _NAMED else f"{len(order) - _NAMED} others"
            )
    if len(order) > _NAMED and (span := np.ptp(np.r_[behind[:, order[:_NAMED]].ravel(), 0])) > 0:
        low = min(behind.min(), 0)
        axes.set_ylim(low - 0.05 * span, min(axes.get_ylim()[1], low + 2.5 * span))
    _title(
        axes,
        f"{one.name}: cumulative loss less the mixture's, horizon {horizon} (above 0 is worse)",
    )
    _date_axis(axes, times)
    _legend(figure, handles, labels)
    return figure


def risk(result: "Result", series_id: Any, horizon: int | None) -> Figure:
    one = OneSeries(result, series_id)
    rows, horizon = one.at_horizon("risk", horizon)
    experts = rows.iloc[1:].dropna(subset="risk")
    rows = pd.concat([rows.iloc[:1], experts.nsmallest(_BARS, "risk")])
    (figure, axes), at = _figure(height=1.4 + 0.22 * len(rows)), np.arange(len(rows))
    colours = [_MAIN] + ["0.45"] * (len(rows) - 1)
    handles = [
        axes.hlines(at, rows["risk_lo"], rows["risk_hi"], colors=colours, lw=2, alpha=0.5),
        axes.scatter(rows["risk"], at, c=["C0", *colours[1:]], zorder=3),
        axes.scatter(rows["recent_risk"], at, color=_ALERT, marker="|", s=90, zorder=3),
    ]
    axes.set_yticks(at, list(map(_label, rows["model"])))
    axes.set_ylim(len(rows) - 0.5, -0.5)
    shown = f", best {_BARS} of {len(experts)} experts" if len(experts) > _BARS else ""
    _title(axes, f"{one.name}: risk at horizon {horizon}{shown}")
    _legend(figure, handles, [f"{100 * one.job.confidence:g}% bounds", "risk", "recent risk"])
    return figure


def worsening(result: "Result") -> pd.DataFrame:
    """Each series at its shortest horizon, by recent over mean risk, worst first."""
    own = shortest_horizon(result.risk)
    ratio = (own["recent_risk"] / own["risk"]).fillna(1.0).to_numpy()
    order = np.argsort(-ratio, kind="stable")
    return own.iloc[order].set_axis(pd.Index(ratio[order], name="ratio"))


def overview(result: "Result") -> Figure:
    shares = result.weights[result.experts].mean().dropna().nlargest(_BARS)
    shares, worst = shares[shares != 0], worsening(result)
    count, worst = len(worst), worst[:_BARS]
    figure, (left, right) = _figure(2, 1.2 + 0.22 * max(len(shares), len(worst), 5))
    left.barh(range(len(shares)), shares, color=_MAIN, height=0.7)
    left.set_yticks(range(len(shares)), list(map(_label, shares.index)))
    left.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    _title(left, "Mean weight" + (f" (top {_BARS})" if len(shares) == _BARS else ""))
    right.barh(
        range(len(worst)),
        worst.index,
        color=[_ALERT if v > 1 else _GREY for v in worst.index],
        height=0.7,
    )
    names = series_ids.as_text(worst[list(result._job.layout.ids)])
    right.set_yticks(range(len(worst)), list(map(_label, names)))
    right.axvline(1, color="0.15", lw=1)
    _title(
        right,
        "Recent risk over mean risk" + (f" (worst {_BARS} of {count:,})" if count > _BARS else ""),
    )
    for axes in (left, right):
        axes.set_ylim(max(len(shares), len(worst), 5) - 0.5, -0.5)
    return figure
