"""An estimated distribution that puts its mass on a few points, as Kaplan-Meier and Turnbull do."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krigbook.censored.estimate import Estimate
from krigbook.censored.settings import check_probability

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class StepLaw(Estimate):
    """Probabilities ``masses`` on the increasing points ``support``."""

    support: NDArray[np.float64]
    masses: NDArray[np.float64]

    def cdf(self, x: ArrayLike) -> NDArray[np.float64]:
        """P(X ≤ x)."""
        return np.append(0.0, np.cumsum(self.masses))[np.searchsorted(self.support, x, "right")]

    def quantile(self, q: ArrayLike) -> NDArray[np.float64]:
        """Where the cdf crosses ``q``; the middle of the step if it rests there."""
        return _quantile(self.support, self.masses, check_probability("q", q))


def describe(support: NDArray, masses: NDArray) -> tuple[float, float, float]:
    """The mean, sd and median of a step distribution."""
    mean = masses @ support
    sd = np.sqrt(masses @ (support - mean) ** 2)
    return float(mean), float(sd), float(_quantile(support, masses, np.array(0.5)))


def _quantile(support: NDArray, masses: NDArray, q: NDArray) -> NDArray[np.float64]:
    cdf = np.cumsum(masses)[:-1]
    first, last = np.searchsorted(cdf, q - _ROUNDING), np.searchsorted(cdf, q + _ROUNDING)
    return (support[first] + support[last]) / 2
