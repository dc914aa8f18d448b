"""From any member of a pool to what it declares, and to the one way of asking it."""

from typing import cast

from boats.experts import pool
from boats.experts.across_protocol import PanelExpert
from boats.experts.asking.across_series import ForwardPanel, Network
from boats.experts.asking.contract import Predictor, Reads, Traits
from boats.experts.asking.one_series import Asleep, EachOrigin, FitAndForward, ReadyMade
from boats.experts.compiled.raw import Raw
from boats.experts.protocol import Column, Expert, FunctionExpert, PoolMember, Retired


def _reads(expert: PoolMember) -> Reads:
    if isinstance(expert, Column | Retired):
        return Reads.GIVEN
    if pool.is_built_in(expert):
        return Reads.RAW if isinstance(expert, Raw) else Reads.CLEANED
    # The local clock can add steps to a forecast, and a panel's fit is for a fixed number.
    return Reads.GIVEN if pool.is_across_series(expert) else Reads.REAL


def traits_of(expert: PoolMember) -> Traits:
    model = getattr(expert, "remainder", expert) if pool.is_built_in(expert) else None
    return Traits(
        reads=_reads(expert),
        uses_regressors=pool.wants_exog(expert),
        offers_quantiles=pool.offers_quantiles(expert),
        learns_across=pool.is_across_series(expert),
        is_compiled=pool.is_compiled(expert),
        holds_level=getattr(model, "holds_level", False),
        is_untuned=getattr(model, "is_untuned", False),
    )


def predictor_of(expert: PoolMember, allow_negative: bool) -> Predictor:
    """With `allow_negative`, a falling trend does not level off as it nears zero."""
    if isinstance(expert, Retired):
        return Asleep()
    if isinstance(expert, Column):
        return ReadyMade(expert.name)
    if isinstance(expert, FunctionExpert):
        return EachOrigin(expert)
    uses_regressors = pool.wants_exog(expert)
    is_built_in = pool.is_built_in(expert)
    if pool.is_across_series(expert):
        if is_built_in:
            return Network(uses_regressors)
        return ForwardPanel(cast(PanelExpert, expert), uses_regressors)
    if allow_negative:
        expert = pool.without_levelling_off(expert)
    return FitAndForward(cast(Expert, expert), uses_regressors, is_built_in)
