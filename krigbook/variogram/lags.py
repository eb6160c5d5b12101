"""Sorting pairs of samples by how far apart they lie, and in which direction."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from krigbook.core.arguments import Array, as_count, as_floats, as_number
from krigbook.core.errors import InputError
from krigbook.variogram.pairs import PairBlock, sum_over

ROUNDING = 1e-9
"""On a regular plan, pairs fall exactly on edges. This much slack puts them all on one side."""


def default_cutoff(coords: Array) -> float:
    """A third of the survey's diagonal, as in gstat; half of it under 100 samples."""
    diagonal = float(np.linalg.norm(np.ptp(coords, axis=0)))
    if diagonal == 0:
        raise InputError("All samples lie at one place. A variogram needs several locations.")
    return diagonal / (3 if len(coords) >= 100 else 2)


def as_edges(bins: Any, coords: Array, directions: int = 1) -> Array:
    """Bin edges from the edges themselves, from a number of bins, or from None."""
    if bins is None:
        bins = int(np.clip(len(coords) ** 2 / (120 * directions), 5, 15))
    if np.ndim(bins) == 0:
        return np.linspace(0, default_cutoff(coords), as_count(bins, "bins") + 1)
    edges = as_floats(bins, "bins")
    usable = edges.ndim == 1 and len(edges) > 1 and np.isfinite(edges).all()
    if not (usable and edges[0] >= 0 and (np.diff(edges) > 0).all()):
        raise InputError(
            "`bins` must be a number of bins, or at least two finite edges that rise from 0 or "
            "more, such as [0, 100, 200, 400]."
        )
    return edges


@dataclass(frozen=True)
class Direction:
    """A double cone around an axis, cut down to a cylinder of radius `bandwidth`.

    Angles are degrees: `azimuth` clockwise from north (+y), `dip` down from the horizontal, and
    `tolerance` the cone's half-angle.
    """

    azimuth: float
    dip: float = 0.0
    tolerance: float = 22.5
    bandwidth: float | None = None

    def __post_init__(self) -> None:
        as_number(self.azimuth, "azimuth")
        as_number(self.dip, "dip", at_least=-90, at_most=90)
        as_number(self.tolerance, "tolerance", at_least=0, at_most=90)
        if self.bandwidth is not None:
            as_number(self.bandwidth, "bandwidth", above=0)

    def axis(self, dimensions: int) -> Array:
        """The unit vector along the direction."""
        if dimensions not in (2, 3) or (self.dip and dimensions == 2):
            raise InputError(
                f"An azimuth needs 2 or 3 coordinates and a dip needs 3, but the survey has "
                f"{dimensions}. Leave the direction out."
            )
        azimuth, dip = np.radians([self.azimuth, self.dip])
        level = np.cos(dip)
        return np.array([level * np.sin(azimuth), level * np.cos(azimuth), -np.sin(dip)])[
            :dimensions
        ]

    def holds(self, along: Array, distance: Array) -> Array:
        """Which lags lie inside, given their length and their component along the axis."""
        inside = np.abs(along) >= (np.cos(np.radians(self.tolerance)) - ROUNDING) * distance
        if self.bandwidth is not None:
            inside &= distance**2 - along**2 <= self.bandwidth**2 * (1 + ROUNDING)
        return inside

    def __str__(self) -> str:
        return f"azimuth {self.azimuth:g}°" + (f", dip {self.dip:g}°" if self.dip else "")


class Binning:
    """The bin of each distance: k for (edges[k - 1], edges[k]], 0 below and len(edges) above.

    A distance of 0 is in the first bin when that starts at 0. A table of narrow cells gives the
    bin several times faster than a binary search, which is left to the cells that hold an edge.
    """

    CELLS = 4096

    def __init__(self, edges: Array) -> None:
        self.upper = np.where(edges > 0, edges * (1 + ROUNDING), -1.0)
        self.scale = (self.CELLS - 2) / edges[-1]
        starts = np.arange(self.CELLS + 1) / self.scale
        first = np.searchsorted(self.upper, starts[:-1] * (1 - 1e-12))
        last = np.searchsorted(self.upper, starts[1:] * (1 + 1e-12))
        self.table = np.where(first == last, first, -1)

    def __call__(self, distance: Array) -> Array:
        index = self.table.take((distance * self.scale).astype(np.intp), mode="clip")
        unsure = np.flatnonzero(index < 0)
        index[unsure] = np.searchsorted(self.upper, distance[unsure])
        return index


def sum_by_lag(
    coords: Array,
    blocks: Iterable[PairBlock],
    edges: Array,
    directions: Sequence[Direction | None],
    terms: Callable[[PairBlock], Iterable[Array]],
) -> Array:
    """Per direction and bin: the count of pairs, the sum of distances and of each of `terms`.

    The shape is (directions, 2 + terms, bins).
    """
    binning, slots = Binning(edges), len(edges) + 1
    coords = coords - coords[0]
    along = [None if d is None else coords @ d.axis(coords.shape[1]) for d in directions]

    def sums(block: PairBlock) -> Array:
        distance = block.distance(coords)
        kept = [
            slice(None)
            if direction is None or position is None
            else np.flatnonzero(direction.holds(block.difference(position), distance))
            for direction, position in zip(directions, along, strict=True)
        ]
        index = [binning(distance[rows]) for rows in kept]
        found = [[np.bincount(i, minlength=slots) for i in index]]
        for term in chain([distance], terms(block)):
            found.append([np.bincount(i, term[r], slots) for i, r in zip(index, kept, strict=True)])
        return np.array(found)

    return sum_over(blocks, sums).swapaxes(0, 1)[..., 1:-1]
