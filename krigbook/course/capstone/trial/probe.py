"""The hidden truth of a simulated inspection: its signal from a flaw of any size.

The line of log signal against log size bends, and some cracks are tight and answer weakly. So the
straight line with normal scatter that every player fits is only an approximation.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from krigbook.core.arguments import Array

THRESHOLD, FLOOR = 200.0, 60.0
"""In mV: the signal that raises the alarm, and the least that the instrument shows."""

_TIGHT = 0.15
"""The share of the cracks that are tight."""


@dataclass(frozen=True, repr=False)
class Probe:
    """An open crack of size `middle` (mm) is found half of the time.

    The log signal rises there with this `slope`, and levels off as `bend` says. It scatters with
    the sd `sigma`, and is lower by `weakening` for a tight crack.
    """

    seed: int
    middle: float
    slope: float
    bend: float
    sigma: float
    weakening: float

    def _height(self, sizes: ArrayLike) -> Array:
        """The median log signal of an open crack, over that of the threshold."""
        return self.slope * (1 - (np.asarray(sizes) / self.middle) ** -self.bend) / self.bend

    def pod(self, sizes: ArrayLike) -> Array:
        """The true probability of detection."""
        height = self._height(sizes)
        found = special.ndtr(np.array([height, height - self.weakening]) / self.sigma)
        return (1 - _TIGHT) * found[0] + _TIGHT * found[1]

    @property
    def a90(self) -> float:
        """The size that is truly found nine times in ten."""
        return float(optimize.brentq(lambda size: self.pod(size) - 0.9, 0.1, 100))

    def signal(self, hundredths: int, copy: int) -> float:
        """The signal, in mV, of that copy of a flaw of so many hundredths of a millimetre."""
        rng = np.random.default_rng([20, self.seed, hundredths, copy])
        height = self._height(hundredths / 100) - self.weakening * (rng.random() < _TIGHT)
        return max(float(np.round(THRESHOLD * np.exp(rng.normal(height, self.sigma)), 1)), FLOOR)


def simulate_probe(seed: int) -> Probe:
    """The same probe for the same seed."""
    rng = np.random.default_rng([20, seed])
    middle = np.exp(rng.uniform(np.log(0.8), np.log(2.4)))
    slope, bend, sigma = rng.uniform([1.0, 0.05, 0.25], [1.5, 0.25, 0.45])
    return Probe(seed, middle, slope, bend, sigma, weakening=sigma * rng.uniform(0.5, 1.5))
