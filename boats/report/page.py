"""report.html: one page with no script and no link out, whose size does not grow with the panel."""

import base64
import contextlib
import io
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from boats.aliases import Place, SeriesId
from boats.errors import InputError
from boats.losses import loss_name
from boats.panel import ids as series_ids
from boats.report import plots
from boats.report.overview_plot import worsening
from boats.report.style import short
from boats.report.view import ResultView

_MOST_SERIES = 6
_PLACES_FOR_TROUBLED_SERIES = 2
_NOTES_OF_TROUBLE = ["failed", "no_forecast", "implausible"]
_MOST_NOTES_SEARCHED = 200
_MOST_TABLE_ROWS = 30
_LONGEST_COLUMN_NAME = 60
_LONGEST_TEXT = 300


class _Table(NamedTuple):
    """The first rows of a frame, as text for the template."""

    names: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    more: int  # rows left out


class _Section(NamedTuple):
    """One series' part of the page."""

    name: str
    pictures: list[str]


def write(view: ResultView, path: Place) -> None:
    """Write the overview, the tables, and the plots of the series that need attention."""
    ranked = worsening(view)
    chosen = _needing_attention(view, ranked[view.id_cols])
    sections = []
    for row, name in enumerate(series_ids.as_text(chosen)):
        series_id = tuple(series_ids.key(chosen, row).values())
        sections.append(_Section(short(name, _LONGEST_TEXT), _pictures(view, series_id)))
    source = Path(__file__).with_name("page.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True).from_string(source)
    page = template.render(
        headline=view.headline,
        loss=loss_name(view.loss),
        overview=_png(plots.overview(view)),
        summary=_table(view.summary().query("series > 0")),
        flagged=_table(view.flagged[[*view.id_cols, "horizon", "n", "risk", "recent_risk"]]),
        notes=_table(view.notes),
        sections=sections,
        count=len(ranked),
    )
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(page, "utf-8")


def _needing_attention(view: ResultView, worst_first: pd.DataFrame) -> pd.DataFrame:
    """The ids of the series that got worse most, and then of some whose experts had trouble."""
    troubled = view.notes[view.notes["kind"].isin(_NOTES_OF_TROUBLE)]
    candidates = series_ids.stack(
        [
            worst_first.head(_MOST_SERIES - _PLACES_FOR_TROUBLED_SERIES),
            troubled.head(_MOST_NOTES_SEARCHED)[view.id_cols],
            worst_first.head(_MOST_SERIES),
        ]
    )
    if not view.id_cols:
        return candidates.head(1)
    return candidates.drop_duplicates().head(_MOST_SERIES)


def _pictures(view: ResultView, series_id: SeriesId) -> list[str]:
    """Each plot of a series that the result has the rows for."""
    drawings = [
        partial(plots.history, view, series_id),
        partial(plots.weights, view, series_id, horizon=None),
        partial(plots.losses, view, series_id, horizon=None),
        partial(plots.risk, view, series_id, horizon=None),
    ]
    pictures = []
    for draw in drawings:
        with contextlib.suppress(InputError):
            pictures.append(_png(draw()))
    return pictures


def _png(figure: Figure) -> str:
    """The picture in base 64."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the heading has the full id
        figure.savefig(buffer, format="png", dpi=96, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.4g}"
    return short(value, _LONGEST_TEXT)


def _table(frame: pd.DataFrame) -> _Table:
    shown = frame.head(_MOST_TABLE_ROWS)
    return _Table(
        names=[short(name, _LONGEST_COLUMN_NAME) for name in frame.columns],
        numeric=[dtype.kind in "iuf" for dtype in frame.dtypes],
        rows=[[_cell(value) for value in row] for row in shown.itertuples(index=False)],
        more=len(frame) - len(shown),
    )
