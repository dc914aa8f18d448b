"""Explore weights and risk in pandas, and draw the README's picture."""

import pandas as pd
from statsmodels.datasets import elnino

import boats

# Monthly sea surface temperature, from NOAA by way of statsmodels.
wide = elnino.load_pandas().data.astype({"YEAR": int})
frame = wide.melt("YEAR", var_name="month", value_name="y")
frame["ds"] = pd.to_datetime(frame["YEAR"].astype(str) + frame["month"], format="%Y%b")
frame["unique_id"] = "Pacific sea surface temperature, °C"

result = boats.forecast(frame, h=12, experts="fast", level=[50, 80, 95])

print("Who leads at each horizon:")
print(result.weights.set_index("horizon")[result.experts].idxmax(axis=1).to_string())

print("\nThe error to expect, as a root mean square, with its upper bound:")
own = result.risk.query("model == 'forecast'").set_index("horizon")
print((own[["risk", "risk_hi"]] ** 0.5).round(2))

print("\nExperts that the mixture clearly beats one month ahead:")
print(result.risk.query("horizon == 1 and excess_hi < 0")["model"].tolist())

result.plot().savefig("forecast.png")
