"""Combine forecasts that you already have, and compare with hindsight and with other rules."""

import numpy as np
import pandas as pd

import boats

random = np.random.default_rng(0)
days = pd.date_range("2024-01-01", periods=400)
y = 100 + 10 * np.sin(np.arange(400) / 20) + random.normal(size=400)
frame = pd.DataFrame({"ds": days, "y": y})
bias = np.where(days >= "2024-08-01", 6, 0)  # the vendor's model breaks in August
frame["vendor"] = y + random.normal(size=400) + bias
frame["planner"] = y + 2 * random.normal(size=400)
frame["new_model"] = np.where(days >= "2024-10-01", y + random.normal(size=400), np.nan)

result = boats.combine(frame, level=90)
print(result.weights.set_index("ds")[result.experts].resample("QS").mean().round(2))
print(result.oracles()[["loss", "best_expert", "best_expert_loss", "convex_loss"]])
print(boats.compare(frame, rules=["auto", "boa"])[["rule", "risk"]])
result.plot_weights().savefig("weights.png")
