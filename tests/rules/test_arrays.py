import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pandas as pd
import pytest

import boats
from boats import InputError, aggregate, rules
from boats.native import lanes
from tests.samples import arrays


def test_a_custom_loss_equals_the_built_in_one():
    y, x = arrays()
    parts = (lambda f, y: (f - y) * (f - y), lambda f, y: 2 * (f - y))
    for loss in (parts, [numba.cfunc("f8(f8, f8)")(part) for part in parts]):
        np.testing.assert_array_equal(
            aggregate(y, x, loss=boats.Loss(*loss)).weights, aggregate(y, x).weights
        )


def test_a_mixture_takes_a_custom_loss():
    y, x = arrays()
    mixture = boats.Mixture(4, loss=boats.Loss(lambda f, y: (f - y) ** 2, lambda f, y: 2 * (f - y)))
    for outcome, row in zip(y, x, strict=True):
        mixture.update(row, outcome)
    np.testing.assert_allclose(list(mixture.weights.values()), aggregate(y, x).final_weights)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda mixture: pickle.loads(pickle.dumps(mixture))]
)
def test_a_copy_of_a_mixture_goes_its_own_way(duplicate):
    y, x = arrays()
    mixture = boats.Mixture(4)
    mixture.update(x[0], y[0])
    other = duplicate(mixture)
    other.update(x[1], y[1])
    with pytest.raises(InputError, match="infinite"):
        other.update(x[1], np.inf)
    assert mixture.predict(x[1]) == aggregate(y, x).forecast[1]
    assert other.predict(x[2]) == aggregate(y, x).forecast[2]


def test_threads_can_share_a_mixture_to_predict():
    _, x = arrays(2000)
    mixture = boats.Mixture(4)
    with ThreadPoolExecutor(4) as threads:
        np.testing.assert_allclose(list(threads.map(mixture.predict, x)), x.mean(axis=1))


def test_a_failing_loss_is_reported():
    with pytest.raises(InputError, match=r"loss failed.*division"):
        aggregate(*arrays(), loss=boats.Loss(lambda f, y: 1 / 0, lambda f, y: 1 / 0))


def test_the_pinball_loss_finds_its_quantile():
    y = np.random.default_rng(0).normal(size=5000)
    run = aggregate(y, np.tile([-3.0, 3.0], (5000, 1)), loss=boats.Pinball(0.9))
    assert (y <= run.forecast).mean() == pytest.approx(0.9, abs=0.025)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y, x: aggregate(y[1:], x), "shape"),
        (lambda y, x: aggregate(y, x * np.inf), "infinite"),
        (lambda y, x: aggregate(y * np.inf, x), "infinite"),
        (lambda y, x: aggregate(["a"], [[1]]), "real numbers"),
        (lambda y, x: aggregate(y, x, "mlpoll"), "Did you mean 'mlpol'"),
        (lambda y, x: aggregate(y, x, loss="squared"), "Did you mean 'square'"),
        (lambda y, x: aggregate(y, x, loss=abs), "gradient"),
        (lambda y, x: aggregate(y, x, delay=0), "delay"),
        (lambda y, x: aggregate(y, x, rules.BOA(prior=[1, 2])), "2 values for 4"),
        (lambda y, x: rules.BOA(prior=[1, -2]), "above 0"),
        (lambda y, x: rules.BOA(forget=1), "forget"),
        (lambda y, x: rules.FixedBOA(0), "eta"),
        (lambda y, x: boats.Mixture(["a", "a"]), "distinct"),
        (lambda y, x: boats.Mixture(["a"]).predict({"b": 1}), "Unknown expert"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(*arrays())


def test_the_vector_exponential_matches_the_c_library():
    @numba.njit
    def apply(values):
        tile = lanes.tile_of(values)
        for k in range(len(values) // lanes.WIDTH):
            tile[k] = lanes.exp(tile[k])
        return values

    values = np.linspace(-700, 700, 80_000)
    np.testing.assert_allclose(apply(values.copy()), np.exp(values), rtol=1e-15)


def test_the_median_rule_gives_the_median_of_those_awake():
    random = np.random.default_rng(0)
    x = random.integers(0, 5, (200, 7)).astype(float)
    x[:, 1:][random.random((200, 6)) < 0.4] = np.nan
    for rule in ("median", {"name": "median", "prior": [0.1] * 7}):
        found = boats.aggregate(np.zeros(200), x, rule).forecast
        np.testing.assert_allclose(found, np.nanmedian(x, axis=1), rtol=1e-14)
    weighted = boats.aggregate([0], [[1, 2, 4, 9]], {"name": "median", "prior": [4, 1, 1, 1]})
    assert weighted.weights.tolist() == [[1, 0, 0, 0]]


def test_predict_matches_a_frames_columns_by_name():
    y, x = arrays()
    frame = pd.DataFrame(x + np.arange(4), columns=list("abcd"))
    run = boats.aggregate(y, frame)
    expected = run.predict(frame.to_numpy())
    np.testing.assert_allclose(run.predict(frame.iloc[:, ::-1]), expected)
    np.testing.assert_allclose(run.predict(frame.iloc[0, ::-1]), expected[0])
    np.testing.assert_allclose(boats.aggregate(y, frame.to_numpy()).predict(frame), expected)
    with pytest.raises(boats.InputError, match="the run learnt on"):
        run.predict(frame.rename(columns={"a": "e"}))
