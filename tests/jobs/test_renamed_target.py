"""Outcomes that come under another name must be neither dropped nor taken for an expert."""

import numpy as np
import pytest

import boats
from boats import InputError
from boats.workflow import run, spec
from tests.samples import history, same, with_experts


def combined(**options):
    frame = with_experts(2, 30)
    old = frame["ds"] < "2020-01-25"
    return boats.combine(frame[old], **options), frame[~old]


def with_promotions():
    frame = history(1, 40, "D", 7).assign(promo=np.arange(40) % 5 == 0, floor_space=80)
    first = frame[:33].assign(y=frame["y"].where(frame.index < 30))
    return boats.forecast(first, 3, "fast", exog=["promo"]), frame[30:36]


@pytest.mark.parametrize("options", [{}, {"experts": ["a", "b"]}], ids=["found", "listed"])
def test_combine_names_the_column(options):
    result, new = combined(**options)
    with pytest.raises(InputError, match="numbers in 'sales'"):
        result.update(new.rename(columns={"y": "sales"}))
    with pytest.raises(InputError, match="numbers in 'Y '"):
        result.update(new.assign(**{"Y ": new["y"], "y": np.nan}))


def test_a_new_expert_still_joins_before_its_outcomes():
    result, new = combined()
    new = new.assign(d=new["a"])
    beside_empty_target = result.update(new.assign(y=np.nan))
    assert beside_empty_target.experts == ["a", "b", "c", "d"]
    same(beside_empty_target, result.update(new.drop(columns="y"), experts=list("abcd")))


def test_forecast_names_the_column_but_takes_a_plan_with_known_spare_columns(tmp_path):
    result, new = with_promotions()
    result.save(tmp_path)
    for resumed in (result, boats.load(tmp_path)):
        with pytest.raises(InputError, match="numbers in 'yy', which"):
            resumed.update(new.rename(columns={"y": "yy"}))
        planned = resumed.update(new.drop(columns="y"))
        assert len(planned.update(new[["unique_id", "ds", "y"]][:3]).forecasts) == 3


def test_a_workflow_names_the_file_even_beside_one_that_has_the_target(tmp_path):
    frame = with_experts(1, 30)
    (tmp_path / "w.toml").write_text('job = "combine"\ninput = "*.csv"\nstore = "store"')
    frame[:20].to_csv(tmp_path / "1.csv", index=False)
    frame[20:].rename(columns={"y": "sold"}).to_csv(tmp_path / "2.csv", index=False)
    with pytest.raises(InputError, match=r"2\.csv: .*'sold'"):
        run.run(spec.read(tmp_path / "w.toml", print), print)
