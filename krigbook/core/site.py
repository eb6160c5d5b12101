"""Where the site is: inside its outline, or else near its samples."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from krigbook.core.arguments import Array, as_points
from krigbook.core.errors import InputError, warn
from krigbook.core.spacing import neighbour_distances
from krigbook.core.survey import Survey


def as_outline(outline: Any) -> Any:
    """A valid shapely polygon, from one or from a table of x and y vertices."""
    if hasattr(outline, "__geo_interface__"):
        polygon = shapely.geometry.shape(outline)
    else:
        vertices = as_points(outline, "outline", 2)
        if len(vertices) < 3:
            raise InputError(f"The outline has {len(vertices)} vertices. Give at least 3.")
        polygon = shapely.Polygon(vertices)
    if not polygon.is_valid:
        raise InputError(
            f"The outline crosses itself or encloses nothing ({shapely.is_valid_reason(polygon)}). "
            "List its vertices in order around the site."
        )
    if polygon.area == 0:
        raise InputError("The outline encloses no area. Give a polygon.")
    return polygon


class Site:
    """The site in plan, between the corners `low` and `high`.

    With no outline it is the samples' convex hull with a margin of half their spacing, less any
    part that is far from every sample.
    """

    def __init__(self, survey: Survey, outline: Any = None) -> None:
        if survey.dimensions > 3:
            raise InputError(
                f"A grid has at most 3 dimensions and the survey has {survey.dimensions}. "
                "Use fit.predict(points)."
            )
        self.coords = survey.coords
        plan = np.unique(survey.coords[:, :2], axis=0)
        self.tree, self.reach = None, np.inf
        if outline is not None:
            _require_overlap(survey, outline)
            self.polygon = outline
        elif len(plan) < 2:
            raise InputError(
                "All samples lie at one place in plan, so they mark out no site. "
                "Give an outline, or use the depth as the only coordinate."
            )
        elif survey.dimensions == 1:
            self.polygon, self.low, self.high = None, plan[0], plan[-1]
            return
        else:
            hull = shapely.convex_hull(shapely.multipoints(plan))
            even = np.sqrt(hull.area / len(plan))
            spacing = max(float(np.median(neighbour_distances(plan))), even)
            self.polygon = hull.buffer(spacing / 2)
            self.tree = KDTree(plan)
            self.reach = max(np.quantile(neighbour_distances(plan, 4), 0.9), 1.5 * spacing)
        self.low, self.high = np.reshape(self.polygon.bounds, (2, 2))

    def mask(self, axes: list[Array]) -> Array:
        """Which of the cell centres on these axes are on the site."""
        if self.polygon is None:
            return np.ones(len(axes[0]), bool)
        shapely.prepare(self.polygon)
        inside = shapely.intersects_xy(self.polygon, axes[0][:, None], axes[1][None, :])
        if self.tree is not None:
            columns, rows = np.nonzero(inside)
            centres = np.column_stack([axes[0][columns], axes[1][rows]])
            inside[columns, rows] = self.tree.query(centres)[0] <= self.reach
        return inside

    def share(self) -> float:
        """The part of the bounding box that the site fills."""
        if self.polygon is None:
            return 1.0
        share = self.polygon.area / np.prod(self.high - self.low)
        if self.tree is not None:
            axes = list(np.linspace(self.low, self.high, 401)[1::2].T)
            share = self.mask(axes).mean() or share
        return float(share)

    def layers(self, cells: int) -> Array:
        """The middles of the layers of a 3-D grid; empty in fewer dimensions."""
        if self.coords.shape[1] < 3:
            return np.empty(0)
        bottom, top = self.coords[:, 2].min(), self.coords[:, 2].max()
        if top == bottom:
            return np.array([top])
        count = max(2, round(cells ** (1 / 3) / 2.5))
        return np.linspace(bottom, top, 2 * count + 1)[1::2]


def _require_overlap(survey: Survey, outline: Any) -> None:
    if survey.dimensions == 1:
        raise InputError("An outline needs x and y, and this survey is a line. Leave it out.")
    x, y = survey.coords[:, 0], survey.coords[:, 1]
    inside = shapely.intersects_xy(outline, x, y)
    if not inside.any():
        west, south, east, north = outline.bounds
        raise InputError(
            f"The outline (x {west:.7g} to {east:.7g}, y {south:.7g} to {north:.7g}) holds none of "
            f"the samples (x {x.min():.7g} to {x.max():.7g}, y {y.min():.7g} to {y.max():.7g}). "
            "Give both in the same coordinate system, with x first."
        )
    if inside.mean() < 0.5:
        warn(
            f"Only {inside.sum()} of {len(inside)} samples lie inside the outline. All are used in "
            "the fit; check that the outline is the right one."
        )
