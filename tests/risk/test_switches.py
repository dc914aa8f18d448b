import itertools

import numpy as np
import pytest

import boats
from boats.risk.switches import best_switching_loss


def brute_force(losses, switches):
    rows, experts = losses.shape
    means = [
        losses[range(rows), sequence].mean()
        for sequence in itertools.product(range(experts), repeat=rows)
        if sum(a != b for a, b in itertools.pairwise(sequence)) <= switches
    ]
    return min((mean for mean in means if not np.isnan(mean)), default=np.nan)


@pytest.mark.parametrize("asleep", [0.0, 0.3])
@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (5, 1), (8, 2), (6, 3), (4, 4)])
def test_it_matches_a_search_of_every_sequence(shape, asleep):
    for seed in range(4):
        random = np.random.default_rng(seed)
        losses = random.normal(size=shape).round(seed)  # rounding makes ties
        losses[random.random(shape) < asleep] = np.nan
        for switches in range(shape[0] + 1):
            np.testing.assert_allclose(
                best_switching_loss(losses, switches), brute_force(losses, switches), atol=1e-14
            )


def test_a_return_to_an_expert_counts_as_a_switch():
    losses = np.array([[0, 4], [0, 4], [4, 0], [0, 2]])
    found = [best_switching_loss(losses, switches) for switches in (0, 1, 2, 10**9)]
    assert found == [1, 0.5, 0, 0]


def test_no_rows_have_no_loss():
    assert np.isnan(best_switching_loss(np.empty((0, 3)), 2))


@pytest.mark.parametrize("switches", [-1, 1.5, True, "2"])
def test_switches_must_be_a_count(switches):
    with pytest.raises(boats.InputError, match="switches must"):
        best_switching_loss(np.ones((3, 2)), switches)
