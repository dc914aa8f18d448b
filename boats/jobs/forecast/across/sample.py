"""The sample of series that the experts across series learn from.

Whether a series is in it depends on its id and on the panel's size, so every partitioning gives the
same sample, and no value has a say.
"""

import math

import numpy as np
import pandas as pd

from boats.jobs.forecast.inputs import read_inputs
from boats.jobs.forecast.intake.stage import intake
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.protocol import Block, Shared, Survey
from boats.native.compile import Floats
from boats.state.records import SeriesHistory

MOST_SERIES = 3000
MOST_VALUES = 4_000_000
_FEWEST_SERIES = 40  # however long they are


def _ranks(ids: pd.DataFrame) -> Floats:
    """A number from 0 to 1 for each id, whatever its type."""
    if not len(ids.columns):
        return np.zeros(len(ids))
    text = ids.astype(object).astype(str).astype(object)
    return pd.util.hash_pandas_object(text, index=False).to_numpy() / 2.0**64


def _share(survey: Survey) -> float:
    """A power of a half, so that the sample stays the same while the panel grows a little."""
    series = max(survey.series, 1)
    by_values = max(MOST_VALUES / max(survey.values, 1), _FEWEST_SERIES / series)
    return 2.0 ** math.floor(math.log2(min(1.0, MOST_SERIES / series, by_values)))


def draw(job: ForecastSetup, block: Block, survey: Survey, shared: Shared) -> list[SeriesHistory]:
    """This partition's part of the sample, with the run's new rows in its histories."""
    share = _share(survey)
    input_rows = block.input_rows.take(np.flatnonzero(_ranks(block.input_rows.ids) <= share))
    state = block.state
    if state:
        state = state.take(np.flatnonzero(_ranks(state.ids) <= share))
    history = intake(job, read_inputs(job, Block(input_rows, state)), shared)
    return [history.series(number) for number in history.with_values()]
