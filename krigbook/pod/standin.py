"""A stand-in for an eddy-current simulator, whose true POD can be computed.

It is no model of any real inspection. Like the private simulator in Muré's case study, it has nine
inputs on the unit cube, a signal that curves upwards with size, and inputs that do nothing.
"""

from typing import Any

import numpy as np

from krigbook.core.arguments import Array, as_count, as_floats, as_generator, as_number, as_points
from krigbook.core.survey import Survey

INPUTS = ("size", *(f"x{index}" for index in range(1, 9)))
THRESHOLD = 200.0
"""In mV."""

ALPHA = 0.3
"""The sinh-log transform with this α makes the signal linear in size."""


def _background(nuisance: Array) -> Array:
    x1, x2, x3, x4, x5, x6 = np.pi * nuisance.T[:6]
    waves = 0.35 * np.sin(2 * x3 + x4) + 0.25 * np.sin(2 * x1 * x5 / np.pi) + 0.15 * np.cos(3 * x6)
    return 3.3 - 0.6 * np.cos(x1) + 0.45 * np.cos(2 * x2) + waves


def signal(inputs: Any) -> Array:
    """The signal in mV at each row of nine inputs: the size, then eight others, two of them inert.

    >>> signal([0.5] * 9).round(1).tolist()
    [193.9]
    """
    points = as_points(inputs, "inputs", len(INPUTS))
    return np.exp(np.arcsinh(ALPHA * (10 * points[:, 0] + _background(points[:, 1:]))) / ALPHA)


def runs(n: int = 100, *, seed: Any = 0) -> Survey:
    """The signal at the points of a Latin hypercube, the most spread out of 20."""
    from scipy.spatial.distance import pdist

    n, rng = as_count(n, "n", at_least=2), as_generator(seed)
    shape = (20, n, len(INPUTS))
    designs = (rng.random(shape).argsort(axis=1) + rng.random(shape)) / n
    design = max(designs, key=lambda points: pdist(points).min())
    return Survey(design, signal(design), name="signal", unit="mV", coord_names=INPUTS)


def nuisance(n: int = 1000, *, seed: Any = 0) -> Array:
    """Draws (n, 8) of the inputs other than size, which are independent and uniform."""
    return as_generator(seed).spawn(1)[0].random((as_count(n, "n"), len(INPUTS) - 1))


def critical_sizes(nuisance: Any, threshold: float = THRESHOLD) -> Array:
    """For each nuisance draw, the size above which the signal exceeds the threshold."""
    level = np.sinh(ALPHA * np.log(as_number(threshold, "threshold", above=0))) / ALPHA
    return (level - _background(as_points(nuisance, "nuisance", len(INPUTS) - 1))) / 10


def true_pod(sizes: Any, nuisance: Any, threshold: float = THRESHOLD) -> Array:
    """The share of the nuisance draws whose signal exceeds the threshold, at each size."""
    critical = np.sort(critical_sizes(nuisance, threshold))
    return np.searchsorted(critical, as_floats(sizes, "sizes")) / len(critical)
