"""Families of distributions, fitted by maximum likelihood (Wieskotten 2023, section 1.2.2).

Each estimator works along the last axis, so that a goodness-of-fit test refits its thousand
simulated samples in one call. Distributions for positive values start at zero: no shift is fitted.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from krigbook.stats.samples import (
    Floats,
    Law,
    require_choice,
    require_positive_values,
    require_spread,
)


@dataclass(frozen=True)
class Family:
    parameters: tuple[str, ...]
    estimate: Callable[[Floats], tuple[Floats, ...]]
    law: Callable[..., Law]
    positive: bool = True


def _normal(x: Floats) -> tuple[Floats, Floats]:
    return x.mean(axis=-1), x.std(axis=-1)


def _gamma(x: Floats) -> tuple[Floats, Floats]:
    """Solve log k − ψ(k) = log(mean) − mean(log), by Newton's method on 1 / k."""
    mean = x.mean(axis=-1)
    ratio = x / mean[..., None]
    gap = np.mean(ratio - 1 - np.log(ratio), axis=-1)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    # Past this shape the starting value is exact to 1e-10, and Newton would add rounding noise.
    moderate = np.minimum(shape, 1e5)
    for _ in range(5):
        error = np.log(moderate) - special.digamma(moderate) - gap
        slope = moderate - moderate**2 * special.polygamma(1, moderate)
        moderate = np.minimum(1 / (1 / moderate + error / slope), 1e5)
    shape = np.where(shape < 1e5, moderate, shape)
    return shape, mean / shape


def _gumbel(x: Floats) -> tuple[Floats, Floats]:
    """Solve b = mean(x) − Σ x e^(−x/b) / Σ e^(−x/b), by Newton's method kept within a bracket."""
    least = x.min(axis=-1, keepdims=True)
    unit = (x - least).mean(axis=-1, keepdims=True)
    z = (x - least) / unit
    low, high = np.zeros_like(unit), np.ones_like(unit)
    scale = high / 2
    for _ in range(60):
        weights = special.softmax(-z / scale, axis=-1)
        centre = np.sum(weights * z, axis=-1, keepdims=True)
        error = scale - 1 + centre
        if np.abs(error).max() < 1e-12:
            break
        low, high = np.where(error < 0, scale, low), np.where(error > 0, scale, high)
        slope = 1 + np.sum(weights * (z - centre) ** 2, axis=-1, keepdims=True) / scale**2
        newton = scale - error / slope
        scale = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
    location = -scale * np.log(np.mean(np.exp(-z / scale), axis=-1, keepdims=True))
    return (least + unit * location)[..., 0], (unit * scale)[..., 0]


def _weibull(x: Floats) -> tuple[Floats, Floats]:
    """Minus the logarithm of a Weibull variable follows Gumbel's distribution."""
    location, scale = _gumbel(-np.log(x))
    return 1 / scale, np.exp(-location)


FAMILIES = {
    "normal": Family(("mean", "sd"), _normal, stats.norm, positive=False),
    "lognormal": Family(
        ("mu", "sigma"),
        lambda x: _normal(np.log(x)),
        lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    ),
    "gamma": Family(("shape", "scale"), _gamma, lambda k, scale: stats.gamma(k, scale=scale)),
    "weibull": Family(
        ("shape", "scale"), _weibull, lambda k, scale: stats.weibull_min(k, scale=scale)
    ),
    "exponential": Family(
        ("scale",), lambda x: (x.mean(axis=-1),), lambda scale: stats.expon(scale=scale)
    ),
    "gumbel": Family(("location", "scale"), _gumbel, stats.gumbel_r, positive=False),
}


def family_for(sample: Floats, name: str) -> Family:
    """Give the named family, once sure that it can be fitted to this sample."""
    require_choice(name, "family", FAMILIES)
    require_spread(sample, "fitting a distribution")
    if FAMILIES[name].positive:
        require_positive_values(
            sample,
            f"the {name} family",
            "Choose from 'normal' and 'gumbel'; if a zero stands for a non-detect, see "
            "kb.censored.",
        )
    return FAMILIES[name]
