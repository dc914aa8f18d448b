"""What `weight` hands on."""

from dataclasses import dataclass

from boats.jobs.forecast.weight.streams import StreamLayout
from boats.native.compile import Floats, Integers
from boats.rules.learner import Issued, Rows
from boats.state.records import Learnt


@dataclass(frozen=True)
class Mixed:
    """The streams of some series, after the learners have run over them."""

    layout: StreamLayout
    rows: Rows
    issued: Issued
    quantiles: Floats | None  # [rows, the job's quantiles]
    outside_bounds: Floats  # with `sums`, see `Learner.risk_sums`
    sums: Floats
    overlap: Integers  # for each stream, of the rows that were scored
    learnt: Learnt


@dataclass(frozen=True)
class Mixtures:
    new: Mixed  # of every series that the state will hold
    reissued: Mixed | None  # last origins again. No outcome falls due, so nothing of it is kept.
