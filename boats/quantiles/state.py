"""What the quantile learner knows of one series, and the arrays that its kernel is given.

A series' streams, one for each horizon, share what they learn. Stores hold `Knowledge` as one flat
array, so the order and the shapes of its fields must not change.
"""

from typing import NamedTuple

from boats.native.compile import Booleans, Floats, Integers, inner

# The built-in quantile experts. The first six differ in what the errors' scale follows.
BUILT_IN = (
    *("errors", "root_errors", "relative_errors", "recent_errors", "seasonal_errors"),
    *("naive_errors", "skewed_errors", "recent_values", "seasonal_values", "counts"),
)
PLAIN, ROOT, RELATIVE, RECENT, SEASONAL, NAIVE = range(6)
SCALES = 6
SKEWED, RECENT_VALUES, SEASONAL_VALUES, COUNTS, OFFERED = range(SCALES, len(BUILT_IN) + 1)

BINS = 48  # of the histograms of scaled errors
GROUPS = 3  # of horizons, each with weights of its own
ALL_GROUPS = GROUPS  # the place of the regrets over every horizon
MOST_PENDING = 12  # a longer horizon learns from every second origin, or third, and so on

# `Knowledge.series`
ISSUED, OUTCOMES, NOT_COUNTS, SIZE, RECENT_TOTAL, RECENT_COUNT = range(6)
POOLED_ERROR, POOLED_TYPICAL, POOLED_COUNT, WIDENING = range(6, 10)
_SERIES_FIELDS = 10
# `Knowledge.horizons`: discounted totals, of the errors and of what each scale follows.
COUNT, ERROR, SQUARED_ERROR, FORECASTS, ROOTS, SIZES, TYPICAL = range(7)
_HORIZON_FIELDS = 7
# `Knowledge.seasons`
SEASON_TOTAL, SEASON_COUNT = range(2)
# `Knowledge.risk`: the first fields of `risk.sums.RunningTotals`.
RISK_COUNT, RISK_LOSS, RISK_SQUARES, RISK_LARGEST, RISK_RECENT = range(5)
RISK_FIELDS = 5
# `Knowledge.pending`: each scale at issue, and then these.
PENDING_FORECAST, PENDING_SIZE, PENDING_TYPICAL, PENDING_STRIDE = range(SCALES, SCALES + 4)
_PENDING_FIELDS = SCALES + 4
# `Knowledge.pending_quantiles`: these, and then each expert's.
MIXED, GIVEN, MEAN_LOSS, FIRST_EXPERT = range(4)


class QuantilePlan(NamedTuple):
    """The same for every series of a run."""

    quantiles: Floats  # rising
    priors: Floats  # for each expert
    small_count_priors: Floats
    slope_variances: Floats  # of one round, for each quantile and expert, as one flat array
    edges: Floats  # of the bins
    usual_shape: Floats  # the share of errors in each bin, before any is seen
    first_slots: Integers  # where each horizon's pending forecasts start, and the last ones end
    phases: int  # how many points of the season have a scale of their own
    typical_trust: float  # how many rounds the typical errors count for
    most_saved: float  # pending forecasts of one horizon, on average, from one run to the next
    issues_all: bool  # and not only the last origin and the rows that will be learnt
    is_cumulative: bool  # over the steps up to each horizon, which the values do not show


class QuantileRows(NamedTuple):
    """The streams' rows, as the `Learner` has them. An empty array stands for its default."""

    y: Floats
    forecast: Floats
    typical_error: Floats
    lowest: Floats
    highest: Floats
    teaches: Booleans  # by default every outcome does
    known: Integers  # see `rules.learner.Rows`
    offered: Floats  # [rows, offering experts, quantiles]


class PastValues(NamedTuple):
    """The series' own values as each origin sees them, with NaN for a gap or a one-off."""

    values: Floats
    starts: Integers  # where each origin's view of them starts. The rest have an entry per series.
    first_origins: Integers  # its place in `starts`
    first_lengths: Integers  # how many values each series has at its first new origin, or 0
    are_counts: Booleans  # up to then
    seasons: Integers
    is_resumed: Booleans  # and not in the backtest of a first run


class Knowledge(NamedTuple):
    series: Floats
    horizons: Floats  # [horizons, fields]
    seasons: Floats  # [phases, fields]
    histograms: Floats  # [scales and the skewed one, bins]
    shapes: Floats  # [scales and the skewed one, quantiles]: quantiles of the scaled errors
    regret: Floats  # [groups and all, quantiles, experts]
    variance: Floats
    awake: Floats  # [horizons, experts], at the last origin
    risk: Floats  # [horizons, quantiles, fields]
    pending: Floats  # [slots, fields]
    pending_quantiles: Floats  # [slots, fields and experts, quantiles]


def field_shapes(plan: QuantilePlan) -> dict[str, tuple[int, ...]]:
    horizons = len(plan.first_slots) - 1
    slots = int(plan.first_slots[-1])
    quantiles = len(plan.quantiles)
    experts = len(plan.priors)
    return {
        "series": (_SERIES_FIELDS,),
        "horizons": (horizons, _HORIZON_FIELDS),
        "seasons": (plan.phases, 2),
        "histograms": (SCALES + 1, BINS),
        "shapes": (SCALES + 1, quantiles),
        "regret": (GROUPS + 1, quantiles, experts),
        "variance": (GROUPS + 1, quantiles, experts),
        "awake": (horizons, experts),
        "risk": (horizons, quantiles, RISK_FIELDS),
        "pending": (slots, _PENDING_FIELDS),
        "pending_quantiles": (slots, FIRST_EXPERT + experts, quantiles),
    }


@inner
def state_of(states: Knowledge, series: int) -> Knowledge:
    """One series' part of fields that have a first axis for the series."""
    return Knowledge(
        states.series[series],
        states.horizons[series],
        states.seasons[series],
        states.histograms[series],
        states.shapes[series],
        states.regret[series],
        states.variance[series],
        states.awake[series],
        states.risk[series],
        states.pending[series],
        states.pending_quantiles[series],
    )
