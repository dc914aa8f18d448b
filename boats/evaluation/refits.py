"""The runs of an evaluation: `forecast` on the history as it stood at each cutoff."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from boats.aliases import Frame
from boats.calendars.bins import Bins
from boats.engine.schedulers import Execution
from boats.errors import InputError
from boats.evaluation import cutting, plans
from boats.evaluation.histories import SavedHistories
from boats.frames import ids as series_ids
from boats.frames.reading import CUTOFF
from boats.jobs.forecast.hierarchy import estimates
from boats.jobs.forecast.intake import events
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.forecast.options import ForecastOptions
from boats.jobs.notes import Notes
from boats.jobs.options import listed
from boats.jobs.output import Output
from boats.notes.results import CutoffSkipped, TooFewCutoffs

FEWEST_VALUES = 2  # before a cutoff
# Series that end at many different times have many cutoffs, too many to refit the panel at each.
_MOST_PANELS_PER_WINDOW = 4
# These options say how to forecast, and nothing of what the series are.
_OF_THE_MODELS = (
    *("experts", "exog", "holidays", "rule", "loss"),
    *("level", "quantiles", "cumulative"),
)


class Refit(NamedTuple):
    job: ForecastJob
    output: Output
    execution: Execution


RunForecast = Callable[[Frame, dict[str, Any]], Refit]  # from the arguments of `forecast`


class Refits:
    """`options` are the arguments of `forecast`, with `h`."""

    def __init__(
        self, run: RunForecast, frame: Frame, options: dict[str, Any], windows: int, step: int
    ) -> None:
        self._run = run
        self._frame = frame
        self._options = options
        self._windows = windows
        self._step = step
        if options.get("resample") == "count":  # a cut empties the values after its cutoff
            target = options.get("target_col", ForecastOptions.target_col)
            self._frame = events.with_ones(frame, target, self._reads_other_columns())
        # The cheapest run gives the outcomes as `forecast` understands them: on their calendars,
        # with events gathered and zeros filled in. No refit uses anything that it learnt.
        of_the_rows = {name: options[name] for name in options if name not in _OF_THE_MODELS}
        self.whole = self._run(
            self._outcomes(), of_the_rows | {"h": 1, "experts": "seasonal_naive"}
        )
        self.job = self.whole.job  # and later that of the refits
        self.histories = SavedHistories(self.job, self.whole.output.state)
        if self.job.hierarchy is not None:
            histories = self.histories
            histories.series = estimates.as_gaps(
                self.job.hierarchy, histories.timeline, histories.ids, histories.series
            )
        self.notes = Notes()  # on the series of `histories`

    def _outcomes(self) -> Frame:
        """The frame without the plans among its events: the cheapest run would see gaps there."""
        target = self._options.get("target_col", ForecastOptions.target_col)
        has_plans = (
            self._options.get("resample") in ("sum", "count") and self._reads_other_columns()
        )
        if has_plans and target in self._frame.columns:
            return self._frame.dropna(subset=[target])
        return self._frame

    def _series_by_cutoff(self) -> dict[int, list[int]]:
        """Each series' last window ends where its history does."""
        h = self._options["h"]
        by_cutoff = defaultdict(list)
        for position, series in enumerate(self.histories.series):
            origins = range(len(series.y) - h, 0, -self._step)[: self._windows]
            values_so_far = np.cumsum(~np.isnan(series.y))
            usable = [
                origin
                for origin in origins
                if FEWEST_VALUES <= values_so_far[origin - 1] < values_so_far[origin + h - 1]
            ]
            for origin in usable:
                cutoff = self.histories.timeline.times(series, origin - 1, origin)[0]
                by_cutoff[int(cutoff)].append(position)
            if len(usable) < self._windows:
                note = TooFewCutoffs(len(usable), self._windows, FEWEST_VALUES, h)
                self.notes.extend(position, [note])
        if not by_cutoff:
            longest = max(len(series.y) for series in self.histories.series)
            raise InputError(
                f"No series can be evaluated {h} step(s) ahead. That needs {FEWEST_VALUES} values "
                f"and then {h} more step(s), and the longest history has {longest} in all."
            )
        return dict(sorted(by_cutoff.items()))

    def outputs(self) -> Iterator[Output]:
        """What each cutoff gives for its series, the earliest first."""
        by_cutoff = self._series_by_cutoff()
        is_few = len(by_cutoff) <= _MOST_PANELS_PER_WINDOW * self._windows
        has_totals = bool(self._options.get("totals"))
        needs_panel = has_totals or is_few
        faults = []
        for cutoff, positions in by_cutoff.items():
            ids = series_ids.take(self.histories.ids, positions)
            try:
                refit = self._refit(cutoff, positions, None if needs_panel else ids)
            except InputError as error:
                faults.append(error)
                shown = self.job.layout.clock.show(cutoff)
                for position in positions:
                    self.notes.extend(position, [CutoffSkipped(shown, str(error))])
                continue
            self.job = refit.job
            needs_panel = has_totals or (is_few and self.job.waits_for_panel)
            yield self._of_series(refit.output, ids, cutoff)
        if len(faults) == len(by_cutoff):
            raise faults[-1]

    def _refit(self, cutoff: int, positions: list[int], ids: pd.DataFrame | None) -> Refit:
        layout = self.job.layout
        known_until = self._last_tick_of(cutoff)
        planned_until = known_until
        # Regressors and ready-made forecasts are known ahead. Without them a later row would only
        # show that something is about to happen.
        if self._reads_other_columns():
            planned_until = self._last_tick_of(self._end_of_window(cutoff, positions))
        cut = cutting.Cut(layout, known_until, planned_until, ids)
        frame = cut.of(self._frame)
        options: dict[str, Any] = self._options | {
            "until": cutting.as_time(layout.clock, known_until)
        }
        exog = [name for name in listed(options.get("exog")) if name in frame.columns]
        if exog:
            execution = self.whole.execution
            frame = plans.completed(frame, cut, self.histories, exog, options["h"], execution)
            options["partitioned"] = False
        return self._run(frame, options)

    def _reads_other_columns(self) -> bool:
        named = [*listed(self._options.get("exog")), *listed(self._options.get("experts"))]
        return any(isinstance(name, Hashable) and name in self._frame.columns for name in named)

    def _end_of_window(self, cutoff: int, positions: list[int]) -> int:
        clock = self.job.layout.clock
        calendars = {self.histories.series[position].calendar for position in positions}
        last_step = np.array([self._options["h"]])
        return max(int(calendar.times(clock, cutoff, last_step)[0]) for calendar in calendars)

    def _last_tick_of(self, step_time: int) -> int:
        """A step of gathered events reaches past the time that it is named after."""
        options = self.job.options
        if not options.resample or options.freq is None:
            return step_time
        bins = Bins(options.freq, self.job.layout.clock).through(step_time)
        _, _, stop = bins.around(step_time)
        return stop - 1

    def _of_series(self, output: Output, ids: pd.DataFrame, cutoff: int) -> Output:
        layout = self.job.layout
        frames = {
            name: frame[cutting.belongs(frame, ids)].reset_index(drop=True)
            for name, frame in output.frames.items()
        }
        for name in ("forecasts", "weights"):
            cutoffs = layout.clock.values(np.full(len(frames[name]), cutoff))
            frames[name].insert(frames[name].columns.get_loc("horizon"), CUTOFF, cutoffs)
        state = output.state.take(np.flatnonzero(cutting.belongs(output.state.ids, ids)))
        return replace(output, **frames, state=state)
