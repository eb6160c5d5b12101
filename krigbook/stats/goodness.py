"""Goodness-of-fit tests: could this distribution have produced the sample?

Wieskotten (2023), section 1.2.3. `law` is a frozen SciPy distribution chosen without looking at the
sample, or a family's name. A distribution fitted to the sample sits closer to it than the true
distribution does, so the textbook p-values are then far too large. For a family they come from
simulated samples instead, each refitted: a parametric bootstrap.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from krigbook.core.arguments import as_count, as_generator
from krigbook.core.errors import InputError, warn
from krigbook.stats.families import family_for
from krigbook.stats.samples import (
    Floats,
    Law,
    Sample,
    as_sample,
    require_probability,
    require_spread,
)

_VALUES_AT_ONCE = 500_000
_TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class GoodnessOfFit:
    """A test's outcome. `p_value` is the chance of so large a misfit if the hypothesis is true."""

    test: str
    statistic: float
    p_value: float

    def __repr__(self) -> str:
        return f"{self.test}: statistic {self.statistic:.3f}, p-value {self.p_value:.2g}"

    def rejects(self, risk: float = 0.05) -> bool:
        """Whether to reject the distribution, accepting this risk of rejecting a true one."""
        require_probability(risk, "risk")
        return self.p_value <= risk


def kolmogorov_smirnov(
    values: Sample, law: str | Law, *, resamples: int = 999, seed: int = 0
) -> GoodnessOfFit:
    """Test on the largest gap between the sample's cdf and that of the distribution.

    `law` is a frozen SciPy distribution that was chosen before the data were seen, or the name of a
    family, as in `fit_law`. For a family, the p-value comes from `resamples` simulated samples,
    each fitted again, so with the default of 999 it is never below 0.001.
    """

    def largest_gap(ordered: Floats, law: Law) -> Floats:
        n, cdf = ordered.shape[-1], law.cdf(ordered)
        return np.maximum(np.arange(1, n + 1) / n - cdf, cdf - np.arange(n) / n).max(axis=-1)

    sample = as_sample(values, "kolmogorov_smirnov", at_least=3)
    if isinstance(law, str):
        return _simulated_test("Kolmogorov-Smirnov", largest_gap, sample, law, resamples, seed)
    _require_continuous(law)
    exact = stats.ks_1samp(sample, law.cdf)
    return GoodnessOfFit("Kolmogorov-Smirnov", float(exact.statistic), float(exact.pvalue))


def anderson_darling(
    values: Sample, law: str | Law, *, resamples: int = 999, seed: int = 0
) -> GoodnessOfFit:
    """Test on the squared gap between the distribution functions, weighted towards the tails.

    `law` and `resamples` are as in `kolmogorov_smirnov`.
    """

    def weighted_gap(ordered: Floats, law: Law) -> Floats:
        n = ordered.shape[-1]
        with np.errstate(divide="ignore"):
            tails = np.log(law.cdf(ordered)) + np.log(law.sf(ordered))[..., ::-1]
        return -n - np.mean((2 * np.arange(n) + 1) * tails, axis=-1)

    sample = as_sample(values, "anderson_darling", at_least=3)
    return _simulated_test("Anderson-Darling", weighted_gap, sample, law, resamples, seed)


def chi_square(
    values: Sample,
    law: str | Law,
    *,
    classes: int | None = None,
    resamples: int = 999,
    seed: int = 0,
) -> GoodnessOfFit:
    """Pearson's test on the counts in classes that the distribution makes equally likely.

    By default there are 2 n^0.4 classes, or fewer so that each expects five values. The p-value is
    simulated, so it does not rest on the χ² approximation, which needs large counts.
    """
    sample = as_sample(values, "chi_square", at_least=5)
    k = max(3, min(round(2 * sample.size**0.4), sample.size // 5)) if classes is None else classes
    k = as_count(k, "classes", at_least=2)

    def pearson(ordered: Floats, law: Law) -> Floats:
        member = np.minimum((law.cdf(ordered) * k).astype(int), k - 1)
        counts = np.array([np.count_nonzero(member == each, axis=-1) for each in range(k)])
        # Σ (O − E)² / E, from whole numbers so that equal statistics tie exactly.
        return np.sum(counts**2, axis=0) * k / sample.size - sample.size

    return _simulated_test("Chi-square", pearson, sample, law, resamples, seed)


def shapiro_wilk(values: Sample) -> GoodnessOfFit:
    """Test for a normal distribution of any mean and sd, on the straightness of the quantile plot.

    >>> shapiro_wilk([1, 2, 2, 3, 3, 4, 5, 9, 30]).rejects()
    True
    """
    sample = as_sample(values, "shapiro_wilk", at_least=3)
    require_spread(sample, "shapiro_wilk")
    if sample.size > 5000:
        warn("Shapiro-Wilk p-values are calibrated up to 5000 values. Use anderson_darling.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*N > 5000")
        result = stats.shapiro((sample - sample.mean()) / sample.std())
    return GoodnessOfFit("Shapiro-Wilk", float(result.statistic), float(result.pvalue))


def _simulated_test(
    test: str,
    misfit: Callable[[Floats, Law], Floats],
    sample: Floats,
    law: str | Law,
    resamples: int,
    seed: int,
) -> GoodnessOfFit:
    resamples = as_count(resamples, "resamples", at_least=19)
    family = family_for(sample, law) if isinstance(law, str) else None
    if family is None:
        _require_continuous(law)

    def fitted(samples: Floats) -> Law:
        if family is None:
            return law
        return family.law(*(np.expand_dims(each, -1) for each in family.estimate(samples)))

    source = fitted(sample)
    observed = float(misfit(np.sort(sample), source))
    rng = as_generator(seed)
    batch = max(1, _VALUES_AT_ONCE // sample.size)
    as_large = 0
    for done in range(0, resamples, batch):
        draws = source.rvs((min(batch, resamples - done), sample.size), random_state=rng)
        if family is not None and family.positive:
            # A gamma distribution of very small shape underflows to zero, which has no logarithm.
            draws = np.maximum(draws, _TINY * np.maximum(draws.max(axis=1, keepdims=True), 1))
        draws.sort(axis=1)
        as_large += int(np.count_nonzero(misfit(draws, fitted(draws)) >= observed))
    # The sample counts as one of the draws, so a finite simulation never claims p = 0.
    return GoodnessOfFit(test, observed, (as_large + 1) / (resamples + 1))


def _require_continuous(law: Law) -> None:
    if not (hasattr(law, "dist") and hasattr(law, "pdf") and np.isfinite(law.median())):
        raise InputError(
            "law must be a family's name, such as 'lognormal', or a continuous SciPy distribution "
            "with valid parameters, such as scipy.stats.norm(0, 1)."
        )
