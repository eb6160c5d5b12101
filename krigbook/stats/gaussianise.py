"""Bring a sample closer to a normal distribution (Wieskotten 2023, section 1.8).

The transforms themselves are kriging's: `kb.NormalScore` and `kb.BoxCox`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from krigbook.core.arguments import as_floats
from krigbook.core.errors import warn
from krigbook.core.survey import Survey
from krigbook.core.transforms import NormalScore, Transform
from krigbook.stats.samples import (
    Floats,
    Sample,
    as_sample,
    require_positive_values,
    require_probability,
    require_spread,
)

_LARGEST_POWER = 5.0


@dataclass(frozen=True, eq=False, repr=False)
class NormalScores:
    """A sample's `values`, their `scores` in the same order, and the `transform` between them."""

    values: Floats
    scores: Floats
    transform: Transform

    def __repr__(self) -> str:
        low, high = self.scores.min(), self.scores.max()
        return f"NormalScores({self.scores.size} values, scores from {low:.2f} to {high:.2f})"

    def forward(self, values: ArrayLike) -> Floats:
        """The scores of other values."""
        return self.transform.forward(as_floats(values, "values"))

    def inverse(self, scores: ArrayLike) -> Floats:
        """The values that have these scores: the Gaussian anamorphosis F⁻¹ ∘ G."""
        return self.transform.inverse(as_floats(scores, "scores"))


@dataclass(frozen=True, eq=False, repr=False)
class BoxCoxPower:
    """The most likely Box-Cox `power`, and its likelihood-ratio interval, `lower` to `upper`."""

    power: float
    lower: float
    upper: float

    def __repr__(self) -> str:
        return (
            f"BoxCoxPower(power={self.power:.2f}, lower={self.lower:.2f}, upper={self.upper:.2f})"
        )


def normal_scores(values: Sample) -> NormalScores:
    """Send the value of rank k to the normal quantile of (k − ½) / n. Ties share their mean rank.

    >>> normal_scores([30, 1, 2]).scores.round(2).tolist()
    [0.97, -0.97, 0.0]
    """
    sample = as_sample(values, "normal_scores", at_least=2)
    require_spread(sample, "normal_scores")
    # The transform is learnt from a survey, of which it reads the values alone.
    transform = NormalScore().for_survey(Survey(np.arange(sample.size), sample))
    return NormalScores(sample, transform.forward(sample), transform)


def box_cox_power(values: Sample, level: float = 0.95) -> BoxCoxPower:
    """Find the power λ under which (value^λ − 1) / λ is most nearly normal; 0 is the logarithm.

    The likelihood is the normal one times the transform's Jacobian. Powers from −5 to 5 are
    searched, and an end of the interval beyond them is infinite. Kriging takes powers of 0 or more.
    """
    sample = as_sample(values, "box_cox_power", at_least=3)
    require_probability(level, "level")
    require_spread(sample, "box_cox_power")
    require_positive_values(sample, "a Box-Cox transform", "Use normal_scores instead.")
    # The best power is the same in any unit, and this one keeps large powers finite.
    scaled = sample / stats.gmean(sample)

    def deviance(power: float) -> float:
        return -2 * float(stats.boxcox_llf(power, scaled))

    limits = (-_LARGEST_POWER, _LARGEST_POWER)
    best = optimize.minimize_scalar(deviance, bounds=limits, options={"xatol": 1e-7})
    if abs(best.x) > _LARGEST_POWER - 1e-3:
        warn(
            f"The likelihood still rises at a power of {best.x:.0f}, where the search ends: no "
            "usual power makes this sample normal. Keep the values, or use normal_scores."
        )
    cut = best.fun + special.chdtri(1, 1 - level)
    lower, upper = (
        optimize.brentq(lambda power: deviance(power) - cut, best.x, end)
        if deviance(end) > cut
        else np.copysign(np.inf, end)
        for end in limits
    )
    return BoxCoxPower(float(best.x), float(lower), float(upper))
