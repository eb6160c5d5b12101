"""Maximum likelihood for left-, right- and interval-censored values (Wieskotten 2023, 3.3.2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import digamma, polygamma

from krigbook.censored.estimate import Estimate
from krigbook.censored.families import Family, Gamma, LogLikelihood, family_named
from krigbook.censored.sample import Data, Sample, as_sample, too_little, warn_if_doubtful
from krigbook.core.errors import InputError, warn

_MAX_STEPS = 200
_DIFFERENCE = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class FittedLaw(Estimate):
    """A distribution of ``family`` fitted to ``sample``, with its ``log_likelihood``.

    The likelihood is that of the values in their own unit, so families can be compared by it.
    """

    family: Family
    sample: Sample
    location: float
    spread: float
    log_likelihood: float

    @property
    def mu(self) -> float:
        """The mean of the values if they are normal, and otherwise that of their logarithm."""
        if isinstance(self.family, Gamma):
            return float(self.location + digamma(self.spread**-2) + 2 * np.log(self.spread))
        return self.location

    @property
    def sigma(self) -> float:
        """The sd of the values if they are normal, and otherwise that of their logarithm."""
        if isinstance(self.family, Gamma):
            return float(np.sqrt(polygamma(1, self.spread**-2)))
        return self.spread

    @property
    def law(self) -> Any:
        """The fitted distribution, frozen as in ``scipy.stats``, with its cdf and quantiles."""
        return self.family.frozen(self.location, self.spread)

    @property
    def aic(self) -> float:
        """Akaike's criterion: of two families fitted to one sample, the lower fits better."""
        return 4 - 2 * self.log_likelihood


@dataclass(frozen=True, eq=False, repr=False)
class Mle(FittedLaw):
    """A maximum-likelihood fit to censored values, with its standard errors.

    ``covariance`` is that of (location, log spread), from the curvature at the maximum.
    """

    covariance: NDArray[np.float64]

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard errors of ``mu`` and ``log_sigma``.

        For a gamma distribution they are those of ``log_mean`` and ``log_shape``.
        """
        location, log_spread = np.sqrt(self.covariance.diagonal()).tolist()
        if isinstance(self.family, Gamma):
            return {"log_mean": location, "log_shape": 2 * log_spread}
        return {"mu": location, "log_sigma": log_spread}


def mle(values: Data, censored: ArrayLike | None = None, family: str = "lognormal") -> Mle:
    """The "normal", "lognormal" or "gamma" distribution under which the data are most probable.

    It takes any censoring: pass a ``Survey`` or a ``Sample`` for values above a limit or inside an
    interval.

    >>> mle([1.0, 1.0, 1.5, 2.0, 4.0, 8.0], [True, True, False, False, False, False])
    lognormal likelihood: mean 2.98, sd 4.25, median 1.71
    """
    sample, law = as_sample(values, censored), family_named(family)
    location, spread, covariance = maximum(sample, law)
    warn_if_doubtful(sample)
    return Mle(
        f"{family} likelihood",
        *describe_fit(sample, law, location, spread),
        family=law,
        sample=sample,
        location=location,
        spread=spread,
        log_likelihood=law.likelihood(sample)(location, spread),
        covariance=covariance,
    )


def log_likelihood(
    values: Data,
    censored: ArrayLike | None = None,
    family: str = "lognormal",
    *,
    location: ArrayLike,
    spread: ArrayLike,
) -> NDArray[np.float64]:
    """The log likelihood at each ``location`` and ``spread``, which broadcast into a grid.

    They are mu and sigma; for a gamma distribution, the log of the mean and the coefficient of
    variation.
    """
    if not (
        np.isfinite(location).all() and np.isfinite(spread).all() and np.all(np.less(0, spread))
    ):
        raise InputError("location must be finite, and spread finite and positive.")
    function = family_named(family).likelihood(as_sample(values, censored))
    return np.vectorize(function, otypes=[float])(location, spread)


def maximum(sample: Sample, family: Family) -> tuple[float, float, NDArray]:
    """The location and spread that maximise the likelihood, and their covariance."""
    scaled = family.transform(sample)
    if not scaled.bounded.any():
        raise too_little(sample, "A likelihood fit needs a measured value or a closed interval")
    if scaled.lower.max() <= scaled.upper.min():
        raise too_little(sample, "One number fits every result, so no spread can be estimated")
    function = family.likelihood(sample)
    location, spread = float(scaled.values.mean()), float(scaled.values.std())

    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MAX_STEPS):
            height = function(location, spread)
            if not np.isfinite(height):
                spread *= 2
                continue
            slope, curvature = _derivatives(function, location, spread)
            # Newton's step, turned uphill where the surface is not yet concave.
            sizes, axes = np.linalg.eigh(curvature)
            step = axes @ (axes.T @ slope / np.maximum(np.abs(sizes), 1e-8))
            step /= max(1.0, np.abs(step).max())
            arrived = slope @ step < 1e-11 * len(sample) and sizes.min() > 0
            for _halving in range(40):
                trial = location + spread * step[0], spread * np.exp(step[1])
                if arrived or function(*trial) >= height:
                    location, spread = float(trial[0]), float(trial[1])
                    break
                step /= 2
            if arrived:
                curvature = _derivatives(function, location, spread)[1]
                units = np.outer([spread, 1], [spread, 1])
                return location, spread, np.linalg.inv(curvature) * units
    raise InputError(
        f"The {family.name} likelihood of these values has no clear maximum. Check for a value in "
        "the wrong unit, or try another family or turnbull."
    )


def describe_fit(
    sample: Sample, family: Family, location: float, spread: float
) -> tuple[float, float, float]:
    """The fitted mean, sd and median, with a warning if the unseen tail drives them."""
    mean, sd, median = map(float, family.describe(location, spread))
    if not np.isfinite([mean, sd, median]).all():
        raise InputError(
            f"The fitted {family.name} distribution is so wide (spread {spread:.3g}) that its mean "
            "or sd overflows. Check for a value in the wrong unit, or use kaplan_meier or turnbull."
        )
    if mean > sample.upper.max():
        warn(
            f"The mean of the fitted {family.name} distribution is above every value in the "
            "sample: it comes from a tail that was never observed. Compare with another family."
        )
    return mean, sd, median


def _derivatives(
    function: LogLikelihood, location: float, spread: float
) -> tuple[NDArray, NDArray]:
    """The gradient and minus the Hessian in (location / spread, log spread), which have no unit."""
    offsets = _DIFFERENCE * np.array([-1, 0, 1])
    f = np.array(
        [[function(location + spread * a, spread * np.exp(b)) for b in offsets] for a in offsets]
    )
    slope = np.array([f[2, 1] - f[0, 1], f[1, 2] - f[1, 0]]) / (2 * _DIFFERENCE)
    cross = (f[2, 2] - f[2, 0] - f[0, 2] + f[0, 0]) / 4
    hessian = np.array([[f[:, 1] @ [1, -2, 1], cross], [cross, f[1] @ [1, -2, 1]]])
    return slope, -hessian / _DIFFERENCE**2
