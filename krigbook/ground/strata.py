"""The ground as uncertain layers.

Each stratum's thickness is a Gaussian field that is cut off at zero, where the stratum pinches out.
A hole gives its value, or an interval, or only a bound. The thicknesses are drawn jointly, and the
last stratum fills what is left.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from krigbook.core.arguments import Array, read_only
from krigbook.core.caching import cached
from krigbook.core.errors import listing, warn
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey
from krigbook.ground.cells import in_layers, metres_in
from krigbook.ground.fitting import Job, fit_all, surface_model
from krigbook.ground.joint import joint_draws
from krigbook.ground.logs import thickness_bounds
from krigbook.io.formats.boreholes import Borehole

UNDIVIDED = "ground"
"""The name of the one stratum of a site that has none."""

_FEW_HOLES = 5


@dataclass(frozen=True, eq=False, repr=False)
class Ground:
    """The columns of the `plan`, cut at the depths `edges`, which are None in two dimensions.

    `bases` (draws, strata - 1, columns) are depths in metres, and `stratum` (draws, cells) indexes
    `strata`, which run from the top down. `level` is the ground's in each column, where the
    `boreholes` give one. The plan is in `coord_unit`, which is taken to be metres if empty.
    """

    plan: Grid
    edges: Array | None
    strata: tuple[str, ...]
    bases: Array
    stratum: Array
    level: Array | None
    boreholes: tuple[Borehole, ...]
    coord_unit: str = ""

    @property
    def metres(self) -> float:
        """The length of one unit of the plan."""
        return metres_in(self.coord_unit)

    @cached
    def grid(self) -> Grid:
        """The cells, with z as the depth."""
        return self.plan if self.edges is None else in_layers(self.plan, self.edges)

    @property
    def layers(self) -> int:
        """The number of layers of cells, which is 1 for a site without depths."""
        return 1 if self.edges is None else len(self.edges) - 1

    @property
    def column(self) -> Array:
        """Each cell's number in the plan."""
        return np.repeat(np.arange(len(self.plan)), self.layers)

    @property
    def layer(self) -> Array:
        """Each cell's layer, from 0 at the top."""
        return np.tile(np.arange(self.layers), len(self.plan))

    @cached
    def sizes(self) -> Array:
        """The part of each cell that is on the site, in `unit`."""
        return read_only(self.grid.weights * self.grid.cell_volume * self.metres**2)

    @property
    def size(self) -> float:
        """The volume of the site, or its area if it has no depths, in `unit`."""
        return float(self.sizes.sum())

    @property
    def unit(self) -> str:
        """The unit of sizes: "m³", or "m²" for a site without depths."""
        return "m²" if self.edges is None else "m³"

    @cached
    def chances(self) -> Array:
        """The probability of each stratum in each cell, (strata, cells)."""
        return np.array([(self.stratum == k).mean(axis=0) for k in range(len(self.strata))])

    @property
    def likeliest(self) -> Array:
        """The number of each cell's likeliest stratum."""
        return self.chances.argmax(axis=0)

    def __repr__(self) -> str:
        return (
            f"<{self.size:,.0f} {self.unit} of {listing(self.strata)} in {len(self.grid):,} cells>"
        )


def _surface(holes: Sequence[Borehole], lower: Array, upper: Array, name: str) -> Survey:
    known = np.isfinite(lower) | np.isfinite(upper)
    coords, labels = np.array([(h.x, h.y) for h in holes]), np.array([h.name for h in holes])
    return Survey.from_bounds(
        coords[known], lower[known], upper[known], labels=labels[known], name=name, unit="m"
    )


def draw_bases(
    holes: Sequence[Borehole],
    strata: Sequence[str],
    plan: Grid,
    count: int,
    rng: np.random.Generator,
    executor: Executor | None,
) -> Array:
    """The depth of each stratum's base but the last, (draws, strata - 1, columns)."""
    if len(strata) < 2:
        return np.empty((count, 0, len(plan)), "f4")
    lower, upper = np.array([thickness_bounds(hole, strata) for hole in holes]).transpose(1, 2, 0)
    jobs = []
    for name, low, high in zip(strata[:-1], lower, upper, strict=False):
        survey = _surface(holes, low, high, f"thickness of {name}")
        if (through := np.isfinite(survey.upper).sum()) < _FEW_HOLES:
            warn(
                f"Only {through} hole(s) reach the base of the {name}, so its depth rests mostly "
                "on a prior. Drill deeper before relying on the volumes below it."
            )
        model = surface_model(survey, plan, least_sd=0.25 * survey.values.mean() + 0.05)
        jobs.append(Job(f"The thickness of {name}", survey, (model,), int(rng.integers(2**31))))
    fits = {
        job.subject: done.required()
        for job, done in zip(jobs, fit_all(jobs, executor), strict=True)
    }
    thickness = joint_draws(fits, plan, count, reorder=False, seed=rng, executor=executor).values
    return np.maximum(np.stack(list(thickness.values()), axis=1), 0).cumsum(axis=1)


def strata_of_cells(bases: Array, edges: Array | None, rng: np.random.Generator) -> Array:
    """Each cell's stratum in each draw, (draws, cells).

    A cell takes the stratum at one depth within it. That depth moves evenly from column to column
    and from draw to draw, so that a stratum thinner than a layer still gets its volume.
    """
    count, _, columns = bases.shape
    if edges is None:
        return np.zeros((count, columns), np.int8)
    stratum = np.empty((count, columns * (len(edges) - 1)), np.int8)
    steps = np.arange(columns) * (5**0.5 - 1) / 2
    for draw, start in enumerate(rng.random((count,))):
        depths = edges[:-1] + np.outer((steps + start) % 1, np.diff(edges))
        stratum[draw] = (depths >= bases[draw][..., None]).sum(axis=0).ravel()
    return stratum


def ground_level(holes: Sequence[Borehole], plan: Grid) -> Array | None:
    """The kriged level of each column, or None if no hole has one."""
    levels = np.array(
        [np.nan if hole.ground_level is None else hole.ground_level for hole in holes]
    )
    if not np.isfinite(levels).any():
        return None
    survey = _surface(holes, levels, levels, "ground level")
    job = Job("The ground level", survey, (surface_model(survey, plan, least_sd=0.05),), 0)
    return read_only(fit_all([job], None)[0].required().predict(plan).mean)
