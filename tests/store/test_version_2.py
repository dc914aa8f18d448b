"""Stores of format 2 as they were first written. Never regenerate the folder version-2."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import boats

FROZEN = Path(__file__).parent / "version-2"


@pytest.mark.parametrize("name", ["standard", "panel", "receipts", "pooled"])
def test_a_frozen_store_opens_whole_and_goes_on(name, tmp_path):
    store = shutil.copytree(FROZEN / name, tmp_path / name)
    opened = boats.load(store)
    (run,) = store.glob("runs/*")
    for frame in ("forecasts", "weights", "risk"):
        written = pd.read_parquet(run / frame).select_dtypes("number")
        pd.testing.assert_frame_equal(getattr(opened, frame)[written.columns], written)

    opened.update(pd.read_csv(FROZEN / f"{name}-new-rows.csv", parse_dates=["ds"])).save(store)
    later = boats.load(store)
    forecasts = pd.read_csv(FROZEN / f"{name}-forecasts.csv").select_dtypes("number")
    risk = pd.read_csv(FROZEN / f"{name}-risk.csv").select_dtypes("number")
    if name == "pooled":
        for found, expected in ((later.forecasts, forecasts), (later.risk, risk)):
            np.testing.assert_allclose(found[expected.columns], expected, rtol=1e-6, atol=1e-9)
        return
    # The experts have today's definitions and initial weights, so new forecasts differ a little.
    np.testing.assert_allclose(later.forecasts["forecast"], forecasts["forecast"], rtol=0.05)
    is_mixture = later.risk["model"] == "forecast"
    assert later.risk["n"][is_mixture].tolist() == risk["n"][is_mixture].tolist()
    np.testing.assert_allclose(later.risk["risk"][is_mixture], risk["risk"][is_mixture], rtol=0.1)


def test_a_frozen_pooled_store_learns_a_revision_and_keeps_what_it_issued():
    opened = boats.load(FROZEN / "pooled")
    before = opened.latest()
    revised = opened.update(before[["unique_id", "ds"]].assign(y=before["y"] + 5))
    pd.testing.assert_frame_equal(revised.latest(), before.assign(y=before["y"] + 5))
    assert (revised.risk["risk"] != opened.risk["risk"]).all()
    assert sorted(revised.importance()["model"]) == opened.experts
