"""Regular grids of cells over a site."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.core.arguments import (
    Array,
    as_column,
    as_count,
    as_covariates,
    as_floats,
    as_number,
    as_points,
    read_only,
)
from krigbook.core.errors import InputError
from krigbook.core.overlap import Plan, stretch
from krigbook.core.site import Site, as_outline
from krigbook.core.survey import Survey, axis_names, require_survey

if TYPE_CHECKING:
    import xarray as xr

MOST_CELLS = 50_000_000
"""The largest grid, counting the cells of its bounding box."""


class Grid:
    """Cells on evenly spaced `axes` (their centres), of which `mask` picks those on the site.

    `mask` has shape (len(x), len(y), ...). `points` lists the picked centres, and `covariates`
    have one value for each. `outline` is the polygon that the cells were cut to, if any.

    Every sum over the site counts a cell by its `weights` entry: its part inside `region`, a
    polygon that is the outline unless given. So the `size` is true at any number of cells.

    >>> grid = Grid([[0.5, 1.5, 2.5], [1.0, 3.0]])
    >>> len(grid), grid.cell_volume
    (6, 2.0)
    """

    def __init__(
        self,
        axes: Sequence[Any],
        mask: Any = None,
        *,
        covariates: Any = None,
        outline: Any = None,
        cell_size: Any = None,
        region: Any = None,
        weights: Any = None,
    ) -> None:
        self.axes = tuple(read_only(as_floats(axis, "axes")) for axis in axes)
        for axis in self.axes:
            steps = np.diff(axis) if axis.ndim == 1 and axis.size else np.array([np.nan])
            if not ((steps > 0).all() and np.allclose(steps, steps[:1], rtol=1e-4, atol=0)):
                raise InputError("Each of `axes` must rise in equal steps, like np.linspace(...).")
        self.shape = tuple(len(axis) for axis in self.axes)
        _require_size(self.shape)
        self.mask = read_only(np.ones(self.shape, bool) if mask is None else np.array(mask, bool))
        if self.mask.shape != self.shape:
            raise InputError(f"`mask` has shape {self.mask.shape}; the axes need {self.shape}.")
        given = np.broadcast_to(1.0 if cell_size is None else cell_size, len(self.axes))
        self.cell_size = tuple(
            float(np.ptp(axis) / (len(axis) - 1) if len(axis) > 1 else size)
            for axis, size in zip(self.axes, given, strict=True)
        )
        self.covariates = as_covariates(covariates, len(self))
        self.outline = outline
        region = outline if region is None else region
        self.region = None if region is None else as_outline(region)
        self.given_weights = None
        if weights is not None:
            self.given_weights = read_only(as_column(weights, "weights", len(self)))
            if not (np.isfinite(self.given_weights) & (self.given_weights > 0)).all():
                raise InputError("`weights` must all be above 0. Leave other cells out of `mask`.")

    @classmethod
    def covering(
        cls,
        survey: Survey,
        cells: int = 10_000,
        outline: Any = None,
        *,
        cell_size: float | None = None,
    ) -> Grid:
        """About `cells` cells inside `outline`, or else around the samples.

        `outline` is a table of vertices or a shapely polygon. Cells are square in plan, and
        `cell_size` sets their side. A 3-D survey gets layers between its lowest and top sample.
        """
        cells = as_count(cells, "cells")
        _require_size([cells])
        polygon = None if outline is None else as_outline(outline)
        site = Site(require_survey(survey), polygon)
        plan, layers = site.low.size, site.layers(cells)
        wanted = max(cells / max(len(layers), 1), 1)
        if cell_size is None:
            size = float(np.prod(site.high - site.low) * site.share() / wanted) ** (1 / plan)
        else:
            size = as_number(cell_size, "cell_size", above=0)
        counts = np.maximum(np.ceil((site.high - site.low) / size - 1e-9), 1)
        _require_size([*counts, max(len(layers), 1)])
        middle = (site.low + site.high) / 2
        axes = [
            c + size * (np.arange(k) - (k - 1) / 2) for c, k in zip(middle, counts, strict=True)
        ]
        mask = site.mask(axes)
        if not mask.any():
            raise InputError("No cell lies on the site. Ask for more cells, or smaller ones.")
        if len(layers):
            axes, mask = [*axes, layers], np.repeat(mask[..., None], len(layers), axis=-1)
        region = stretch(*site.low, *site.high) if site.polygon is None else site.polygon
        return cls(axes, mask, outline=polygon, cell_size=size, region=region)

    @classmethod
    def from_points(cls, points: Any, *, covariates: Any = None, outline: Any = None) -> Grid:
        """The grid whose cell centres are `points`, given in any order with their covariates."""
        centres = as_points(points, "points")
        if len(centres) == 0:
            raise InputError("`points` is empty. Give the centre of each cell.")
        axes, indices = [], []
        for column in centres.T:
            gaps = np.diff(np.unique(column))
            step = gaps[gaps > 1e-6 * gaps.max()].min() if len(gaps) else 1.0
            last = round(np.ptp(column) / step)
            index = (column - column.min()) / (np.ptp(column) / last if last else step)
            if last > MOST_CELLS or np.abs(index - np.round(index)).max() > 1e-2:
                raise InputError("`points` are not on a regular grid. Use fit.predict(points).")
            axes.append(np.linspace(column.min(), column.max(), last + 1))
            indices.append(np.round(index).astype(int))
        shape = [len(axis) for axis in axes]
        _require_size(shape)
        mask = np.zeros(shape, bool)
        mask[tuple(indices)] = True
        if mask.sum() < len(centres):
            raise InputError("`points` lists a cell more than once. Give each centre once.")
        order = np.argsort(np.ravel_multi_index(indices, shape))
        columns = {k: v[order] for k, v in as_covariates(covariates, len(centres)).items()}
        polygon = None if outline is None else as_outline(outline)
        return cls(axes, mask, covariates=columns, outline=polygon)

    def with_covariates(self, covariates: Any) -> Grid:
        """The same cells with these columns added, one value for each of `points`."""
        other = copy.copy(self)
        other.covariates = self.covariates | as_covariates(covariates, len(self))
        return other

    def __len__(self) -> int:
        return int(self.mask.sum())

    @property
    def dimensions(self) -> int:
        """The number of coordinates: 1 for a transect, 2 for a plan and 3 for a volume."""
        return len(self.axes)

    @property
    def cell_volume(self) -> float:
        """The length, area or volume of one cell."""
        return float(np.prod(self.cell_size))

    @cached_property
    def weights(self) -> Array:
        """The share of each cell that is on the site, (cells,).

        A sliver of the site that has no cell of its own is added to the nearest cell.
        """
        if self.given_weights is not None:
            return self.given_weights
        if self.region is None or not len(self):
            return read_only(np.ones(len(self)))
        # A cell that is wholly outside keeps a trace, so that a block of such cells has a mean.
        return read_only(np.maximum(self.plan.shares(self.region), 1e-12))

    @property
    def size(self) -> float:
        """The length, area or volume of the site."""
        return float(self.weights.sum()) * self.cell_volume

    @property
    def plan(self) -> Plan:
        """The cells as seen from above, for measuring their overlap with a polygon."""
        return Plan(self.axes, self.cell_size, self.mask)

    @property
    def attrs(self) -> dict[str, Any]:
        """What a map must keep of its grid beside the axes, as plain numbers and text."""
        region = {} if self.region is None else {"region": self.region.wkt}
        return {"cell_size": list(self.cell_size), **region}

    @cached_property
    def points(self) -> Array:
        """The centres of the cells on the site, (cells, d)."""
        picked = zip(self.axes, np.nonzero(self.mask), strict=True)
        return read_only(np.column_stack([axis[index] for axis, index in picked]))

    def to_array(self, values: Any, **leading: Any) -> xr.DataArray:
        """Values at `points` laid out as ([z,] y, x), NaN off the site.

        A keyword names a first axis and gives its coordinates: `quantile=[0.05, 0.95]`.
        """
        import xarray as xr

        values = np.asarray(values, dtype=float)
        full = np.full(values.shape[:-1] + self.shape, np.nan)
        full[..., self.mask] = values
        names = axis_names(self.dimensions)
        coords = leading | dict(zip(names, self.axes, strict=True))
        array = xr.DataArray(full, coords=coords, dims=[*leading, *names])
        return array.transpose(*leading, *names[::-1])

    def __repr__(self) -> str:
        size = " × ".join(f"{step:.4g}" for step in self.cell_size)
        return f"<Grid of {len(self):,} cells of {size}>"


def _require_size(shape: Sequence[float]) -> None:
    total = float(np.prod(np.asarray(shape, dtype=float)))
    if total > MOST_CELLS:
        raise InputError(
            f"A grid of {total:,.0f} cells is over the limit of {MOST_CELLS:,}. "
            "Ask for fewer or larger cells, or map the site in parts."
        )
