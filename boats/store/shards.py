"""The Parquet files of a run. A shard is the four frames and the state of some whole series."""

import uuid
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from boats.aliases import Json
from boats.errors import StoreError
from boats.frames import ids as series_ids
from boats.frames.reading import FrameLayout
from boats.jobs.alarms import risen
from boats.jobs.output import FRAMES, Output, merge
from boats.state import formats, shared
from boats.state.packed import PackedState, merge_states
from boats.store import inventory
from boats.store.folder import Folder
from boats.store.readers import Pin

SHARD_BYTES = 48 * 2**20
_ID = "id:"  # keeps an id column's name apart from the state's own
_SHARED = b"boats.shared"


def _steady_type(kind: pa.DataType) -> pa.DataType:
    """Types must not depend on a shard's values, or a folder of shards could not be read as one."""
    if kind in (pa.null(), pa.string()):
        return pa.large_string()
    if pa.types.is_dictionary(kind):
        return pa.dictionary(pa.int32(), kind.value_type, kind.ordered)
    return kind


def _frame_table(frame: pd.DataFrame) -> pa.Table:
    try:
        table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    except pa.ArrowException as error:
        raise StoreError(f"Parquet needs one type in a column, also for ids: {error}") from None
    fields = [field.with_type(_steady_type(field.type)) for field in table.schema]
    return table.cast(pa.schema(fields, table.schema.metadata))


def _state_table(state: PackedState) -> pa.Table:
    ids = _frame_table(state.ids.add_prefix(_ID))
    table = state.table
    for field, column in zip(ids.schema, ids.columns, strict=True):
        table = table.append_column(field, column)
    metadata = dict(ids.schema.metadata or {})
    if state.shared:
        metadata[_SHARED] = shared.to_text(state.shared)
    return table.replace_schema_metadata(metadata)


def _size_and_checksum(data: bytes | pa.Buffer) -> list[int]:
    return [len(data), zlib.crc32(data)]


def _write(folder: Folder, name: str, table: pa.Table) -> list[int]:
    # Floats neither repeat nor compress. Packed state does, since much of it is unused or shared.
    methods = {pa.float64(): "none", pa.large_binary(): "zstd"}
    keys = [field.name for field in table.schema if field.type not in methods]
    packing = {field.name: methods.get(field.type, "snappy") for field in table.schema}
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, use_dictionary=keys, write_statistics=keys, compression=packing)
    data = sink.getvalue()
    folder.write(name, data)
    return _size_and_checksum(data)


def size(output: Output) -> int:
    """Roughly, in bytes."""
    return sum(8 * frame.size for frame in output.frames.values()) + output.state.table.nbytes


def stored_size(shard: Json) -> int:
    return sum(size for size, _ in shard["files"].values())


