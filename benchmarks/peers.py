"""statsforecast's models on the same series. Run it in the environment that `make peers` builds.

With --every N it takes every Nth series, and times boats on those too.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
from common import ONE_THREAD
from competitions import Subset, competition, m4_hourly, table
from statsforecast import StatsForecast
from statsforecast.models import MSTL, AutoARIMA, AutoCES, AutoETS, DynamicOptimizedTheta, Naive

import boats

MODELS = (AutoARIMA, AutoETS, AutoCES, DynamicOptimizedTheta)


def peer(model: object, subset: Subset) -> np.ndarray:
    runner = StatsForecast([model], freq=1, n_jobs=1, fallback_model=Naive())
    return runner.forecast(df=subset.frame(), h=subset.h).iloc[:, -1].to_numpy()


def seasonal_peer(model_class: type, subset: Subset) -> np.ndarray:
    return peer(model_class(season_length=subset.seasons[0]), subset)


def own(preset: str, subset: Subset) -> np.ndarray:
    result = boats.forecast(
        subset.frame(), subset.h, preset, season_length=subset.seasons, **ONE_THREAD
    )
    return result.forecasts["forecast"]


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
    methods = {model.__name__: partial(seasonal_peer, model) for model in MODELS}
    if arguments.every > 1:
        methods |= {preset: partial(own, preset) for preset in ("fast", "standard")}
    forecasts = {}
    seconds = {}
    for name, method in methods.items():
        for subset in subsets:
            method(subset.every(1000))  # warm up
        began = time.process_time()
        forecasts[name] = [method(subset) for subset in subsets]
        seconds[name] = time.process_time() - began
    four = zip(*(forecasts[model.__name__] for model in MODELS), strict=True)
    forecasts["median of the four"] = [np.median(made, axis=0) for made in four]
    ensemble = sum(seconds[model.__name__] for model in MODELS)
    seconds["median of the four"] = ensemble
    scores = table(subsets, forecasts)
    scores["seconds"] = [round(seconds[method], 2) for method in scores.index]
    print(scores.to_string())
    if "fast" in seconds:
        print(f"fast against the four: {ensemble / seconds['fast']:.0f}x (target 100)")
        print(f"fast against AutoETS: {seconds['AutoETS'] / seconds['fast']:.1f}x (target 10)")
        print(f"standard against the four: {ensemble / seconds['standard']:.1f}x (target 3)")


if __name__ == "__main__":
    main()
