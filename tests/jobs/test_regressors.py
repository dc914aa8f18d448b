"""Labels, curves and rare effects in regressors, and a series that lacks their future."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import boats
from boats.files import reading
from boats.files.options import ReadOptions
from boats.workflow.tables import wanted_by

H = 6
LIFT = {"none": 1.0, "flyer": 1.3, "half price": 2.2}


def frame_of(truth, freq="D", seed=0, **columns):
    y = truth * (1 + 0.02 * np.random.default_rng(seed).normal(size=len(truth)))
    y[-H:] = np.nan
    ds = pd.date_range("2015-01-05", periods=len(y), freq=freq)
    return pd.DataFrame({"ds": ds, "y": y, **columns})


def offers(seed=0, n=120):
    offer = np.random.default_rng(seed).choice(list(LIFT), n, p=[0.6, 0.2, 0.2]).astype(object)
    offer[-3:] = list(LIFT)
    truth = 100 * pd.Series(offer).map(LIFT).to_numpy()
    return frame_of(truth, seed=seed, offer=offer), truth[-H:]


def forecast(frame, **options):
    exog = [name for name in frame.columns if name not in ("unique_id", "ds", "y")]
    return boats.forecast(frame, H, options.pop("experts", "fast"), exog=exog, **options)


def values(result):
    return result.forecasts["forecast"].to_numpy()


@pytest.mark.parametrize(("freq", "n", "season"), [("h", 500, 24), ("D", 300, 7), ("MS", 72, 12)])
@pytest.mark.parametrize("places", [(0.1, 0.3, 0.55, 0.8), (0.85,)])
def test_a_rare_promotion_has_its_full_size(freq, n, season, places):
    steps = np.arange(n)
    promo = np.isin(steps, [*(int(place * n) for place in places), n - 2])
    truth = 100 * (1 + 0.2 * np.sin(2 * np.pi * steps / season)) * (1 + promo)
    useless = np.random.default_rng(1).normal(size=n)
    made = forecast(frame_of(truth, freq, promo=promo, useless=useless))
    np.testing.assert_allclose(values(made), truth[-H:], rtol=0.07)


def test_an_effect_may_bend():
    warmth = np.random.default_rng(1).uniform(0, 35, 300)
    truth = 100 + 3 * np.maximum(15 - warmth, 0) + 5 * np.maximum(warmth - 21, 0)
    made = forecast(frame_of(truth, warmth=warmth))
    np.testing.assert_allclose(values(made), truth[-H:], rtol=0.03)


def test_a_promotion_lifts_counts_with_zeros():
    random = np.random.default_rng(0)
    promo = np.arange(600) % 5 == 0
    y = random.poisson(1 + 3 * promo).astype(float)
    y[-H:] = np.nan
    made = forecast(frame_of(np.ones(600), promo=promo).assign(y=y))
    np.testing.assert_allclose(values(made), 1 + 3 * promo[-H:], rtol=0.25)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("usual", ["none", None, "", "0"])
def test_each_kind_has_its_effect(dtype, usual):
    frame, truth = offers()
    frame["offer"] = frame["offer"].mask(frame["offer"] == "none", usual).astype(dtype)
    made = forecast(frame)
    np.testing.assert_allclose(values(made), truth, rtol=0.03)
    assert made.notes.empty


def test_labels_do_not_depend_on_partitions_or_order():
    frame = pd.concat(offers(seed)[0].assign(unique_id=seed) for seed in range(3))
    shuffled = frame.sample(frac=1, random_state=0).reset_index(drop=True)
    lazy = forecast(dd.from_pandas(shuffled, npartitions=4)).forecasts.compute(scheduler="sync")
    found = lazy.sort_values(["unique_id", "ds"])["forecast"]
    np.testing.assert_allclose(found, values(forecast(frame)), rtol=1e-9)


def test_a_later_kind_shapes_no_earlier_forecast():
    frame, _ = offers()
    changed = frame.assign(offer=frame["offer"].mask(frame.index >= 100, "a gift"))
    rows = [forecast(one, backtest=True).forecasts for one in (frame, changed)]
    before, after = (one[one["ds"] < frame["ds"][100]] for one in rows)
    assert len(before)
    pd.testing.assert_frame_equal(before, after)


def test_a_new_kind_is_noted_and_then_learnt_through_a_store(tmp_path):
    frame, _ = offers(n=140)
    gift = frame.index.isin([112, 125, 136])
    frame.loc[gift, "offer"] = "gift"
    frame.loc[[112, 125], "y"] = 300.0
    first = forecast(frame[:116].assign(y=frame["y"][:110]))
    assert list(first.notes["kind"]) == ["new_kind"]
    assert values(first)[2] == pytest.approx(100, rel=0.04)
    first.save(tmp_path / "store")
    later = boats.load(tmp_path / "store").update(frame[110:])
    assert values(later)[-4] == pytest.approx(300, rel=0.06)


def test_a_past_label_may_be_corrected():
    frame, _ = offers()
    first = forecast(frame[:-1].assign(y=frame["y"][: -H - 1]))
    later = first.update(pd.concat([frame[5:6].assign(offer="gift"), frame[-H - 1 :]]))
    assert "failed" not in set(later.notes["kind"])
    assert values(later)[-1] == pytest.approx(220, rel=0.04)


def test_a_custom_expert_gets_a_column_for_each_kind_but_the_commonest():
    def lifted(y, h, exog):
        assert exog.shape[1] == 2
        return 100 + exog[-h:].sum(axis=1)

    frame, _ = offers()
    expected = 100 + (frame["offer"][-H:] != "none")
    np.testing.assert_allclose(values(forecast(frame, experts=[lifted])), expected)


@pytest.mark.parametrize("cells", [["1.5", "2", "oops"], [1.5, 2, "oops"], ["1,5", "2,5", "3,5"]])
def test_numbers_with_a_bad_cell_are_not_labels(cells):
    with pytest.raises(boats.InputError, match="'price' must hold numbers"):
        forecast(frame_of(np.ones(30), price=cells[:2] * 14 + cells[1:]))


def test_text_in_an_update_of_numbers_is_refused():
    frame = frame_of(np.ones(30), price=np.arange(30.0))
    with pytest.raises(boats.InputError, match="must hold numbers or labels"):
        forecast(frame).update(frame[-H:][:1].assign(y=1.0, price="oops"))


@pytest.mark.parametrize("writer", ["csv", "excel", "parquet"])
def test_labels_come_from_files(tmp_path, writer):
    frame, _ = offers()
    path = tmp_path / f"sales.{writer.replace('excel', 'xlsx')}"
    getattr(frame.astype({"offer": "category"}), f"to_{writer}")(path, index=False)
    table = reading.read(str(path), wanted_by("forecast", {"exog": ["offer"]}), ReadOptions())
    np.testing.assert_allclose(values(forecast(table.frame)), values(forecast(frame)), rtol=1e-6)


def test_a_series_without_its_plan_is_forecast_without_regressors():
    frame, truth = offers()
    panel = pd.concat([frame.assign(unique_id="a"), frame[:-H].assign(unique_id="b")])
    made = forecast(panel)
    np.testing.assert_allclose(values(made)[:H], truth, rtol=0.03)
    assert np.isfinite(values(made)).all()
    assert made.forecasts["effects"][H:].isna().all()
    (note,) = made.notes.itertuples()
    assert (note.unique_id, note.kind) == ("b", "missing_regressor")
    assert "'offer' has no value at 2015-04-29" in note.message
    with pytest.raises(boats.InputError, match="'offer' has no value"):
        forecast(frame[:-H])
