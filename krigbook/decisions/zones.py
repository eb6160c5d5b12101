"""Which cells make up the site, and which of them belong to a zone."""

from typing import Any

import numpy as np
import shapely

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, warn
from krigbook.core.grid import Grid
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
    return grid


def cells_in(grid: Grid, zone: Any, name: str = "the zone") -> Array:
    """One truth value per cell. A zone is such values already, a polygon, or a line's (from, to).

    A cell is in a polygon if its centre is, at any depth. One on the border between two zones goes
    to only one of them.
    """
    try:
        given = None if hasattr(zone, "__geo_interface__") else np.asarray(zone)
    except ValueError:
        raise InputError(f"The vertices of {name} must each be two numbers, x and y.") from None
    # No edge that a person draws runs exactly along this tiny step.
    nudged = grid.points + 1e-6 * np.array(grid.cell_size) * np.pi ** -np.arange(grid.dimensions)
    cover = 1.0
    if given is not None and given.dtype == bool:
        if given.shape != (len(grid),):
            raise InputError(
                f"The truth values for {name} have shape {given.shape}. Give one for each of the "
                f"{len(grid):,} cells in grid.points."
            )
        inside = given
    elif grid.dimensions == 1:
        if given is None or given.shape != (2,) or given.dtype.kind not in "iuf":
            raise InputError(f"The site is a line, so give {name} as two numbers: (from, to).")
        inside = (given.min() <= nudged[:, 0]) & (nudged[:, 0] < given.max())
    else:
        polygon = as_outline(zone)
        inside = shapely.intersects_xy(polygon, nudged[:, 0], nudged[:, 1])
        columns = len(np.unique(grid.points[inside, :2], axis=0))
        cover = columns * grid.cell_size[0] * grid.cell_size[1] / polygon.area
    if not inside.any():
        raise InputError(
            f"No cell of the site has its centre in {name}. Give it in the coordinates of the "
            "samples, or use smaller cells."
        )
    if not 0.8 < cover < 1.25:
        warn(
            f"The cells in {name} make up {100 * cover:.0f} % of its area, and its figures are for "
            "those cells only. Part of it lies off the site, or the cells are too coarse for it."
        )
    return inside
