"""Conjugate families: priors whose posterior is the same kind of distribution with new constants.

Wieskotten (2023), section 1.3.3. Each belief has `update(values)`, which gives the next belief,
and `parameter()` and `predictive()`, which give frozen SciPy distributions.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from krigbook.core.arguments import as_count, as_number
from krigbook.core.errors import InputError
from krigbook.stats.samples import (
    Floats,
    Law,
    Sample,
    as_sample,
    require_choice,
    require_positive_values,
)


@dataclass(frozen=True)
class BetaBinomial:
    """A proportion that is Beta(a, b): as if `a` successes and `b` failures had been seen.

    >>> BetaBinomial(1, 1).update(3, trials=20)
    BetaBinomial(a=4.0, b=18.0)
    """

    a: float = 1.0
    b: float = 1.0

    def __post_init__(self) -> None:
        as_number(self.a, "a", above=0)
        as_number(self.b, "b", above=0)

    def update(self, values: Sample, *, trials: ArrayLike = 1) -> BetaBinomial:
        """Add counts of successes, each out of `trials`; by default, yes-or-no results."""
        successes = _counts(values, "values")
        tried = _one_each(_counts(trials, "trials"), successes, "trials")
        if (successes > tried).any():
            row = np.argmax(successes > tried)
            raise InputError(
                f"values[{row}] counts {successes[row]:g} successes in {tried[row]:g} trials. "
                "Give the number of trials as trials=."
            )
        return BetaBinomial(
            float(self.a + successes.sum()), float(self.b + (tried - successes).sum())
        )

    def parameter(self) -> Law:
        """The distribution of the proportion."""
        return stats.beta(self.a, self.b)

    def predictive(self, trials: int = 1) -> Law:
        """The beta-binomial distribution of the successes in the next `trials`."""
        trials = as_count(trials, "trials")
        return stats.betabinom(trials, self.a, self.b)


@dataclass(frozen=True)
class GammaPoisson:
    """A gamma-distributed count rate: as if `shape` counts had been seen in an exposure of `rate`.

    >>> GammaPoisson(2, 1).update([7, 4], exposure=5)
    GammaPoisson(shape=13.0, rate=11.0)
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        as_number(self.shape, "shape", above=0)
        as_number(self.rate, "rate", above=0)

    def update(self, values: Sample, *, exposure: ArrayLike = 1.0) -> GammaPoisson:
        """Add counts, each made over an `exposure`: a counting time, an area or a volume."""
        counts = _counts(values, "values")
        exposures = _one_each(as_sample(exposure, "update", name="exposure"), counts, "exposure")
        for each in exposures:
            as_number(float(each), "exposure", above=0)
        return GammaPoisson(float(self.shape + counts.sum()), float(self.rate + exposures.sum()))

    def parameter(self) -> Law:
        """The distribution of the counts per unit of exposure."""
        return stats.gamma(self.shape, scale=1 / self.rate)

    def predictive(self, exposure: float = 1.0) -> Law:
        """The negative binomial distribution of the next count."""
        as_number(exposure, "exposure", above=0)
        return stats.nbinom(self.shape, self.rate / (self.rate + exposure))


