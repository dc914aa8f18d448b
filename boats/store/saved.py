"""A store's latest run, as a source of outputs."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from boats.aliases import Json
from boats.engine.lazy import empty_output, keep_frames
from boats.engine.partitions import Sealed
from boats.engine.phases import Sink
from boats.errors import StoreError
from boats.jobs.output import FRAMES, Output, merge
from boats.jobs.registry import AnyJob
from boats.state.packed import PackedState
from boats.store.folder import Folder
from boats.store.readers import Pin
from boats.store.shards import SHARD_BYTES, Reader, stored_size

if TYPE_CHECKING:
    from dask.delayed import Delayed


def _feed(
    task: Sealed[tuple[Reader, Sink, Output]], number: int, shards: Sealed[list[Json]]
) -> object:
    reader, sink, empty = task.value
    return sink(number, reader.outputs(shards.value, empty, with_state=sink is not keep_frames))


def _read_state(reader: Sealed[Reader], shards: Sealed[list[Json]]) -> PackedState:
    return reader.value.state(shards.value)


def _grouped(shards: list[Json]) -> list[list[Json]]:
    """Small shards share a task, so that a store does not splinter as new series arrive."""
    groups: list[list[Json]] = []
    room = 0
    for shard in shards:
        if not groups or stored_size(shard) > room:
            groups.append([])
            room = SHARD_BYTES
        groups[-1].append(shard)
        room -= stored_size(shard)
    return groups


@dataclass(eq=False)
class Saved:
    folder: Folder
    manifest: Json
    job: AnyJob
    pin: Pin | None = None

    @cached_property
    def reader(self) -> Reader:
        return Reader(
            folder=self.folder,
            run=self.manifest["runs"][-1]["name"],
            version=self.manifest["format"],
            layout=self.job.layout,
            categories=self.manifest["categories"],
            pin=self.pin,
        )

    @cached_property
    def empty(self) -> Output:
        first_shard = self._shards_with("state")[:1]
        return empty_output(self.job, self.reader.state(first_shard).ids)

    def _shards_with(self, kind: str) -> list[Json]:
        return [shard for shard in self.manifest["parts"] if kind in shard["files"]]

    def check_files(self) -> None:
        """Name a missing file now. A damaged one is found when it is read."""
        for kind in (*FRAMES, "state"):
            place = self.reader.place(kind)
            wanted = {shard["name"] for shard in self._shards_with(kind)}
            absent = sorted(wanted - set(self.folder.names(place)))
            if absent:
                raise StoreError(
                    f"The store {self.folder.url} is missing {place}/{absent[0]}. Restore it."
                )

    def output(self) -> Output:
        return merge(list(self.reader.outputs(self.manifest["parts"], self.empty, with_state=True)))

    def tasks(self, sink: Sink) -> "list[Delayed]":
        import dask

        task = Sealed((self.reader, sink, self.empty))
        groups = _grouped(self.manifest["parts"])
        feed = dask.delayed(_feed)
        return [feed(task, number, Sealed(group)) for number, group in enumerate(groups)]

    def states(self) -> "list[Delayed]":
        import dask

        reader = Sealed(self.reader)
        groups = _grouped(self._shards_with("state"))
        return [dask.delayed(_read_state)(reader, Sealed(group)) for group in groups]
