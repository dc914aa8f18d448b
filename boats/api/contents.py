"""What a `Result` holds, behind its public face."""

import sys
import traceback
import uuid
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import takewhile
from typing import Any

import pandas as pd

from boats.aliases import Frame
from boats.engine import lazy
from boats.engine.schedulers import Execution
from boats.errors import InputError, NotesWarning
from boats.frames import ids as series_ids
from boats.jobs.combine.job import CombineJob
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.output import Output, merge
from boats.jobs.quantile_frames import Summaries
from boats.jobs.registry import AnyJob
from boats.state.packed import PackedState


def new_token() -> str:
    """The identity of a run, by which a store knows whether a result continues it."""
    return uuid.uuid4().hex


def count_notes(notes: pd.DataFrame) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in notes["kind"].value_counts().items())


def warn_of_notes(notes: pd.DataFrame) -> None:
    """The warning points at the user's own call."""
    if not len(notes):
        return
    callers = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe())
    )
    depth = len(list(takewhile(lambda name: name.startswith("boats."), callers)))
    message = f"{len(notes):,} note(s) in result.notes: {count_notes(notes)}."
    warnings.warn(message, NotesWarning, stacklevel=depth + 1)


@dataclass(frozen=True, eq=False)
class Contents:
    job: AnyJob
    output: Output  # without rows, if there is a source
    source: lazy.Source | None
    execution: Execution
    # The tokens of the runs that it comes from, and then its own.
    lineage: tuple[str, ...] = field(default_factory=lambda: (new_token(),))

    def collected(self) -> "Contents":
        """The same contents in pandas."""
        if self.source is None:
            return self
        output = merge(lazy.drain(self.source, lazy.keep_all, self.execution))
        return replace(self, output=output, source=None)

    def quantile_frame(
        self, make: Callable[[AnyJob, pd.DataFrame, Summaries], pd.DataFrame]
    ) -> Frame:
        job = self.job
        if isinstance(job, CombineJob) and job.combined_quantiles:
            raise InputError("Combined quantiles have weights, and each one's risk is in results.")
        if not job.quantiles:
            raise InputError("This run learns no quantiles. Start one with quantiles= or level=.")
        return self.drawn_from_state(
            lambda state: make(job, state.ids, job.quantile_summaries(state))
        )

    def drawn_from_state(self, draw: Callable[[PackedState], pd.DataFrame]) -> Frame:
        frame = draw(self.output.state)
        return frame if self.source is None else lazy.frame_of_states(self.source, draw, frame)

    def mapped(self, make: Callable[[Any, pd.DataFrame], pd.DataFrame], frame: Frame) -> Frame:
        """What `make` gives from the job and one of the frames, lazily if that is a Dask frame."""
        if isinstance(frame, pd.DataFrame):
            return make(self.job, frame)
        import dask

        with dask.config.set({"dataframe.convert-string": False}):
            meta = make(self.job, frame._meta)
            return frame.map_partitions(partial(make, self.job), meta=meta, enforce_metadata=False)

    def headline(self) -> str:
        job = self.job
        kind = "evaluation" if isinstance(job, ForecastJob) and job.is_evaluation else job.kind
        head = f"boats {kind}: {len(job.names)} experts, rule {job.rule.name}"
        if self.source is not None:
            return f"{head}, lazy"
        notes = count_notes(self.output.notes) or "none"
        series = series_ids.count(self.output.state.ids)
        rows = len(self.output.forecasts) // (len(job.tracks) if isinstance(job, CombineJob) else 1)
        return f"{head}, {series:,} series, {rows:,} rows. Notes: {notes}."
