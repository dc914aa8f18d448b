"""Which origins are scored, where not all are."""

from boats.native.compile import inner

_GOLDEN = 0.6180339887498949
_STAGGER = 0.4142135623730951


@inner
def is_drawn(origin: int, horizon: int, share: float) -> bool:
    """Whether the origin is among that share of them. A smaller share is a part of a larger one.

    Steps of the golden ratio are spread evenly, and unlike a stride they favour no point of any
    season.
    """
    return (origin * _GOLDEN + horizon * _STAGGER) % 1.0 < share
