"""How often an inspection calls a flaw where there is none."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from krigbook.core.errors import InputError, warn
from krigbook.pod import specimens
from krigbook.pod.assumptions import LEVEL
from krigbook.pod.likelihood import censored_regression


@dataclass(frozen=True)
class FalseCalls:
    """The probability of a false call at one site, and its one-sided upper confidence `bound`.

    `calls` of the `sites` were in fact called.
    """

    rate: float
    bound: float
    confidence: float
    calls: int
    sites: int


def false_calls(calls: int, sites: int, *, confidence: float = 0.95) -> FalseCalls:
    """The false-call rate from `calls` calls at `sites` sites without a flaw.

    The bound is a quantile of Beta(calls + 1, sites − calls), as in MIL-HDBK-1823A's table G-I.

    >>> round(false_calls(0, 150).bound, 4)
    0.0198
    """
    k, n = specimens.number(calls, "calls"), specimens.number(sites, "sites")
    specimens.fraction(confidence, "confidence")
    if k % 1 or n % 1 or n < 1 or not 0 <= k <= n:
        raise InputError(
            f"{calls} false calls at {sites} sites is not possible: give two whole numbers, "
            "the calls and then the blank sites inspected."
        )
    bound = 1.0 if k == n else float(special.betaincinv(k + 1, n - k, confidence))
    return FalseCalls(k / n, bound, confidence, int(k), int(n))


def false_calls_from_noise(
    noise: ArrayLike,
    threshold: float,
    *,
    floor: float | None = None,
    log_signal: bool = False,
    confidence: float = 0.95,
) -> FalseCalls:
    """The chance that noise exceeds `threshold`, from signals recorded where there is no flaw.

    A normal distribution, or a lognormal one with `log_signal`, is fitted by maximum likelihood.
    The bound is exact, from the noncentral t distribution; with signals at or below `floor` it is a
    Wald bound. It warns if more signals exceed the threshold than that bound allows.
    """
    signals = specimens.column(noise, "noise")
    threshold = specimens.number(threshold, "threshold")
    specimens.fraction(confidence, "confidence")
    limit = -np.inf if floor is None else specimens.number(floor, "floor")
    side, readings = -(signals <= limit).astype(float), np.maximum(signals, limit)
    if len(np.unique(readings[side == 0])) < 3:
        raise InputError(
            "A distribution for the noise needs at least 3 different signals above the floor: "
            "record more, or count the calls and use false_calls."
        )
    if log_signal and min(readings.min(), threshold) <= 0:
        raise InputError(
            "The noise or the threshold is not positive, so it has no logarithm: give the noise "
            "`floor`, or use log_signal=False."
        )
    n = len(signals)
    top = censored_regression(np.ones((n, 1)), specimens.to_scale(readings, log_signal), side)
    mean, sigma = top.estimate[0], np.exp(top.estimate[1])
    score = float(mean - specimens.to_scale(threshold, log_signal)) / sigma
    if side.any():
        gradient = np.array([1 / sigma, -score])
        highest = score + special.ndtri(confidence) * np.sqrt(gradient @ top.covariance @ gradient)
    else:
        highest = _highest_score(score, n, confidence)
    calls = int(np.sum(signals > threshold))
    found = FalseCalls(
        float(special.ndtr(score)), float(special.ndtr(highest)), confidence, calls, n
    )
    if is_contradicted(found):
        warn(
            f"{contradiction(found)} Its rate and bound are too low: count the calls instead, with "
            f"false_calls({calls}, {n})."
        )
    return found


def is_contradicted(found: FalseCalls) -> bool:
    """Whether so many calls would be unlikely even if the rate were as high as its bound."""
    return bool(special.bdtrc(found.calls - 1, found.sites, found.bound) < LEVEL)


def contradiction(found: FalseCalls) -> str:
    """What `is_contradicted` found, in a sentence."""
    return (
        f"The noise has {found.calls:,} signal{'s' * (found.calls != 1)} above the threshold, too "
        "many for the distribution that was fitted to it."
    )


def _highest_score(score: float, n: int, confidence: float) -> float:
    """The upper bound on (mean − threshold) / σ, given its estimate from `n` normal values."""
    # The noncentral t cdf as an average over the sample's sd, which stays finite in far tails.
    levels = (np.arange(4000) + 0.5) / 4000
    spread = np.sqrt(special.chdtri(n - 1, levels) / n)

    def excess(true: float) -> float:
        return special.ndtr(np.sqrt(n) * (score * spread - true)).mean() - (1 - confidence)

    reach = 10 * (1 + abs(score))
    return optimize.brentq(excess, -reach, reach)
