"""The hidden truth of a simulated yard, and what every measurement of it would read.

The activity is fallout plus a few spills with ragged edges. That sum is no Gaussian field on any
scale, so every player's model is wrong, as on a real site.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

import krigbook as kb
from krigbook.core.arguments import Array, read_only
from krigbook.core.grid import Grid
from krigbook.course.capstone.site.events import EXTENT, Past, Spill, simulate_past

CELL = 4.0
"""The side of a cell, in metres."""

_FALLOUT = 0.1  # Bq/g
_BACKGROUND, _SENSITIVITY = 100.0, 40.0  # counts per second, and the same for each Bq/g
_FIELD_OF_VIEW, _COUNTING_TIME = 2.5, 5.0  # metres, seconds


@dataclass(frozen=True, eq=False, repr=False)
class Yard:
    """Each cell's true `activity`, its scan's `reading`, and its sample's `result`.

    All are drawn before play starts, so no purchase can change another's result. Where
    `censored`, the result is the sample's detection limit.
    """

    past: Past
    activity: Array
    reading: Array
    result: Array
    censored: Array


def cells() -> Grid:
    """The yard's 600 cells."""
    return Grid([np.arange(CELL / 2, side, CELL) for side in EXTENT])


def _activity_of(spill: Spill, points: Array, ragged: Array) -> Array:
    cos, sin = np.cos(spill.angle), np.sin(spill.angle)
    along, across = ((points - spill.centre) @ [[cos, -sin], [sin, cos]]).T
    distance = np.sqrt(along**2 / spill.stretch + across**2 * spill.stretch) / spill.radius
    return spill.peak ** (1 - (distance * ragged) ** 1.5)


def simulate_yard(seed: int) -> Yard:
    """The same yard for the same seed."""
    rng, points = np.random.default_rng([19, seed]), cells().points
    past, count = simulate_past(rng), len(points)
    edges, fallout, geology = kb.simulate_field(points, "matern32", range=12, n=3, seed=rng)

    activity = _FALLOUT * np.exp(0.5 * fallout)
    visible = activity.copy()
    for spill in past.spills:
        added = _activity_of(spill, points, np.exp(0.25 * edges))
        activity += added
        visible += spill.visible * added
    patchiness = rng.lognormal(0, 0.3, count)
    activity, visible = activity * patchiness, visible * patchiness

    view = np.exp(-cdist(points, points, "sqeuclidean") / (2 * _FIELD_OF_VIEW**2))
    rate = _BACKGROUND * np.exp(0.07 * geology) + _SENSITIVITY * view @ visible / view.sum(axis=1)
    counts = np.round(rng.normal(rate * _COUNTING_TIME, np.sqrt(rate * _COUNTING_TIME)))

    measured = np.round(activity * rng.lognormal(0, 0.1, count), 2)
    limits = rng.choice([0.2, 0.3, 0.4], count)
    columns = (activity, counts / _COUNTING_TIME, np.maximum(measured, limits), measured < limits)
    return Yard(past, *map(read_only, columns))
