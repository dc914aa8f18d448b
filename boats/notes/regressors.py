"""Notes on a series' regressors."""

from dataclasses import dataclass

from boats.aliases import ColumnName
from boats.notes.base import Note


@dataclass(frozen=True)
class MissingPlan(Note):
    kind = "missing_regressor"

    name: ColumnName
    time: str
    h: int
    target: ColumnName

    @property
    def message(self) -> str:
        return f"The {self.problem}. From that time on, the forecast uses no regressor."

    @property
    def cause(self) -> str:
        """As an error says it, where no forecast can do without the regressor."""
        return f"the {self.problem}"

    @property
    def problem(self) -> str:
        return (
            f"regressor {self.name!r} has no value at {self.time}. "
            f"Give its next {self.h} values, as rows without {self.target!r}"
        )


@dataclass(frozen=True)
class EmptyRegressor(Note):
    kind = "gap"

    name: ColumnName
    count: int
    target: ColumnName
    rows_are_summed: bool
    zeros_are_implied: bool

    @property
    def message(self) -> str:
        advice = "If empty means 0, fill in the zeros."
        if self.rows_are_summed:
            advice = f"For a step without a sale, give it in a row without {self.target!r}."
        elif self.zeros_are_implied:
            advice += " That includes the steps that have no row."
        return (
            f"The regressor {self.name!r} is empty in {self.count:,} past row(s), and takes its "
            f"last value there. {advice}"
        )


@dataclass(frozen=True)
class NewKind(Note):
    kind = "new_kind"

    name: ColumnName
    time: str

    @property
    def message(self) -> str:
        return (
            f"The regressor {self.name!r} has a kind at {self.time} that this series has never "
            "had. It is forecast like the commonest kind."
        )


@dataclass(frozen=True)
class ManyKinds(Note):
    kind = "many_kinds"

    name: ColumnName
    count: int
    most: int

    @property
    def message(self) -> str:
        return (
            f"The regressor {self.name!r} has {self.count:,} kinds. Only the {self.most} "
            "commonest have effects of their own."
        )
