"""Events fall into the steps that pandas' `resample` gives them."""

import numpy as np
import pandas as pd
import pytest

from boats.calendars.bins import Bins
from boats.calendars.clock import Clock

SHORT = ["7min", "40min", "45min", "h"]
LONG = ["D", "2D", "10D", "B", "3B", "W", "2W", "3W-WED", "SME", "SMS", "2SME", "ME", "2ME", "5MS"]
LONG += ["BME", "2BMS", "QE", "2QS", "2YS", "YE-JUN", "WOM-2TUE", "CBME"]


@pytest.mark.parametrize("zone", [None, "Europe/London"])
@pytest.mark.parametrize("freq", [*SHORT, "90min", "7h", *LONG])
def test_labels_equal_those_of_pandas(freq, zone):
    if zone and freq in ("90min", "7h", "2D", "10D"):
        zone = "Asia/Kolkata"  # where the clocks change, these follow them and pandas may not
    random = np.random.default_rng(0)
    for start in ("2024-03-29 13:20", "2024-03-31 05:00", "2023-10-15 00:00"):
        minutes = np.sort(random.integers(0, 1440 * (20 if freq in SHORT else 800), 200))
        times = pd.Timestamp(start, tz=zone) + pd.to_timedelta(np.r_[0, minutes], unit="min")
        clock = Clock.of(times.to_series())
        bins = Bins(freq, clock).starting_at(times.asi8[0])
        labels = bins.of(times.asi8).label
        counts = pd.Series(1, times).resample(freq).count()
        assert list(clock.dates(labels)) == list(counts.index.repeat(counts))
        later = Bins(freq, clock).through(labels[50])
        np.testing.assert_array_equal(later.of(times.asi8).label, labels)
