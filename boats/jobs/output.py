"""What a block gives back, and how the outputs of several are joined."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from boats.aliases import ColumnName
from boats.frames import ids as series_ids
from boats.state.packed import PackedState, merge_states, sorting_order

FRAMES = ("forecasts", "weights", "risk", "notes")
RISK_COLUMNS = (
    *("horizon", "model", "n", "risk", "risk_lo", "risk_hi", "recent_risk"),
    *("excess", "excess_lo", "excess_hi", "certified"),
)
NOTE_COLUMNS = ("expert", "kind", "message")

Frames = dict[str, pd.DataFrame]  # by the names in FRAMES


@dataclass(frozen=True)
class Tally:
    """How a run went. Tallies add up, in any order."""

    series: int = 0  # that the state holds
    sound: int = 0  # the series whose new rows were taken in without a fault
    fault: str | None = None  # of one of the others, as an error would say it
    short: int = 0  # the series with too few rows to learn from
    first_short: pd.DataFrame | None = field(default=None, compare=False)  # its id

    def __add__(self, other: "Tally") -> "Tally":
        fault = min(filter(None, [self.fault, other.fault]), default=None)
        ids = [one.first_short for one in (self, other) if one.first_short is not None]
        return Tally(
            series=self.series + other.series,
            sound=self.sound + other.sound,
            fault=fault,
            short=self.short + other.short,
            first_short=merge_frames(list(ids[0].columns), ids).head(1) if ids else None,
        )


@dataclass(frozen=True)
class Output:
    forecasts: pd.DataFrame
    weights: pd.DataFrame
    risk: pd.DataFrame
    notes: pd.DataFrame
    state: PackedState
    tally: Tally = Tally()

    @property
    def frames(self) -> Frames:
        return {name: getattr(self, name) for name in FRAMES}


def merge_frames(
    id_columns: Sequence[ColumnName], frames: Sequence[pd.DataFrame], ordered: bool = False
) -> pd.DataFrame:
    """One frame, sorted by id. `ordered` promises that the frames come in that order."""
    frame = series_ids.stack(frames)
    if ordered or len(frames) == 1:
        return frame
    order = sorting_order(frame[list(id_columns)])
    return frame if order is None else series_ids.take(frame, order)


def merge(outputs: Sequence[Output], ordered: bool = False) -> Output:
    """One output, sorted by id, from those of disjoint sets of series."""
    id_columns = list(outputs[0].state.ids.columns)
    frames = {
        name: merge_frames(id_columns, [getattr(output, name) for output in outputs], ordered)
        for name in FRAMES
    }
    state = merge_states([output.state for output in outputs])
    return Output(**frames, state=state, tally=sum((one.tally for one in outputs), Tally()))
