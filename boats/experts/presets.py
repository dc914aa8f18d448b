"""The built-in experts, and the presets that list them. docs/experts.md describes each one."""

from dataclasses import replace

from boats.experts.across.expert import Panel
from boats.experts.classical.arima import ARIMA, SARIMAX
from boats.experts.classical.ets import ETS
from boats.experts.classical.stl import STL
from boats.experts.classical.structural import UnobservedComponents
from boats.experts.classical.theta import Theta
from boats.experts.compiled import intermittent
from boats.experts.compiled.aggregated import Aggregated
from boats.experts.compiled.autoregression import Autoregression
from boats.experts.compiled.complex_smoothing import ComplexSmoothing
from boats.experts.compiled.curve import Curve
from boats.experts.compiled.direct import Direct
from boats.experts.compiled.direct_quantiles import DirectWithQuantiles
from boats.experts.compiled.intermittent import Intermittent
from boats.experts.compiled.raw import Raw
from boats.experts.compiled.regression import Regression
from boats.experts.compiled.responses import Responses
from boats.experts.compiled.seasonal import SeasonalMean
from boats.experts.compiled.smoothing import Range, Smoothing
from boats.experts.compiled.theta import DynamicTheta
from boats.experts.protocol import PoolMember

# Ranges in which smoothing parameters are searched.
_ONE = (1.0, 1.0)
_HALF = (0.5, 0.5)
_ZERO = (0.0, 0.0)
_SLOW_SEASONS = (0.02, 0.5)
_QUICK_SEASONS = (0.05, 1.0)
_TREND_GAIN = (0.0, 0.6)
_DAMPING = (0.8, 0.99)
_FADING = (0.0, 0.97)


def _reverting(
    name: str,
    *,
    drift: Range = _HALF,
    log: bool = False,
    shrink: float = Smoothing.shrink,
    level_off: bool = False,
    prior: float = 1.0,
) -> Smoothing:
    """A slow level, to which forecasts return as the last error fades."""
    return Smoothing(
        name,
        alpha=(0.0, 0.5),
        gamma=_SLOW_SEASONS,
        rho=_FADING,
        drift=drift,
        log=log,
        shrink=shrink,
        level_off=level_off,
        prior=prior,
    )


