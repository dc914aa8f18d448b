"""A store's latest run, as a source of outputs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from boats.engine.lazy import Sealed, Sink, empty_output, keep_frames
from boats.errors import StoreError
from boats.jobs.job import Job
from boats.jobs.output import FRAMES, Output, State, merge
from boats.store.folder import Folder
from boats.store.parts import PART_BYTES, Reader


def _feed(task: Sealed, index: int, parts: Sealed) -> Any:
    reader, sink, empty = task.value
    return sink(reader.job, index, reader.outputs(parts.value, empty, sink is not keep_frames))


def _state(reader: Sealed, parts: Sealed) -> State:
    return reader.value.state(parts.value)


@dataclass(eq=False)
class Saved:
    folder: Folder
    manifest: dict[str, Any]
    job: Job

    @cached_property
    def reader(self) -> Reader:
        return Reader(
            self.folder, self.manifest["runs"][-1]["name"], self.job, self.manifest["categories"]
        )

    @cached_property
    def empty(self) -> Output:
        first = self._groups("state")[0][:1]
        return empty_output(self.job, self.reader.state(first).ids)

    def _groups(self, kind: str | None = None) -> list[list[dict[str, Any]]]:
        """Small parts share a task, so that a store does not splinter as new series arrive."""
        groups: list[list[dict[str, Any]]] = []
        total = PART_BYTES
        for part in self.manifest["parts"]:
            if kind is None or kind in part["files"]:
                size = sum(size for size, _ in part["files"].values())
                if total + size > PART_BYTES:
                    groups.append([])
                    total = 0
                groups[-1].append(part)
                total += size
        return groups

    def check_files(self) -> None:
        """Name a missing file now. A damaged one is found when it is read."""
        for kind in (*FRAMES, "state"):
            place = self.reader.place(kind)
            wanted = {part["name"] for part in self.manifest["parts"] if kind in part["files"]}
            if absent := sorted(wanted - set(self.folder.names(place))):
                raise StoreError(
                    f"The store {self.folder.url} is missing {place}/{absent[0]}. Restore it."
                )

    def output(self) -> Output:
        return merge(self.job, list(self.reader.outputs(self.manifest["parts"], self.empty, True)))

    def tasks(self, sink: Sink) -> list[Any]:
        import dask

        task = Sealed((self.reader, sink, self.empty))
        return [
            dask.delayed(_feed)(task, k, Sealed(group)) for k, group in enumerate(self._groups())
        ]

    def states(self) -> list[Any]:
        import dask

        reader = Sealed(self.reader)
        return [dask.delayed(_state)(reader, Sealed(group)) for group in self._groups("state")]
