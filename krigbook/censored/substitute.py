"""The two shortcuts that the other estimators are measured against."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krigbook.censored.estimate import Estimate
from krigbook.censored.sample import (
    Data,
    as_sample,
    require_measured,
    require_non_detects_only,
    warn_if_doubtful,
)
from krigbook.core.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Substitution(Estimate):
    """The ordinary mean, sd (divisor n − 1) and median of ``values``."""

    values: NDArray[np.float64]


def substitution(
    values: Data, censored: ArrayLike | None = None, fraction: float = 0.5
) -> Substitution:
    """Replace each non-detect by ``fraction`` of its limit.

    For a quantity that cannot be negative, fractions 0 and 1 bracket the mean of the sample.

    >>> substitution([1.0, 2.0, 3.5, 6.0], [True, False, False, False])
    0.5 × limit: mean 3, sd 2.35, median 2.75
    """
    sample = as_sample(values, censored)
    if not 0 <= fraction <= 1:
        raise InputError(
            f"fraction must be between 0 and 1, not {fraction}: 0.5 is half the limit."
        )
    require_non_detects_only(sample, "Substitution")
    require_measured(sample, "Substitution", 2)
    negative = sample.censored & (sample.upper <= 0)
    if negative.any() and fraction < 1:
        raise InputError(
            f"Value {negative.argmax()} has the limit {sample.upper[negative][0]:g}, and a "
            "fraction of that is not below it. Use kaplan_meier, or mle with family='normal'."
        )
    warn_if_doubtful(sample)
    filled = np.where(sample.censored, fraction * sample.upper, sample.upper)
    return _summarise(f"{fraction:g} × limit", filled)


def measured_only(values: Data, censored: ArrayLike | None = None) -> Substitution:
    """Drop every censored value. With non-detects this overstates the mean: it is a baseline."""
    sample = as_sample(values, censored)
    require_measured(sample, "Dropping censored values", 2)
    warn_if_doubtful(sample)
    return _summarise("measured only", sample.upper[sample.measured])


def _summarise(method: str, values: NDArray) -> Substitution:
    return Substitution(
        method, float(values.mean()), float(values.std(ddof=1)), float(np.median(values)), values
    )
