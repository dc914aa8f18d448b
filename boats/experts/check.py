"""A test for the authors of experts."""

from typing import Any

import numpy as np

from boats.errors import InputError
from boats.experts.pool import resolve, wants_exog
from boats.native.compile import Floats


def check_expert(expert: Any, y: Any = None, seasons: tuple[int, ...] = (12,), h: int = 6) -> None:
    """Raise `InputError` if the expert looks ahead, returns the wrong shape, or is random.

    It must suit `y`, which is by default a positive seasonal series of 72 values.
    """
    (expert,) = resolve(expert, exog=True)
    random = np.random.default_rng(0)
    if y is None:
        y = 100 + np.arange(72) + 10 * np.sin(np.arange(72) * np.pi / 6) + random.normal(size=72)
    y = np.array(y, dtype=np.float64)
    n, start, exog = len(y), 2 * len(y) // 3, random.normal(size=(len(y) + h, 1))

    def known(rows: int) -> dict[str, Floats]:
        return {"exog": exog[:rows].copy()} if wants_exog(expert) else {}

    parameters = expert.fit(y[:start].copy(), seasons, **known(start))
    if parameters is None:
        raise InputError(f"{expert.name} does not suit this series. Pass one that it does as y.")

    def forward(values: Floats) -> Floats:
        made = expert.forward(parameters, values.copy(), start, h, **known(len(values) + h))
        if np.shape(made) != (len(values) - start + 1, h):
            raise InputError(
                f"{expert.name} returned the shape {np.shape(made)}, not "
                f"{(len(values) - start + 1, h)}."
            )
        return np.asarray(made, dtype=np.float64)

    whole = forward(y)
    if not np.array_equal(whole, forward(y), equal_nan=True):
        raise InputError(f"{expert.name} gives different forecasts from the same values.")
    for cut in (start, (start + n) // 2, n - 1):
        changed = np.r_[y[:cut], 3 * y[cut:] + 7]
        for other in (forward(changed)[: cut - start + 1], forward(y[:cut])):
            if not np.allclose(other, whole[: len(other)], rtol=1e-12, atol=0, equal_nan=True):
                raise InputError(
                    f"{expert.name} looks ahead: a forecast from at most {cut} values moved when "
                    "later values changed."
                )
