"""The normal, lognormal and gamma distributions, each with its likelihood for censored values.

Every family has a ``location`` and a ``spread``, on the scale that ``transform`` gives: mean and sd
for the normal, those of the logarithm for the lognormal, and for the gamma the logarithm of the
mean and the coefficient of variation. A measured value enters the likelihood by its density and a
censored one by the probability of its interval (Wieskotten 2023, section 3.3.2).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from krigbook.censored.sample import Sample
from krigbook.core.errors import InputError
from krigbook.mcmc.truncated import LOG_ROOT_TWO_PI, log_interval_probability

LogLikelihood = Callable[[float, float], float]


class Normal:
    name = "normal"

    def transform(self, sample: Sample) -> Sample:
        """The sample on the scale of ``location``."""
        return sample

    def back(self, values: ArrayLike) -> NDArray:
        """From the scale of ``location`` to the user's."""
        return np.asarray(values)

    def likelihood(self, sample: Sample) -> LogLikelihood:
        """The log likelihood of the sample, as a function of location and spread."""
        exact = sample.upper[sample.measured]
        lower, upper = sample.lower[~sample.measured], sample.upper[~sample.measured]

        def log_likelihood(mu: float, sigma: float) -> float:
            scores = (exact - mu) / sigma
            density = -scores @ scores / 2 - len(exact) * (np.log(sigma) + LOG_ROOT_TWO_PI)
            hidden = log_interval_probability((lower - mu) / sigma, (upper - mu) / sigma)
            return float(density + hidden.sum())

        return log_likelihood

    def describe(self, location: Any, spread: Any) -> tuple[Any, Any, Any]:
        """The distribution's mean, sd and median."""
        return location, spread, location

    def location_for(self, level: float, spread: float) -> float:
        """The location at which ``back(level)`` is the distribution's mean."""
        return level

    def frozen(self, location: float, spread: float) -> Any:
        """The distribution as a ``scipy.stats`` object."""
        from scipy import stats

        return stats.norm(location, spread)


class Lognormal(Normal):
    name = "lognormal"

    def transform(self, sample: Sample) -> Sample:
        return _logarithm(sample, self.name)

    def back(self, values: ArrayLike) -> NDArray:
        return np.exp(values)

    def likelihood(self, sample: Sample) -> LogLikelihood:
        logs = self.transform(sample)
        of_logs, jacobian = super().likelihood(logs), float(logs.upper[logs.measured].sum())
        return lambda mu, sigma: of_logs(mu, sigma) - jacobian

    def describe(self, location: Any, spread: Any) -> tuple[Any, Any, Any]:
        with np.errstate(over="ignore"):
            mean = np.exp(location + spread**2 / 2)
            sd = np.exp(location + spread**2) * np.sqrt(-np.expm1(-(spread**2)))
            return mean, sd, np.exp(location)

    def location_for(self, level: float, spread: float) -> float:
        return level - spread**2 / 2

    def frozen(self, location: float, spread: float) -> Any:
        from scipy import stats

        return stats.lognorm(spread, scale=np.exp(location))


class Gamma:
    name = "gamma"

    def transform(self, sample: Sample) -> Sample:
        return _logarithm(sample, self.name)

    def back(self, values: ArrayLike) -> NDArray:
        return np.exp(values)

    def likelihood(self, sample: Sample) -> LogLikelihood:
        logs = self.transform(sample)
        exact = logs.upper[logs.measured]
        bounds = np.array([logs.lower, logs.upper])[:, ~logs.measured]

        def log_likelihood(log_mean: float, variation: float) -> float:
            shape, offsets = variation**-2, exact - log_mean
            density = shape * (offsets - np.expm1(offsets)) + _stirling_gap(shape) - exact
            scaled = shape * np.exp(bounds - log_mean)
            # Subtract in whichever tail is the small one, to keep the digits.
            below, above = special.gammainc(shape, scaled), special.gammaincc(shape, scaled)
            hidden = np.where(below[0] < 0.5, below[1] - below[0], above[0] - above[1])
            with np.errstate(divide="ignore"):
                return float(density.sum() + np.log(hidden).sum())

        return log_likelihood

    def describe(self, location: Any, spread: Any) -> tuple[Any, Any, Any]:
        mean, shape = np.exp(location), spread**-2
        return mean, mean * spread, mean * special.gammaincinv(shape, 0.5) / shape

    def location_for(self, level: float, spread: float) -> float:
        return level

    def frozen(self, location: float, spread: float) -> Any:
        from scipy import stats

        return stats.gamma(spread**-2, scale=np.exp(location) * spread**2)


Family = Normal | Gamma
FAMILIES: dict[str, Family] = {law.name: law for law in (Normal(), Lognormal(), Gamma())}


def family_named(name: str) -> Family:
    """The family called "normal", "lognormal" or "gamma"."""
    if name not in FAMILIES:
        raise InputError(f"family must be one of {', '.join(FAMILIES)}; not {name!r}.")
    return FAMILIES[name]


def gaussian_family(name: str, method: str) -> Normal:
    """The normal or lognormal family, for a method that works on a Gaussian scale."""
    family = family_named(name)
    if not isinstance(family, Normal):
        raise InputError(
            f"{method} takes family 'normal' or 'lognormal'. For a gamma distribution use mle."
        )
    return family


def _logarithm(sample: Sample, name: str) -> Sample:
    impossible = (sample.upper <= 0) | ((sample.lower <= 0) & (sample.upper == np.inf))
    if impossible.any():
        i = impossible.argmax()
        raise InputError(
            f"A {name} distribution needs positive values and limits, and value {i} is "
            f"{sample.values[i]:g}. For net results that can be negative, use family='normal' or "
            "kaplan_meier. If a zero stands for a non-detect, give its limit and mark it censored."
        )
    with np.errstate(divide="ignore"):
        return Sample(np.log(np.maximum(sample.lower, 0.0)), np.log(sample.upper))


def _stirling_gap(shape: float) -> float:
    """k log k − k − log Γ(k), whose terms nearly cancel for a large shape k."""
    if shape > 1000:
        return np.log(shape) / 2 - LOG_ROOT_TWO_PI - 1 / (12 * shape)
    return shape * np.log(shape) - shape - special.gammaln(shape)
