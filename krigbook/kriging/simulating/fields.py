"""Unconditional draws of a Gaussian field with mean 0 and variance 1."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError
from krigbook.kriging import solver
from krigbook.kriging.simulating.ordering import Plan, plan
from krigbook.kriging.simulating.sequential import Sequential, effort
from krigbook.kriging.structure import Pairs, Structure

EXACT_POINTS = 1_200
"""Up to this many distinct points, fields come from the Cholesky factor of their correlations."""

MOST_EXACT_POINTS = 15_000
"""Over this many, that factor alone would take about 2 GB."""


class Fields:
    """Draws fields at some points. A point given twice has one value.

    Over `EXACT_POINTS` they are approximate, unless `exact`; see `sequential`. The approximation
    is then at its best for the `first` points, such as the samples to condition on.
    """

    def __init__(self, points: Array, *, first: int = 0, exact: bool = False) -> None:
        _, earliest, place = np.unique(points, axis=0, return_index=True, return_inverse=True)
        # In the order given, so that moving or rescaling the points changes no draw.
        order = np.argsort(earliest)
        self.points, self.place = points[earliest[order]], np.argsort(order)[place.ravel()]
        self.first = int((earliest < first).sum())
        self.exact = exact or len(self.points) <= EXACT_POINTS
        self._plans: dict[Any, Plan] = {}
        if exact and len(self.points) > MOST_EXACT_POINTS:
            raise InputError(
                f"Exact simulation takes at most {MOST_EXACT_POINTS:,} points, and there are "
                f"{len(self.points):,}. Leave out exact=True, or use larger cells."
            )

    def root(self, structure: Structure) -> Callable[[Array], Array]:
        """The linear map from independent normals to fields, both (distinct points, draws)."""
        points = self.points
        if self.exact:
            correlation = Pairs(points, points).correlation(structure)
            return partial(np.matmul, solver.square_root(correlation))
        sizes = effort(structure, points)
        key = (shape_of(structure), sizes)
        if key not in self._plans:
            self._plans = {key: plan(structure.scaled(points), self.first, *sizes)}
        return Sequential(structure, points, self._plans[key])

    def draw(self, root: Callable[[Array], Array], count: int, rng: np.random.Generator) -> Array:
        """`count` fields from a `root`, (points, count)."""
        return root(rng.standard_normal((len(self.points), count)))[self.place]


def shape_of(structure: Structure) -> Any:
    """What decides which points are neighbours; structures that agree in it share a plan."""
    return structure.range if isinstance(structure.range, tuple) else structure.geometry


def standard_fields(
    structure: Structure, points: Array, count: int, rng: np.random.Generator, exact: bool = False
) -> Array:
    """`count` draws at the points, (points, count)."""
    fields = Fields(points, exact=exact)
    return fields.draw(fields.root(structure), count, rng)
