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
    with pytest.raises(boats.InputError, match="limit for its freq is 600 years"):
        boats.forecast(rows("SME"), 1, "naive", freq="SME", until="9999-12-15")
