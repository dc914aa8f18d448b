"""What `combine` and `forecast` return."""

import os
import uuid
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from boats.api import analysis, saving, viewing
from boats.engine import eager, lazy, schedulers
from boats.engine import progress as progress_bar
from boats.errors import NotesWarning
from boats.jobs import options
from boats.jobs.alarms import risen
from boats.jobs.job import Job
from boats.jobs.output import Output, merge
from boats.panel import ids as series_ids
from boats.panel import panel
from boats.report.view import ResultView
from boats.store import manifest
from boats.store.folder import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Place = str | os.PathLike[str]


def count_notes(notes: pd.DataFrame) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in notes["kind"].value_counts().items())


def warn_of_notes(notes: pd.DataFrame, stacklevel: int) -> None:
    if len(notes):
        message = f"{len(notes):,} note(s) in result.notes: {count_notes(notes)}."
        warnings.warn(message, NotesWarning, stacklevel=stacklevel)


class Result:
    """Forecasts, weights, risk and notes, with the state to go on from.

    From a Dask frame it is lazy: the frames are Dask frames, and summaries and plots collect
    the whole result first. It is made by `combine`, `forecast` and `load`, not directly.
    """

    def __init__(
        self,
        job: Job,
        output: Output,  # without rows, if there is a source
        source: lazy.Source | None,
        scheduler: Any = None,
        progress: bool | None = None,
        lineage: tuple[str, ...] | None = None,
    ) -> None:
        self._job, self._output, self._source = job, output, source
        self._scheduler, self._progress = scheduler, progress
        self._lineage = lineage or (uuid.uuid4().hex,)  # the runs that it comes from, then itself

    @cached_property
    def _frames(self) -> dict[str, Any]:
        if self._source is None:
            return self._output._asdict()
        return lazy.dask_frames(self._source, self._output)

    @property
    def forecasts(self) -> Any:
        """The mixture's forecast, its intervals, and each expert's forecast."""
        return self._frames["forecasts"]

    @property
    def weights(self) -> Any:
        """The weights behind each row of `forecasts`."""
        return self._frames["weights"]

    @property
    def risk(self) -> Any:
        """Predictive risk, with its bounds, per series, horizon and model."""
        return self._frames["risk"]

    @property
    def notes(self) -> Any:
        """What went wrong or was assumed, per series."""
        return self._frames["notes"]

    @property
    def experts(self) -> list[Any]:
        """The experts' names."""
        return list(self._job.names)

    def _drain(self, sink: lazy.Sink) -> list[Any]:
        assert self._source is not None
        with schedulers.connected(self._scheduler) as scheduler:
            tasks = self._source.tasks(sink)
            with progress_bar.bar(len(tasks), self._progress) as advance:
                return schedulers.compute(tasks, scheduler, advance)

    def compute(self) -> "Result":
        """Collect a lazy result into pandas, in one pass."""
        if self._source is None:
            return self
        output = merge(self._job, self._drain(lazy.keep_all))
        warn_of_notes(output.notes, stacklevel=3)
        return Result(self._job, output, None, self._scheduler, self._progress, self._lineage)

    def update(
        self,
        new_rows: Any,
        *,
        experts: Any = None,
        scheduler: Any = None,
        progress: bool | None = None,
    ) -> "Result":
        """Learn from new rows, and return a new result. This one is unchanged.

        `experts` lists who is active from now on: a new one joins, and one left out retires.
        """
        layout = self._job.layout
        if hasattr(new_rows, "npartitions"):
            new_rows = new_rows.compute()
        frame = panel.flat(new_rows, list(layout.ids), layout.time, layout.target)
        job = options.next_job(self._job, frame, experts)
        rows = panel.to_panel(frame, options.arriving_layout(job, frame), job.columns)
        scheduler = self._open_scheduler() if scheduler is None else scheduler
        progress = self._progress if progress is None else progress
        lineage = (*self._lineage, uuid.uuid4().hex)
        if self._source is not None:
            source = lazy.Computation(job, self._source.states(), rows)
            empty = lazy.empty_output(job, self._output.state.ids)
            return Result(job, empty, source, scheduler, progress, lineage)
        output = eager.run(job, rows, self._output.state, scheduler, progress)
        warn_of_notes(output.notes, stacklevel=3)
        return Result(job, output, None, scheduler, progress, lineage)

    def _open_scheduler(self) -> Any:
        return None if getattr(self._scheduler, "status", None) == "closed" else self._scheduler

    def save(
        self,
        store: Place,
        *,
        keep_states: int = manifest.KEEP_STATES,
        overwrite: bool = False,
        storage_options: dict[str, Any] | None = None,
    ) -> None:
        """Commit this result as the store's next run. A lazy one is written by the workers.

        It must continue the store's latest run, unless `overwrite` starts the learning afresh.
        """
        with manifest.opened(Folder(os.fspath(store), storage_options or {})) as session:
            saving.commit(self, session, keep_states, overwrite)

    def to_parquet(self, folder: Place, *, storage_options: dict[str, Any] | None = None) -> None:
        """Write the four frames, without the state, as folders of Parquet files in one pass."""
        saving.export(self, Folder(os.fspath(folder), storage_options or {}))

    def summary(self) -> pd.DataFrame:
        """A row per model over the whole panel, best first.

        `relative_risk` is the geometric mean of the model's loss over the mixture's, on the rows
        where it was awake. `wins` is the share of series and horizons where it beat the mixture.
        """
        return analysis.summary(self._job, self.compute()._output)

    def oracles(self) -> pd.DataFrame:
        """Per series and horizon: the best choices in hindsight, and the regret against each."""
        return analysis.oracles(self._job, self.compute()._output)

    def flagged(self) -> Any:
        """A row of `risk` for each series whose recent risk is well above its past risk."""
        return risen(self.risk) if self._source is None else self.risk.map_partitions(risen)

    def _view(self) -> ResultView:
        collected = self.compute()
        return viewing.view_of(collected._job, collected._output, collected._headline())

    def _draw(self, name: str, *arguments: Any) -> "Figure":
        from boats.report import plots

        return getattr(plots, name)(self._view(), *arguments)

    def plot(self, series_id: Any = None) -> "Figure":
        """A series' history, forecast and intervals. By default, the first series."""
        return self._draw("history", series_id)

    def plot_weights(self, series_id: Any = None, horizon: int | None = None) -> "Figure":
        """The weights over time at one horizon, and the latest weights by horizon."""
        return self._draw("weights", series_id, horizon)

    def plot_losses(self, series_id: Any = None, horizon: int | None = None) -> "Figure":
        """Each expert's cumulative loss, less the mixture's."""
        return self._draw("losses", series_id, horizon)

    def plot_risk(self, series_id: Any = None, horizon: int | None = None) -> "Figure":
        """Each model's risk, with its bounds."""
        return self._draw("risk", series_id, horizon)

    def plot_overview(self) -> "Figure":
        """Who earns weight over the panel, and which series got worse."""
        return self._draw("overview")

    def report(self, path: Place = "report.html") -> None:
        """Write one self-contained page: the overview, and the series that need attention."""
        from boats.report import page

        page.write(self._view(), path)

    def _headline(self) -> str:
        job, output = self._job, self._output
        head = f"boats {job.kind}: {len(job.names)} experts, rule {job.rule.name}"
        if self._source is not None:
            return f"{head}, lazy"
        notes = count_notes(output.notes) or "none"
        series = series_ids.count(output.state.ids)
        return f"{head}, {series:,} series, {len(output.forecasts):,} rows. Notes: {notes}."

    def __repr__(self) -> str:
        return f"<{self._headline()}>"

    def _repr_html_(self) -> str:
        table = (
            "" if self._source else self.summary().head(8).to_html(index=False, float_format="%.3g")
        )
        return f"<p>{self._headline()}</p>{table}"
