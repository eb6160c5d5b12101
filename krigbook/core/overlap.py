"""How much of each cell of a lattice lies inside a polygon."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from krigbook.core.arguments import Array


def stretch(low: float, high: float) -> shapely.Polygon:
    """Part of a transect as a polygon. A transect counts as one row of cells, of width 1."""
    return shapely.box(low, -0.5, high, 0.5)


class Plan:
    """The cells of a grid seen from above. `column` gives the place in plan of each of them."""

    def __init__(self, axes: Sequence[Array], sides: Sequence[float], mask: Array) -> None:
        flat = len(axes) == 1
        self.first = np.array([axes[0][0], 0.0 if flat else axes[1][0]])
        self.sides = np.array([sides[0], 1.0 if flat else sides[1]])
        layers = mask.reshape(len(axes[0]), 1 if flat else len(axes[1]), -1).sum(axis=2)
        self.places = np.argwhere(layers)
        self.column = np.repeat(np.arange(len(self.places)), layers[layers > 0])

    def _centres(self, places: Array) -> Array:
        return self.first + places * self.sides

    def _on_edge(self, polygon: shapely.Geometry) -> tuple[Array, Array]:
        """The lattice's places, mapped or not, that the polygon's edge cuts; and their shares."""
        steps = shapely.get_coordinates(shapely.segmentize(polygon, self.sides.min() / 2))
        near = np.unique(np.round((steps - self.first) / self.sides).astype(int), axis=0)
        around = np.array([(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)])
        near = np.unique((near[:, None] + around).reshape(-1, 2), axis=0)
        boxes = shapely.box(*self._centres(near - 0.5).T, *self._centres(near + 0.5).T)
        cut = shapely.intersects(polygon, boxes) & ~shapely.covers(polygon, boxes)
        return near[cut], shapely.area(
            shapely.intersection(boxes[cut], polygon)
        ) / self.sides.prod()

    def _parts(
        self, polygon: shapely.Geometry, site: shapely.Geometry | None
    ) -> tuple[Array, Array, Array, Array]:
        """Each column's own share; and for each sliver its share, nearest column and distance."""
        shapely.prepare(polygon)
        own = shapely.intersects_xy(polygon, *self._centres(self.places).T).astype(float)
        places, shares = self._on_edge(polygon)
        distance, nearest = KDTree(self.places).query(places)
        own[nearest[distance == 0]] = shares[distance == 0]
        sliver = np.zeros(len(places), bool)
        if site is not None:
            sliver = (distance > 0) & ~shapely.contains_xy(site, *self._centres(places).T)
        return own, shares[sliver], nearest[sliver], distance[sliver]

    def shares(self, site: shapely.Geometry | None, zone: shapely.Geometry | None = None) -> Array:
        """The part of each cell that lies in both polygons, of which one may be None.

        A sliver of the site has no cell, since its centre is outside. It goes to the nearest cell,
        whose share may so pass 1. If the cells leave some of the site out, so they do the slivers
        that they do not touch.
        """
        reach = np.inf
        if site is not None:
            parts = self._parts(site, site)
            if (parts[0].sum() + parts[1].sum()) * self.sides.prod() < site.area * (1 - 1e-7):
                reach = 1.5
        if zone is not None:
            parts = self._parts(zone if site is None else common(site, zone), site)
        own, slivers, nearest, distance = parts
        own += np.bincount(nearest, slivers * (distance <= reach), len(own))
        return own.round(12)[self.column]

    def area(self, shares: Array) -> float:
        """The area in plan of cells with these `shares`. The cells of one column count once."""
        return float(shares[np.unique(self.column, return_index=True)[1]].sum() * self.sides.prod())


def common(first: shapely.Geometry, second: shapely.Geometry) -> shapely.Geometry:
    """The area in both, without the lines and points at which they only touch."""
    pieces = shapely.get_parts(shapely.get_parts(shapely.intersection(first, second)))
    return shapely.MultiPolygon([piece for piece in pieces if piece.area > 0])
