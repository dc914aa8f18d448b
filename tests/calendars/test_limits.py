"""What would overflow or fill the memory is refused first."""

import pandas as pd
import pytest

import boats


def rows(freq="D", unit="us"):
    return pd.DataFrame(
        {"ds": pd.date_range("2020-01-01", periods=40, freq=freq, unit=unit), "y": 1}
    )


@pytest.mark.parametrize("resample", [None, "sum"])
@pytest.mark.parametrize(
    ("freq", "message"),
    [
        ("ns", "finer than the times"),
        ("1500ns", "finer than the times"),
        *((f"{'9' * 20}{unit}", "limit of 100 years") for unit in ("D", "s")),
        *((f"{'9' * 9}{unit}", "limit of 100 years") for unit in ("D", "h", "W", "B", "MS", "SME")),
        (f"{'9' * 9}bh", "limit of 100 years"),
    ],
)
def test_a_step_that_is_too_short_or_too_long(freq, message, resample):
    with pytest.raises(boats.InputError, match=message):
        boats.forecast(rows(), 1, "naive", freq=freq, resample=resample)


def test_steps_are_not_laid_out_for_thousands_of_years():
    # pandas 2 reads a date in nanoseconds, which cannot hold that year at all.
    cause = (
        "Out of bounds" if pd.__version__.startswith("2.") else "limit for its freq is 600 years"
    )
    with pytest.raises(boats.InputError, match=cause):
        boats.forecast(rows("SME"), 1, "naive", freq="SME", until="9999-12-15")


@pytest.mark.parametrize("freq", ["YS", "400D"])
def test_a_horizon_does_not_wrap_round_in_the_year_2262(freq):
    with pytest.raises(boats.InputError, match="beyond the latest time"):
        boats.forecast(rows(freq, "ns"), 300, "naive")


def test_too_many_quantiles_for_the_horizon():
    quantiles = [step / 5001 for step in range(1, 5001)]
    with pytest.raises(boats.InputError, match="limit of 1,000,000"):
        boats.forecast(rows(), 10_000, quantiles=quantiles)
    with pytest.raises(boats.InputError, match="limit of 1,000,000"):
        boats.forecast(rows(), 201, "naive").update(rows()[:0], quantiles=quantiles)


@pytest.mark.parametrize("resample", ["sum", "mean"])
@pytest.mark.parametrize(("spacing", "freq"), [("s", "s"), ("SME", "SME"), ("W", "W")])
def test_a_row_in_the_year_9999_is_left_out_with_advice_that_applies(spacing, freq, resample):
    frame = rows(spacing)
    frame.loc[39, "ds"] = pd.Timestamp("9999-12-31")
    notes = boats.forecast(frame, 1, "naive", freq=freq, resample=resample).notes
    (message,) = notes["message"][notes["kind"] == "mistyped"]
    assert "9999-12-31" in message and "resample" not in message
