"""One quantile of a `combine_quantiles`, as the job and the output of a plain `combine`."""

from dataclasses import replace

import pandas as pd

from boats.jobs.combine import block as combine_block
from boats.jobs.combine.job import CombineJob
from boats.jobs.combine.setup import QUANTILE
from boats.jobs.output import Output


def of(job: CombineJob, output: Output, place: int) -> tuple[CombineJob, Output]:
    """The panel's sums are those of all the quantiles together, so it starts its own."""
    track = job.tracks[place]
    whole = job.decode(output.state)
    own = replace(
        whole,
        learnt=[whole.learnt[place]],
        issued=[whole.issued[place]],
        recent=replace(whole.recent, x=job.x_of_track(whole.recent.x, place)),
        shared={},
    )
    state = track.encode(own)
    risk = combine_block.run_on_state(track, state, combine_block.newest).risk

    def own_rows(frame: pd.DataFrame) -> pd.DataFrame:
        rows = frame.iloc[place :: len(job.tracks)].reset_index(drop=True)
        rows = rows.drop(columns=[QUANTILE, *job.names[len(track.names) :]])
        return rows.rename(columns=dict(zip(job.names, track.names, strict=False)))

    return track, Output(
        own_rows(output.forecasts), own_rows(output.weights), risk, output.notes, state
    )
