"""How far apart the samples lie: the lengths that default priors and grids are measured in."""

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError
from scipy.spatial.distance import cdist

from krigbook.core.arguments import Array


def neighbour_distances(coords: Array, rank: int = 1) -> Array:
    """From each distinct location to its `rank`-th nearest other one; empty if there is none."""
    places = np.unique(coords, axis=0)
    if len(places) < 2:
        return np.empty(0)
    return KDTree(places).query(places, k=[min(rank + 1, len(places))])[0][:, 0]


def largest_distance(coords: Array) -> float:
    """The distance between the two samples that lie farthest apart."""
    points = coords - coords.mean(axis=0)
    if len(points) > 2000 and points.shape[1] <= 3:
        try:
            points = points[ConvexHull(points).vertices]
        except (QhullError, ValueError):  # Flat sets have no hull; their extremes serve.
            directions = np.random.default_rng(0).normal(size=(points.shape[1], 200))
            points = points[[np.argmax(points @ d) for d in np.hstack([directions, -directions]).T]]
    starts = range(0, len(points), 500)
    return float(max(cdist(points[start : start + 500], points).max() for start in starts))


def shared_locations(coords: Array) -> Array:
    """The rows of the first location that was sampled more than once; empty if there is none."""
    _, place, counts = np.unique(coords, axis=0, return_inverse=True, return_counts=True)
    place = place.ravel()
    repeated = np.flatnonzero(counts[place] > 1)
    return np.flatnonzero(place == place[repeated[0]]) if len(repeated) else repeated
