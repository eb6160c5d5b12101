"""Regression on order statistics, ROS (Helsel and Cohn 1988; Wieskotten 2023, section 3.3.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from krigbook.censored.estimate import Estimate
from krigbook.censored.families import Normal, gaussian_family
from krigbook.censored.sample import (
    Data,
    Sample,
    as_sample,
    require_measured,
    require_non_detects_only,
    warn_if_doubtful,
)


@dataclass(frozen=True, eq=False, repr=False)
class Ros(Estimate):
    """A line through the probability plot, and the sample that it completes.

    ``modelled``, ``plotting_positions`` and ``censored`` are in the order of the input. The
    modelled non-detects stand in for the group: none is an estimate of its own sample, and one may
    even exceed its limit. ``intercept`` and ``slope`` are on the log scale for a lognormal family.
    """

    family: Normal
    intercept: float
    slope: float
    r_squared: float
    modelled: NDArray[np.float64]
    plotting_positions: NDArray[np.float64]
    censored: NDArray[np.bool_]


def ros(values: Data, censored: ArrayLike | None = None, family: str = "lognormal") -> Ros:
    """Fit a line to the detected values' probability plot, and read the non-detects off it.

    The mean, sd (divisor n − 1) and median are those of the detected values and the modelled
    non-detects together, so the ``family``, "lognormal" or "normal", shapes only the hidden part.

    >>> ros([1.0, 1.0, 1.5, 2.0, 4.0, 8.0], [True, True, False, False, False, False])
    ROS: mean 2.71, sd 2.91, median 1.75
    """
    sample = as_sample(values, censored)
    law = gaussian_family(family, "ROS")
    require_non_detects_only(sample, "ROS")
    require_measured(sample, "ROS", 2)
    detected = law.transform(sample).upper[sample.measured]
    warn_if_doubtful(sample)

    positions = _plotting_positions(sample)
    scores = ndtri(positions)
    slope, intercept = np.polyfit(scores[sample.measured], detected, 1)
    modelled = np.where(sample.censored, law.back(intercept + slope * scores), sample.upper)
    return Ros(
        "ROS",
        float(modelled.mean()),
        float(modelled.std(ddof=1)),
        float(np.median(modelled)),
        family=law,
        intercept=float(intercept),
        slope=float(slope),
        r_squared=float(np.corrcoef(scores[sample.measured], detected)[0, 1] ** 2),
        modelled=modelled,
        plotting_positions=positions,
        censored=sample.censored,
    )


def _plotting_positions(sample: Sample) -> NDArray[np.float64]:
    """Work down the limits, spacing each group of results evenly over its share of probability."""
    values, censored = sample.upper, sample.censored
    positions = np.empty(len(values))
    ceiling, below_ceiling = np.inf, 1.0
    for limit in [*np.unique(values[censored])[::-1], -np.inf]:
        between = np.flatnonzero(~censored & (limit <= values) & (values < ceiling))
        between = between[np.argsort(values[between], kind="stable")]
        at_limit = np.flatnonzero(censored & (values == limit))
        under = len(at_limit) + int(np.sum(values < limit))
        below_limit = below_ceiling * under / max(under + len(between), 1)
        positions[between] = np.linspace(below_limit, below_ceiling, len(between) + 2)[1:-1]
        positions[at_limit] = np.linspace(0, below_limit, len(at_limit) + 2)[1:-1]
        ceiling, below_ceiling = limit, below_limit
    return positions
