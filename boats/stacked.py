"""Arrays of unequal length, laid end to end, so that compiled code can go over a whole block."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item", bound=np.generic)


@dataclass(frozen=True)
class Stacked(Generic[Item]):
    """Array i is `values[offsets[i] : offsets[i + 1]]`."""

    values: NDArray[Item]
    offsets: NDArray[np.int64]

    @classmethod
    def of(cls, arrays: Sequence[NDArray[Item]], empty: NDArray[Item]) -> "Stacked[Item]":
        """`empty` has no rows, and gives the type and the width even if there are no arrays."""
        offsets = np.cumsum([0, *map(len, arrays)], dtype=np.int64)
        return cls(np.concatenate([empty, *arrays]), offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> NDArray[Item]:
        return self.values[self.offsets[index] : self.offsets[index + 1]]

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.diff(self.offsets)
