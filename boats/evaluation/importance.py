"""`Result.importance`: combine the same rows again without each expert in turn."""

from dataclasses import replace

import numpy as np
import pandas as pd

from boats.engine import eager
from boats.engine.schedulers import Execution
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames.reading import InputRows, read_rows
from boats.jobs.combine import block as combine_block
from boats.jobs.combine.job import CombineJob
from boats.jobs.combine.options import CombineOptions
from boats.jobs.combine.setup import QUANTILE
from boats.jobs.output import Output
from boats.jobs.protocol import Block
from boats.jobs.registry import AnyJob
from boats.losses import losses
from boats.native.compile import Floats
from boats.rules.panel_quantiles import uncrossed


def table(job: AnyJob, output: Output, execution: Execution) -> pd.DataFrame:
    forecasts = output.forecasts
    if isinstance(job, CombineJob):
        forecasts = _with_kept_rows(job, output)
    if not (forecasts[job.layout.target].notna() & forecasts["forecast"].notna()).any():
        remedy = " Run forecast with backtest=True." if job.steps_ahead else ""
        raise InputError(
            f"Importance needs rows with outcomes, and this result holds none.{remedy}"
        )
    again = _plain_job(job, forecasts)
    rows = _input_rows(again, forecasts)
    tracks = len(again.tracks)
    execution = replace(execution, progress=False)

    def row_losses(x: Floats) -> Floats:
        found = eager.run(again, Block(replace(rows, x=x)), execution).forecasts
        combined = uncrossed(found["forecast"].to_numpy().reshape(-1, tracks))
        by_track = zip(again.tracks, combined.T, strict=True)
        return np.column_stack([losses(track.loss, own, rows.y) for track, own in by_track])

    with_all = row_losses(rows.x)
    scale = 2 if again.combined_quantiles else 1  # the weighted interval score
    entries = []
    for place, name in enumerate(job.names):
        own = slice(place * tracks, (place + 1) * tracks)
        x = rows.x.copy()
        x[:, own] = np.nan
        without = row_losses(x)
        scored = ~np.isnan(with_all + without)
        means = [
            scale * one[scored].mean() if scored.any() else np.nan for one in (with_all, without)
        ]
        count = (~np.isnan(with_all + rows.x[:, own])).any(axis=1).sum()
        entries.append((name, count, *means))
    found = pd.DataFrame(entries, columns=["model", "n", "loss", "loss_without"])
    rise = found["loss_without"] - found["loss"]
    found.insert(1, "importance", (rise / found["loss"].abs()).where(rise != 0, 0.0))
    return found.sort_values("importance", ascending=False, kind="stable", ignore_index=True)


def _with_kept_rows(job: CombineJob, output: Output) -> pd.DataFrame:
    """An update gives out few rows, but its state keeps more."""
    kept = combine_block.run_on_state(job, output.state, combine_block.all_kept).forecasts
    keys = [*job.layout.keys, *([QUANTILE] if job.combined_quantiles else [])]
    return series_ids.stack([output.forecasts, kept]).drop_duplicates(keys, ignore_index=True)


def _plain_job(job: AnyJob, forecasts: pd.DataFrame) -> CombineJob:
    """A `combine` with the run's rule, which takes the outcomes as they now stand."""
    if isinstance(job, CombineJob):
        options = replace(job.options, as_of_col=None, level=(), quantiles=())
        return replace(job, options=options, retired=(), scores_apart=False)
    layout = job.layout
    options = CombineOptions(
        experts=job.names,
        rule=job.rule,
        loss=job.loss,
        bounds=job.options.bounds,
        freq=job.options.freq,
        id_col=list(layout.ids),
        time_col=layout.time,
        target_col=layout.target,
    )
    return CombineJob.create(forecasts, options)


def _input_rows(job: CombineJob, forecasts: pd.DataFrame) -> InputRows:
    tracks = len(job.tracks)
    keys = forecasts[[*job.layout.keys, job.layout.target]].iloc[::tracks].copy()
    place = "the row's place"
    keys[place] = np.arange(len(keys), dtype=float)
    rows = read_rows(keys, job.layout, [place], on_repeats=None)
    x = forecasts[list(job.names)].to_numpy(float).reshape(len(keys), tracks, -1)
    x = x.transpose(0, 2, 1).reshape(len(keys), -1)
    return replace(rows, x=x[rows.x[:, 0].astype(np.int64)], frame=None)
