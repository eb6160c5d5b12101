"""Bounds on a tail probability from a mean and an sd, whatever the distribution.

Wieskotten (2023), section 1.5.1, after Blatman, Delage, Iooss and Pérot (2017). With the threshold
k standard deviations above the mean, P(Z ≥ threshold) is at most:

    "markov"       mean / threshold      if Z is never negative
    "chebyshev"    1 / k²                always; it bounds both tails together
    "cantelli"     1 / (1 + k²)          always; the one-sided form of Bienaymé-Chebyshev
    "unimodal"     4 / (9 (1 + k²))      if the density has one peak; 4 / (3 (1 + k²)) − 1/3 for
                                         k² < 5/3 (the one-sided Vysochanskij-Petunin bound)
    "convex_tail"  3 / (3 + 8 k²)        if the density is convex above the mean (van Dantzig)
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core.arguments import as_number
from krigbook.core.errors import InputError
from krigbook.stats.resampling import bootstrap
from krigbook.stats.samples import (
    Floats,
    Sample,
    as_sample,
    require_choice,
    require_probability,
    require_spread,
)

INEQUALITIES = ("markov", "chebyshev", "cantelli", "unimodal", "convex_tail")


def tail_bound(threshold: ArrayLike, mean: float, sd: float, inequality: str = "cantelli") -> Any:
    """Bound P(Z ≥ threshold) when the true mean and sd are known. One bound per threshold.

    With the threshold k standard deviations above the mean, each `inequality` gives this bound:

    - "markov": mean / threshold, if Z is never negative;
    - "chebyshev": 1 / k², always;
    - "cantelli": 1 / (1 + k²), always;
    - "unimodal": 4 / (9 (1 + k²)), or 4 / (3 (1 + k²)) − 1/3 for k² < 5/3, if the density has one
      peak;
    - "convex_tail": 3 / (3 + 8 k²), if the density is convex above the mean.

    >>> tail_bound([110, 130], mean=100, sd=10).round(3).tolist()
    [0.5, 0.1]
    """
    require_choice(inequality, "inequality", INEQUALITIES)
    as_number(mean, "mean")
    if inequality == "markov":
        as_number(mean, "mean", above=0)
    as_number(sd, "sd", above=0)
    thresholds = as_sample(threshold, "tail_bound", name="threshold")
    bounds = [_probability(float(each), mean, sd, inequality) for each in thresholds]
    return np.reshape(bounds, np.shape(threshold))[()]


def exceedance_bound(
    values: Sample,
    threshold: float,
    inequality: str = "cantelli",
    *,
    confidence: float | None = 0.95,
    resamples: int = 2000,
    seed: int = 0,
) -> float:
    """Bound the probability that a new value reaches `threshold`.

    A small sample often understates the mean and sd, and with them the bound. So the bound is
    computed on each bootstrap resample and its `confidence` quantile is kept: the bootstrap
    penalty. That level is nominal: a small sample that missed a long tail falls short of it.
    `confidence=None` takes the sample's moments as exact.
    """
    as_number(threshold, "threshold")
    sample = _sample(values, inequality, "exceedance_bound")

    def bound(x: Floats) -> float:
        return _probability(threshold, x.mean(), x.std(ddof=1), inequality)

    return _penalised(sample, bound, confidence, resamples, seed)


def quantile_bound(
    values: Sample,
    probability: float = 0.95,
    inequality: str = "cantelli",
    *,
    confidence: float | None = 0.95,
    resamples: int = 2000,
    seed: int = 0,
) -> float:
    """Give a value above the `probability` quantile. This is the inverse of `exceedance_bound`.

    >>> round(quantile_bound([90, 100, 110], 0.9, confidence=None), 6)
    130.0
    """
    require_probability(probability, "probability")
    sample = _sample(values, inequality, "quantile_bound")

    def bound(x: Floats) -> float:
        return _threshold(1 - probability, x.mean(), x.std(ddof=1), inequality)

    return _penalised(sample, bound, confidence, resamples, seed)


def _probability(threshold: float, mean: float, sd: float, inequality: str) -> float:
    if threshold <= mean:
        return 1.0
    if inequality == "markov":
        return mean / threshold
    # 1 / k², which stays finite for a resample with no spread.
    ratio = (sd / (threshold - mean)) ** 2
    cantelli = ratio / (1 + ratio)
    return {
        "chebyshev": min(ratio, 1.0),
        "cantelli": cantelli,
        "unimodal": max(4 * cantelli / 9, (4 * cantelli - 1) / 3),
        "convex_tail": 3 * ratio / (3 * ratio + 8),
    }[inequality]


def _threshold(risk: float, mean: float, sd: float, inequality: str) -> float:
    if inequality == "markov":
        return mean / risk
    k_squared = {
        "chebyshev": 1 / risk,
        "cantelli": 1 / risk - 1,
        "unimodal": max(4 / (9 * risk), 4 / (3 * risk + 1)) - 1,
        "convex_tail": 3 / 8 * (1 / risk - 1),
    }[inequality]
    return mean + sd * k_squared**0.5


def _penalised(
    sample: Floats,
    bound: Callable[[Floats], float],
    confidence: float | None,
    resamples: int,
    seed: int,
) -> float:
    if confidence is None:
        return float(bound(sample))
    require_probability(confidence, "confidence")
    replicates = bootstrap(sample, bound, resamples=resamples, seed=seed).replicates
    return float(np.quantile(replicates, confidence, method="higher"))


def _sample(values: Sample, inequality: str, method: str) -> Floats:
    require_choice(inequality, "inequality", INEQUALITIES)
    sample = as_sample(values, method, at_least=3)
    require_spread(sample, method)
    if inequality == "markov" and sample.min() < 0:
        raise InputError(
            f"values[{sample.argmin()}] is {sample.min():g}, and Markov's inequality holds only "
            "for quantities that are never negative. Use 'cantelli'."
        )
    return sample
