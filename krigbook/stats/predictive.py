"""The distribution of the next measurement, averaged over a grid of parameter values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core.errors import InputError
from krigbook.stats.samples import Floats, Law, require_probability


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveLaw:
    """The mixture Σ massᵢ · lawᵢ, with the method names of a frozen SciPy distribution.

    `laws` is one frozen distribution whose parameters are vectors, with one entry per mass.
    """

    laws: Law
    masses: Floats

    def __repr__(self) -> str:
        return f"PredictiveLaw(mean={self.mean():.4g}, sd={self.std():.4g})"

    def pdf(self, x: ArrayLike) -> Any:
        """Density at `x`, for a continuous measurement."""
        if hasattr(self.laws, "pmf"):
            raise InputError("This measurement is a count, which has no density: use pmf.")
        return self._average(self.laws.pdf, x)

    def pmf(self, x: ArrayLike) -> Any:
        """Probability of exactly `x`, for a count."""
        if not hasattr(self.laws, "pmf"):
            raise InputError("This measurement is continuous, so it has a density: use pdf.")
        return self._average(self.laws.pmf, x)

    def cdf(self, x: ArrayLike) -> Any:
        """Probability of `x` or less."""
        return self._average(self.laws.cdf, x)

    def sf(self, x: ArrayLike) -> Any:
        """Probability of more than `x`."""
        return self._average(self.laws.sf, x)

    def mean(self) -> float:
        """The mean of the next measurement, in the unit of the values."""
        return float(self.masses @ self.laws.mean())

    def var(self) -> float:
        """The measurement's own variance plus that of its uncertain mean."""
        return float(self.masses @ (self.laws.var() + (self.laws.mean() - self.mean()) ** 2))

    def std(self) -> float:
        """The standard deviation of the next measurement, in the unit of the values."""
        return float(np.sqrt(self.var()))

    def ppf(self, q: ArrayLike) -> Any:
        """The smallest x whose cdf reaches `q`."""
        return np.vectorize(self._quantile, otypes=[float])(q)[()]

    def median(self) -> float:
        """The median of the next measurement, in the unit of the values."""
        return self._quantile(0.5)

    def interval(self, confidence: float) -> tuple[float, float]:
        """The central interval that holds the next measurement with this probability."""
        require_probability(confidence, "confidence")
        return self._quantile((1 - confidence) / 2), self._quantile((1 + confidence) / 2)

    def _average(self, function: Callable[[float], Floats], x: ArrayLike) -> Any:
        return np.vectorize(lambda at: self.masses @ function(at), otypes=[float])(x)[()]

    def _quantile(self, q: float) -> float:
        require_probability(q, "q")
        # A mixture's quantile lies between the smallest and largest of its members' quantiles.
        members = self.laws.ppf(q)
        counts = hasattr(self.laws, "pmf")
        low, high = float(members.min()) - counts, float(members.max())
        while True:
            middle = (low + high) // 2 if counts else (low + high) / 2
            if not low < middle < high or (not counts and high - low < 1e-13 * abs(middle)):
                return high
            if self.masses @ self.laws.cdf(middle) >= q:
                high = middle
            else:
                low = middle
