"""Wilks' bounds on a quantile from the largest values of a sample, whatever the distribution.

Wieskotten (2023), section 1.5.2, after Wilks (1941). The number of values above the `probability`
quantile is binomial, and the `order`-th largest value bounds that quantile when the number is at
least `order`. `side` is "upper", "lower", or "both" for an interval that holds a share
`probability` of the distribution, with `order` counted from each end.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy import special

from krigbook.core.arguments import as_count
from krigbook.core.errors import InputError
from krigbook.stats.samples import (
    Sample,
    as_bounds,
    require_choice,
    require_probability,
)

_ENDS = {"upper": 1, "lower": 1, "both": 2}
# Lets an exact tie, such as 1 − 0.9 against 0.1, count as reaching the confidence.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class WilksBound:
    """At least a share `probability` of the distribution lies from `lower` to `upper`.

    `confidence` is the level achieved, at least the one asked for. An open end is infinite.
    """

    lower: float
    upper: float
    probability: float
    confidence: float
    order: int

    def __repr__(self) -> str:
        return (
            f"WilksBound(lower={self.lower:.6g}, upper={self.upper:.6g}, "
            f"probability={self.probability:g}, confidence={self.confidence:.4f}, "
            f"order={self.order})"
        )


def wilks_confidence(
    size: int, probability: float = 0.95, *, order: int = 1, side: str = "upper"
) -> float:
    """The chance that a sample of this size bounds the quantile.

    >>> round(wilks_confidence(20), 3)
    0.642
    """
    require_probability(probability, "probability")
    outside = _outside(size, order, side)
    return float(special.betainc(outside, size - outside + 1, 1 - probability))


def wilks_probability(
    size: int, confidence: float = 0.95, *, order: int = 1, side: str = "upper"
) -> float:
    """The largest share of the distribution that a sample of this size bounds with this confidence.

    >>> round(wilks_probability(20), 3)
    0.861
    """
    require_probability(confidence, "confidence")
    outside = _outside(size, order, side)
    return float(1 - special.betaincinv(outside, size - outside + 1, confidence))


def wilks_size(
    probability: float = 0.95, confidence: float = 0.95, *, order: int = 1, side: str = "upper"
) -> int:
    """The fewest measurements that bound the quantile with this confidence.

    The bound is the `order`-th largest value, and the quantile is that of level `probability`.
    `side` is "upper", "lower", or "both" for an interval that holds that share of the distribution.

    >>> wilks_size(0.95, 0.95), wilks_size(0.95, 0.95, order=2)
    (59, 93)
    """
    require_probability(confidence, "confidence")
    require_choice(side, "side", _ENDS)
    order = as_count(order, "order")

    def enough(size: int) -> bool:
        return wilks_confidence(size, probability, order=order, side=side) >= confidence - _ROUNDING

    fewest = most = _ENDS[side] * order
    while not enough(most):
        most *= 2
    return fewest + bisect_left(range(fewest, most), True, key=enough)


def wilks_bound(
    values: Sample,
    probability: float = 0.95,
    confidence: float = 0.95,
    *,
    order: int | None = None,
    side: str = "upper",
) -> WilksBound:
    """Bound a quantile, by default with the highest order that keeps the confidence.

    Only ranks matter, so a Survey may hold non-detects: each counts at the end of its interval that
    makes the bound wider.

    With too few values it raises `InputError`, which names the number that is needed.

    >>> wilks_bound(range(1, 101))
    WilksBound(lower=-inf, upper=99, probability=0.95, confidence=0.9629, order=2)
    """
    lower, upper = as_bounds(values, "wilks_bound")
    n = lower.size
    least_order = 1 if order is None else order
    needed = wilks_size(probability, confidence, order=least_order, side=side)
    if n < needed:
        raise InputError(
            f"A {100 * probability:g}/{100 * confidence:g} Wilks bound of order {least_order} "
            f"needs {needed} values, and the sample has {n}. "
            + _what_is_possible(n, needed, probability, confidence, least_order, side)
        )

    def too_high(order: int) -> bool:
        return wilks_confidence(n, probability, order=order, side=side) < confidence - _ROUNDING

    if order is None:
        order = bisect_left(range(1, n // _ENDS[side] + 1), True, key=too_high)
    low = -np.inf if side == "upper" else float(np.sort(lower)[order - 1])
    high = np.inf if side == "lower" else float(np.sort(upper)[-order])
    if np.isfinite([low, high]).sum() < _ENDS[side]:
        raise InputError(
            "The value that would be the bound is known only to lie beyond a limit, as a "
            "non-detect is. Bound the other side, or fit a distribution with kb.censored.mle."
        )
    achieved = wilks_confidence(n, probability, order=order, side=side)
    return WilksBound(low, high, probability, achieved, order)


def _outside(size: int, order: int, side: str) -> int:
    """How many of the size + 1 gaps between the sorted values lie outside the bound."""
    require_choice(side, "side", _ENDS)
    order = as_count(order, "order")
    size = as_count(size, "size", at_least=_ENDS[side] * order)
    return _ENDS[side] * order


def _what_is_possible(
    n: int, needed: int, probability: float, confidence: float, order: int, side: str
) -> str:
    if n < _ENDS[side] * order:
        return f"Measure {needed - n} more."
    # Rounded down, so that the settings offered do work.
    share = np.floor(1000 * wilks_probability(n, confidence, order=order, side=side)) / 1000
    level = np.floor(1000 * wilks_confidence(n, probability, order=order, side=side)) / 1000
    return (
        f"Measure {needed - n} more, or settle for probability={share:g} or for "
        f"confidence={level:g}."
    )
