"""The one note that suggests `pooled=True` to a first run on many short series."""

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.jobs.combine.gather import Gathered
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.notes import Notes
from boats.jobs.output import Tally
from boats.jobs.protocol import Block
from boats.native.compile import Integers
from boats.rules import Uniform

_FEW_OUTCOMES = 12  # the most that a short series has at any one horizon
_MANY_SERIES = 30


def tally(job: CombineSetup, block: Block, streams: Gathered, rows_per_stream: Integers) -> Tally:
    """The block's series, and the short ones if pooling could help them."""
    count = len(streams.ids)
    learns = len(job.names) > 1 and not isinstance(job.rule, Uniform)
    if job.options.pooled or block.is_update or not learns:
        return Tally(count)
    rows = streams.merged.rows
    unknown = np.bincount(rows.stream[np.isnan(rows.y)], minlength=len(streams.series))
    outcomes = np.zeros(count, np.int64)
    np.maximum.at(outcomes, streams.series, rows_per_stream - unknown)
    short = np.flatnonzero((outcomes > 0) & (outcomes <= _FEW_OUTCOMES))
    if not len(short):
        return Tally(count)
    return Tally(count, short=len(short), first_short=series_ids.take(streams.ids, short[:1]))


def note(whole: Tally) -> pd.DataFrame | None:
    """A note needs a series, so it stands on the first short one."""
    if whole.first_short is None or whole.short < max(_MANY_SERIES, whole.series / 2):
        return None
    notes = Notes()
    notes.add(
        0,
        "few_rows",
        f"{whole.short:,} series, like this one, have at most {_FEW_OUTCOMES} outcomes per "
        "horizon, which is too few to learn weights from. With pooled=True (--pooled), they also "
        "learn from each other.",
    )
    return notes.frame(whole.first_short)
