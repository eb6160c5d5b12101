"""The covariance of the field, in units of its variance σ².

`Covariance` is the interface, and it sees where both places are. `Structure` is the stationary one,
whose fast paths every other shares: it decides which samples are near, and which fields to draw.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from krigbook.core.anisotropy import Anisotropy, Geometry, PerInput
from krigbook.core.arguments import Array
from krigbook.core.kernels import Kernel, Matern


@dataclass(frozen=True)
class Places:
    """Points (..., d), and the number of each one's `zone` (...) if the model has zones.

    Indexing picks among them, as it would in an array of shape (...).
    """

    coords: Array
    zone: Array | None = None

    def __len__(self) -> int:
        return len(self.coords)

    def __getitem__(self, index: Array | slice | tuple[slice | None, ...]) -> Places:
        zone = None if self.zone is None else self.zone[index]
        if isinstance(index, np.ndarray) and index.dtype != bool:
            return Places(self.coords.take(index, axis=0), zone)  # Far quicker than indexing.
        return Places(self.coords[index], zone)

    def joined(self, other: Places) -> Places:
        """These places, and then the others."""
        coords = np.vstack([self.coords, other.coords])
        if self.zone is None or other.zone is None:
            return Places(coords)
        return Places(coords, np.append(self.zone, other.zone))

    @property
    def table(self) -> Array:
        """The coordinates and then the zone, so that equal rows are one place."""
        return self.coords if self.zone is None else np.column_stack([self.coords, self.zone])

    @property
    def independent_sets(self) -> list[Array]:
        """The rows of each zone. Places in different zones are not correlated."""
        if self.zone is None:
            return [np.arange(len(self))]
        return [np.flatnonzero(self.zone == zone) for zone in np.unique(self.zone)]

    def positions(self, metric: Structure, extent: float) -> Array:
        """Coordinates in which to seek neighbours: in ranges, and far from every other zone."""
        scaled = metric.scaled(self.coords)
        if self.zone is None:
            return scaled
        geometry = metric.geometry
        shortest = np.min(metric.range) * min(geometry.ratio, geometry.vertical)
        return np.column_stack([scaled, self.zone * 1e3 * (1 + extent / shortest)])


class Covariance(ABC):
    """A stationary correlation, modified by where the two places are. It must be hashable."""

    @property
    @abstractmethod
    def structure(self) -> Structure:
        """The stationary correlation beneath it."""

    @abstractmethod
    def from_correlation(self, correlation: Array, first: Places, second: Places) -> Array:
        """The covariance of pairs with this stationary correlation. The three broadcast."""

    @abstractmethod
    def from_fields(self, fields: Array, places: Places, rng: np.random.Generator) -> Array:
        """Draws (places, count) with this covariance, from draws of the stationary structure."""

    def variance(self, places: Places, correlation: float = 1.0) -> Array | float:
        """At each place; or of a block there, given the mean `correlation` among its points."""
        return self.from_correlation(np.full(places.coords.shape[:-1], correlation), places, places)

    def between(self, first: Places, second: Places, pairs: Pairs | None = None) -> Array:
        """The matrix (first, second). `pairs` lends the distances that it has measured."""
        correlation = (pairs or Pairs(first.coords, second.coords)).correlation(self.structure)
        return self.from_correlation(correlation, first[:, None], second)


@dataclass(frozen=True)
class Structure(Covariance):
    """A kernel with one range and its `geometry`, or with a tuple of ranges, one per input."""

    kernel: Kernel
    range: float | tuple[float, ...]
    geometry: Geometry = field(default_factory=Geometry)
    product: bool = False

    @property
    def structure(self) -> Structure:
        return self

    def from_correlation(self, correlation: Array, first: Places, second: Places) -> Array:
        return correlation

    def from_fields(self, fields: Array, places: Places, rng: np.random.Generator) -> Array:
        return fields

    def variance(self, places: Places, correlation: float = 1.0) -> float:
        return correlation

    def scaled(self, coords: Array) -> Array:
        """Coordinates (..., d) in which every range is 1."""
        return self.geometry.stretch(coords) / np.asarray(self.range)

    def at_lags(self, lags: Array) -> Array:
        """The correlation at separation vectors (..., d)."""
        scaled = self.scaled(lags)
        if self.product:
            return self.kernel.correlation(np.abs(scaled)).prod(axis=-1)
        return self.kernel.correlation(np.sqrt(np.einsum("...i,...i->...", scaled, scaled)))

    def within(self, sets: Array) -> Array:
        """The correlations (sets, size, size) within each set of points (sets, size, d)."""
        axes = np.ascontiguousarray(np.moveaxis(self.scaled(sets), 2, 0))
        return self.at_gaps([axis[:, :, None] - axis[:, None, :] for axis in axes])

    def at_gaps(self, gaps: list[Array]) -> Array:
        """The correlation, from the differences of each scaled coordinate. They are overwritten."""
        if self.product:
            return self.kernel.correlation(np.abs(gaps)).prod(axis=0)
        squares = np.square(gaps[0], out=gaps[0])
        for gap in gaps[1:]:
            squares += np.square(gap, out=gap)
        return self.kernel.correlation(np.sqrt(squares, out=squares))


class Pairs:
    """All pairs between two sets of points. Structures of one geometry share its distances."""

    def __init__(self, rows: Array, columns: Array) -> None:
        self.rows, self.columns = rows, columns
        self._distances: dict[Geometry, Array] = {}

    def _lengths(self, structure: Structure) -> Array:
        if isinstance(structure.range, tuple):
            return cdist(structure.scaled(self.rows), structure.scaled(self.columns))
        geometry = structure.geometry
        distances = self._distances.get(geometry)
        if distances is None:
            distances = cdist(geometry.stretch(self.rows), geometry.stretch(self.columns))
            if distances.size * (len(self._distances) + 1) < 10_000_000:
                self._distances[geometry] = distances
        return distances * (1 / structure.range)

    def _gaps(self, structure: Structure) -> list[Array]:
        rows, columns = structure.scaled(self.rows), structure.scaled(self.columns)
        return [np.abs(a[:, None] - b) for a, b in zip(rows.T, columns.T, strict=True)]

    def correlation(self, structure: Structure) -> Array:
        """The correlation of each pair, (rows, columns)."""
        if not structure.product:
            return structure.kernel.correlation(self._lengths(structure))
        product = np.ones((len(self.rows), len(self.columns)))
        for gap in self._gaps(structure):
            product *= structure.kernel.correlation(gap)
        return product

    def rough_correlation(self, structure: Structure) -> Array:
        """The same; in single precision where the kernel allows, which takes half the time."""
        if structure.product or structure.kernel not in (Matern(0.5), Matern(1.5), Matern(2.5)):
            return self.correlation(structure)
        rows, columns = structure.scaled(self.rows), structure.scaled(self.columns)
        squares = cdist(rows, columns, "sqeuclidean").astype("f4")
        # Beyond 30 ranges nothing is left, and subnormal numbers would be slow.
        return structure.kernel.correlation(np.sqrt(squares.clip(0, 900, out=squares), out=squares))

    def slopes(self, structure: Structure) -> list[Array]:
        """The derivative of `correlation` with respect to the logarithm of each range."""
        kernel = structure.kernel
        if structure.product:
            whole = self.correlation(structure)
            return [
                whole * kernel.range_slope(gap) / np.maximum(kernel.correlation(gap), 1e-300)
                for gap in self._gaps(structure)
            ]
        lengths = self._lengths(structure)
        slope = kernel.range_slope(lengths)
        if not isinstance(structure.range, tuple):
            return [slope]
        slope /= np.maximum(lengths**2, 1e-300)
        return [slope * gap**2 for gap in self._gaps(structure)]


@dataclass(frozen=True)
class Branch:
    """A structure that lacks only its range, with its prior mass."""

    kernel: Kernel
    geometry: Geometry
    product: bool
    mass: float

    def structure(self, range: float | tuple[float, ...]) -> Structure:
        """With one range, or with a tuple of them."""
        ranges = tuple(map(float, range)) if isinstance(range, tuple) else float(range)
        return Structure(self.kernel, ranges, self.geometry, self.product)


def branches(kernels: tuple[Kernel, ...], anisotropy: Anisotropy | PerInput | None) -> list[Branch]:
    geometries = [(Geometry(), 1.0)]
    if isinstance(anisotropy, Anisotropy):
        geometries = anisotropy.geometries()
    product = isinstance(anisotropy, PerInput) and anisotropy.product
    return [
        Branch(kernel, geometry, product, mass / len(kernels))
        for geometry, mass in geometries
        for kernel in kernels
    ]
