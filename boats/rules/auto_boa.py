"""BOA over several tunings of BOA."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from boats import checks
from boats.errors import InputError
from boats.losses.kernels import loss_of
from boats.native.compile import Floats, inner
from boats.native.lanes import (
    Lanes,
    Tile,
    any_lane,
    larger,
    present,
    spread,
    sqrt,
    where,
)
from boats.native.layout import Layout, Rest, Scalar, Vector
from boats.rules import boa
from boats.rules.base import (
    Context,
    Names,
    RegretRule,
    Row,
    Size,
)
from boats.rules.driver import driver
from boats.rules.screening import screen
from boats.rules.weighting import average, normalise, regrets

_SHARED_SIZE = boa.BoaShared.scalars
_SIZE_PER_EXPERT = boa.Experts.vectors
_PLAIN_TUNING = 0
# Even a quick tuning remembers how large a regret can be, or a lull would seem decisive.
_RANGE_KEEP = 0.995


class AutoSettings(Layout):
    """Those of the BOA on top, then a number per tuning."""

    top_keep: Scalar
    top_sharpness: Scalar
    patience: Scalar
    robust: Scalar
    first_is_mix: Scalar
    keep: Vector
    sharpness: Vector
    prior: Vector
    gradient: Vector


class AutoSaved(Layout):
    forecast: Scalar  # of the BOA on top
    forecasts: Vector  # of the tunings
    shares: Vector  # the weights on the tunings
    weights: Rest  # each tuning's weights on the experts; saved only without the gradient trick


@inner
def _tuning_state(context: Context, tuning: int) -> tuple[boa.BoaShared, boa.Experts]:
    """The state holds the BOA on top, every tuning's shared part, then every tuning's experts."""
    all_shared = context.state + (_SHARED_SIZE + _SIZE_PER_EXPERT * context.copies)
    all_experts = all_shared + _SHARED_SIZE * context.copies
    shared = all_shared + _SHARED_SIZE * tuning
    experts = all_experts + _SIZE_PER_EXPERT * context.experts * tuning
    return boa.BoaShared(shared, 0), boa.Experts(experts, context.experts)


@inner
def _weigh(context: Context, row: Row) -> None:
    count = context.experts
    tunings = context.copies
    settings = AutoSettings(context.settings, tunings)
    saved = AutoSaved(row.saved, tunings)
    heard = context.scratch + count * tunings
    all_weights = context.scratch if context.gradient else saved.weights

    # Overlapping forecasts repeat one piece of evidence, so the first few of them count for less.
    plain, plain_experts = _tuning_state(context, _PLAIN_TUNING)
    rounds = plain.rounds + 1
    trust = rounds / (rounds + 3 * (context.overlap - 1))
    trust *= rounds * rounds / (rounds * rounds + settings.patience * settings.patience)
    largest_regret = settings.robust * sqrt(plain.largest_square)  # at 0, nothing is screened
    gains = plain_experts.regret
    screen(context, row.x, largest_regret, plain.rounds, gains, settings.first_is_mix, heard)
    for tuning in range(tunings):
        shared, experts = _tuning_state(context, tuning)
        weights = all_weights + tuning * count
        sharpness = trust * settings.sharpness[tuning]
        boa.weigh(count, shared, experts, sharpness, context.prior, heard, weights)
        normalise(count, weights)
        saved.forecasts[tuning] = average(count, weights, heard)

    shared = boa.BoaShared(context.state, 0)
    experts = boa.Experts(shared.experts, tunings)
    sharpness = settings.top_sharpness
    boa.weigh(tunings, shared, experts, sharpness, settings.prior, saved.forecasts, saved.shares)
    saved.shares[_PLAIN_TUNING] *= context.overlap  # for the same reason, lean on the plain one
    normalise(tunings, saved.shares)
    saved.forecast = average(tunings, saved.shares, saved.forecasts)

    for j in range(count):
        total = spread(0.0)
        for tuning in range(tunings):
            total += saved.shares[tuning] * all_weights[tuning * count + j]
        row.weights[j] = total


@inner
def _foreseen(context: Context, count: int, x: Tile, forecast: Lanes, y: Lanes) -> Lanes:
    """How large a regret the best expert has earned in this round, by foreseeing its outcome.

    That is about twice the loss that it spared. After an outcome that all missed it is about 0.
    """
    loss = loss_of(context.loss, forecast, y)
    gain = spread(0.0)
    for j in range(count):
        gain = larger(loss - loss_of(context.loss, x[j], y), gain)
    share = where(gain > 0, gain / larger(abs(loss), gain), 0.0)
    return 2 * gain * share * share


@inner
def _step(
    context: Context,
    count: int,
    state: tuple[boa.BoaShared, boa.Experts],
    keep: Lanes,
    range_keep: Lanes,
    row: Row,
    round_regrets: Tile,
) -> None:
    """One round of a BOA whose ceiling holds back a wild outcome, but not a foreseen one."""
    shared, experts = state
    top = boa.largest_square_of(count, round_regrets)
    ceiling = boa.ceiling_of(shared)
    if any_lane(top > ceiling):
        foreseen = _foreseen(context, count, row.x, row.forecast, row.y)
        robust = AutoSettings(context.settings, context.copies).robust
        ceiling = larger(robust * foreseen * foreseen, ceiling)
    boa.learn(count, shared, experts, keep, range_keep, round_regrets, top, ceiling)


@inner
def _learn(context: Context, row: Row) -> None:
    count = context.experts
    tunings = context.copies
    settings = AutoSettings(context.settings, tunings)
    saved = AutoSaved(row.saved, tunings)
    round_regrets = context.scratch

    for tuning in range(tunings):
        forecast = saved.forecasts[tuning]
        own_row = Row(row.y, forecast, row.x, saved.weights + tuning * count, row.saved)
        if context.gradient and any_lane(settings.gradient[tuning] == 0):
            tuning_loss = loss_of(context.loss, forecast, row.y)
            for j in range(count):
                regret = tuning_loss - loss_of(context.loss, row.x[j], row.y)
                round_regrets[j] = where(present(regret), regret, 0.0)
        else:
            regrets(context, count, own_row, round_regrets)
        state = _tuning_state(context, tuning)
        keep = settings.keep[tuning]
        range_keep = larger(keep, settings.robust * _RANGE_KEEP)
        _step(context, count, state, keep, range_keep, own_row, round_regrets)

    top_row = Row(row.y, saved.forecast, saved.forecasts, saved.shares, row.saved)
    regrets(context, tunings, top_row, round_regrets)
    shared = boa.BoaShared(context.state, 0)
    experts = boa.Experts(shared.experts, tunings)
    keep = settings.top_keep
    _step(context, tunings, (shared, experts), keep, keep, top_row, round_regrets)


def _checked_tunings(tunings: Sequence[Sequence[float]]) -> tuple[tuple[float, ...], ...]:
    try:
        given = [tuple(tuning) for tuning in tunings]
    except TypeError:
        given = []
    if not given or any(len(tuning) != 4 for tuning in given):
        raise InputError("tunings must list (forget, sharpness, prior weight, gradient).")
    return tuple(
        (
            boa.checked_forget(forget),
            checks.number("sharpness", sharpness, 0),
            checks.number("A prior weight", prior, 0),
            checks.flag("gradient", gradient),
        )
        for forget, sharpness, prior, gradient in given
    )


@dataclass(frozen=True)
class AutoBOA(RegretRule):
    """The default rule: several tunings of `BOA`, whose forecasts one more `BOA` mixes.

    Parameters
    ----------
    tunings : sequence of (float, float, float, bool)
        Each is (forget, sharpness, prior weight, gradient). One without the gradient trick looks
        for the best single expert. The first one's prior weight is multiplied by the horizon.
    forget : float, default 0.03
        The share by which the BOA on top discounts the past each round.
    sharpness : float, default 3.0
        How soon the BOA on top commits to the leading tunings.
    patience : float, optional
        The number of rounds after which the evidence counts for half. Before that the weights stay
        near the prior. The default is 0, but 200 for `forecast`'s presets, whose initial
        weights rest on evidence.
    robust : bool, default True
        Whether to learn in full from a rare, large event that some expert foresaw, and to give no
        weight to a forecast that lies wildly far from the others, unless its expert has earned it.
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.

    Examples
    --------
    >>> import boats
    >>> rule = boats.rules.AutoBOA(tunings=[(0.0, 1.0, 1.0, True), (0.1, 4.0, 1.0, True)])
    >>> boats.aggregate([1] * 50, [[1, 3]] * 50, rule).final_weights.round(1)
    array([1., 0.])
    """

    tunings: Sequence[Sequence[float]] = (
        (0.0, 2.0, 2.0, True),
        (0.005, 16.0, 2.0, True),
        (0.03, 4.0, 1.0, True),
        (0.4, 16.0, 1.0, False),
    )
    forget: float = 0.03
    sharpness: float = 3.0
    patience: float | None = field(default=None, kw_only=True)
    robust: bool = field(default=True, kw_only=True)

    name = "auto"
    kernel = driver("auto_boa", _weigh, _learn)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("tunings", _checked_tunings(self.tunings))
        self._set("forget", boa.checked_forget(self.forget))
        self._set("sharpness", checks.number("sharpness", self.sharpness, 0))
        self._set("robust", checks.flag("robust", self.robust))
        if self.patience is not None:
            self._set("patience", checks.number("patience", self.patience))
            if self.patience < 0:
                raise InputError(f"patience must be at least 0, not {self.patience!r}.")

    def _copies(self) -> int:
        return len(self.tunings)

    def _settings(self, names: Names) -> Floats:
        forget, sharpness, prior, gradient = np.array(self.tunings).T
        return AutoSettings.pack(
            top_keep=1 - self.forget,
            top_sharpness=self.sharpness,
            patience=self.patience or 0.0,
            robust=float(self.robust),
            first_is_mix=float(isinstance(self, PooledAutoBOA)),
            keep=1 - forget,
            sharpness=sharpness,
            prior=prior,
            gradient=gradient,
        )

    def _state_size(self, experts: int) -> Size:
        tunings = self._copies()
        top = _SHARED_SIZE + _SIZE_PER_EXPERT * tunings
        return Size(top + _SHARED_SIZE * tunings, _SIZE_PER_EXPERT * tunings)

    def _saved_size(self) -> Size:
        tunings = self._copies()
        return Size(AutoSaved.size(tunings), 0 if self.gradient else tunings)

    def _scratch_size(self, experts: int) -> int:
        return max(experts * (self._copies() + 1), self._copies())


class PooledAutoBOA(AutoBOA):
    """`AutoBOA` where the first expert is the panel's mix of the others."""
