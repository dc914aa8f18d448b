"""Write a result's outputs to a store or a folder."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from boats import checks
from boats.engine.lazy import empty_output
from boats.errors import StoreError
from boats.jobs.output import FRAMES, Output
from boats.panel import ids as series_ids
from boats.store import parts, settings
from boats.store.folder import Folder
from boats.store.manifest import Session

if TYPE_CHECKING:
    from boats.api.result import Result

_SHOWN_AS = {"levels": "level", "seasons": "season_length", "pool": "experts", "kind": "job"}


def _pieces(output: Output, id_names: list[Any]) -> Iterator[Output]:
    """A collected output in pieces of whole series, each about the size of a part."""
    count = -(-parts.size(output) // parts.PART_BYTES)
    if count <= 1 or not id_names:
        yield output
        return
    tables = [output.state.ids, *(frame[id_names] for frame in output[:4])]
    codes = series_ids.number(series_ids.stack(tables))
    piece = np.split(codes * count // (codes.max() + 1), np.cumsum([len(t) for t in tables[:-1]]))
    orders = [np.argsort(numbers, kind="stable") for numbers in piece]
    ends = [
        np.searchsorted(n[order], np.arange(count + 1))
        for n, order in zip(piece, orders, strict=True)
    ]
    for k in range(count):
        rows = [order[end[k] : end[k + 1]] for order, end in zip(orders, ends, strict=True)]
        forecasts, weights, risk, notes = map(series_ids.take, output[:4], rows[1:])
        yield Output(forecasts, weights, risk, notes, output.state.take(rows[0]))


def _write(result: "Result", writer: parts.Writer, notes: pd.DataFrame | None = None) -> list[Any]:
    job, output = result._job, result._output
    if result._source is None:
        written = [writer(job, 0, _pieces(output, list(job.layout.ids)))]
    else:
        written = result._drain(writer)
    empty = empty_output(job, output.state.ids)
    if notes is not None:
        written.append(writer(job, len(written), [empty._replace(notes=notes)]))
    found = [part for task in written for part in task]
    writer.fill(found, empty)
    return found


def conflicts(stored: dict[str, Any], given: dict[str, Any]) -> str:
    """The options that differ between two described jobs, as text."""

    def short(value: Any) -> str:
        return text if len(text := repr(value)) < 60 else text[:57] + "..."

    different = [key for key in given if stored.get(key) != given[key]]
    return "; ".join(
        f"{_SHOWN_AS.get(key, key)} is {short(stored.get(key))} in the store "
        f"and {short(given[key])} here"
        for key in different
    )


def commit(
    result: "Result",
    session: Session,
    keep_states: int,
    overwrite: bool = False,
    notes: pd.DataFrame | None = None,
    entries: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Returns the run's entry in the manifest."""
    keep_states, stored = checks.whole_number("keep_states", keep_states), session.manifest
    job, head = settings.describe(result._job), stored.get("token")
    if head == result._lineage[-1] and not overwrite:
        return stored["runs"][-1]
    if stored["runs"] and head not in result._lineage and not overwrite:
        differences = conflicts(stored["job"], job)
        raise StoreError(
            f"This result does not continue the latest run of the store {session.folder.url}"
            f"{f' ({differences})' if differences else ''}. Load the store and update it, save "
            "elsewhere, or pass overwrite=True."
        )
    dtypes = result._output.state.ids.dtypes
    categories = [name for name, dtype in dtypes.items() if isinstance(dtype, pd.CategoricalDtype)]
    head_entries: dict[str, Any] = {
        "job": job,
        "token": result._lineage[-1],
        "categories": categories,
    }
    if overwrite:
        head_entries |= {"inputs": {}, "workflow": None}

    def write(writer: parts.Writer) -> dict[str, Any]:
        return head_entries | (entries or {}) | {"parts": _write(result, writer, notes)}

    return session.commit(write, keep_states)


def export(result: "Result", folder: Folder) -> None:
    for name in FRAMES:
        if folder.names(name):
            raise StoreError(f"{folder.url}/{name} is not empty. Remove it, or write elsewhere.")
    _write(result, parts.Writer(folder, "", None))
