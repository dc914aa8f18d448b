"""Notes on where the files that one run reads disagree."""

from dataclasses import dataclass

from boats.notes.base import Note


@dataclass(frozen=True)
class FilesDiffer(Note):
    kind = "changed"

    count: int
    are_forecasts: bool

    @property
    def message(self) -> str:
        fixed = ", but a forecast is fixed once its outcome is known" if self.are_forecasts else ""
        return f"{self.count:,} row(s) differ between the new files. The last values stand{fixed}."


@dataclass(frozen=True)
class ReplacedByLaterFile(Note):
    kind = "changed"

    count: int

    @property
    def message(self) -> str:
        return (
            f"{self.count:,} row(s) were replaced by those of a later file, which seems to repeat "
            "them."
        )
