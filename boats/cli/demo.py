"""`boats demo`."""

from pathlib import Path

import pandas as pd

from boats.api.forecast import forecast
from boats.cli import output, terminal

_SERIES = ["realgdp", "realcons", "realinv", "cpi", "unemp"]


def macrodata() -> pd.DataFrame:
    """US quarterly series, 1959 to 2009, from FRED and the BLS by way of statsmodels."""
    from statsmodels.datasets import macrodata

    wide = macrodata.load_pandas().data[_SERIES]
    wide = wide.assign(ds=pd.period_range("1959Q1", periods=len(wide), freq="Q"))
    return wide.melt("ds", var_name="unique_id", value_name="y")


def show(out: Path | None) -> None:
    terminal.announce_compiling()
    result = forecast(macrodata(), h=4, level=80, backtest=True)
    future = result.forecasts["y"].isna()
    columns = ["unique_id", "ds", "forecast", "forecast-lo-80", "forecast-hi-80"]
    terminal.show("Forecasts of five US quarterly series", result.forecasts.loc[future, columns])

    weights = result.weights[future].query("horizon == 1").set_index("unique_id")[result.experts]
    leading = weights.apply(
        lambda row: ", ".join(f"{k} {w:.0%}" for k, w in row.nlargest(3).items()), axis=1
    )
    terminal.show("Leading weights, one quarter ahead", leading.rename("weights").reset_index())

    risk = result.risk.query("model == 'forecast' and horizon == 1")
    columns = ["unique_id", "n", "risk", "risk_lo", "risk_hi", "recent_risk"]
    terminal.show("Risk one quarter ahead: the mean squared error, with 95% bounds", risk[columns])
    if out is not None:
        output.write(result, out, "csv")
