"""Weights that undo preferential sampling: a sample in a crowd speaks for less ground.

Cell declustering is that of Deutsch (1989), as cited in Wieskotten (2023), introduction, 1.3.2.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from krigbook.core.arguments import Array, as_count, as_floats, read_only
from krigbook.core.errors import InputError, warn
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey, require_survey

if TYPE_CHECKING:
    import pandas as pd

_NEAREST_ON_LATTICE = {1: 0.25, 2: 0.3826}
"""The mean distance from a random place to the nearest node of a square lattice of spacing 1."""


@dataclass(frozen=True, eq=False, repr=False)
class Declustering:
    """One of `weights` per sample, adding up to 1, and the statistics of the site under them."""

    survey: Survey
    weights: Array
    cell_size: tuple[float, ...] | None = None

    @property
    def mean(self) -> float:
        """The weighted mean of the values, which estimates the mean over the site."""
        return float(self.weights @ self._values)

    @property
    def variance(self) -> float:
        """The weighted variance of the values, in their unit squared."""
        return float(self.weights @ (self._values - self.mean) ** 2)

    @property
    def sd(self) -> float:
        """The weighted standard deviation of the values, in their unit."""
        return self.variance**0.5

    @property
    def effective_samples(self) -> float:
        """How many equally weighted, independent samples would give a mean as precise."""
        return float(1 / np.sum(self.weights**2))

    def quantile(self, q: Any) -> Array:
        """The lowest value with at least a share `q` of the weight at or below it."""
        levels = as_floats(q, "q")
        if not ((levels >= 0) & (levels <= 1)).all():
            raise InputError(f"`q` must lie between 0 and 1, not {q!r}.")
        return np.quantile(self._values, levels, weights=self.weights, method="inverted_cdf")

    @property
    def _values(self) -> Array:
        if not self.survey.measured.all():
            raise InputError(
                f"{np.sum(~self.survey.measured)} samples are non-detects or intervals, so they "
                "have `.weights` but no weighted statistics. The means of survey.substitute(0) "
                "and survey.substitute(1) bracket the answer; kriging takes them as they are."
            )
        return self.survey.values

    def __repr__(self) -> str:
        how = "areas of influence"
        if self.cell_size is not None:
            how = "cells of " + " × ".join(f"{side:.4g}" for side in self.cell_size)
        mean = f": mean {self.mean:.4g}" if self.survey.measured.all() else ""
        return f"<Declustering of {len(self.survey)} samples by {how}{mean}>"


def decluster(survey: Survey, cell_size: Any = None, *, origins: int = 25) -> Declustering:
    """Every occupied cell of a grid gets the same weight, shared among its samples.

    The weights are averaged over `origins` placings of the grid. `cell_size` is one side, or one
    per coordinate. By default it is the spacing of the regular plan that would cover the site as
    closely as the survey does, which clusters hardly change and values not at all.

    >>> round(decluster(Survey([0, 0, 0, 10], [9.0, 9.0, 9.0, 1.0]), cell_size=5).mean, 6)
    5.0
    """
    survey = require_survey(survey)
    sides = _as_sides(_covering_spacing(survey) if cell_size is None else cell_size, survey)
    origins = as_count(origins, "origins")
    scaled = (survey.coords - survey.coords.min(axis=0)) / sides
    # Each coordinate takes every one of the evenly spaced shifts, in its own order.
    strides = _strides(origins, survey.dimensions)
    weights = np.zeros(len(survey))
    for k in range(origins):
        cells = np.floor(scaled + (k * strides % origins + 0.5) / origins)
        cell = np.zeros(len(survey), dtype=np.intp)
        for column in cells.T:
            cell = np.unique(cell + 1j * column, return_inverse=True)[1]
        counts = np.bincount(cell)
        weights += 1 / (counts[cell] * len(counts))
    return Declustering(survey, read_only(weights / origins), tuple(sides.tolist()))


def decluster_scan(survey: Survey, cell_sizes: Any = None, *, origins: int = 25) -> pd.DataFrame:
    """The declustered `mean` and `sd` at each `cell_size`, by default up to half the site's side.

    Tiny and huge cells both give the plain mean. Where high values were sought out, Deutsch takes
    the size with the lowest mean; a curve with no clear dip says that clustering matters little.
    """
    import pandas as pd

    extent = np.ptp(require_survey(survey).coords, axis=0).max()
    if cell_sizes is None:
        cell_sizes = np.linspace(0, (extent or 1.0) / 2, 41)[1:]
    sizes = as_floats(cell_sizes, "cell_sizes").ravel()
    found = [decluster(survey, size, origins=origins) for size in sizes]
    table = pd.DataFrame(
        {"cell_size": sizes, "mean": [d.mean for d in found], "sd": [d.sd for d in found]}
    )
    table.attrs = {
        "label": survey.about.label,
        "coord_unit": survey.about.coord_unit,
        "plain_mean": float(survey.values.mean()),
    }
    return table


def influence(survey: Survey, outline: Any = None, *, cells: int = 200_000) -> Declustering:
    """Each sample weighs as much as the part of the site that is nearer to it than to any other.

    The areas are counted on a grid of about `cells` cells. Samples at one place share theirs.

    Unlike the cells of `decluster`, this respects the edge of the site.
    """
    grid = Grid.covering(survey, cells, outline)
    places, place, repeats = np.unique(
        survey.coords, axis=0, return_inverse=True, return_counts=True
    )
    area = np.bincount(KDTree(places).query(grid.points)[1], minlength=len(places))
    weights = (area / repeats)[place.ravel()] / len(grid)
    if not weights.all():
        warn(
            f"No cell of the site is nearest to {survey.name_rows(np.flatnonzero(weights == 0))}, "
            "so the weight there is 0. Check the outline, or ask for more `cells`."
        )
    return Declustering(survey, read_only(weights))


def _covering_spacing(survey: Survey) -> float:
    if survey.dimensions not in _NEAREST_ON_LATTICE:
        raise InputError(
            f"In {survey.dimensions} dimensions no one cell size suits every axis. "
            "Give `cell_size`, with one side per coordinate."
        )
    nearest = KDTree(survey.coords).query(Grid.covering(survey, 20_000).points)[0]
    return float(nearest.mean() / _NEAREST_ON_LATTICE[survey.dimensions])


def _as_sides(cell_size: Any, survey: Survey) -> Array:
    sides = as_floats(cell_size, "cell_size")
    if (
        sides.shape not in ((), (survey.dimensions,))
        or not (np.isfinite(sides) & (sides > 0)).all()
    ):
        raise InputError(
            f"`cell_size` must be one positive length, or {survey.dimensions} of them, "
            f"not {cell_size!r}."
        )
    return np.broadcast_to(sides, survey.dimensions)


def _strides(origins: int, dimensions: int) -> Array:
    """Powers of a number that has no factor in common with `origins`: a Korobov lattice."""
    base = next(k for k in range(round(0.38 * origins), 2 * origins) if np.gcd(k, origins) == 1)
    return np.array([pow(base, axis, origins) for axis in range(dimensions)])
