"""Checks on the probabilities that estimators take as settings."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krigbook.core.errors import InputError


def check_probability(name: str, value: ArrayLike, low: float = 0.0, high: float = 1.0) -> NDArray:
    """``value`` as an array, if all of it lies strictly between ``low`` and ``high``."""
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or not np.all((low < array) & (array < high)):
        raise InputError(
            f"{name} must lie strictly between {low:g} and {high:g}, not {value!r}. "
            "Give a fraction, not a percentage."
        )
    return array.astype(float)
