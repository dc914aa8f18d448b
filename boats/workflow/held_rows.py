"""The last row of a text file without a final line break waits for one run, in case it was cut off.

The store keeps the row, since its file may be deleted or written over in the meantime.
"""

import base64
import hashlib
import io
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import pandas as pd

from boats.aliases import Json
from boats.errors import StoreError
from boats.files.endings import OpenEnd
from boats.files.reading import Table
from boats.frames.reading import CUTOFF
from boats.store.folder import Folder
from boats.workflow.spec import Workflow

NAME = "held.json"
_FEWEST_WITNESSES = 2


@dataclass(frozen=True)
class Held:
    file: str
    size: int
    sha256: str
    ending: str  # in words
    looks_cut: bool  # then waiting does not free it
    has_waited: bool  # a run has ended well since it came
    ids: list[str]
    time: str | None
    target: str | None
    rows: str  # Parquet in Base64, which keeps their types
    further_keys: Sequence[str] = (CUTOFF,)

    def table(self) -> Table:
        frame = pd.read_parquet(io.BytesIO(base64.b64decode(self.rows)))
        return Table(frame, self.ids, self.time, self.target, further_keys=tuple(self.further_keys))

    def starts(self, data: bytes) -> bool:
        """Whether its file is the start of these bytes."""
        return hashlib.sha256(data[: self.size]).hexdigest() == self.sha256

    def __str__(self) -> str:
        if self.looks_cut:
            return (
                f"{self.file}: {self.ending}, and has fewer decimals than the numbers above it, so "
                "it is left out. Send the file again or, if it is whole, end it with a line break."
            )
        return f"{self.file}: {self.ending}, so it waits for the next run in case it was cut off."


def read(store: Folder) -> list[Held]:
    try:
        return [Held(**entry) for entry in json.loads(store.read(NAME))]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except (ValueError, TypeError):
        raise StoreError(f"{NAME} in the store {store.url} is damaged. Delete it.") from None


def _write(store: Folder, held: list[Held]) -> None:
    if held == read(store):
        return
    if held:
        store.write(NAME, json.dumps([asdict(one) for one in held], indent=1).encode())
    else:
        store.remove(NAME)


def _split(table: Table, end: OpenEnd, data: bytes) -> tuple[Table, Held]:
    """The table without the rows that its last cell has a part in, and those rows."""
    frame = table.frame
    # In a wide file, a regressor's cell serves every series.
    serves_all = len(frame) > end.line and end.column in frame.columns
    keys = [table.time] if serves_all else table.keys
    is_held = (frame[keys] == frame[keys].iloc[-1]).all(axis=1).to_numpy(bool)
    held = Held(
        file=table.file,
        size=len(data),
        sha256=hashlib.sha256(data).hexdigest(),
        ending=str(end),
        looks_cut=end.witnesses >= _FEWEST_WITNESSES,
        has_waited=False,
        ids=table.ids,
        time=table.time,
        target=table.target,
        rows=base64.b64encode(frame[is_held].to_parquet(index=False)).decode(),
        further_keys=list(table.further_keys),
    )
    return table._replace(frame=frame[~is_held].reset_index(drop=True)), held


def _is_given_again(held: Held, tables: list[Table]) -> bool:
    """Whether a new file has a value for each of the held rows' cells."""
    own = held.table()
    rows = own.frame.dropna(axis=1, how="all")
    wanted = set(rows[own.keys].itertuples(index=False, name=None))
    for table in tables:
        if set(rows.columns) <= set(table.frame.columns):
            filled = table.frame[list(rows.columns)].dropna()
            wanted -= set(filled[own.keys].itertuples(index=False, name=None))
    return not wanted


def _spelling(cell: object) -> str:
    """A cell without the marks that differ between files."""
    return f"{cell:.15g}".replace(".", "") if isinstance(cell, float) else str(cell)


def _may_be_cut_from(held: Held, table: Table) -> bool:
    """Whether the table has the held rows, with cells that start as theirs do."""
    if not _is_given_again(held, [table]):
        return False
    own = held.table()
    rows = own.frame.dropna(axis=1, how="all").set_index(own.keys)
    whole = table.frame.set_index(own.keys)[rows.columns]
    cut, whole = rows.align(whole[~whole.index.duplicated(keep="last")], join="left")
    pairs = zip(cut.to_numpy().ravel(), whole.to_numpy().ravel(), strict=True)
    return all(_spelling(long).startswith(_spelling(short)) for short, long in pairs)


def _others(held: Held, tables: list[Table], files: dict[str, bytes]) -> list[Table]:
    """The tables, less that of the very file which the rows came from."""
    return [table for table in tables if not held.starts(files[table.file])]


def _note_habit(tables: list[Table], ledger: Json) -> bool:
    """Whether no file so far has ended with a line break. The ledger keeps the answer."""
    new = {table.file for table in tables}
    earlier = [entry.get("always_open", name in new) for name, entry in ledger.items()]
    is_habit = all(earlier) and all(table.open_end for table in tables)
    for name in new:
        ledger[name] = ledger[name] | {"always_open": is_habit}
    return is_habit


class HeldRows:
    """What one run holds back and lets go. It needs the store's lock."""

    def __init__(self, workflow: Workflow, say: Callable[[str], None]) -> None:
        self._workflow = workflow
        self._say = say
        self._waiting = read(workflow.store)

    def _still_stands(self, held: Held, files: dict[str, bytes]) -> bool:
        data = files.get(held.file)
        if data is None:
            return not held.looks_cut or (self._workflow.home / held.file).exists()
        if held.starts(data):
            return len(data) == held.size  # a file that has grown brings the row again
        return not held.looks_cut

    def _is_replaced(self, held: Held, whole: list[Table]) -> bool:
        """By this run's files. A row that differs from an earlier file's is a correction."""
        later = [table for table in whole if Path(table.file) >= Path(held.file)]
        if _is_given_again(held, later):
            return True
        for table in whole:
            if _may_be_cut_from(held, table):
                self._say(f"{held.file}: {held.ending}. Took it for a cut copy of {table.file}.")
                return True
        return False

    def sort_out(self, tables: list[Table], files: dict[str, bytes], ledger: Json) -> list[Table]:
        """The tables to learn from: less the rows that must wait, and with those that have."""
        expects_break = self._workflow.final_line_break
        held = [one for one in self._waiting if self._still_stands(one, files)]
        # A row that comes again replaces the held one, even if it must itself wait.
        held = [one for one in held if not _is_given_again(one, _others(one, tables, files))]
        known = {(one.file, one.sha256) for one in held}
        is_habit = _note_habit(tables, ledger)
        whole = []
        for table in tables:
            end = table.open_end if expects_break else None
            if end is not None and is_habit and not end.is_short:
                self._say(f"{table.file}: {end}, as every file has. It counts as whole.")
            elif end is not None:
                table, last = _split(table, end, files[table.file])
                if (last.file, last.sha256) not in known:
                    held.append(last)
            if len(table.frame):
                whole.append(table)
        held = [one for one in held if not self._is_replaced(one, whole)]
        _write(self._workflow.store, held)
        due = [one for one in held if (one.has_waited and not one.looks_cut) or not expects_break]
        self._waiting = [one for one in held if one not in due]
        for one in due:
            self._say(f"{one.file}: {one.ending}. Nothing has followed, so it counts as whole.")
        for one in self._waiting:
            self._say(str(one))
        return [*(one.table() for one in due), *whole]

    def finish(self) -> None:
        """After the commit. A kill before this only makes the rows wait or come once more."""
        _write(self._workflow.store, [replace(one, has_waited=True) for one in self._waiting])
