"""What a series' seasons imply for its cleaning."""

from typing import TypeAlias

Seasons: TypeAlias = tuple[int, ...]

NEVER = 1 << 40  # a step or an origin that no series reaches

_YEARS = (2, 3, 4, 6, 12, 13, 26, 52, 53, 365)  # the steps in a year, for the usual calendars
_DAYS_PER_WEEK = (5, 6, 7)
_LEAST_PATIENCE = 2


def short(seasons: Seasons) -> int:
    return seasons[0] if seasons else 1


def week_of_hours(seasons: Seasons) -> int | None:
    """The length of a week, if the shortest season is a day."""
    if len(seasons) > 1 and seasons[1] / seasons[0] in _DAYS_PER_WEEK:
        return seasons[1]
    return None


def has_long_steps(seasons: Seasons) -> bool:
    """Whether a step seems to be a week or more."""
    return not seasons or (len(seasons) == 1 and seasons[0] in _YEARS)


def patience(seasons: Seasons) -> int:
    """How many odd values in a row are doubted, before they count as a new level."""
    if has_long_steps(seasons):
        return _LEAST_PATIENCE
    return max(_LEAST_PATIENCE + 1, short(seasons) // 4)


def patience_with_zeros(seasons: Seasons) -> int:
    """The same for zeros: a few days without a sale are more often a closure than the end."""
    if has_long_steps(seasons):
        return _LEAST_PATIENCE
    return max(patience(seasons), short(seasons) - 1)
