"""Notes on how rows entered a history."""

from dataclasses import dataclass

from boats.notes.base import Note


@dataclass(frozen=True)
class OddId(Note):
    kind = "odd_id"

    text: str
    tidied: str

    @property
    def message(self) -> str:
        return (
            f"The id {self.text!a} has a stray space or a hidden character, so it is another "
            f"series than {self.tidied!a}. If they are one, correct the id."
        )


@dataclass(frozen=True)
class NoValues(Note):
    kind = "no_values"

    @property
    def message(self) -> str:
        return "The series has no value yet, so no forecast."


@dataclass(frozen=True)
class Skipped(Note):
    kind = "skipped"

    cause: str
    is_forecast: bool = False  # from the rows of earlier runs

    @property
    def message(self) -> str:
        outcome = "" if self.is_forecast else ", and gave no forecast"
        return f"Left out this run's rows{outcome}: {self.cause}."


@dataclass(frozen=True)
class RowAtFault(Note):
    kind = "mistyped"

    time: str
    value: float
    cause: str

    @property
    def message(self) -> str:
        return (
            f"Left out the row at {self.time}, with the value {self.value:.15g}, since "
            f"{self.cause}."
        )


@dataclass(frozen=True)
class EndDropped(Note):
    kind = "mistyped"

    time: str
    value: float
    goes_on_at: str

    @property
    def message(self) -> str:
        return (
            f"Dropped the value {self.value:.15g} at {self.time}, since the series goes on at "
            f"{self.goes_on_at}. If its date was right, send it again."
        )


@dataclass(frozen=True)
class AfterPanel(Note):
    kind = "mistyped"

    time: str
    value: float

    @property
    def message(self) -> str:
        return (
            f"Ignored the value {self.value:.15g} at {self.time}, long after every other row of "
            "the panel. If its date is right, pass until."
        )


@dataclass(frozen=True)
class AfterUntil(Note):
    kind = "after_until"

    count: int
    first: str

    @property
    def message(self) -> str:
        return f"Ignored {self.count:,} value(s) after until, first at {self.first}."


@dataclass(frozen=True)
class OffCalendar(Note):
    kind = "off_calendar"

    count: int
    first: str

    @property
    def message(self) -> str:
        return (
            f"Ignored {self.count} row(s) off the series' calendar, first {self.first}. If the "
            "first rows misled it, start again and pass freq."
        )


@dataclass(frozen=True)
class BeforeStart(Note):
    kind = "too_old"

    count: int

    @property
    def message(self) -> str:
        return f"Ignored {self.count} row(s) before the series' start."


@dataclass(frozen=True)
class LateValues(Note):
    kind = "late"

    count: int
    first: str

    @property
    def message(self) -> str:
        return (
            f"{self.count} past value(s) came late, first at {self.first}. The forecast takes "
            "them into account."
        )


@dataclass(frozen=True)
class ChangedValues(Note):
    kind = "changed"

    count: int
    first: str

    @property
    def message(self) -> str:
        return (
            f"{self.count} past value(s) changed, first at {self.first}. The forecast takes them "
            "into account."
        )


@dataclass(frozen=True)
class ChangedPastColumns(Note):
    kind = "changed"

    count: int

    @property
    def message(self) -> str:
        return f"Other columns changed in {self.count} past row(s)."


@dataclass(frozen=True)
class ChangedPlan(Note):
    kind = "changed"

    count: int

    @property
    def message(self) -> str:
        return f"{self.count} future row(s) changed. The forecast takes them into account."


@dataclass(frozen=True)
class ChangedEvents(Note):
    kind = "changed"

    count: int

    @property
    def message(self) -> str:
        return f"{self.count:,} row(s) came again with other values, which now stand."


@dataclass(frozen=True)
class RepeatedEvents(Note):
    kind = "repeated"

    count: int
    time: str

    @property
    def message(self) -> str:
        return (
            f"{self.count:,} row(s) at {self.time} were taken for repeats. If they are further "
            "events, send all the rows of that time together."
        )


@dataclass(frozen=True)
class TiedEvents(Note):
    kind = "repeated"

    first: str

    @property
    def message(self) -> str:
        return (
            f"Rows with different values share a time, first {self.first}. The last in the order "
            "of the rows counts, and a Dask shuffle does not keep that order."
        )


@dataclass(frozen=True)
class OldEvents(Note):
    kind = "too_old"

    steps: int
    first: str

    @property
    def message(self) -> str:
        return (
            f"Ignored the rows of {self.steps} old step(s), first {self.first}, which do not "
            "give the values that were learnt. If any is new or corrected, start again."
        )


@dataclass(frozen=True)
class PartialFirstStep(Note):
    kind = "partial_step"

    step: str

    @property
    def message(self) -> str:
        return f"Left out the step {self.step}, which is only partly covered."


@dataclass(frozen=True)
class PartialLastStep(Note):
    kind = "partial_step"

    step: str

    @property
    def message(self) -> str:
        return (
            f"The step {self.step} is only partly covered, so its rows do not count until the "
            "rest has come. If it is whole, pass until."
        )


@dataclass(frozen=True)
class LikelyCode(Note):
    kind = "missing_code"

    column: str | None  # None for the target
    value: float
    count: int

    @property
    def message(self) -> str:
        place = "" if self.column is None else f" of {self.column!r}"
        return (
            f"The value {self.value:.15g}{place} comes {self.count:,} times, far outside the rest. "
            "If it stands for a missing value, replace it with NaN, or for a file pass "
            f"--na-values {self.value:.15g}."
        )
