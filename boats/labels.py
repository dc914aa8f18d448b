"""Text in a regressor, such as the kind of an offer, held as floats beside the numbers.

A label's code is a hash of its text, so it is the same in every partition, update and store. Codes
lie in a range so near to zero that no measurement does, and so a value itself says what it is.
"""

import hashlib
import math
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_LOWEST_CODE = 2.0**-900
_HASH_BYTES = 6
# Also what only looks like a number, such as "1,5" or "$3": that is a mistake, and not a kind.
_NUMBER = re.compile(r"[-+−(\s$€£¥]*[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[-)\s$€£¥]*|[-+]?inf(inity)?")
_ZERO = re.compile(r"0+([.,]0*)?")


def is_code(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return (values >= _LOWEST_CODE) & (values < 2 * _LOWEST_CODE)


def _code(text: str) -> float:
    if not text:
        return math.nan
    if _ZERO.fullmatch(text):  # exports often write 0 for "none of these"
        return 0.0
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=_HASH_BYTES).digest()
    return _LOWEST_CODE * (1 + int.from_bytes(digest, "big") / 256**_HASH_BYTES)


def codes(column: pd.Series) -> NDArray[np.float64] | None:
    """The codes of a column of labels, or None if it holds any number but 0, or no label.

    Case and spaces do not tell labels apart.
    """
    if column.dtype.kind not in "OU":
        return None
    try:
        places, values = pd.factorize(column)
    except TypeError:  # cells such as lists
        return None
    if not all(isinstance(value, str) or value == 0 for value in values):
        return None
    texts = [" ".join(value.split()).casefold() if value else "" for value in values.astype(str)]
    if any(_NUMBER.fullmatch(text) and not _ZERO.fullmatch(text) for text in texts):
        return None
    known = np.array([*map(_code, texts), math.nan])  # an empty cell has the place -1
    return known[places] if is_code(known).any() else None
