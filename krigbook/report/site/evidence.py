"""The samples themselves, set against the threshold and the ground that the report judges."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

import krigbook as kb
from krigbook.core.arguments import Array
from krigbook.core.site import as_outline


def exceeding(survey: kb.Survey, level: float) -> Array:
    """Which results are surely above a level. One that equals it is not, but ">level" is."""
    return (survey.lower > level) | ((survey.lower == level) & ~survey.measured)


def undecided(survey: kb.Survey, level: float) -> Array:
    """Which results are bounds that allow a value on either side of the level."""
    return (survey.lower < level) & (survey.upper > level)


def cells_of(survey: kb.Survey, grid: kb.Grid) -> Array:
    """The cell that stands for each sample's place, or -1 for a sample off the site.

    >>> cells_of(kb.Survey([0.9, 2.2, 3.1], [1.0, 2.0, 3.0]), kb.Grid([[0.5, 1.5, 2.5]])).tolist()
    [0, 2, -1]
    """
    centres, places = grid.points / grid.cell_size, survey.coords / grid.cell_size
    nearest = KDTree(centres).query(places)[1]
    reach, inside = np.full(grid.dimensions, 0.5 + 1e-6), np.ones(len(survey), bool)
    if grid.region is not None and grid.dimensions > 1:
        reach[:2] += 1  # A sliver along the edge belongs to the cell beside it.
        inside = _within(survey, grid.region)
    return np.where(inside & (abs(places - centres[nearest]) <= reach).all(axis=1), nearest, -1)


def samples_by_zone(survey: kb.Survey, zones: Mapping[str, Any]) -> dict[str, int]:
    """How many samples lie in each polygon or on its edge, at any depth."""
    return {name: int(_within(survey, as_outline(zone)).sum()) for name, zone in zones.items()}


def _within(survey: kb.Survey, polygon: Any) -> Array:
    return shapely.intersects_xy(polygon, survey.coords[:, 0], survey.coords[:, 1])
