"""What a note is, and the phrases that several share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

_MOST_NAMED = 4


@dataclass(frozen=True)
class Note(ABC):
    """Something about one series that a person should know. Times come as a person reads them."""

    kind: ClassVar[str]  # as `result.notes` shows it. Several classes may share one.

    @property
    def expert(self) -> str | None:
        """The expert that the note is about, if it is about one."""
        return None

    @property
    @abstractmethod
    def message(self) -> str: ...


def listed(names: Sequence[str]) -> str:
    """Names as a sentence lists them, with a count in place of a long tail."""
    if len(names) > _MOST_NAMED + 1:
        return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED:,} more"
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} and {names[-1]}"
