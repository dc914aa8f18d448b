"""Notes on an expert that gave no forecast, or whose forecast was not used."""

from dataclasses import dataclass
from typing import Self

from boats.notes.base import Note

_LONGEST_ERROR = 300


@dataclass(frozen=True)
class ExpertNote(Note):
    name: str

    @property
    def expert(self) -> str:
        return self.name


@dataclass(frozen=True)
class Failed(ExpertNote):
    kind = "failed"

    error_type: str
    error_text: str

    @property
    def message(self) -> str:
        return f"{self.error_type}: {self.error_text}"[:_LONGEST_ERROR]

    @classmethod
    def of(cls, name: str, error: Exception) -> Self:
        return cls(name, type(error).__name__, str(error))


@dataclass(frozen=True)
class Implausible(ExpertNote):
    kind = "implausible"

    origins: int

    @property
    def message(self) -> str:
        return f"Slept at {self.origins} origin(s), where its forecast was absurd or not finite."


@dataclass(frozen=True)
class EndsBeforeFit(ExpertNote):
    kind = "not_asked"

    @property
    def message(self) -> str:
        return (
            "The series ends before this expert's first fit across the panel. A later fit would "
            "know its future, so the expert sleeps."
        )


@dataclass(frozen=True)
class WildForecasts(ExpertNote):
    kind = "wild_forecast"

    rows: int

    @property
    def message(self) -> str:
        return (
            f"Got no weight on {self.rows:,} row(s), where its forecast lay wildly far from the "
            "others. Check it. If it proves right, it will be heard the next time."
        )
