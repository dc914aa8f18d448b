"""statsforecast's models on the same series. Run it in the environment that `make peers` builds.

With --every N it takes every Nth series, and times boats on those too.
"""

import argparse
import time
import warnings

import numpy as np
from competitions import Subset, competition, m4_hourly, table
from statsforecast import StatsForecast
from statsforecast.models import MSTL, AutoARIMA, AutoCES, AutoETS, DynamicOptimizedTheta, Naive

import boats

MODELS = (AutoARIMA, AutoETS, AutoCES, DynamicOptimizedTheta)


def peer(model: object, subset: Subset) -> np.ndarray:
    runner = StatsForecast([model], freq=1, n_jobs=1, fallback_model=Naive())
    return runner.forecast(df=subset.frame(), h=subset.h).iloc[:, -1].to_numpy()


def own(preset: str, subset: Subset) -> np.ndarray:
    options = {"season_length": subset.seasons, "scheduler": "sync", "progress": False}
    return boats.forecast(subset.frame(), subset.h, preset, **options).forecasts["forecast"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--m4", help="the M4 hourly file, in place of M3")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.m4:
        hourly = m4_hourly(arguments.m4).every(arguments.every)
        print(table([hourly], {"MSTL": [peer(MSTL(hourly.seasons), hourly)]}).to_string())
        return
    subsets = [subset.every(arguments.every) for subset in competition()]
    methods = {m.__name__: lambda s, m=m: peer(m(season_length=s.seasons[0]), s) for m in MODELS}
    if arguments.every > 1:
        methods |= {preset: lambda s, p=preset: own(p, s) for preset in ("fast", "standard")}
    forecasts, seconds = {}, {}
    for name, method in methods.items():
        for subset in subsets:
            method(subset.every(1000))  # warm up
        began = time.process_time()
        forecasts[name] = [method(subset) for subset in subsets]
        seconds[name] = time.process_time() - began
    four = zip(*(forecasts[model.__name__] for model in MODELS), strict=True)
    forecasts["median of the four"] = [np.median(made, axis=0) for made in four]
    ensemble = seconds["median of the four"] = sum(seconds[model.__name__] for model in MODELS)
    print(
        table(subsets, forecasts)
        .assign(seconds=[round(s, 2) for s in seconds.values()])
        .to_string()
    )
    if "fast" in seconds:
        print(f"fast against the four: {ensemble / seconds['fast']:.0f}x (target 100)")
        print(f"fast against AutoETS: {seconds['AutoETS'] / seconds['fast']:.1f}x (target 10)")
        print(f"standard against the four: {ensemble / seconds['standard']:.1f}x (target 3)")


if __name__ == "__main__":
    main()
