"""Notes on what was found in a history, and what the forecast makes of it."""

from dataclasses import dataclass

from boats.notes.base import Note, listed


@dataclass(frozen=True)
class Stretch:
    first: str
    last: str

    def __str__(self) -> str:
        if self.first == self.last:
            return f"at {self.first}"
        return f"from {self.first} to {self.last}"


@dataclass(frozen=True)
class Places:
    """Some places in a cycle of steps."""

    count: int
    cycle: int
    example: str
    weekdays: tuple[str, ...] = ()  # if the places are days of the week

    def __str__(self) -> str:
        if self.weekdays:
            return "on " + listed([f"{day}s" for day in self.weekdays])
        return f"at {self.count:,} of every {self.cycle:,} steps, such as {self.example}"


@dataclass(frozen=True)
class Gaps(Note):
    kind = "gap"

    count: int
    first: str

    @property
    def message(self) -> str:
        return (
            f"{self.count} step(s) have no value, first {self.first}. The experts fill them in, "
            "and they are not scored."
        )


@dataclass(frozen=True)
class OmittedZeros(Note):
    kind = "missing_zeros"

    share: float

    @property
    def message(self) -> str:
        return (
            f"{self.share:.0%} of the steps have no row, and no value is 0. If no row means no "
            'sale, the forecast is too high: pass missing="zero".'
        )


@dataclass(frozen=True)
class Closed(Note):
    kind = "shut"

    places: Places

    @property
    def message(self) -> str:
        return (
            f"The series is 0 or has no row {self.places}, so it is taken as shut: the forecast "
            "is 0."
        )


@dataclass(frozen=True)
class Reopened(Note):
    kind = "shut"

    places: Places

    @property
    def message(self) -> str:
        return f"The series is no longer taken as shut {self.places}."


@dataclass(frozen=True)
class OneOffs(Note):
    kind = "one_off"

    are_low: bool
    stretches: tuple[Stretch, ...]

    @property
    def message(self) -> str:
        word = "low" if self.are_low else "high"
        when = listed([str(stretch) for stretch in self.stretches])
        return (
            f"The series was unusually {word} {when}, and then went back to normal. That is not "
            "expected to happen again, so it does not shape the forecast."
        )


@dataclass(frozen=True)
class Launch(Note):
    kind = "launch"

    time: str

    @property
    def message(self) -> str:
        return (
            f"The series is 0 until {self.time}, which is taken as its launch. The steps before "
            "it do not shape the forecast."
        )


@dataclass(frozen=True)
class DoubtfulEnd(Note):
    kind = "doubtful"

    stretch: Stretch

    @property
    def message(self) -> str:
        return (
            f"The series ends far from its usual level, {self.stretch}. Is that complete and "
            "correct? The forecast ignores it for now, and follows it if it lasts."
        )


@dataclass(frozen=True)
class NewLevel(Note):
    kind = "new_level"

    time: str
    share: float  # of the old level

    @property
    def message(self) -> str:
        return (
            f"At {self.time} the level changed to about {self.share:.0%} of what it was. The "
            "forecast follows the new level, and does not take it for a trend."
        )


@dataclass(frozen=True)
class Paused(Note):
    kind = "stopped"

    since: str

    @property
    def message(self) -> str:
        return (
            f"The series has been 0 since {self.since}, so the forecast is 0 until it comes back."
        )


@dataclass(frozen=True)
class Stopped(Note):
    kind = "stopped"

    zeros: int

    @property
    def message(self) -> str:
        return f"The last {self.zeros:,} values are 0, so the series seems to have stopped."


@dataclass(frozen=True)
class HolidaysUnused(Note):
    kind = "holidays"

    @property
    def message(self) -> str:
        return (
            "holidays has no effect on this series. It needs dated steps of one length up to "
            "four weeks, or of one to three months."
        )


@dataclass(frozen=True)
class HolidaysEnd(Note):
    kind = "holidays"

    last_holiday: str
    last_step: str

    @property
    def message(self) -> str:
        return (
            f"Your holidays end on {self.last_holiday}, but the forecast runs to "
            f"{self.last_step}. If there are more by then, add them to the list."
        )


@dataclass(frozen=True)
class Replayed(Note):
    kind = "replayed"

    after_correction: bool  # or else after a change of options

    @property
    def message(self) -> str:
        reason = "a wild value was corrected" if self.after_correction else "the options changed"
        return (
            f"Learnt the series again from its history, since {reason}. Its risk is that of this "
            "replay and not of the forecasts that were issued, so it is not certified."
        )
