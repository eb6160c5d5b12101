"""The standard Student-t distribution, with the Gaussian as df = inf."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from krigbook.core.arguments import Array

_CELLS = 4096


def cdf(t: Any, df: float) -> Array:
    return special.ndtr(t) if np.isinf(df) else special.stdtr(df, t)


def quantile(q: Any, df: float) -> Array:
    return special.ndtri(q) if np.isinf(df) else special.stdtrit(df, q)


def log_pdf(t: Any, df: float) -> Array:
    squared = np.square(np.clip(t, -1e150, 1e150))
    if np.isinf(df):
        return -0.5 * (squared + np.log(2 * np.pi))
    return -special.betaln(df / 2, 0.5) - 0.5 * np.log(df) - (df + 1) / 2 * np.log1p(squared / df)


def pdf(t: Array, df: float) -> Array:
    """The density to about df × 1e-16, which takes half the time of its exact logarithm."""
    if df > 1e4:
        return np.exp(log_pdf(t, df))
    logs = np.log(t * t * (1 / df) + 1)
    logs *= -(df + 1) / 2
    logs -= special.betaln(df / 2, 0.5) + 0.5 * np.log(df)
    return np.exp(logs, out=logs)


def log_probability(lower: Array, upper: Array, df: float) -> Array:
    """The log probability of an interval, taken in the nearer tail so that it keeps its digits."""
    flip = lower > -upper
    lower, upper = np.where(flip, -upper, lower), np.where(flip, -lower, upper)
    return np.log(np.maximum(cdf(upper, df) - cdf(lower, df), 1e-300))


def exact_cdf_and_pdf(t: Array, df: float) -> tuple[Array, Array]:
    return cdf(t, df), np.exp(log_pdf(t, df))


@lru_cache(maxsize=32)
def _table(df: float) -> tuple[Array, Array, Array]:
    v = np.linspace(-1, 1, 4 * _CELLS + 1)
    values = np.concatenate([[0.0], cdf(2 * v[1:-1] / (1 - np.abs(v[1:-1])), df), [1.0]])
    start, middle, end = values[:-1:2], values[1::2], values[2::2]
    curve = 2 * (start - 2 * middle + end)
    return np.append(start, 1.0), np.append(end - start - curve, 0.0), np.append(curve, 0.0)


def fast_cdf_and_pdf(t: Array, df: float) -> tuple[Array, Array]:
    """The cdf to about 1e-11, and its slope, from parabolas in t / (2 + |t|). t must be finite.

    It is ten times faster than the incomplete beta function, which root finding needs.
    """
    start, slope, curve = _table(df)
    # Working in place keeps the few arrays in the processor's cache.
    shrink = np.abs(t)
    shrink += 2
    np.divide(1, shrink, out=shrink)
    place = t * shrink
    place += 1
    place *= _CELLS
    cell = place.astype(np.intp)
    place -= cell
    bend, rise = curve.take(cell, mode="clip"), slope.take(cell, mode="clip")
    bend *= place
    rise += bend
    place *= rise
    place += start.take(cell, mode="clip")
    rise += bend
    shrink *= shrink
    rise *= shrink
    rise *= 2 * _CELLS
    return place, rise
