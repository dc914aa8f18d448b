"""Text in a regressor, such as the kind of an offer, held as floats beside the numbers.

A label's code is a hash of its text, so it is the same in every partition, update and store.
"""

import hashlib
import math
import re

import numpy as np
import pandas as pd

from boats.experts.kinds import LOWEST_CODE, is_code
from boats.native.compile import Floats

_HASH_BYTES = 6
# Also what only looks like a number, such as "1,5" or "$3": that is a mistake, and not a kind.
_NUMBER = re.compile(r"[-+−(\s$€£¥]*[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[-)\s$€£¥]*|[-+]?inf(inity)?")
_ZERO = re.compile(r"0+([.,]0*)?")


def _code(text: str) -> float:
    if not text:
        return math.nan
    if _ZERO.fullmatch(text):  # exports often write 0 for "none of these"
        return 0.0
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=_HASH_BYTES).digest()
    return LOWEST_CODE * (1 + int.from_bytes(digest, "big") / 256**_HASH_BYTES)


NONE = _code("none")  # a kind among labels, but an empty cell among numbers


def codes(column: pd.Series) -> Floats | None:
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
    texts = [" ".join(value.split()).casefold() for value in map(str, values)]
    if any(_NUMBER.fullmatch(text) and not _ZERO.fullmatch(text) for text in texts):
        return None
    known = np.array([*map(_code, texts), math.nan])  # an empty cell has the place -1
    return known[places] if is_code(known).any() else None
