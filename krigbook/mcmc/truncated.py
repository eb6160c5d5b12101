"""The standard normal distribution restricted to an interval, accurate far into either tail.

The cdf of a normal distribution rounds to 1 beyond about 8 standard deviations and to 0 below -38.
So each interval is first mirrored into the left half, and the cdf is handled through its logarithm.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_ndtr, ndtri_exp

from krigbook.core.errors import InputError

LOG_ROOT_TWO_PI = 0.5 * float(np.log(2 * np.pi))

# On a narrower interval a difference of cdfs loses more digits than a flat density does.
_NARROW = 1e-4
# A uniform number of exactly 0 would land on an infinite bound.
_NOT_ZERO = 1e-18
_BAD_BOUNDS = (
    "A truncated normal needs lower <= upper, and neither may be NaN. Check the bounds, and that "
    "the mean and sd used to standardise them are finite, with sd > 0."
)


def truncated_normal(
    lower: ArrayLike, upper: ArrayLike, rng: np.random.Generator
) -> NDArray[np.float64]:
    """One standard normal draw inside each interval, by inverting the cdf.

    The bounds broadcast against each other and may be infinite. Each draw uses exactly one uniform
    number, so its cost does not depend on how unlikely the interval is. For a distribution of mean
    ``m`` and sd ``s``, use ``m + s * truncated_normal((lower - m) / s, (upper - m) / s, rng)``.

    >>> draws = truncated_normal([50.0, -np.inf], [np.inf, -50.0], np.random.default_rng(0))
    >>> draws.round()
    array([ 50., -50.])
    """
    lower, upper = np.asarray(lower), np.asarray(upper)
    if lower.shape in ((), upper.shape) and not np.count_nonzero(lower != -np.inf):
        # Non-detects, the common case, give the same draws in half the time this way.
        if np.count_nonzero(np.isnan(upper)):
            raise InputError(_BAD_BOUNDS)
        log_share = np.log1p(-_NOT_ZERO - rng.random(upper.shape))
        return np.minimum(ndtri_exp(log_ndtr(upper) + log_share), upper)
    left, right, mirrored = _mirror(lower, upper)
    log_right = log_ndtr(right)
    uniform = rng.random(left.shape) + _NOT_ZERO
    draws = ndtri_exp(log_right + np.log1p(uniform * np.expm1(log_ndtr(left) - log_right)))
    draws = np.minimum(np.maximum(draws, left), right)
    return np.where(mirrored, -draws, draws)


def log_interval_probability(lower: ArrayLike, upper: ArrayLike) -> NDArray[np.float64]:
    """log P(lower < Z < upper) for a standard normal Z; -inf for an interval of no width.

    >>> log_interval_probability([-np.inf, 40.0], [0.0, np.inf]).round(2).tolist()
    [-0.69, -804.61]
    """
    left, right, _ = _mirror(lower, upper)
    log_right = log_ndtr(right)
    with np.errstate(divide="ignore", invalid="ignore"):
        result = log_right + np.log(-np.expm1(log_ndtr(left) - log_right))
        narrow = _is_narrow(left, right)
        if narrow.any():
            flat = np.log(right - left) - (left + right) ** 2 / 8 - LOG_ROOT_TWO_PI
            result = np.where(narrow, flat, result)
    return np.asarray(result)


def truncated_moments(
    lower: ArrayLike, upper: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The mean and the variance of a standard normal known to lie in each interval.

    >>> mean, variance = truncated_moments(-np.inf, 0.0)
    >>> print(mean.round(3), variance.round(3))
    -0.798 0.363
    """
    left, right, mirrored = _mirror(lower, upper)
    log_mass = log_interval_probability(left, right) + LOG_ROOT_TWO_PI
    with np.errstate(invalid="ignore", over="ignore"):
        at_left = np.exp(-(left**2) / 2 - log_mass)
        at_right = np.exp(-(right**2) / 2 - log_mass)
        mean = at_left - at_right
        variance = (
            1
            + np.where(np.isfinite(left), (left - mean) * at_left, 0.0)
            - np.where(np.isfinite(right), (right - mean) * at_right, 0.0)
        )
        narrow = _is_narrow(left, right)
        mean = np.where(narrow, (left + right) / 2, mean)
        variance = np.where(narrow, (right - left) ** 2 / 12, np.maximum(variance, 0.0))
    return np.where(mirrored, -mean, mean), variance


def _mirror(lower: ArrayLike, upper: ArrayLike) -> tuple[NDArray, NDArray, NDArray]:
    """Each interval or its mirror image, whichever lies further left, and which were mirrored."""
    minus_upper = np.negative(upper)
    left = np.minimum(lower, minus_upper)
    right = np.minimum(upper, np.negative(lower))
    if not (left <= right).all():
        raise InputError(_BAD_BOUNDS)
    return left, right, left != lower


def _is_narrow(left: NDArray, right: NDArray) -> NDArray[np.bool_]:
    # The density changes over a distance of about 1 / |z| in the tail, and of 1 near zero.
    return (right - left) * np.maximum(-left, 1.0) < _NARROW
