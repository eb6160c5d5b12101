"""The variogram map: semivariance by east-west and north-south lag at once."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.core.arguments import Array, as_count, as_number
from krigbook.core.errors import InputError
from krigbook.core.survey import Survey
from krigbook.variogram.lags import ROUNDING, default_cutoff
from krigbook.variogram.pairs import PairBlock, count_groups, pair_blocks, sum_over
from krigbook.variogram.variable import as_variable

if TYPE_CHECKING:
    import xarray as xr


def surface(
    survey: Survey,
    cutoff: float | None = None,
    *,
    lags: int = 7,
    transform: Any = None,
    trend: Any = "constant",
    max_pairs: float | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """The variogram map: `gamma` and `pairs` on (dy, dx), NaN where a cell has no pair.

    There are `lags` square cells on each side of the central one, the last centred on `cutoff`.
    A pair counts at its lag and at the opposite one, so the map is symmetric about its centre;
    the central cell counts each of its pairs once. A valley of low values points along the
    direction in which the field changes most slowly.
    """
    import xarray as xr

    variable = as_variable(survey, transform, trend)
    if survey.dimensions != 2:
        raise InputError(
            f"A variogram map needs 2 coordinates and the survey has {survey.dimensions}. "
            "In 3-D, compare directions with kb.variogram.empirical(azimuth=..., dip=...)."
        )
    coords, lags = variable.coords, as_count(lags, "lags")
    reach = default_cutoff(coords) if cutoff is None else as_number(cutoff, "cutoff", above=0)
    step = reach / lags
    x, y = (coords - coords[0]).T * ((1 - ROUNDING) / step)
    # One more ring of cells catches the pairs beyond the map.
    side = 2 * lags + 3

    def count(block: PairBlock) -> Array:
        column, row = (np.rint(block.difference(u)).clip(-lags - 1, lags + 1) for u in (x, y))
        cell = (row * side + column + side * side // 2).astype(np.intp)
        terms = (None, block.difference(variable.values) ** 2)
        return np.array([np.bincount(cell, term, side * side) for term in terms])

    groups = count_groups(len(coords), max_pairs)
    sums = sum_over(pair_blocks(coords, (reach + step / 2) * 2**0.5, groups, seed), count)
    pairs, squares = (sums + sums[:, ::-1]).reshape(2, side, side)[:, 1:-1, 1:-1]
    if not pairs.any():
        raise InputError(f"No two samples lie within {reach:.4g}. Give a longer `cutoff`.")
    gamma = squares / np.where(pairs > 0, 2 * pairs, np.nan)
    pairs[lags, lags] /= 2
    axis = step * np.arange(-lags, lags + 1)
    return xr.Dataset(
        {"gamma": (("dy", "dx"), gamma), "pairs": (("dy", "dx"), pairs.astype(int))},
        coords={"dx": axis, "dy": axis},
        attrs={"name": variable.name, "unit": variable.unit, "coord_unit": survey.about.coord_unit},
    )
