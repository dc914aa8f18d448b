"""A cap on the weight of an expert that joined late, until it has earned more.

Regret-based rules start a newcomer level with the mixture, which puts it far ahead of veterans
that have paid for their mistakes. The cap starts at a tenth of its prior share and rises with
the rounds that it has been heard, and quickly once it clearly beats the veterans' mixture.
"""

from boats.native.compile import inner
from boats.native.lanes import (
    Mask,
    Tile,
    any_lane,
    exp,
    larger,
    present,
    smaller,
    spread,
    sqrt,
    where,
)
from boats.rules.base import Mix, Row, Size
from boats.losses import loss_of

# Rounds, and whether anyone has missed one. Per expert: rounds missed, Σ gain, Σ gain².
SIZE = Size(2, 3)


@inner
def _late(record: Tile, j: int) -> Mask:
    """Whether the expert has missed clearly more than half of the rounds."""
    return 2 * record[2 + j] > record[0] + 4


@inner
def cap(mix: Mix, record: Tile, row: Row) -> None:
    m = mix.experts
    # An expert added by an update has missed everything: see `Learner.widen`.
    if not any_lane(record[1] > 0):
        return
    priors, veterans = spread(0.0), spread(0.0)
    for j in range(m):
        priors += where(present(row.x[j]), mix.prior[j], 0.0)
        veterans += where(_late(record, j), 0.0, row.weights[j])
    freed = spread(0.0)
    for j in range(m):
        capped = _late(record, j) & present(row.x[j]) & (veterans > 0)
        if any_lane(capped):
            heard = record[0] - record[2 + j]
            squares = record[2 + 2 * m + j]
            score = where(squares > 0, record[2 + m + j] / sqrt(squares), 0.0)
            earned = larger(exp(smaller(2 * (score - 1.5), 50.0)) - 1, 0.0)
            limit = mix.prior[j] / priors * ((heard + 1) / (heard + 10) + heard / 100 + earned)
            weight = where(capped, smaller(limit, row.weights[j]), row.weights[j])
            freed += row.weights[j] - weight
            row.weights[j] = weight
    if any_lane(freed > 0):
        for j in range(m):
            share = where(_late(record, j) | (freed == 0), 0.0, row.weights[j] / veterans)
            row.weights[j] = row.weights[j] + freed * share


@inner
def hear(mix: Mix, record: Tile, row: Row) -> None:
    m = mix.experts
    scored = present(row.y)
    total = spread(0.0)
    for j in range(m):
        total += row.x[j]
    absent = scored & ~present(total)
    if any_lane(absent | (record[1] > 0)):
        total, share = spread(0.0), spread(0.0)
        for j in range(m):
            weight = where(_late(record, j), 0.0, row.weights[j])
            total, share = total + where(weight > 0, weight * row.x[j], 0.0), share + weight
        own = loss_of(mix.cost, where(share > 0, total / share, row.forecast), row.y)
        for j in range(m):
            tried = _late(record, j) & present(row.x[j]) & scored
            if any_lane(tried):
                gain = where(tried, own - loss_of(mix.cost, row.x[j], row.y), 0.0)
                record[2 + m + j] = record[2 + m + j] + gain
                record[2 + 2 * m + j] = record[2 + 2 * m + j] + gain * gain
            record[2 + j] = record[2 + j] + where(scored & ~present(row.x[j]), 1.0, 0.0)
        record[1] = where(absent, 1.0, record[1])
    record[0] = record[0] + where(scored, 1.0, 0.0)
