"""The Parquet files of a run. A part is the four frames and the state of some whole series."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from boats.errors import StoreError
from boats.jobs.alarms import risen
from boats.jobs.job import Job
from boats.jobs.output import FRAMES, Output, State, merge, merge_states
from boats.panel import ids as series_ids
from boats.store.folder import Folder

PART_BYTES = 48 * 2**20
_ID = "id:"  # keeps an id column's name apart from the state's own


def _table(frame: pd.DataFrame) -> pa.Table:
    """Types must not depend on a part's values, or a folder of parts could not be read as one."""
    try:
        table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    except pa.ArrowException as error:
        raise StoreError(f"Parquet needs one type in a column, also for ids: {error}") from None
    fields = [
        field.with_type(pa.large_string())
        if field.type in (pa.null(), pa.string())
        else field.with_type(pa.dictionary(pa.int32(), field.type.value_type, field.type.ordered))
        if pa.types.is_dictionary(field.type)
        else field
        for field in table.schema
    ]
    return table.cast(pa.schema(fields, table.schema.metadata))


def _write(folder: Folder, name: str, table: pa.Table) -> list[int]:
    sink = pa.BufferOutputStream()
    # Floats and packed state neither repeat nor compress, and trying costs most of the time.
    keys = [f.name for f in table.schema if f.type not in (pa.float64(), pa.large_binary())]
    packing = {name: "snappy" if name in keys else "none" for name in table.column_names}
    pq.write_table(table, sink, use_dictionary=keys, write_statistics=keys, compression=packing)
    data = sink.getvalue()
    folder.write(name, data)
    return [data.size, zlib.crc32(data)]


def size(output: Output) -> int:
    return sum(8 * frame.size for frame in output[:4]) + output.state.table.nbytes


@dataclass
class Writer:
    """A sink that writes parts. A task that runs twice writes the same files again."""

    folder: Folder
    frames: str  # the prefix of the frames' folders
    state: str | None

    def __call__(self, job: Job, index: int, outputs: Iterable[Output]) -> list[dict[str, Any]]:
        parts: list[dict[str, Any]] = []
        held: list[Output] = []
        for output in outputs:
            if held and sum(map(size, held)) + size(output) > PART_BYTES:
                parts.append(self._part(job, f"{index:05d}-{len(parts):04d}", held))
            if len(output.state.table) or len(output.notes):
                held.append(output)
        if held:
            parts.append(self._part(job, f"{index:05d}-{len(parts):04d}", held))
        return parts

    def _part(self, job: Job, number: str, held: list[Output]) -> dict[str, Any]:
        output, name = merge(job, held), f"part-{number}.parquet"
        held.clear()
        files = {}
        for frame in FRAMES:
            if len(rows := getattr(output, frame)):
                files[frame] = _write(self.folder, f"{self.frames}{frame}/{name}", _table(rows))
        ids, table = output.state
        if self.state is not None and len(table):
            keys = _table(ids.add_prefix(_ID))
            for field, column in zip(keys.schema, keys.columns, strict=True):
                table = table.append_column(field, column)
            table = table.replace_schema_metadata(keys.schema.metadata)
            files["state"] = _write(self.folder, self.state + name, table)
        counts = {
            "rows": len(output.forecasts),
            "series": series_ids.count(ids),
            "notes": len(output.notes),
        }
        kinds = output.notes["kind"].value_counts().to_dict()
        flagged = len(risen(output.risk))
        return {"name": name, "files": files, **counts, "flagged": flagged, "kinds": kinds}

    def fill(self, parts: list[dict[str, Any]], empty: Output) -> None:
        """Give a frame without rows one file, so that its folder can be read too."""
        for frame in FRAMES:
            if not any(frame in part["files"] for part in parts):
                _write(
                    self.folder,
                    f"{self.frames}{frame}/empty.parquet",
                    _table(getattr(empty, frame)),
                )


@dataclass
class Reader:
    folder: Folder
    run: str
    job: Job
    categories: list[str]  # id columns that were categorical, which Parquet keeps only for text

    def place(self, kind: str) -> str:
        return f"state/{self.run}" if kind == "state" else f"runs/{self.run}/{kind}"

    def _read(self, part: dict[str, Any], kind: str) -> pa.Table:
        name = f"{self.place(kind)}/{part['name']}"
        try:
            data = self.folder.read(name)
        except FileNotFoundError:
            raise StoreError(
                f"The store {self.folder.url} is missing {name}. Restore it."
            ) from None
        if [len(data), zlib.crc32(data)] != part["files"][kind]:
            raise StoreError(f"{name} in the store {self.folder.url} is damaged. Restore it.")
        return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)

    def frame(self, part: dict[str, Any], kind: str, empty: Output) -> pd.DataFrame:
        blank = getattr(empty, kind)
        if kind not in part["files"]:
            return blank
        frame = (
            self._read(part, kind).to_pandas().astype(dict.fromkeys(self.categories, "category"))
        )
        times = [name for name in (self.job.layout.time, "cutoff") if name in blank.columns]
        if self.job.layout.clock.kind == "date" and kind in ("forecasts", "weights"):
            frame = frame.astype(blank.dtypes[times].to_dict())  # Parquet has no whole seconds
        return frame

    def state(self, parts: list[dict[str, Any]]) -> State:
        states, names = [], [f"{_ID}{name}" for name in self.job.layout.ids]
        for part in parts:
            table = self._read(part, "state")
            ids = (
                table.select(names).to_pandas() if names else pd.DataFrame(index=range(len(table)))
            )
            ids = ids.set_axis(list(self.job.layout.ids), axis=1).reset_index(drop=True)
            ids = ids.astype(dict.fromkeys(self.categories, "category"))
            states.append(State(ids, table.drop_columns(names).replace_schema_metadata()))
        return merge_states(states)

    def outputs(self, parts: list[dict[str, Any]], empty: Output, state: bool) -> Iterator[Output]:
        for part in parts:
            forecasts, weights, risk, notes = (self.frame(part, kind, empty) for kind in FRAMES)
            saved = self.state([part]) if state and "state" in part["files"] else empty.state
            yield Output(forecasts, weights, risk, notes, saved)
