"""How far to trust a statistic, judged from the sample alone (Wieskotten 2023, section 1.4).

A sample is a vector, or a table whose rows are resampled whole. `statistic` receives a NumPy array
of the same kind and returns one number.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from krigbook.core.arguments import as_count, as_generator
from krigbook.core.errors import InputError, warn
from krigbook.stats.samples import (
    Floats,
    Sample,
    Table,
    as_sample,
    as_table,
    require_choice,
    require_probability,
)

Statistic: TypeAlias = Callable[[Floats], Any]
_METHODS = ("percentile", "basic", "bca")


@dataclass(frozen=True, eq=False, repr=False)
class Jackknife:
    """A statistic's `estimate`, and its `replicates` with each value left out in turn."""

    estimate: float
    replicates: Floats

    def __repr__(self) -> str:
        return f"Jackknife(estimate={self.estimate:.4g}, bias={self.bias:.3g}, sd={self.sd:.3g})"

    @property
    def pseudo_values(self) -> Floats:
        """n θ − (n − 1) θ₋ᵢ: what each value alone says of the statistic."""
        return self.estimate + (self.replicates.size - 1) * (self.estimate - self.replicates)

    @property
    def corrected(self) -> float:
        """The jackknife estimator, free of any bias proportional to 1 / n."""
        return float(self.pseudo_values.mean())

    @property
    def bias(self) -> float:
        """The estimate less its `corrected` value, in the statistic's unit."""
        bias = self.estimate - self.corrected
        # An unbiased statistic leaves a rounding error, magnified n times.
        return 0.0 if abs(bias) < 1e-14 * self.replicates.size * abs(self.estimate) else bias

    @property
    def sd(self) -> float:
        """The standard error. It holds for smooth statistics, so not for a median or a maximum."""
        return float(self.pseudo_values.std(ddof=1) / np.sqrt(self.replicates.size))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Student's confidence interval on the pseudo-values."""
        require_probability(level, "level")
        half = self.sd * float(special.stdtrit(self.replicates.size - 1, (1 + level) / 2))
        return self.corrected - half, self.corrected + half


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """A statistic's `estimate`, and its `replicates` on samples drawn with replacement."""

    estimate: float
    replicates: Floats
    sample: Floats
    statistic: Statistic

    def __repr__(self) -> str:
        return f"Bootstrap(estimate={self.estimate:.4g}, bias={self.bias:.3g}, sd={self.sd:.3g})"

    @property
    def bias(self) -> float:
        """The mean of the replicates less the estimate, in the statistic's unit."""
        return float(self.replicates.mean() - self.estimate)

    @property
    def sd(self) -> float:
        """The standard error of the statistic: the standard deviation of its replicates."""
        return float(self.replicates.std(ddof=1))

    @property
    def mean_squared_error(self) -> float:
        """The mean of (θ* − θ)², which the thesis calls the variance of the estimation error."""
        return float(np.mean((self.replicates - self.estimate) ** 2))

    def interval(self, level: float = 0.95, method: str = "percentile") -> tuple[float, float]:
        """A confidence interval.

        "percentile" reads two quantiles of the replicates. "basic" reflects them about the
        estimate, [2θ − q_high, 2θ − q_low], which is what section 1.4.2 of the thesis intends.
        "bca" shifts their levels to allow for bias and skewness.
        """
        require_probability(level, "level")
        require_choice(method, "method", _METHODS)
        levels = np.array([1 - level, 1 + level]) / 2
        if np.ptp(self.replicates) == 0:
            warn(
                "Every resample gave the same value, so the interval has no width. That comes "
                "from ties or too few values, and is no proof of certainty."
            )
        elif method == "bca":
            levels = self._bca_levels(levels)
        low, high = map(float, np.quantile(self.replicates, levels))
        if method == "basic":
            return 2 * self.estimate - high, 2 * self.estimate - low
        return low, high

    def _bca_levels(self, levels: Floats) -> Floats:
        below = (1 - np.mean(np.sign(self.replicates - self.estimate))) / 2
        left_out = jackknife(self.sample, self.statistic).replicates
        if not 0 < below < 1 or np.ptp(left_out) == 0:
            raise InputError(
                "BCa needs a statistic that moves smoothly with the data, and this one does not. "
                "Use method='percentile'."
            )
        influence = left_out.mean() - left_out
        acceleration = np.sum(influence**3) / (6 * np.sum(influence**2) ** 1.5)
        shifted = special.ndtri(below) + special.ndtri(levels)
        return special.ndtr(special.ndtri(below) + shifted / (1 - acceleration * shifted))


