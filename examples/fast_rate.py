"""The paper's headline: on iid data, batch BOA's excess risk falls like log(M)/n in deviation.

The outcome is ±1 with mean μ, and the six experts are constants. The best two are nearly tied:
as close as n rows can barely tell apart. In one problem they lie on either side of μ, where
mixing them pays, and in the other both lie below it, where it does not. A constant forecast f
has the risk 1 − 2μf + f², so every excess risk is exact.
"""

import sys
from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure
from scipy.special import softmax

import boats

RUNS = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
RUNS_AT_ONCE = 50
SIZES = [100, 300, 1000, 3000, 10_000]
EXP_CONCAVE_RATE = 1 / 8  # for the square loss on [-1, 1]


def batch_forecasts(y: np.ndarray, experts: np.ndarray) -> dict[str, np.ndarray]:
    """Each method's final constant forecast, per run."""
    forecasts = np.broadcast_to(experts, (*y.shape, len(experts)))
    total_losses = np.cumsum((forecasts - y[..., None]) ** 2, axis=1)
    weights = softmax(-EXP_CONCAVE_RATE * total_losses, axis=2)
    prescribed = boats.rules.FixedBOA(boats.risk.fast_learning_rate((-1, 1)))
    return {
        "BOA, prescribed rate": boats.aggregate(y, forecasts, prescribed).batch_weights @ experts,
        "exponential weights, averaged": (weights @ experts).sum(axis=1) / (y.shape[1] + 1),
        "best past expert": experts[total_losses[:, -1].argmin(axis=1)],
    }


def risk(forecast: np.ndarray, mean: float) -> np.ndarray:
    return 1 - 2 * mean * forecast + forecast**2


def excess_quantiles(n: int, mean: float, constants: list[float]) -> dict[str, float]:
    """Each method's 95% quantile of the excess risk over the best expert, after n rows."""
    experts = np.array(constants)
    best_risk = risk(experts, mean).min()
    random = np.random.default_rng(n)
    excesses = defaultdict(list)
    for _ in range(0, RUNS, RUNS_AT_ONCE):
        y = np.where(random.random((RUNS_AT_ONCE, n)) < (1 + mean) / 2, 1.0, -1.0)
        for method, forecast in batch_forecasts(y, experts).items():
            excesses[method].extend(risk(forecast, mean) - best_risk)
    return {method: np.quantile(values, 0.95) for method, values in excesses.items()}


problems = {
    "Tied experts on either side": [
        excess_quantiles(n, 0.5 / n**0.5, [0.5, -0.5, 0.75, -0.75, 1, -1]) for n in SIZES
    ],
    "Tied experts on one side": [
        excess_quantiles(n, 0.6, [0.5, 0.5 - n**-0.5, -0.25, -0.5, -0.75, -1]) for n in SIZES
    ],
}
figure = Figure(figsize=(10, 4), layout="constrained")
for axes, (title, rows) in zip(figure.subplots(1, 2, sharey=True), problems.items(), strict=True):
    print(f"{title}; n = {SIZES}")
    for name in rows[0]:
        values = [row[name] for row in rows]
        axes.plot(SIZES, values, marker="o", label=name)
        print(f"  {name:30s}", *(f"{value:9.5f}" for value in values))
    axes.plot(SIZES, 100 * np.log(6) / np.array(SIZES), ":", color="0.3", label="100 log(M)/n")
    axes.set_yscale("symlog", linthresh=1e-3)
    axes.set(xscale="log", xlabel="n", title=title)
figure.axes[0].set_ylabel("95% quantile of the excess risk")
figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
figure.savefig("fast-rate.png")
