"""What an expert declares about itself."""

import functools
import json

import numpy as np
import pytest

import boats
from boats.experts import pool, presets
from boats.experts.protocol import Column, Missing, Retired
from tests.samples import history


class Constant:
    def __init__(self, name, value, **declared):
        self.name = name
        self.value = value
        vars(self).update(declared)

    def fit(self, y, seasons):
        return np.empty(0)

    def forward(self, parameters, y, start, h):
        return np.full((len(y) - start + 1, h), self.value)


def as_object(**declared):
    return Constant("mine", 100.0, **declared)


def as_function(**declared):
    def mine(y, h):
        return np.full(h, 100.0)

    vars(mine).update(declared)
    return mine


def as_partial(**declared):
    return functools.partial(as_function(**declared))


FORMS = pytest.mark.parametrize("form", [as_object, as_function, as_partial])


@FORMS
def test_a_custom_experts_prior_is_its_initial_weight(form):
    # The two forecast alike, so no outcome moves weight from one to the other.
    result = boats.forecast(history(1), 2, [form(prior=3), Constant("twin", 100.0)])
    np.testing.assert_allclose(result.weights["mine"], 0.75)


def test_a_rules_own_prior_comes_first():
    experts = [as_object(prior=3), Constant("twin", 100.0)]
    result = boats.forecast(history(1), 2, experts, rule=boats.rules.BOA(prior=[1, 4]))
    np.testing.assert_allclose(result.weights["mine"], 0.2)


@FORMS
@pytest.mark.parametrize("prior", [0, -1.0, np.nan, np.inf, "2", None, True, [1.0]])
def test_a_prior_must_be_a_positive_number(form, prior):
    with pytest.raises(boats.InputError, match="prior of the expert 'mine'"):
        boats.forecast(history(1), 2, ["naive", form(prior=prior)])


@FORMS
def test_an_expert_is_compiled_if_it_says_so(form):
    assert pool.is_compiled(*pool.resolve(form(compiled=True)))
    assert not pool.is_compiled(*pool.resolve(form()))


def test_a_modules_name_does_not_make_an_expert_compiled():
    kind = type("Slow", (Constant,), {"__module__": "shop.compiled.models"})
    assert not pool.is_compiled(kind("slow", 1.0))


def test_of_the_built_in_experts_only_the_fast_ones_are_compiled():
    compiled = [expert for expert in presets.BY_NAME.values() if pool.is_compiled(expert)]
    fast = pool.resolve("fast", exog=True)
    expected = [expert.name for expert in fast if not expert.name.startswith("effects")]
    assert [expert.name for expert in compiled] == expected
    assert pool.is_compiled(Column("planner")) and pool.is_compiled(Retired("old"))


def test_every_built_in_expert_is_rebuilt_from_its_description():
    for expert in presets.BY_NAME.values():
        assert pool.rebuild(json.loads(json.dumps(pool.describe(expert))), {}) == expert
    assert pool.rebuild(pool.describe(as_object()), {}) == Missing("mine")


def test_a_custom_prior_goes_on_after_a_store_is_loaded(tmp_path):
    experts = [as_object(prior=3), Constant("twin", 100.0)]
    frame = history(1, 40)
    boats.forecast(frame[:36], 2, experts).save(tmp_path / "store")
    updated = boats.load(tmp_path / "store", experts=experts).update(frame[36:])
    np.testing.assert_allclose(updated.weights["mine"], 0.75)