@dataclass(frozen=True)
class GammaExponential:
    """A failure rate with a gamma distribution: as if `shape` lifetimes had added up to `rate`."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        as_number(self.shape, "shape", above=0)
        as_number(self.rate, "rate", above=0)

    def update(self, values: Sample) -> GammaExponential:
        """Add exponential lifetimes or waiting times."""
        times = as_sample(values, "A conjugate update", at_least=0)
        require_positive_values(times, "an exponential model", "Check that they are durations.")
        return GammaExponential(float(self.shape + times.size), float(self.rate + times.sum()))

    def parameter(self) -> Law:
        """The distribution of the rate, which is one over the mean lifetime."""
        return stats.gamma(self.shape, scale=1 / self.rate)

    def predictive(self) -> Law:
        """The Lomax distribution of the next lifetime."""
        return stats.lomax(self.shape, scale=self.rate)


@dataclass(frozen=True)
class NormalMean:
    """An unknown mean with the distribution N(mean, sd²), measured with a known `measurement_sd`.

    Precisions add, and the new mean is the precision-weighted average. The formula in section
    1.3.3 of the thesis omits the division by the total precision.

    >>> posterior = NormalMean(10, 4, measurement_sd=3).update([15])
    >>> round(posterior.mean, 2), round(posterior.sd, 2)
    (13.2, 2.4)
    """

    mean: float
    sd: float
    measurement_sd: float

    def __post_init__(self) -> None:
        as_number(self.mean, "mean")
        as_number(self.sd, "sd", above=0)
        as_number(self.measurement_sd, "measurement_sd", above=0)

    def update(self, values: Sample) -> NormalMean:
        """Give the belief about the mean after these measurements too."""
        sample = as_sample(values, "A conjugate update", at_least=0)
        precision = self.sd**-2 + sample.size * self.measurement_sd**-2
        mean = (self.mean * self.sd**-2 + sample.sum() * self.measurement_sd**-2) / precision
        return NormalMean(float(mean), float(precision**-0.5), self.measurement_sd)

    def parameter(self) -> Law:
        """The distribution of the mean."""
        return stats.norm(self.mean, self.sd)

    def predictive(self) -> Law:
        """The normal distribution of the next measurement."""
        return stats.norm(self.mean, np.hypot(self.sd, self.measurement_sd))


@dataclass(frozen=True)
class NormalVariance:
    """An unknown variance, distributed as df · scale / χ²(df), about a known `mean`.

    `scale` is a guess at the variance, worth `df` measurements. This is the inverse-gamma
    distribution with shape df / 2 and scale df · scale / 2.
    """

    df: float
    scale: float
    mean: float = 0.0

    def __post_init__(self) -> None:
        as_number(self.df, "df", above=0)
        as_number(self.scale, "scale", above=0)
        as_number(self.mean, "mean")

    def update(self, values: Sample) -> NormalVariance:
        """Give the belief about the variance after these measurements too."""
        sample = as_sample(values, "A conjugate update", at_least=0)
        df = self.df + sample.size
        squares = self.df * self.scale + np.sum((sample - self.mean) ** 2)
        return NormalVariance(df, float(squares / df), self.mean)

    def parameter(self) -> Law:
        """The distribution of the variance."""
        return stats.invgamma(self.df / 2, scale=self.df * self.scale / 2)

    def predictive(self) -> Law:
        """The Student distribution of the next measurement."""
        return stats.t(self.df, self.mean, np.sqrt(self.scale))


@dataclass(frozen=True)
class NormalMeanVariance:
    """Both unknown: σ² ~ df · scale / χ²(df), and the mean given σ² ~ N(mean, σ² / weight).

    `weight` and `df` say how many measurements the guesses `mean` and `scale` are worth. The
    defaults are the non-informative limit, a density of 1 / σ², whose posterior gives Student's
    intervals. This is Bayesian kriging without correlation (thesis, section 2.4).

    >>> NormalMeanVariance().update([1, 2, 6])
    NormalMeanVariance(mean=3.0, weight=3.0, df=2.0, scale=7.0)
    """

    mean: float = 0.0
    weight: float = 0.0
    df: float = -1.0
    scale: float = 0.0

    def __post_init__(self) -> None:
        as_number(self.mean, "mean")
        if not self._is_flat:
            for name in ("weight", "df", "scale"):
                as_number(getattr(self, name), name, above=0)

    def update(self, values: Sample) -> NormalMeanVariance:
        """Give the belief about the mean and the variance after these measurements too."""
        sample = as_sample(values, "A conjugate update", at_least=0)
        if sample.size == 0:
            return self
        if self._is_flat and np.ptp(sample) == 0:
            raise InputError(
                "Under the non-informative prior, the first update needs two different values to "
                "learn a variance. Pass more at once, or give mean, weight, df and scale."
            )
        n, average = sample.size, sample.mean()
        weight, df = self.weight + n, self.df + n
        conflict = self.weight * n / weight * (average - self.mean) ** 2
        squares = self.df * self.scale + np.sum((sample - average) ** 2) + conflict
        mean = (self.weight * self.mean + n * average) / weight
        return NormalMeanVariance(float(mean), weight, df, float(squares / df))

    def parameter(self, name: str = "mean") -> Law:
        """The distribution of the "mean" (Student) or of the "variance" (inverse gamma)."""
        require_choice(name, "The parameter's name", ("mean", "variance"))
        self._require_proper()
        if name == "variance":
            return NormalVariance(self.df, self.scale).parameter()
        return stats.t(self.df, self.mean, np.sqrt(self.scale / self.weight))

    def predictive(self) -> Law:
        """The Student distribution of the next measurement."""
        self._require_proper()
        return stats.t(self.df, self.mean, np.sqrt(self.scale * (1 + 1 / self.weight)))

    @property
    def _is_flat(self) -> bool:
        return (self.weight, self.df, self.scale) == (0, -1, 0)

    def _require_proper(self) -> None:
        if self._is_flat:
            raise InputError(
                "The non-informative prior is not a probability distribution. Update it with data "
                "first, or give mean, weight, df and scale."
            )


def _counts(values: Sample, name: str) -> Floats:
    counts = as_sample(values, "A conjugate update", at_least=0, name=name)
    bad = np.flatnonzero((counts < 0) | (counts != np.round(counts)))
    if bad.size:
        raise InputError(
            f"{name}[{bad[0]}] is {counts[bad[0]]:g}, which is not a count. Pass whole numbers "
            "of zero or more, not rates or proportions."
        )
    return counts


def _one_each(setting: Floats, counts: Floats, name: str) -> Floats:
    if setting.size not in (1, counts.size):
        raise InputError(
            f"{name} has {setting.size} entries for {counts.size} counts. Give one, or one each."
        )
    return np.broadcast_to(setting, counts.shape)
