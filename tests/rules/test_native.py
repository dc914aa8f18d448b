import doctest
import gc
from pathlib import Path

import numba
import numpy as np
import pytest

import boats
from boats.losses import kinds
from boats.native import fingerprint, lanes
from boats.native.cache import defining_files
from boats.native.compile import inner
from boats.native.layout import Layout, Rest, Scalar, Vector
from boats.risk import theory
from boats.rules import auto_boa, boa, run


class Example(Layout):
    first: Scalar
    values: Vector
    last: Scalar
    rest: Rest


def test_a_layout_names_the_same_places_in_a_kernel_and_in_numpy():
    @numba.njit
    def fill(memory):
        view = Example(lanes.tile_of(memory), 3)
        view.first += 1
        view.values[2] = view.first + 1
        view.last = lanes.spread(3.0)
        view.rest[1] = lanes.spread(4.0)
        return memory

    memory = fill(np.zeros((7, lanes.WIDTH)))
    assert memory[:, 5].tolist() == [1, 0, 0, 2, 3, 0, 4]
    view = Example(memory[:, 5], 3)
    assert (view.first, view.values.tolist(), view.last) == (1, [0, 0, 2], 3)
    assert Example.pack(**vars(view)).tolist() == memory[:, 5].tolist()
    assert Example.size(3) == 5


def test_an_inner_function_is_compiled_once_and_leaves_numba_as_it_was():
    @inner
    def sum_from(values, first):
        return np.sum(values[first:])

    @numba.njit
    def caller(values):
        return sum_from(values, 0) + sum_from(values, 2)

    thresholds = gc.get_threshold()
    assert caller(np.arange(5.0)) == 10 + 9
    assert len(sum_from.overloads) == 1
    assert gc.get_threshold() == thresholds
    # A user's own code links to the sum that was compiled for ours.
    assert numba.njit(lambda values: np.sum(values))(np.arange(5.0)) == 10


def test_a_kernels_fingerprint_covers_what_it_is_made_from():
    files = fingerprint.source_files(defining_files(boats.rules.AutoBOA.kernel.py_func))
    names = {file.relative_to(Path(boats.__file__).parent).as_posix() for file in files}
    used = {"checks.py", "losses/kernels.py", "risk/totals.py", "native/lanes.py", "rules/boa.py"}
    assert used | {"rules/auto_boa.py", "rules/late_experts.py"} <= names
    assert "rules/ridge.py" not in names


@pytest.mark.parametrize("module", [kinds, theory, auto_boa, boa, run], ids=lambda m: m.__name__)
def test_docstring_examples_give_what_they_show(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed
