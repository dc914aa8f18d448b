import ast
import doctest
import gc
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest

import boats
from boats.losses import kinds
from boats.native import fingerprint, lanes
from boats.native.cache import defining_files
from boats.native.compile import inner
from boats.native.layout import Layout, Rest, Scalar, Vector
from boats.risk import theory
from boats.rules import auto_boa, boa, run

PACKAGE = Path(boats.__file__).parent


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
    names = {file.relative_to(PACKAGE).as_posix() for file in files}
    used = {"checks.py", "losses/kernels.py", "risk/sums.py", "native/lanes.py", "rules/boa.py"}
    assert used | {"rules/auto_boa.py", "rules/late_experts.py"} <= names
    assert "rules/ridge.py" not in names


@pytest.mark.parametrize("module", [kinds, theory, auto_boa, boa, run], ids=lambda m: m.__name__)
def test_docstring_examples_give_what_they_show(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


def in_a_new_process(script, cache, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), **variables}
    line = [sys.executable, "-c", script]
    done = subprocess.run(line, cwd=PACKAGE.parent, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done


CALLS = """
import numpy as np
import pandas as pd
import boats

random = np.random.default_rng(0)
y = 50 + 10 * np.sin(np.arange(20) * np.pi / 2) + random.normal(size=(2, 20))
x = y[..., None] + random.normal(size=(2, 20, 5)) * np.arange(1, 6)
x[:, :6, 1] = np.nan
y[0, 7] = np.nan
quarters = pd.date_range("2020", periods=20, freq="QS")
rows = pd.DataFrame({"unique_id": np.repeat([1, 2], 20), "ds": np.tile(quarters, 2)})
rows["y"] = y.ravel()
experts = pd.DataFrame(x.reshape(40, 5), columns=list("abcde"))
quartic = boats.Loss(lambda f, y: (f - y) ** 4, lambda f, y: 4 * (f - y) ** 3)
results = {
    "forecast": boats.forecast(rows[:-3], 2, quantiles=[0.1, 0.9]).forecasts,
    "combine": boats.combine(rows.join(experts)[:-3], delay=2, level=80).forecasts,
    "own loss": pd.DataFrame(boats.aggregate(y, x, loss=quartic).forecast),
}
for rule in ("auto", "boa-paper", "mlewa", "ridge"):
    results[rule] = pd.DataFrame(boats.aggregate(y, x, rule).weights.reshape(40, 5))
"""


def test_without_the_compiler_the_numbers_are_the_same(tmp_path):
    script = CALLS + "import pickle, sys; sys.stdout.buffer.write(pickle.dumps(results))"
    plain = pickle.loads(in_a_new_process(script, tmp_path, NUMBA_DISABLE_JIT="1").stdout)
    assert not list(tmp_path.rglob("*.kernel"))
    compiled = {}
    exec(CALLS, compiled)
    for name, expected in compiled["results"].items():
        pd.testing.assert_frame_equal(plain[name], expected, rtol=1e-9, atol=1e-11, obj=name)


SMALL_KERNEL = """
import numpy as np
from boats.native.compile import kernel
from boats.native.lanes import exp, tile_of
from boats.native.layout import Layout, Scalar, Vector

class State(Layout):
    total: Scalar
    values: Vector

@kernel
def step(memory, divisor):
    state = State(tile_of(memory), 2)
    before = state.total
    after = before
    after += exp(state.values[0])
    state.total = after
    state.values[1] = before
    return 1 / divisor

memory = np.ones((3, 8))
print(step(memory, 0.0), *memory[:, 5], len(step.overloads))
"""


@pytest.mark.parametrize(
    "name", ["numba.core.caching.NullCache", "numba.core.compiler.CompileResult._rebuild"]
)
def test_a_numba_without_a_private_name_still_compiles(name, tmp_path):
    removal = f"import numba.core.ccallback; del {name}"  # once Numba itself has imported it
    done = in_a_new_process(removal + SMALL_KERNEL, tmp_path)
    assert list(map(float, done.stdout.split())) == pytest.approx([np.inf, 1 + np.e, 1, 1, 1])
    assert name.rpartition(".")[2] in done.stderr.decode()


def test_plain_lanes_are_values_and_may_be_divided_by_zero(tmp_path):
    done = in_a_new_process(SMALL_KERNEL, tmp_path, NUMBA_DISABLE_JIT="1")
    assert list(map(float, done.stdout.split())) == pytest.approx([np.inf, 1 + np.e, 1, 1, 0])


def imported_names(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def is_private_to_numba(name):
    package, *rest = name.split(".")
    if package != "numba" or not rest:
        return False
    return rest[0] not in {"extending", "njit", "types"} or rest[-1].startswith("_")


def test_one_module_alone_imports_numbas_private_names():
    files = PACKAGE.rglob("*.py")
    found = [file for file in files if any(map(is_private_to_numba, imported_names(file)))]
    assert found == [PACKAGE / "native/internals.py"]
