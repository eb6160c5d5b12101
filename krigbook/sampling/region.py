"""The place that a plan covers: a box in any dimension, or a polygon."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.optimize import brentq

from krigbook.core.arguments import Array, as_floats
from krigbook.core.errors import InputError
from krigbook.core.site import as_outline


@dataclass(frozen=True, eq=False)
class Region:
    """The box from `low` to `high`, or the part of it inside `polygon`."""

    low: Array
    high: Array
    polygon: Any = None

    @classmethod
    def inside(cls, polygon: Any) -> Region:
        low, high = np.reshape(polygon.bounds, (2, 2))
        return cls(low, high, polygon)

    @property
    def sides(self) -> Array:
        return self.high - self.low

    @property
    def volume(self) -> float:
        return float(np.prod(self.sides) if self.polygon is None else self.polygon.area)

    def holds(self, points: Array) -> Array:
        """Which of the points lie in the region."""
        if self.polygon is None:
            return np.asarray(((points >= self.low) & (points <= self.high)).all(axis=1))
        return shapely.intersects_xy(self.polygon, points)

    def draw(self, n: int, generator: np.random.Generator) -> Array:
        """Independent points, uniform over the region."""
        batch = int(min(np.ceil(n * np.prod(self.sides) / self.volume), 1e6))
        points = np.empty((0, len(self.low)))
        while len(points) < n:
            tried = generator.uniform(self.low, self.high, (batch, len(self.low)))
            points = np.vstack([points, tried[self.holds(tried)]])
        return points[:n]

    def split(self, axis: int, share: float) -> tuple[Region, Region]:
        """The two sides of the cut across `axis` that leaves this share of the volume below it."""
        along = np.arange(len(self.low)) == axis

        def corners(fraction: float) -> tuple[Array, Array]:
            cut = self.low + fraction * self.sides
            return np.where(along, cut, self.high), np.where(along, cut, self.low)

        if self.polygon is None:
            top, bottom = corners(share)
            return Region(self.low, top), Region(bottom, self.high)

        def part(low: Array, high: Array) -> Any:
            pieces = shapely.get_parts(self.polygon & shapely.box(*low, *high))
            return shapely.multipolygons(pieces[shapely.area(pieces) > 0])

        def excess(fraction: float) -> float:
            below = self.polygon & shapely.box(*self.low, *corners(fraction)[0])
            return below.area / self.volume - share

        top, bottom = corners(brentq(excess, 1e-9, 1, xtol=1e-9))
        return Region.inside(part(self.low, top)), Region.inside(part(bottom, self.high))


def as_region(site: Any) -> Region:
    """A region from a shapely polygon, or from one (low, high) pair per coordinate."""
    if hasattr(site, "__geo_interface__"):
        return Region.inside(as_outline(site))
    bounds = np.atleast_2d(as_floats(site, "site"))
    usable = bounds.shape[1:] == (2,) and len(bounds) and np.isfinite(bounds).all()
    if not usable or (bounds[:, 0] >= bounds[:, 1]).any():
        raise InputError(
            "`site` must be one (low, high) pair per coordinate with low < high, such as "
            "[(0, 100), (0, 50)], or an outline made with shapely.Polygon(vertices)."
        )
    return Region(bounds[:, 0], bounds[:, 1])
