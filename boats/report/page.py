"""report.html: one page with no script and no link out, whose size does not grow with the panel."""

import base64
import contextlib
import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from boats.errors import InputError
from boats.panel import ids as series_ids
from boats.report import plots
from boats.report.series import short
from boats.losses import loss_name

if TYPE_CHECKING:
    from boats.api.result import Result

_SERIES, _ROWS = 6, 30


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the heading has the full id
        figure.savefig(buffer, format="png", dpi=96, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()


def _table(frame: pd.DataFrame) -> dict[str, Any]:
    def cell(value: Any) -> str:
        return (
            ""
            if pd.isna(value)
            else f"{value:.4g}"
            if isinstance(value, float)
            else short(value, 300)
        )

    return {
        "names": [short(name, 60) for name in frame.columns],
        "numeric": [dtype.kind in "iuf" for dtype in frame.dtypes],
        "rows": [list(map(cell, row)) for row in frame[:_ROWS].itertuples(index=False)],
        "more": max(len(frame) - _ROWS, 0),
    }


def write(result: "Result", path: str | os.PathLike[str]) -> None:
    ids, flagged, ranked = list(result._job.layout.ids), result.flagged(), plots.worsening(result)
    # The series that got worse most, and then some whose experts had trouble.
    troubled = result.notes[result.notes["kind"].isin(["failed", "no_forecast", "implausible"])]
    candidates = series_ids.stack(
        [ranked[: _SERIES - 2][ids], troubled[:200][ids], ranked[:_SERIES][ids]]
    )
    chosen = candidates.drop_duplicates()[:_SERIES] if ids else candidates[:1]
    sections = []
    for row, name in enumerate(series_ids.as_text(chosen)):
        key, pictures = tuple(chosen[column].iloc[row] for column in ids), []
        for draw in (result.plot, result.plot_weights, result.plot_losses, result.plot_risk):
            with contextlib.suppress(InputError):  # the result lacks the rows for that plot
                pictures.append(_png(draw(key)))
        sections.append({"name": short(name, 300), "pictures": pictures})
    template = Path(__file__).with_name("page.html").read_text("utf-8")
    page = (
        jinja2.Environment(autoescape=True)
        .from_string(template)
        .render(
            headline=result._headline(),
            loss=loss_name(result._job.loss),
            overview=_png(result.plot_overview()),
            summary=_table(result.summary().query("series > 0")),
            flagged=_table(flagged[[*ids, "horizon", "n", "risk", "recent_risk"]]),
            notes=_table(result.notes),
            sections=sections,
            count=len(ranked),
        )
    )
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(page, "utf-8")
