"""report.html: one page that holds its data and scripts, and asks for nothing from outside."""

import base64
import hashlib
from pathlib import Path

import jinja2
import numpy as np

from boats.aliases import Place
from boats.native.compile import Integers
from boats.report.answers import answers_of
from boats.report.digest import ReportDigest, digest_of
from boats.report.payload import BATCH_SIZE, Payload, packed
from boats.report.view import ResultView

MOST_SERIES = 20_000
MOST_BYTES = 14_000_000  # of data, which leaves the whole file under 15 MB

_STYLES = ["uplot/uPlot.min.css", "page.css"]
_SCRIPTS = [
    "uplot/uPlot.iife.min.js",
    "scripts/common.js",
    "scripts/chart.js",
    "scripts/detail.js",
    "scripts/list.js",
]


def write(
    view: ResultView, path: Place, most_series: int = MOST_SERIES, most_bytes: int = MOST_BYTES
) -> None:
    """Write the answers, a table of up to `most_series`, and the details that then fit."""
    digest = digest_of(view)
    payload = Payload(digest)
    listed = _by_importance(digest)[:most_series]
    index = packed(payload.index(listed))
    batches = _batches(payload, listed, room=most_bytes - len(index))

    script = _read(*_SCRIPTS)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["grouped"] = "{:,}".format
    page = environment.from_string(_read("page.html")).render(
        answers=answers_of(digest),
        headline=view.headline,
        count=len(view.series),
        listed=len(listed),
        charted=min(len(listed), BATCH_SIZE * len(batches)),
        index=index,
        batches=batches,
        style=_read(*_STYLES),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        licence=_read("uplot/LICENSE"),
    )
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(page, "utf-8", errors="backslashreplace", newline="\n")


def _read(*names: str) -> str:
    return "\n".join((Path(__file__).parent / name).read_text("utf-8") for name in names)


def _by_importance(digest: ReportDigest) -> Integers:
    """The largest series, and those that most need attention, by turns."""
    size = np.nan_to_num(np.abs(digest.level))
    urgency = digest.urgency
    by_size = np.argsort(np.argsort(-size, kind="stable"))
    by_urgency = np.argsort(np.lexsort((-size, -urgency)))
    rank = np.where(urgency > 0, np.minimum(by_size, by_urgency), by_size)
    return np.argsort(rank, kind="stable")


def _batches(payload: Payload, listed: Integers, room: int) -> list[str]:
    """As many batches of details as fit in `room` bytes."""
    batches = []
    for start in range(0, len(listed), BATCH_SIZE):
        batch = packed(payload.batch(listed[start : start + BATCH_SIZE]))
        room -= len(batch)
        if room < 0:
            break
        batches.append(batch)
    return batches
