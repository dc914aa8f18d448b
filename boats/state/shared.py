"""What a run has learnt of the whole panel, as named arrays. Each shard of a store has a copy."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

SharedArrays = Mapping[str, NDArray[Any]]


def to_text(arrays: SharedArrays) -> bytes:
    """NumPy's own format, in the letters that Parquet's metadata allows."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)  # type: ignore[arg-type]
    return base64.b64encode(buffer.getvalue())


def from_text(text: bytes | None) -> SharedArrays:
    if text is None:
        return {}
    with np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False) as archive:
        return dict(archive)
