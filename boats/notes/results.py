"""Notes on a series' forecasts, their risk, their totals and their evaluation."""

from dataclasses import dataclass

from boats.notes.base import Note


@dataclass(frozen=True)
class NoForecast(Note):
    kind = "no_forecast"

    rows: int

    @property
    def message(self) -> str:
        return f"Every expert sleeps on {self.rows:,} row(s)."


@dataclass(frozen=True)
class OutOfBounds(Note):
    kind = "out_of_bounds"

    @property
    def message(self) -> str:
        return "An outcome lay outside the bounds: not certified."


@dataclass(frozen=True)
class Ended(Note):
    kind = "ended"

    @property
    def message(self) -> str:
        return (
            "The series has been silent for so long that it counts as ended: it is 0 in its "
            "totals, and so is its forecast. A new value brings it back."
        )


@dataclass(frozen=True)
class StoodIn(Note):
    kind = "stand_in"

    @property
    def message(self) -> str:
        return (
            "The series lacks a forecast of its own, so its last value stood in when the "
            "forecasts were made to add up."
        )


@dataclass(frozen=True)
class TooFewCutoffs(Note):
    kind = "too_short"

    usable: int
    wanted: int
    fewest_values: int
    h: int

    @property
    def message(self) -> str:
        return (
            f"Evaluated at {self.usable} of {self.wanted} cutoff(s). Each needs "
            f"{self.fewest_values} values up to it, and an outcome in the {self.h} step(s) after "
            "it."
        )


@dataclass(frozen=True)
class CutoffSkipped(Note):
    kind = "skipped"

    cutoff: str
    error: str

    @property
    def message(self) -> str:
        return f"Left out the cutoff {self.cutoff}. {self.error}"
