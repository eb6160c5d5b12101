"""Which cells make up the site, and which of them belong to a zone."""

from typing import Any

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, warn
from krigbook.core.grid import Grid
from krigbook.core.overlap import common, stretch
from krigbook.core.site import as_outline


def site_grid(fit: Any, grid: Any) -> Grid:
    """The grid that a decision about this fit is made on."""
    if not hasattr(fit, "simulate"):
        raise InputError(
            f"`fit` is a {type(fit).__name__}, which cannot simulate. Give the result of "
            "kb.Kriging(...).fit(survey) or kb.BayesianKriging(...).fit(survey)."
        )
    grid = Grid.covering(fit.survey) if grid is None else grid
    if not isinstance(grid, Grid):
        raise InputError(
            "`grid` must be a kb.Grid, whose cells have a size: kb.Grid.covering(survey), or "
            "kb.Grid.from_points(centres)."
        )
    if not len(grid):
        raise InputError("The grid has no cell on the site. Check its mask.")
    if grid.weights.max() < 1e-9:
        raise InputError("No cell lies inside the grid's outline. Give both in one system.")
    return grid


def part_of(grid: Grid, zone: Any, name: str = "the zone") -> tuple[Grid, Array]:
    """The grid of a zone, and for each cell of the whole grid whether it is in that one.

    A zone is one truth value per cell, a polygon, or a line's (from, to). A cell counts by its part
    inside a polygon, at any depth, so zones that share a border share the cells on it.
    """
    try:
        given = None if hasattr(zone, "__geo_interface__") else np.asarray(zone)
    except ValueError:
        raise InputError(f"The vertices of {name} must each be two numbers, x and y.") from None
    region, cover = grid.region, 1.0
    if given is not None and given.dtype == bool:
        if given.shape != (len(grid),):
            raise InputError(
                f"The truth values for {name} have shape {given.shape}. Give one for each of the "
                f"{len(grid):,} cells in grid.points."
            )
        weights = grid.weights * given
    else:
        if grid.dimensions > 1:
            polygon = as_outline(zone)
        elif given is None or given.shape != (2,) or given.dtype.kind not in "iuf":
            raise InputError(f"The site is a line, so give {name} as two numbers: (from, to).")
        else:
            polygon = stretch(given.min(), given.max())
        plan = grid.plan
        weights = plan.shares(region, polygon)
        if grid.dimensions > 1:
            cover = plan.area(weights) / polygon.area
        if region is None:
            weights = weights * grid.weights
        else:
            weights, region = np.minimum(weights, grid.weights), common(region, polygon)
    inside = weights > (1e-9 if given is None or given.dtype != bool else 0)
    if not inside.any():
        raise InputError(
            f"No part of the site lies in {name}. Give it in the coordinates of the samples."
        )
    if cover < 0.8:
        warn(
            f"The cells in {name} make up {100 * cover:.0f} % of its area, and its figures are for "
            "those cells only. The rest of it lies off the site."
        )
    mask = grid.mask.copy()
    mask[grid.mask] = inside
    part = Grid(grid.axes, mask, cell_size=grid.cell_size, region=region, weights=weights[inside])
    return part, inside