@dataclass
class Writer:
    """A sink that writes shards, to a run of a store or to a plain folder."""

    folder: Folder
    run: str | None  # None writes only the frames, at the top of the folder

    def _place(self, kind: str) -> str:
        return kind if self.run is None else inventory.place(self.run, kind)

    def _is_late(self) -> bool:
        return self.run is not None and inventory.is_closed(self.folder, self.run)

    def __call__(self, partition: int, outputs: Iterable[Output]) -> list[Json]:
        """Returns each shard's entry in the manifest."""
        shards: list[Json] = []
        held: list[Output] = []
        # A task can run twice, even after the commit, so in a store each try has its own names.
        attempt = "" if self.run is None else f"-{uuid.uuid4().hex[:8]}"

        def flush() -> None:
            output = merge(held)
            held.clear()
            name = f"part-{partition:05d}-{len(shards):04d}{attempt}.parquet"
            if not self._is_late():
                shards.append(self._write_shard(name, output))

        for output in outputs:
            if held and sum(map(size, held)) + size(output) > SHARD_BYTES:
                flush()
            if len(output.state) or len(output.notes):
                held.append(output)
        if held:
            flush()
        return shards

    def _write_shard(self, name: str, output: Output) -> Json:
        files = {}
        for kind, frame in output.frames.items():
            if len(frame):
                place = f"{self._place(kind)}/{name}"
                files[kind] = _write(self.folder, place, _frame_table(frame))
        if self.run is not None and len(output.state):
            place = f"{self._place('state')}/{name}"
            files["state"] = _write(self.folder, place, _state_table(output.state))
        if self._is_late():  # whoever reads the folder as one table would get these rows twice
            for kind in files:
                self.folder.remove(f"{self._place(kind)}/{name}")
        return {
            "name": name,
            "files": files,
            "rows": len(output.forecasts),
            "series": series_ids.count(output.state.ids),
            "notes": len(output.notes),
            "flagged": len(risen(output.risk)),
            "kinds": output.notes["kind"].value_counts().to_dict(),
        }

    def finish(self, shards: list[Json], empty: Output) -> None:
        """Run by the client, with the entries that the tasks have returned."""
        files: inventory.Files = {}
        for shard in shards:
            for kind, written in shard["files"].items():
                files[f"{self._place(kind)}/{shard['name']}"] = written
        for kind, frame in empty.frames.items():
            # A frame without rows gets one file, so that its folder can be read too.
            if not any(kind in shard["files"] for shard in shards):
                place = f"{self._place(kind)}/empty.parquet"
                files[place] = _write(self.folder, place, _frame_table(frame))
        inventory.check_arrived(self.folder, files)
        if self.run is not None:
            inventory.close(self.folder, self.run, files)


@dataclass
class Reader:
    folder: Folder
    run: str
    version: int  # of the store's format
    layout: FrameLayout
    categories: list[str]  # id columns that were categorical, which Parquet keeps only for text
    pin: Pin | None = None  # keeps the run's files for as long as a task may read them

    def place(self, kind: str) -> str:
        """The folder of a frame's files, or of the state's."""
        return inventory.place(self.run, kind)

    def _read(self, shard: Json, kind: str) -> pa.Table:
        name = f"{self.place(kind)}/{shard['name']}"
        try:
            data = self.folder.read(name)
        except FileNotFoundError:
            raise StoreError(
                f"The store {self.folder.url} is missing {name}. Restore it."
            ) from None
        if _size_and_checksum(data) != shard["files"][kind]:
            raise StoreError(f"{name} in the store {self.folder.url} is damaged. Restore it.")
        return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)

    def _with_categories(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.astype(dict.fromkeys(self.categories, "category"))

    def frame(self, shard: Json, kind: str, empty: Output) -> pd.DataFrame:
        blank = empty.frames[kind]
        if kind not in shard["files"]:
            return blank
        frame = self._with_categories(self._read(shard, kind).to_pandas())
        if self.layout.clock.kind == "date" and kind in ("forecasts", "weights"):
            times = [name for name in (self.layout.time, self.layout.cutoff_col) if name in blank]
            frame = frame.astype(blank.dtypes[times].to_dict())  # Parquet has no whole seconds
        return frame

    def _state_of(self, shard: Json) -> PackedState:
        table = self._read(shard, "state")
        id_columns = [f"{_ID}{name}" for name in self.layout.ids]
        ids = pd.DataFrame(index=range(len(table)))
        if id_columns:
            ids = table.select(id_columns).to_pandas().reset_index(drop=True)
        ids = self._with_categories(ids.set_axis(list(self.layout.ids), axis=1))
        arrays = shared.from_text((table.schema.metadata or {}).get(_SHARED))
        table = table.drop_columns(id_columns).replace_schema_metadata()
        return PackedState(ids, formats.upgrade_table(table, self.version), arrays)

    def state(self, shards: list[Json]) -> PackedState:
        return merge_states([self._state_of(shard) for shard in shards])

    def outputs(self, shards: list[Json], empty: Output, with_state: bool) -> Iterator[Output]:
        for shard in shards:
            frames = {kind: self.frame(shard, kind, empty) for kind in FRAMES}
            state = empty.state
            if with_state and "state" in shard["files"]:
                state = self._state_of(shard)
            yield Output(**frames, state=state)