def jackknife(values: Sample | Table, statistic: Statistic = np.mean) -> Jackknife:
    """Recompute a statistic with each value left out, to estimate its bias and its sd.

    >>> round(jackknife([1, 2, 6], np.var).corrected, 6)  # the unbiased variance
    7.0
    """
    sample = _rows(values, "jackknife")
    others = (np.delete(sample, row, axis=0) for row in range(len(sample)))
    return Jackknife(_estimate(statistic, sample), _replicates(statistic, others))


def bootstrap(
    values: Sample | Table, statistic: Statistic = np.mean, *, resamples: int = 2000, seed: int = 0
) -> Bootstrap:
    """Recompute a statistic on samples drawn with replacement from the sample.

    `statistic` is a function of the values, such as `numpy.mean`. A table is resampled by rows.
    """
    return _bootstrap(_rows(values, "bootstrap"), statistic, resamples, as_generator(seed))


def representativeness(
    values: Sample | Table,
    statistic: Statistic = np.mean,
    *,
    start: int = 5,
    step: int | None = None,
    level: float = 0.95,
    method: str = "percentile",
    resamples: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """Follow a statistic and its bootstrap interval as values are added in random order.

    Each subsample holds the one before it and `step` more values; the last is the whole sample. By
    default there are up to about 30. A curve that has not settled calls for more measurements. The
    columns are `size`, `estimate`, `lower` and `upper`. After Pérot and Iooss (2008), as section
    1.4.2 of the thesis describes it.
    """
    sample = _rows(values, "representativeness")
    n = len(sample)
    start = as_count(start, "start", at_least=2)
    if start >= n:
        raise InputError(f"start is {start}, but there are only {n} values. Choose a lower start.")
    step = -(-(n - start) // 30) if step is None else step
    step = as_count(step, "step")
    rng = as_generator(seed)
    shuffled = rng.permutation(sample)
    rows = []
    for size in [*range(start, n, step), n]:
        result = _bootstrap(shuffled[:size], statistic, resamples, rng)
        rows.append((size, result.estimate, *result.interval(level, method)))
    return pd.DataFrame(rows, columns=["size", "estimate", "lower", "upper"])


def _bootstrap(
    sample: Floats, statistic: Statistic, resamples: int, rng: np.random.Generator
) -> Bootstrap:
    resamples = as_count(resamples, "resamples", at_least=20)
    n = len(sample)
    draws = (sample[rng.integers(n, size=n)] for _ in range(resamples))
    return Bootstrap(_estimate(statistic, sample), _replicates(statistic, draws), sample, statistic)


def _rows(values: Any, method: str) -> Floats:
    if not isinstance(values, Mapping) and np.asarray(values, dtype=object).ndim != 2:
        return as_sample(values, method, at_least=2)
    rows = as_table(values, method).to_numpy()
    if len(rows) < 2:
        raise InputError(f"{method} needs at least 2 rows; the table has {len(rows)}.")
    return rows


def _estimate(statistic: Statistic, sample: Floats) -> float:
    if not callable(statistic):
        raise InputError(f"statistic must be a function, such as np.mean; got {statistic!r}.")
    estimate = statistic(sample.copy())
    if np.ndim(estimate) != 0 or not np.isfinite(estimate):
        raise InputError(f"statistic must return one finite number; it returned {estimate!r}.")
    return float(estimate)


def _replicates(statistic: Statistic, samples: Iterable[Floats]) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        replicates = np.array([statistic(sample) for sample in samples], dtype=float)
    failed = np.count_nonzero(~np.isfinite(replicates))
    if failed:
        raise InputError(
            f"The statistic is not finite on {failed} of {replicates.size} resamples. Use more "
            "values, or a statistic that is defined when values repeat."
        )
    return replicates
