"""Write a result's outputs to a store or a folder."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from boats.aliases import Json
from boats.api.contents import Contents
from boats.engine import lazy
from boats.errors import StoreError
from boats.frames import ids as series_ids
from boats.jobs.output import FRAMES, Output
from boats.native.compile import Integers
from boats.store import settings, shards
from boats.store.folder import Folder
from boats.store.manifest import Session
from boats.store.readers import Pin
from boats.store.retention import Retention
from boats.store.saved import Saved


def _rows_by_piece(piece_of_row: Integers, pieces: int) -> list[Integers]:
    order = np.argsort(piece_of_row, kind="stable")
    return np.split(order, np.searchsorted(piece_of_row[order], np.arange(1, pieces)))


def _pieces(output: Output) -> Iterator[Output]:
    """A collected output in pieces of whole series, each about the size of a shard."""
    count = -(-shards.size(output) // shards.SHARD_BYTES)
    id_columns = list(output.state.ids.columns)
    if count <= 1 or not id_columns:
        yield output
        return
    tables = {name: frame[id_columns] for name, frame in output.frames.items()}
    tables["state"] = output.state.ids
    series = series_ids.number(series_ids.stack(list(tables.values())))
    piece_of_row = series * count // (series.max() + 1)
    table_ends = np.cumsum([len(table) for table in tables.values()])
    rows = {
        name: _rows_by_piece(pieces, count)
        for name, pieces in zip(tables, np.split(piece_of_row, table_ends[:-1]), strict=True)
    }
    for piece in range(count):
        frames = {
            name: series_ids.take(frame, rows[name][piece]) for name, frame in output.frames.items()
        }
        yield Output(**frames, state=output.state.take(rows["state"][piece]))


def _write(
    contents: Contents, writer: shards.Writer, notes: pd.DataFrame | None = None
) -> list[Json]:
    """Returns the shards' entries in the manifest. `notes` are added to the result's own."""
    if contents.source is None:
        written = [writer(0, _pieces(contents.output))]
    else:
        written = lazy.drain(contents.source, writer, contents.execution)
    empty = lazy.empty_output(contents.job, contents.output.state.ids)
    if notes is not None:
        written.append(writer(len(written), [replace(empty, notes=notes)]))
    entries = [shard for partition in written for shard in partition]
    writer.finish(entries, empty)
    return entries


def _check_continues(contents: Contents, session: Session, job: Json) -> None:
    stored = session.manifest
    if not stored["runs"] or stored.get("token") in contents.lineage:
        return
    differences = settings.conflicts(stored["job"], job)
    detail = f" ({differences})" if differences else ""
    raise StoreError(
        f"This result does not continue the latest run of the store {session.folder.url}{detail}. "
        "Load the store and update it, save elsewhere, or pass overwrite=True."
    )


def commit(
    contents: Contents,
    session: Session,
    keep: Retention,
    overwrite: bool = False,
    notes: pd.DataFrame | None = None,
    entries: Json | None = None,
) -> Json:
    """Returns the run's entry in the manifest. `entries` go into the manifest with it."""
    job = settings.describe(contents.job)
    token = contents.lineage[-1]
    if not overwrite:
        if session.manifest.get("token") == token:  # it has been saved already
            return session.manifest["runs"][-1]
        _check_continues(contents, session, job)
    dtypes = contents.output.state.ids.dtypes
    categories = [name for name, dtype in dtypes.items() if isinstance(dtype, pd.CategoricalDtype)]
    head: Json = {"job": job, "token": token, "categories": categories}
    if overwrite:
        head |= {"inputs": {}, "workflow": None, "unread": {}}
    head |= entries or {}

    def write(writer: shards.Writer) -> Json:
        return head | {"parts": _write(contents, writer, notes)}

    return session.commit(write, keep)


def save(contents: Contents, session: Session, keep: Retention, overwrite: bool) -> Contents:
    """Commit, and return the contents to go on from.

    A lazy update reads its own run from then on. Otherwise each update in a loop would compute all
    those before it again, from a state that grows ever older.
    """
    is_update = session.manifest.get("token") in contents.lineage[:-1]
    commit(contents, session, keep, overwrite)
    if contents.source is None or not is_update:
        return contents
    pin = Pin(session.folder, session.manifest["runs"][-1]["name"])
    return replace(contents, source=Saved(session.folder, session.manifest, contents.job, pin))


def export(contents: Contents, folder: Folder) -> None:
    for name in FRAMES:
        if folder.names(name):
            raise StoreError(f"{folder.url}/{name} is not empty. Remove it, or write elsewhere.")
    _write(contents, shards.Writer(folder, run=None))
