"""Maps: predictions over a grid, tile by tile, so that memory does not grow with the mixture."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core import parallel
from krigbook.core.arguments import Array, as_floats, require_finite
from krigbook.core.errors import InputError
from krigbook.core.grid import Grid
from krigbook.kriging.mixture import Mixture
from krigbook.kriging.predicting import fine_grids
from krigbook.kriging.predicting.compression import fewer_nodes, fewer_systems
from krigbook.kriging.predicting.distribution import COARSE
from krigbook.kriging.predicting.points import predict
from krigbook.kriging.solvers.targets import Targets

if TYPE_CHECKING:
    import xarray as xr


def _tile(mixture: Mixture, levels: Array, thresholds: Array, targets: Targets) -> Array:
    """Rows of mean, sd, each quantile and each exceedance."""
    prediction = predict(mixture, targets, COARSE if len(mixture.nodes) > 64 else None)
    exceedance = prediction.sf(thresholds[:, None])
    return np.vstack([prediction.mean, prediction.sd, prediction.quantile(levels), exceedance])


def map_over(
    mixture: Mixture,
    grid: Grid,
    quantiles: ArrayLike | None,
    thresholds: ArrayLike | None,
    executor: Executor | None = None,
    errors: Array | None = None,
) -> xr.Dataset:
    """The dataset that `Fit.map` describes. `errors` are further variances, as in `Targets`."""
    if not isinstance(grid, Grid):
        raise InputError(
            "`grid` must be a kb.Grid, such as kb.Grid.covering(survey). "
            "For scattered points, use fit.predict(points)."
        )
    levels = as_floats(() if quantiles is None else quantiles, "quantiles").ravel()
    limits = as_floats(() if thresholds is None else thresholds, "thresholds").ravel()
    require_finite(limits, "thresholds")
    if not ((levels > 0) & (levels < 1)).all():
        raise InputError(f"`quantiles` lie between 0 and 1, such as 0.95, not {quantiles!r}.")
    targets = replace(Targets.of(mixture.problem, grid), errors=errors)
    if not len(targets):
        raise InputError("The grid has no cell on the site. Check its mask.")
    with parallel.one_blas_thread():
        mixture = fewer_nodes(fewer_systems(mixture, targets), targets)
    work = partial(_tile, mixture, levels, limits)

    def krige(cells: Array) -> Array:
        tiles = targets.take(cells).split(int(np.clip(len(cells) // 8, 1280, 16_384)))
        return np.hstack(parallel.run(work, tiles, executor=executor, label="Mapping"))

    samples, step = mixture.problem.survey.coords, fine_grids.first_step(mixture, grid)
    rows = fine_grids.filled(krige, grid, samples, step, 2 + len(levels))

    about = mixture.problem.survey.about
    layers = {
        "mean": grid.to_array(rows[0]),
        "sd": grid.to_array(rows[1]),
        "quantiles": grid.to_array(rows[2 : 2 + len(levels)], quantile=levels),
        "exceedance": grid.to_array(rows[2 + len(levels) :], threshold=limits),
    }
    words = {"name": about.name, "unit": about.unit, "coord_unit": about.coord_unit}
    return as_maps(layers, words | {"crs": about.crs} | grid.attrs)


def as_maps(layers: dict[str, xr.DataArray], attrs: dict[str, object]) -> xr.Dataset:
    """The layers as one dataset. The 50 % quantile, if mapped, is also there as "median"."""
    import xarray as xr

    quantiles = layers["quantiles"]
    if (half := np.flatnonzero(quantiles["quantile"].values == 0.5)).size:
        layers = layers | {"median": quantiles.isel(quantile=half[0], drop=True)}
    return xr.Dataset(layers, attrs=attrs)
