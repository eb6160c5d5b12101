"""The Kaplan-Meier estimator for non-detects (Kaplan and Meier 1958; Wieskotten 2023, 3.3.3).

It works down from the largest value. Among the results known to be at most x, a share was detected
at exactly x; the rest lie below. Multiplying those shares gives the cdf, with no distribution
assumed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import kolmogi, ndtri

from krigbook.censored.sample import (
    Data,
    Sample,
    as_sample,
    require_measured,
    require_non_detects_only,
    warn_if_doubtful,
)
from krigbook.censored.settings import check_probability
from krigbook.censored.step_function import StepLaw, describe
from krigbook.core.errors import warn


@dataclass(frozen=True, eq=False, repr=False)
class KaplanMeier(StepLaw):
    """The estimated distribution of ``n`` values, with ``mean_se``, the standard error of its mean.

    ``unplaced`` is the probability known only to lie below the first point of ``support``, and
    counted on that point. ``greenwood`` is the variance of log cdf at each point.
    """

    n: int
    mean_se: float
    unplaced: float
    greenwood: NDArray[np.float64]

    def band(self, level: float = 0.95) -> tuple[NDArray, NDArray]:
        """Confidence limits for the cdf at each point of ``support``, taken one at a time.

        They use Greenwood's variance on the log(−log) scale, which keeps them within 0 and 1.
        """
        z = ndtri((1 + check_probability("level", level)) / 2)
        cdf = self.cdf(self.support[:-1])
        power = np.exp(z * np.sqrt(self.greenwood[:-1]) / -np.log(cdf))
        return np.append(cdf**power, 1.0), np.append(cdf ** (1 / power), 1.0)

    def simultaneous_band(self, level: float = 0.95) -> tuple[NDArray, NDArray]:
        """Limits that hold the whole cdf at once, over ``support`` (Hall and Wellner 1980).

        With nothing censored this is the Kolmogorov band.
        """
        critical = kolmogi(1 - check_probability("level", level))
        cdf = self.cdf(self.support)
        half_width = critical * cdf * (1 + self.n * self.greenwood) / np.sqrt(self.n)
        return np.maximum(cdf - half_width, 0.0), np.minimum(cdf + half_width, 1.0)


def kaplan_meier(
    values: Data, censored: ArrayLike | None = None, *, restricted: bool = False
) -> KaplanMeier:
    """Estimate a distribution of any shape from values with non-detects at several limits.

    Probability left below the lowest detected value is counted on that value, as NADA does; with
    ``restricted``, on the lowest limit if that is lower. Either way the mean errs upwards. The sd
    is that of the estimated distribution, so its divisor is n when nothing is censored.

    >>> kaplan_meier([0.5, 1, 2, 3, 4, 5, 6], [1, 0, 1, 0, 0, 0, 0])
    Kaplan-Meier: mean 3, sd 1.93, median 3
    """
    sample = as_sample(values, censored)
    require_non_detects_only(sample, "Kaplan-Meier")
    require_measured(sample, "Kaplan-Meier", 2)
    warn_if_doubtful(sample)

    support, detected, at_most = risk_table(sample, np.ones(len(sample)))
    unplaced = float(np.prod(1 - detected / at_most))
    if restricted and sample.upper.min() < support[0]:
        lowest = sample.upper == sample.upper.min()
        moved = Sample(np.where(lowest, sample.upper, sample.lower), sample.upper)
        support, detected, at_most = risk_table(moved, np.ones(len(sample)))
    if unplaced >= 0.5:
        warn(
            f"Kaplan-Meier can only say that {unplaced:.0%} of the distribution lies below "
            f"{support[0]:g}, and counts it there: its mean and median are upper bounds. Compare "
            "with ros or mle."
        )
    masses, greenwood, mean_se = product_limit(support, detected, at_most)
    return KaplanMeier(
        "Kaplan-Meier",
        *describe(support, masses),
        support=support,
        masses=masses,
        n=len(sample),
        mean_se=float(mean_se),
        unplaced=unplaced,
        greenwood=greenwood,
    )


def risk_table(sample: Sample, weights: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Each detected value, how many results equal it, and how many are known to be at most it.

    ``weights`` counts each result, along its last axis; a bootstrap passes one row per resample.
    """
    order = np.argsort(sample.upper)
    support = np.unique(sample.upper[sample.measured])
    last = np.searchsorted(sample.upper[order], support, "right") - 1
    weights = weights[..., order]
    detected_so_far = np.cumsum(weights * sample.measured[order], axis=-1)[..., last]
    return support, np.diff(detected_so_far, prepend=0), np.cumsum(weights, axis=-1)[..., last]


def product_limit(
    support: NDArray, detected: NDArray, at_most: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """The masses, Greenwood's sums and the standard error of the mean, from a risk table."""
    # All that is left stops at the lowest detected value, which differs between resamples.
    above_lowest = np.cumsum(detected, axis=-1) > detected
    remaining = np.where(above_lowest, at_most - detected, 1.0)
    share_below = np.where(above_lowest, remaining / np.maximum(at_most, 1), detected == 0)
    terms = above_lowest * detected / (np.maximum(at_most, 1) * remaining)

    def from_above(accumulate: np.ufunc, array: NDArray) -> NDArray:
        shifted = np.roll(array, -1, axis=-1)
        shifted[..., -1] = accumulate.identity
        return accumulate.accumulate(shifted[..., ::-1], axis=-1)[..., ::-1]

    cdf = from_above(np.multiply, share_below)
    area = np.cumsum(cdf[..., :-1] * np.diff(support), axis=-1)
    count = detected.sum(axis=-1)
    variance = (area**2 * terms[..., 1:]).sum(axis=-1) * count / np.maximum(count - 1, 1)
    return np.diff(cdf, prepend=0), from_above(np.add, terms), np.sqrt(variance)
