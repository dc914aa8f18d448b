"""Which origins a series is forecast from: the new ones, the last one again, or all again."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from boats.experts import schedule
from boats.frames import ragged
from boats.jobs.forecast.intake.history import History
from boats.jobs.forecast.prepare.revisions import spoilt_scores
from boats.jobs.forecast.setup import ForecastSetup
from boats.native.compile import Booleans, Floats, Integers
from boats.notes.base import Note
from boats.notes.diagnosis import Replayed
from boats.state.records import SeriesState, unfitted


class SeriesPlan(NamedTuple):
    """An origin is a count of values. The first six are those of `SeriesState`."""

    first_origin: int = 0
    first_length: int = 0
    fitted_length: int = 0
    is_replayed: bool = False
    parameters: Floats = unfitted()
    log_losses: Floats = np.empty(0)

    length: int = 0
    known: int = 0  # how many of its values earlier runs have told of
    start: int = 0  # the first origin to forecast from, or 0 if there is none
    earlier_origins: int = 0  # issued by earlier runs, whose forecasts still wait for outcomes
    given_until: int = 0  # in a replay: the length up to which rows were given out before
    is_resumed: bool = True  # and not in the backtest of a first run
    is_reissue: bool = False  # its last origin is forecast again, and nothing is learnt
    keeps_learning: bool = False  # what the learners saved of it still holds
    takes_rows: bool = False  # if not, the saved history stands
    is_saved: bool = False


@dataclass(frozen=True)
class BlockPlan:
    """`SeriesPlan` for a block, with an entry per series."""

    first_origin: Integers
    first_length: Integers
    fitted_length: Integers
    is_replayed: Booleans
    parameters: Sequence[Floats]
    log_losses: Sequence[Floats]
    length: Integers
    known: Integers
    start: Integers
    earlier_origins: Integers
    given_until: Integers
    is_resumed: Booleans
    is_reissue: Booleans
    keeps_learning: Booleans
    takes_rows: Booleans
    is_saved: Booleans

    @classmethod
    def of(cls, plans: Sequence[SeriesPlan]) -> Self:
        columns = {
            name: np.array([getattr(plan, name) for plan in plans], type(default))
            for name, default in SeriesPlan._field_defaults.items()
            if isinstance(default, int)
        }
        return cls(
            parameters=[plan.parameters for plan in plans],
            log_losses=[plan.log_losses for plan in plans],
            **columns,
        )

    @property
    def is_in_state(self) -> Booleans:
        return self.is_saved | self.takes_rows

    @cached_property
    def origins(self) -> Integers:
        """How many each series is forecast from."""
        return np.where(self.start > 0, self.length + 1 - self.start, 0)

    @cached_property
    def offsets(self) -> Integers:
        """Where each series starts in an array that has an entry per origin."""
        return ragged.offsets(self.origins)


def standing(saved: SeriesState | None, relearns: bool) -> SeriesPlan:
    """The plan of a series that stays as it was."""
    if saved is None:
        return SeriesPlan()
    length = len(saved.y)
    if relearns:  # what it learnt suits other options. Its next rows start it again.
        return SeriesPlan(is_replayed=True, length=length, known=length, is_saved=True)
    return SeriesPlan(
        first_origin=saved.first_origin,
        first_length=saved.first_length,
        fitted_length=saved.fitted_length,
        is_replayed=saved.is_replayed,
        parameters=saved.parameters,
        log_losses=saved.log_losses,
        length=length,
        known=length,
        earlier_origins=saved.origins,
        keeps_learning=True,
        is_saved=True,
    )


def choose(job: ForecastSetup, history: History, number: int, notes: list[Note]) -> SeriesPlan:
    """The plan of a series that has taken its rows."""
    saved = history.inputs.saved[number]
    series = history.series(number)
    seasons = history.timeline.seasons(series.calendar)
    plan = _after_changes(standing(saved, job.relearns), history, number)
    is_revised = history.changes.is_revised[number]

    if saved is not None and len(saved.y):
        if job.relearns or not saved.first_origin:
            notes.append(Replayed(after_correction=False))
            fresh = SeriesPlan(is_replayed=True, length=plan.length, takes_rows=True, is_saved=True)
            return _with_backtest(fresh, job.first_origin(plan.length, seasons))
        if is_revised and spoilt_scores(saved, series, job.options.h, seasons):
            notes.append(Replayed(after_correction=True))
            return _replay(plan, job.options.h)
    if plan.length > plan.known > 0:
        return plan._replace(start=plan.known + 1)
    if plan.length > plan.known and history.inputs.block.is_update:
        return plan._replace(first_origin=1, first_length=1, fitted_length=1, start=1)
    if plan.length > plan.known:
        return _with_backtest(plan, job.first_origin(plan.length, seasons))
    if plan.earlier_origins and (is_revised or history.must_reissue):
        return plan._replace(start=plan.length, is_reissue=True)
    return plan


def _after_changes(plan: SeriesPlan, history: History, number: int) -> SeriesPlan:
    changes = history.changes
    known = int(changes.known[number])
    plan = plan._replace(length=len(history.y[number]), known=known, takes_rows=True)
    if changes.lost_end[number]:
        plan = plan._replace(first_origin=known + 1, earlier_origins=0)
        if plan.fitted_length > known:
            plan = plan._replace(fitted_length=known, parameters=unfitted())
    if changes.first_relabelled[number] < plan.fitted_length:
        plan = plan._replace(parameters=unfitted())  # they have a place for each kind that it saw
    return plan


def _with_backtest(plan: SeriesPlan, start: int) -> SeriesPlan:
    return plan._replace(
        first_origin=start, first_length=plan.length, fitted_length=1, start=start, is_resumed=False
    )


def _replay(plan: SeriesPlan, h: int) -> SeriesPlan:
    """All of the series' origins again, with the fits that earlier runs made."""
    start = max(plan.first_origin, plan.length + 1 - schedule.MOST_CELLS // h)
    return plan._replace(
        first_origin=start,
        first_length=min(max(plan.first_length, start), plan.length),
        fitted_length=start,
        is_replayed=True,
        parameters=unfitted(),
        start=start,
        earlier_origins=0,
        given_until=plan.known,
        is_resumed=start == 1,
        keeps_learning=False,
    )
