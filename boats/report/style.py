"""What the plots share: colours, labels, axes and legends."""

import io
from collections.abc import Sequence

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from boats.files.writing import printable
from boats.native.compile import Booleans, Floats

AxisTimes = NDArray[np.datetime64 | np.float64]

# Matplotlib's usual ten, less its grey and its olive.
COLOURS = [matplotlib.colormaps["tab10"](k) for k in (0, 1, 2, 3, 4, 5, 6, 9)]
BLUE = COLOURS[0]
RED = COLOURS[3]
BLACK = "0.15"
DARK_GREY = "0.45"
GREY = "#c4c4c4"

MOST_COLOURED = len(COLOURS)  # further experts are grey
MOST_BARS = 15
MOST_POINTS = 2000
INCHES_PER_BAR = 0.22


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it even when pyplot was never imported."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def new_figure(
    columns: int = 1, height: float = 3.6, share_y: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, from left to right. The height is in inches."""
    figure = _NotebookFigure(figsize=(10, height), layout="constrained")
    figure.subplots(1, columns, sharey=share_y)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, figure.axes


def short(name: object, longest: int = 32) -> str:
    """Printable text, without its middle if it is too long."""
    text = printable(name)
    if len(text) <= longest:
        return text
    half = longest // 2
    return f"{text[:half]}…{text[1 - half :]}"


def _without_math(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as a formula."""
    return text.replace("$", r"\$")


def label(name: object) -> str:
    """A user's name for something, fit for a legend or an axis."""
    return _without_math(short(name))


def set_title(axes: Axes, text: str) -> None:
    axes.set_title(_without_math(text), loc="left", fontsize=11)


def add_legend(figure: Figure, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    # Matplotlib drops a label that starts with an underscore.
    labels = [f" {text}" if text.startswith("_") else text for text in labels]
    figure.legend(handles, labels, loc="outside right upper", frameon=False, fontsize=9)


def axis_times(values: pd.Series | pd.Index) -> AxisTimes:
    """Times as Matplotlib can draw them."""
    times = pd.Series(values)
    if isinstance(times.dtype, pd.PeriodDtype):
        return times.dt.to_timestamp().to_numpy()
    if times.dtype.kind in "iuf":
        return times.to_numpy(float)
    if isinstance(times.dtype, pd.ArrowDtype):
        times = times.astype(object)
    return pd.DatetimeIndex(times).tz_localize(None).to_numpy()


def format_time_axis(axes: Axes, times: AxisTimes) -> None:
    """Give dates short labels that do not overlap. Step numbers need nothing."""
    if times.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))


def thinned(count: int) -> slice:
    """Evenly spaced rows out of `count`, few enough to draw."""
    return slice(None, None, count // MOST_POINTS + 1)


def stands_alone(values: Floats) -> Booleans:
    """Which values have no neighbour, so that no line would show them."""
    known = np.pad(~np.isnan(values), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]
