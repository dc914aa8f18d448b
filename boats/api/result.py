"""What `combine` and `forecast` return."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

import pandas as pd

from boats.aliases import (
    ColumnName,
    ColumnNames,
    Data,
    Frame,
    Place,
    Scheduler,
    SeriesId,
    StorageOptions,
    Time,
)
from boats.api import long_form, running, saving, viewing
from boats.api.contents import Contents, warn_of_notes
from boats.engine import lazy
from boats.evaluation import accuracy, analysis, importance
from boats.experts.protocol import ExpertsLike
from boats.jobs import quantile_frames
from boats.jobs.alarms import risen, with_ratios
from boats.report.view import ResultView
from boats.store import manifest
from boats.store.folder import Folder
from boats.store.retention import Retention

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MODELS_SHOWN = 8


class Result:
    """Forecasts, weights, risk and notes, with the state to go on from.

    It is made by `combine`, `forecast` and `load`, not directly. From a Dask frame it is lazy:
    the frames are Dask frames, and summaries and plots collect the whole result first.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    @classmethod
    def _holding(cls, contents: Contents) -> Self:
        result = cls.__new__(cls)
        result._contents = contents
        return result

    def _updated(self, change: Callable[[Contents], Contents]) -> Self:
        return self._holding(change(self._contents))

    @cached_property
    def _frames(self) -> dict[str, Frame]:
        contents = self._contents
        if contents.source is None:
            return contents.output.frames
        return lazy.dask_frames(contents.source, contents.output)

    @property
    def forecasts(self) -> Frame:
        """The mixture's forecast, its intervals, and each expert's forecast."""
        return self._frames["forecasts"]

    @property
    def weights(self) -> Frame:
        """The weights behind each row of `forecasts`."""
        return self._frames["weights"]

    @property
    def risk(self) -> Frame:
        """Predictive risk, with its bounds, per series, horizon and model."""
        return self._frames["risk"]

    @property
    def notes(self) -> Frame:
        """What went wrong or was assumed, per series."""
        return self._frames["notes"]

    @cached_property
    def quantile_weights(self) -> Frame:
        """The latest weights of the quantile experts, per series, horizon and quantile."""
        return self._contents.quantile_frame(quantile_frames.weights_frame)

    @cached_property
    def quantile_risk(self) -> Frame:
        """The mean pinball loss, with its bounds, per series, horizon and quantile."""
        return self._contents.quantile_frame(quantile_frames.risk_frame)

    @property
    def experts(self) -> list[ColumnName]:
        """The experts' names."""
        return list(self._contents.job.names)

    def latest(self) -> Frame:
        """Give every series' newest forecasts, whichever run issued them.

        Returns
        -------
        pandas.DataFrame or dask.dataframe.DataFrame
            Rows with the columns of `forecasts`. For a `forecast`, they are the `h` steps after
            each series' history. For a `combine`, they are the rows of each series' last cutoff
            or, without cutoffs, those after its last outcome, and at least its last row.

        Examples
        --------
        >>> import boats
        >>> import pandas as pd
        >>> df = pd.DataFrame({"ds": range(8), "y": 5.0})
        >>> again = boats.forecast(df, h=2, experts="naive").update(df)
        >>> len(again.forecasts), again.latest()["ds"].tolist()
        (0, [8, 9])
        """
        return self._contents.drawn_from_state(self._contents.job.latest)

    def compute(self) -> Self:
        """Collect a lazy result into pandas, in one pass.

        Returns
        -------
        Result
            A result with pandas frames. One that already has them comes back as it is.
        """
        if self._contents.source is None:
            return self
        collected = self._contents.collected()
        warn_of_notes(collected.output.notes)
        return self._holding(collected)

    def update(
        self,
        new_rows: "Data | None" = None,
        *,
        outcomes: "Data | None" = None,
        experts: ExpertsLike | ColumnNames | None = None,
        until: "Time | None" = None,
        h: int | None = None,
        level: float | Sequence[float] | None = None,
        quantiles: float | Sequence[float] | None = None,
        scheduler: "Scheduler | None" = None,
        progress: bool | None = None,
    ) -> Self:
        """Learn from new rows. This result is unchanged.

        Parameters
        ----------
        new_rows : pandas.DataFrame, pandas.Series or dask.dataframe.DataFrame, optional
            Rows with the columns of the first run. A row that comes again unchanged is ignored.
        outcomes : pandas.DataFrame or dask.dataframe.DataFrame, optional
            For a `combine`: new or revised outcomes, in a table of their own.
        experts : str or list, optional
            Who is active from now on: a new expert joins, and one that is left out retires.
        until : date, period or int, optional
            For a `forecast`: the history is now complete up to this time.
        h : int, optional
            For a `forecast`: how many steps ahead from now on. A change to this, to `level` or to
            `quantiles` learns every series again from its history, as a first run does.
        level : float or list of float, optional
            For a `forecast`: the prediction intervals from now on, in percent. `[]` gives none.
        quantiles : float or list of float, optional
            For a `forecast`: the quantiles from now on. `[]` gives none.
        scheduler : str or distributed.Client, optional
            Where the work runs. By default, where this result's did.
        progress : bool, optional
            Whether to show a progress bar. By default, as for this result.

        Returns
        -------
        Result
            The new rows' forecasts and weights, and the risk over all of the history.

        Examples
        --------
        >>> import boats
        >>> import pandas as pd
        >>> df = pd.DataFrame({"ds": [1, 2, 3], "y": 1.0, "good": 1.0, "bad": 3.0})
        >>> first = boats.combine(df[:2], rule="boa")
        >>> first.update(df[2:]).forecasts["forecast"].round(2).tolist()
        [1.34]
        """
        given = {"h": h, "level": level, "quantiles": quantiles}
        changes = {name: value for name, value in given.items() if value is not None}

        def change(before: Contents) -> Contents:
            execution = before.execution.overridden(scheduler, progress)
            return running.update(before, new_rows, outcomes, experts, until, changes, execution)

        return self._updated(change)

    def to_long(self) -> Frame:
        """Give the combination alone, as a long table.

        Returns
        -------
        pandas.DataFrame or dask.dataframe.DataFrame
            A row for each forecast and quantile. If the input was long, it has the input's names
            and order for its columns, and the model is `"forecast"`. Otherwise the keys are
            followed by `quantile`, if there are any, and `value`. A point forecast among
            quantiles has no `quantile`.

        Examples
        --------
        >>> import boats
        >>> import pandas as pd
        >>> df = pd.DataFrame({"team": ["a", "b"], "ds": 1, "cases": [10, 20], "y": 12})
        >>> boats.combine(df, model_col="team", value_col="cases").to_long()
               team  ds  cases     y
        0  forecast   1   15.0  12.0
        """
        return self._contents.mapped(long_form.long_table, self.forecasts)

    def save(
        self,
        store: Place,
        *,
        keep_states: int = manifest.KEEP_STATES,
        keep_runs: int | None = None,
        keep_days: float | None = None,
        overwrite: bool = False,
        storage_options: StorageOptions | None = None,
    ) -> None:
        """Commit this result as a store's next run. A lazy one is written by the workers.

        Parameters
        ----------
        store : str or path
            The store's folder, or a URL such as `s3://bucket/store`.
        keep_states : int, default 2
            How many of the latest runs keep their state and risk, and can be rolled back to.
        keep_runs : int, optional
            Delete the runs before this many latest ones, unless they keep their state.
        keep_days : float, optional
            The same for runs older than this. With both limits, a run stays if either keeps it.
        overwrite : bool, default False
            Whether to save a result that does not continue the store's latest run. The earlier
            runs' forecasts are kept.
        storage_options : dict, optional
            Passed to fsspec, for credentials and the like.
        """
        keep = Retention(keep_states, keep_runs, keep_days)
        with manifest.opened(Folder(os.fspath(store), storage_options or {})) as session:
            self._contents = saving.save(self._contents, session, keep, overwrite)
            if self._contents.source is not None:  # lazy frames are drawn from the source anew
                self.__dict__ = {"_contents": self._contents}

    def to_parquet(self, folder: Place, *, storage_options: StorageOptions | None = None) -> None:
        """Write the four frames, without the state, in one pass.

        Parameters
        ----------
        folder : str or path
            Gets a folder of Parquet files for each frame. Those must be absent or empty.
        storage_options : dict, optional
            Passed to fsspec, for credentials and the like.
        """
        saving.export(self._contents, Folder(os.fspath(folder), storage_options or {}))

    def summary(self) -> pd.DataFrame:
        """Compare the models over the whole panel.

        Returns
        -------
        pandas.DataFrame
            A row per model, best first. `relative_risk` is the geometric mean of the model's loss
            over the mixture's, on the rows where it was awake. `wins` is the share of series and
            horizons where it beat the mixture, `weight` its mean weight, and `series` the number
            of series on which it was scored. `relative_risk_lo` and `relative_risk_hi` are bounds
            that allow for series that move together. If the lower is above 1, the model is worse
            than the mixture by more than luck. They are narrowest when `forecasts` holds every
            scored row, as it does with `backtest=True`. `n` counts the model's scored rows.
        """
        contents = self.compute()._contents
        return analysis.summary(contents.job, contents.output)

    def accuracy(self, by: ColumnNames | None = None) -> pd.DataFrame:
        """Measure the errors of the mixture, each expert, their plain mean and seasonal naive.

        It scores the rows of `forecasts` that have outcomes, so it suits the result of `evaluate`,
        of `combine`, and of `forecast` with `backtest=True`.

        Parameters
        ----------
        by : str or list of str, optional
            What to split the rows by: `"series"`, `"horizon"`, `"cutoff"`, an id column or the time
            column. By default they are all scored together.

        Returns
        -------
        pandas.DataFrame
            A row per `model`, or per `by` and `model`, with `n` rows scored, `mae`, `rmse`, `wape`,
            `mase` and `bias`. Intervals add columns such as `coverage-80`, and quantiles add
            `pinball`. The mixture, `"forecast"`, comes first and then the others by `mae`. An
            expert that slept on some rows has a smaller `n` and comes last. Compare it by
            `relative_mae`, which is its `mae` over the mixture's on those same rows.

            Combined quantiles have `wis`, the weighted interval score, `relative_wis`, by which
            they are sorted, and the coverage of each central interval. The errors are those of
            the quantile 0.5, and the experts' median is one more model.

        Raises
        ------
        InputError
            If no row has both a forecast and an outcome.
        """
        contents = self.compute()._contents
        return accuracy.table(contents.job, contents.output, by)

    def importance(self) -> pd.DataFrame:
        """Find how much the loss would rise without each expert.

        The rows are combined again once for each expert, with the outcomes as they now stand. They
        are the rows of `forecasts` and, for a `combine`, the recent ones that its state keeps.

        Returns
        -------
        pandas.DataFrame
            A row per `model`, the most missed first. `loss` and `loss_without` are the mixture's
            mean loss with it and without it, and `importance` is the rise as a share of `loss`.
            At 0 or below, the expert could go. `n` counts its scored rows. For combined
            quantiles, the loss is the weighted interval score.

        Raises
        ------
        InputError
            If no row has both a forecast and an outcome.

        Examples
        --------
        >>> import boats
        >>> import pandas as pd
        >>> df = pd.DataFrame({"ds": [1, 2], "y": 1.0, "good": 1.0, "bad": 3.0})
        >>> boats.combine(df, rule="uniform").importance()
          model  importance  n  loss  loss_without
        0  good         3.0  2   1.0           4.0
        1   bad        -1.0  2   1.0           0.0
        """
        contents = self.compute()._contents
        return importance.table(contents.job, contents.output, contents.execution)

    def oracles(self, switches: int | None = None) -> pd.DataFrame:
        """Find the best choices in hindsight, and the mixture's regret against each.

        Parameters
        ----------
        switches : int, optional
            Adds `switching_loss` and `switching_regret`, for the best sequence of experts that
            changes expert at most this many times.

        Returns
        -------
        pandas.DataFrame
            A row per series and horizon, with the mean loss of the mixture, the best expert, the
            best convex and linear weights and the plain mean, and those weights. Combined quantiles
            have a row for each `quantile`.
        """
        contents = self.compute()._contents
        return analysis.oracles(contents.job, contents.output, switches)

    def flagged(self) -> Frame:
        """Find the series whose recent risk is well above their past risk.

        Returns
        -------
        pandas.DataFrame or dask.dataframe.DataFrame
            The mixture's row of `risk`, at the shortest horizon, for each such series. It
            also has `past_risk`, and the `ratio` of `recent_risk` to it, which is what is tested.
        """
        if self._contents.source is None:
            return with_ratios(risen(self.risk))
        return self.risk.map_partitions(risen).map_partitions(with_ratios)

    def _view(self) -> ResultView:
        return viewing.view_of(self.compute()._contents)

    def plot(self, series_id: SeriesId | None = None) -> "Figure":
        """Draw a series' history, forecast and intervals.

        Parameters
        ----------
        series_id : id or tuple of ids, optional
            The series. By default, the first.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.
        """
        from boats.report import plots

        return plots.history(self._view(), series_id)

    def plot_weights(
        self, series_id: SeriesId | None = None, horizon: int | None = None
    ) -> "Figure":
        """Draw the weights over time at one horizon, and the latest weights by horizon.

        A `forecast` has past rows only with `backtest=True`.

        Parameters
        ----------
        series_id : id or tuple of ids, optional
            The series. By default, the first.
        horizon : int, optional
            By default, the shortest.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.
        """
        from boats.report import plots

        return plots.weights(self._view(), series_id, horizon)

    def plot_losses(
        self, series_id: SeriesId | None = None, horizon: int | None = None
    ) -> "Figure":
        """Draw each expert's cumulative loss, less the mixture's.

        A `forecast` has past rows only with `backtest=True`.

        Parameters
        ----------
        series_id : id or tuple of ids, optional
            The series. By default, the first.
        horizon : int, optional
            By default, the shortest.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.
        """
        from boats.report import plots

        return plots.losses(self._view(), series_id, horizon)

    def plot_risk(self, series_id: SeriesId | None = None, horizon: int | None = None) -> "Figure":
        """Draw each model's risk, with its bounds.

        Parameters
        ----------
        series_id : id or tuple of ids, optional
            The series. By default, the first.
        horizon : int, optional
            By default, the shortest.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.
        """
        from boats.report import plots

        return plots.risk(self._view(), series_id, horizon)

    def plot_overview(self) -> "Figure":
        """Draw who earns weight over the panel, and which series got worse.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.
        """
        from boats.report import plots

        return plots.overview(self._view())

    def report(self, path: Place = "report.html") -> None:
        """Write one offline page: how accurate, what needs attention, and every series.

        Parameters
        ----------
        path : str or path, default "report.html"
            The file to write.
        """
        from boats.report import page

        page.write(viewing.page_view_of(self.compute()._contents), path)

    def __repr__(self) -> str:
        return f"<{self._contents.headline()}>"

    def _repr_html_(self) -> str:
        headline = f"<p>{self._contents.headline()}</p>"
        if self._contents.source is not None:
            return headline
        best = self.summary().head(_MODELS_SHOWN)
        return headline + best.to_html(index=False, float_format="%.3g")
