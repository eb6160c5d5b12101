"""Finding each target's neighbours.

Between the tracks of a drive-over survey, the nearest samples all lie on one short stretch and say
the same thing. There, part of the neighbours can come from thinned copies of the survey.
"""

import numpy as np
from scipy.spatial import KDTree

from krigbook.core.arguments import Array
from krigbook.kriging.local.conditioning import scattered_first

_THINNING = 6


def on_tracks(points: Array) -> bool:
    """Whether the samples lie along lines, and do not fill the plane or the volume around them.

    The 32nd neighbour is twice as far as the 8th in a plane, and four times as far on a line.
    """
    if points.shape[1] == 1 or len(points) <= 32:
        return False
    probes = points[np.lexsort(points.T)[:: len(points) // 500 + 1]]
    near, far = np.median(KDTree(points).query(probes, [9, 33])[0], axis=0)
    return bool(far > 2.6 * near)


class Search:
    """The `count` nearest points; with `spread`, a third each from two ever thinner copies."""

    def __init__(self, points: Array, count: int, spread: bool) -> None:
        self.count, thinner = count, count // 3 * spread
        self.levels = [(KDTree(points), np.arange(len(points)), count - 2 * thinner)]
        if thinner:
            order = scattered_first(points)
            for share in (_THINNING, _THINNING**2):
                rows = order[: max(len(points) // share, count + 1)]
                self.levels.append((KDTree(points[rows]), rows, thinner))

    def __call__(self, places: Array, without: Array | None = None) -> Array:
        """The neighbours (count, places); each place `without` one point, if those are given."""
        taken = np.empty((len(places), 0), int) if without is None else without[:, None]
        for tree, rows, count in self.levels:
            near = rows[tree.query(places, count + taken.shape[1])[1].reshape(len(places), -1)]
            if taken.size:
                repeated = (near[:, :, None] == taken[:, None]).any(axis=2)
                near = np.take_along_axis(near, repeated.argsort(axis=1, kind="stable"), axis=1)
            taken = np.hstack([taken, near[:, :count]])
        return np.ascontiguousarray(taken[:, -self.count :].T)
