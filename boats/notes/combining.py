"""Notes on the forecasts and outcomes that `combine` was given."""

from dataclasses import dataclass

from boats.notes.base import Note


@dataclass(frozen=True)
class CountedNote(Note):
    count: int


class LeftOutRows(CountedNote):
    kind = "left_out"

    @property
    def message(self) -> str:
        return (
            f"Left out {self.count:,} row(s) that are not quantiles, or are of a quantile that "
            "the first run did not have."
        )


class RevisedOutcomes(CountedNote):
    kind = "changed"

    @property
    def message(self) -> str:
        return (
            f"The outcome of {self.count:,} row(s) was revised, and has been learnt. The forecasts "
            "that were issued stay as they were."
        )


class Resubmitted(CountedNote):
    kind = "changed"

    @property
    def message(self) -> str:
        return f"{self.count:,} row(s) came again with other forecasts, and were combined again."


class FirstValuesStand(CountedNote):
    kind = "changed"

    @property
    def message(self) -> str:
        return (
            f"{self.count:,} row(s) came again with other values, which were ignored. A forecast "
            "is fixed once its outcome is known, and an outcome further back than revisions allows."
        )


class OldRowsDiffer(CountedNote):
    kind = "changed"

    @property
    def message(self) -> str:
        return f"Ignored {self.count:,} old row(s), of which some differ from what was learnt."


class OldRevisions(CountedNote):
    kind = "too_old"

    @property
    def message(self) -> str:
        return (
            f"{self.count:,} revision(s) lie further back than revisions allows, and teach nothing."
        )


class RowsBeforeState(CountedNote):
    kind = "too_old"

    @property
    def message(self) -> str:
        return (
            f"Ignored {self.count:,} row(s) from before the rows that the state keeps. If any is "
            "new or corrected, it has not been learnt."
        )


class RowsTooLate(CountedNote):
    kind = "too_old"

    @property
    def message(self) -> str:
        return f"Ignored {self.count:,} row(s) that came too late."


class LateRows(CountedNote):
    kind = "late"

    @property
    def message(self) -> str:
        return f"{self.count:,} row(s) came late, and were learnt in time order."


class LateOutcomes(CountedNote):
    kind = "late"

    @property
    def message(self) -> str:
        return (
            f"{self.count:,} outcome(s) came after forecasts that should have learnt from them. "
            "They were learnt in time order, so the risk scores the rows after them as if they had "
            "been on time."
        )


class UnmatchedOutcomes(CountedNote):
    kind = "unmatched"

    @property
    def message(self) -> str:
        return (
            f"{self.count:,} outcome(s) match no forecast so far. They are learnt only if one "
            "comes."
        )


class OutcomesWithoutForecasts(CountedNote):
    kind = "unmatched"

    @property
    def message(self) -> str:
        return f"Ignored {self.count:,} outcome(s) of a series that has no forecasts yet."


class PartialOutcomes(CountedNote):
    kind = "partial_outcome"

    @property
    def message(self) -> str:
        return (
            f"{self.count:,} row(s) lack an outcome that another horizon has, and teach nothing. "
            "Outcomes in a table of their own reach every horizon."
        )


class ZeroOutcomes(CountedNote):
    kind = "zero_outcome"

    @property
    def message(self) -> str:
        return f"{self.count:,} outcome(s) of 0 have no percentage loss."


@dataclass(frozen=True)
class ShortSeries(CountedNote):
    kind = "few_rows"

    most_outcomes: int

    @property
    def message(self) -> str:
        return (
            f"{self.count:,} series, like this one, have at most {self.most_outcomes} outcomes per "
            "horizon, which is too few to learn weights from. With pooled=True (--pooled), they "
            "also learn from each other."
        )


@dataclass(frozen=True)
class SeemsBatched(Note):
    kind = "batched"

    delay: int
    waiting: int = 0  # the last rows without an outcome, if they are what shows it

    @property
    def message(self) -> str:
        sign = "the errors persist from one row to the next"
        if self.waiting:
            sign = f"the last {self.waiting:,} have no outcome yet"
        return (
            f"The forecasts seem to be issued in batches, since {sign}. With delay={self.delay}, "
            "the weights then learn from outcomes that came after the forecasts, and the accuracy "
            "looks better than it is. Add a cutoff column, or set delay to a batch's length."
        )
