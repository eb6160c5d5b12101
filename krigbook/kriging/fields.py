"""Unconditional draws of a Gaussian field with mean 0 and variance 1."""

import numpy as np

from krigbook.core.arguments import Array
from krigbook.kriging import solver
from krigbook.kriging.structure import Pairs, Structure


def standard_fields(
    structure: Structure, points: Array, count: int, rng: np.random.Generator
) -> Array:
    """`count` draws at the points, (points, count). A point given twice has one value."""
    _, first, place = np.unique(points, axis=0, return_index=True, return_inverse=True)
    # In the order given, so that moving or rescaling the points changes no draw.
    order = np.argsort(first)
    distinct = points[first[order]]
    root = solver.square_root(Pairs(distinct, distinct).correlation(structure))
    return (root @ rng.standard_normal((len(distinct), count)))[np.argsort(order)[place.ravel()]]
