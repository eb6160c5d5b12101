"""Turnbull's (1976) estimator: Kaplan-Meier's idea, for any mix of bounds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krigbook.censored.sample import Data, Sample, as_sample, too_little, warn_if_doubtful
from krigbook.censored.step_function import StepLaw, describe
from krigbook.core.arguments import as_count
from krigbook.core.errors import warn

_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class Turnbull(StepLaw):
    """The probabilities ``masses`` of the disjoint ``intervals``, a ``Sample`` of their bounds.

    The data do not say where inside an interval its mass lies. ``support`` counts it at the middle,
    or at the finite end of an open interval; ``mean_bounds`` gives the two extremes instead.
    """

    intervals: Sample
    log_likelihood: float

    @property
    def mean_bounds(self) -> tuple[float, float]:
        """The lowest and highest mean that the estimate allows; infinite for an open interval."""
        return float(self.masses @ self.intervals.lower), float(self.masses @ self.intervals.upper)


def turnbull(
    values: Data, censored: ArrayLike | None = None, *, max_iterations: int = 2000
) -> Turnbull:
    """The distribution that makes the data most likely, with no shape assumed.

    With non-detects alone it equals ``kaplan_meier(..., restricted=True)``.

    >>> fit = turnbull(Sample([1, 1, 2, 5], [3, 2, 3, 5]))
    >>> fit.support, fit.masses.round(3)
    (array([1.5, 2.5, 5. ]), array([0.375, 0.375, 0.25 ]))
    """
    sample = as_sample(values, censored)
    max_iterations = as_count(max_iterations, "max_iterations")
    intervals, first, stop = _innermost_intervals(sample)
    if len(intervals) < 2:
        raise too_little(sample, "Turnbull's estimator needs two results that cannot be equal")
    warn_if_doubtful(sample)
    cdf = _maximise(first, stop, len(intervals), max_iterations)

    masses = np.diff(cdf)
    kept = masses > _TOLERANCE
    intervals = Sample(intervals.lower[kept], intervals.upper[kept])
    masses = masses[kept] / masses[kept].sum()
    for end, side, bound in ((0, "below", "upper"), (-1, "above", "lower")):
        if masses[end] >= 0.5 and not intervals.bounded[end]:
            warn(
                f"Turnbull's estimator can only say that {masses[end]:.0%} of the distribution "
                f"lies {side} {intervals.values[end]:g}, and counts it there: its median is only "
                f"the {bound} bound, and its mean is biased. Compare with mle."
            )
    if masses[-1] < 0.5 and not intervals.bounded[-1]:
        warn(
            f"Turnbull's estimator can only say that {100 * masses[-1]:.2g}% of the distribution "
            f"lies above {intervals.values[-1]:g}, and counts it there: its mean and its highest "
            "quantiles may be far too low. Compare with mle."
        )
    return Turnbull(
        "Turnbull",
        *describe(intervals.values, masses),
        support=intervals.values,
        masses=masses,
        intervals=intervals,
        log_likelihood=float(np.log(cdf[stop] - cdf[first]).sum()),
    )


def _innermost_intervals(sample: Sample) -> tuple[Sample, NDArray, NDArray]:
    """The only places that can hold mass, and the slice of them inside each result's bounds."""
    # Even numbers stand for the bounds themselves and odd ones for the gaps between them, so that
    # "< 2" stops short of a measured 2.
    edges = np.unique([sample.lower, sample.upper])
    starts = 2 * np.searchsorted(edges, sample.lower) + ~sample.measured
    ends = 2 * np.searchsorted(edges, sample.upper) - ~sample.measured
    all_starts, all_ends = np.unique(starts), np.unique(ends)
    next_end = all_ends[np.searchsorted(all_ends, all_starts)]
    innermost = np.append(all_starts[1:] > next_end[:-1], True)
    left, right = all_starts[innermost], next_end[innermost]
    intervals = Sample(edges[left // 2], edges[(right + 1) // 2])
    return intervals, np.searchsorted(left, starts), np.searchsorted(right, ends, "right")


def _maximise(first: NDArray, stop: NDArray, size: int, max_iterations: int) -> NDArray:
    """The cdf at the ``size + 1`` edges of the intervals.

    Turnbull's own iteration, an EM, crawls when a mass tends to zero. Alternating it with a Newton
    step on the cdf (Wellner and Zhan 1997) reaches the same maximum in tens of rounds.
    """
    from scipy.optimize import isotonic_regression

    def at_edges(edge: NDArray, weights: NDArray) -> NDArray:
        return np.bincount(edge, weights, size + 1)

    cdf = np.linspace(0, 1, size + 1)
    for _ in range(max_iterations):
        # Share each result among its intervals, in proportion to their present masses.
        inverse = 1 / (cdf[stop] - cdf[first])
        gain = np.cumsum(at_edges(first, inverse) - at_edges(stop, inverse))[:-1] / len(first)
        if gain.max() < 1 + _TOLERANCE:
            return cdf
        cdf = np.append(0.0, np.cumsum(np.diff(cdf) * gain))
        cdf /= cdf[-1]

        probability = cdf[stop] - cdf[first]
        slope = (at_edges(stop, 1 / probability) - at_edges(first, 1 / probability))[1:-1]
        curvature = (at_edges(stop, probability**-2) + at_edges(first, probability**-2))[1:-1]
        target = isotonic_regression(cdf[1:-1] + slope / curvature, weights=curvature).x
        step = np.concatenate([[0.0], np.clip(target, 0, 1), [1.0]]) - cdf
        for fraction in 0.5 ** np.arange(10):
            change = fraction * (step[stop] - step[first]) / probability
            if change.min() > -0.999 and np.log1p(change).sum() >= 0:
                cdf = cdf + fraction * step
                break
    warn(
        f"Turnbull's estimator has not converged after {max_iterations} iterations. "
        "Raise max_iterations."
    )
    return cdf
