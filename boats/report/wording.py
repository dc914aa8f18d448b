"""Numbers and names as the page writes them."""

import math

from boats.report.style import short

NOTHING = "–"
_LONGEST_NAME = 300


def name(text: object) -> str:
    return short(text, _LONGEST_NAME)


def percent(share: float) -> str:
    if not math.isfinite(share):
        return NOTHING
    if 0 < abs(share) < 0.0005:
        return f"{100 * share:.1g}%"
    return f"{share:,.1%}" if abs(share) < 0.1 else f"{share:,.0%}"


def change(ratio: float) -> str:
    """A ratio of two errors, such as "20% less"."""
    if not math.isfinite(ratio):
        return NOTHING
    points = round(100 * abs(ratio - 1))
    if points == 0:
        return "the same"
    if ratio >= 2:
        return f"{ratio:,.1f} times"
    return f"{points}% {'less' if ratio < 1 else 'more'}"


def counted(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'' if count == 1 else 's'}"