_ADJUSTING: tuple[
    Smoothing | DynamicTheta | ComplexSmoothing | Aggregated | Autoregression, ...
] = (
    Smoothing("naive", alpha=_ONE),
    Smoothing("drift", alpha=_ONE, drift=_ONE),
    Smoothing("theta", drift=_HALF, level_off=True, prior=0.3),
    Smoothing("log_theta", gamma=_SLOW_SEASONS, drift=_HALF, log=True),
    Smoothing("optimised_theta", drift=(0.0, 1.0), rho=(-0.3, 0.8), level_off=True, prior=3.0),
    DynamicTheta("dynamic_theta", prior=4.0),
    ComplexSmoothing("complex", prior=4.0),
    Smoothing(
        "trend", alpha=(0.01, 0.3), gamma=_QUICK_SEASONS, rho=_FADING, drift=_ONE, level_off=True
    ),
    Smoothing("damped", beta=_TREND_GAIN, phi=_DAMPING, level_off=True, prior=2.0),
    Smoothing("holt_winters", beta=_TREND_GAIN, phi=_DAMPING, gamma=_SLOW_SEASONS, log=True),
    _reverting("reverting", level_off=True, prior=2.0),
    _reverting("log_reverting", log=True, prior=2.0),
    _reverting("steady", log=True, shrink=4.0, prior=2.0),
    _reverting("flat", drift=_ZERO, log=True),
    Smoothing("profile", alpha=(0.0, 0.1), gamma=_QUICK_SEASONS, rho=_FADING, log=True),
    Aggregated("aggregated"),
    Autoregression("ar", "none", penalty=0.3),
    Autoregression("seasonal_ar", "seasonal", drift=0.5, penalty=0.3, log=True),
)
_IN_EVERY_PRESET: tuple[PoolMember, ...] = (
    SeasonalMean("seasonal_naive"),
    *(replace(expert, early_season=True) for expert in _ADJUSTING),
    Intermittent("croston", intermittent.CROSTON),
    Intermittent("tsb", intermittent.TSB),
    Intermittent("adida", intermittent.ADIDA),
    # A curve that is wrong is far wrong, so these count only where the evidence is strong.
    Curve("curve", prior=0.001),
    Curve("line", shape="line", prior=0.003),
    Curve("long_mean", shape="level", seasonal=False),
    Curve("seasonal_mean", shape="level", prior=0.05),
    Raw("raw", replace(_reverting("rest"), early_season=True)),
    Raw("raw_mean", Curve("rest", shape="level", seasonal=False), prior=0.5),
)
FAST: tuple[PoolMember, ...] = (*_IN_EVERY_PRESET, Direct())
_CLASSICAL: tuple[ARIMA | STL, ...] = (
    ARIMA(name="airline", log=True, early_season=True),
    ARIMA((1, 1, 1), (0, 0, 0), drift=0.7, early_season=True),
    STL(early_season=True),
)
_PER_SERIES: tuple[PoolMember, ...] = (
    *_IN_EVERY_PRESET,
    *(replace(expert, sparing=True) for expert in _CLASSICAL),
    DirectWithQuantiles(),
)
STANDARD: tuple[PoolMember, ...] = (*_PER_SERIES, Panel())
_DAMPED = Smoothing("rest", beta=_TREND_GAIN, phi=_DAMPING, level_off=True, early_season=True)
_REST = replace(_reverting("rest"), early_season=True)
_LOG_REST = replace(_REST, log=True, level_off=True)
_REGRESSIONS: tuple[PoolMember, ...] = (
    Regression("regression", _REST, prior=0.05),
    Regression("log_regression", _REST, log=True, prior=0.05),
    Responses("effects", _LOG_REST, prior=1.5),
    Responses("effects_damped", _DAMPED),
    Responses("effects_wave", replace(_REST, drift=_ZERO, log=True), wave=True),
    Responses("effects_trend", replace(_LOG_REST, drift=_ONE), wave=True),
    Responses("effects_added", _REST, form="amounts", prior=0.15),
    Responses("effects_shares", _REST, form="shares", prior=0.15),
    Responses("effects_curve", Curve("rest"), prior=0.001),
    Responses("effects_mean", Curve("rest", shape="level", seasonal=False)),
)
_IN_NO_PRESET: tuple[PoolMember, ...] = (ETS(), Theta(), UnobservedComponents())

PRESETS = {"fast": FAST, "standard": STANDARD}
PRESETS_WITH_EXOG: dict[str, tuple[PoolMember, ...]] = {
    "fast": (*FAST, *_REGRESSIONS),
    "standard": (*_PER_SERIES, *_REGRESSIONS, SARIMAX(), Panel()),
}
BY_NAME = {expert.name: expert for expert in (*PRESETS_WITH_EXOG["standard"], *_IN_NO_PRESET)}
BY_NAME |= {expert.name: expert for expert in _CLASSICAL}  # one that is asked for does not spare
BY_NAME["panel"] = Panel()
# An earlier release's presets lacked these, so a user's own expert or column may have such a name.
YIELDING = frozenset(
    {
        "curve",
        "line",
        "long_mean",
        "seasonal_mean",
        "raw",
        "raw_mean",
        "direct",
        "panel",
        *(name for name in BY_NAME if name.startswith("effects")),
    }
)

# Loading a store builds these classes and no others. Stores hold their names and their fields'.
BUILT_IN_CLASSES: tuple[type, ...] = (
    Aggregated,
    Autoregression,
    ComplexSmoothing,
    Curve,
    DynamicTheta,
    Responses,
    Intermittent,
    Panel,
    Raw,
    Regression,
    SeasonalMean,
    Smoothing,
    ARIMA,
    Direct,
    DirectWithQuantiles,
    ETS,
    SARIMAX,
    STL,
    Theta,
    UnobservedComponents,
)
