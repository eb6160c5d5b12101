"""Joint draws of fits that the caller made, and their shared hot spots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from krigbook.core.arguments import (
    Array,
    Covariates,
    Seed,
    as_count,
    as_covariates,
    as_generator,
    as_points,
    read_only,
    require_finite,
)
from krigbook.core.errors import InputError, listing
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey
from krigbook.decisions.assessment import MOST_VALUES
from krigbook.ground.ranks import match_ranks
from krigbook.ground.sharing import allow_for_fits
from krigbook.kriging.fit import Fit
from krigbook.kriging.simulating.coupling import Member, batch_count, coupled_draws
from krigbook.kriging.simulating.cross_correlation import cross_correlations
from krigbook.kriging.solvers.targets import Targets, Where

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class JointDraws:
    """`values` by name, each (draws, targets) in single precision. One row is one possible site.

    `correlation` is that of the fits' errors on their transformed scales, as a posterior mean.
    """

    values: dict[str, Array]
    correlation: pd.DataFrame

    def __repr__(self) -> str:
        draws, targets = next(iter(self.values.values())).shape
        return f"<{draws:,} joint draws of {listing(self.values)} at {targets:,} places>"


def require_room(analytes: int, draws: int, cells: int) -> None:
    """Refuse at once what would not fit in memory."""
    if (values := analytes * draws * cells) > 4 * MOST_VALUES:
        raise InputError(
            f"{draws:,} draws of {analytes} analyte(s) on {cells:,} cells would take "
            f"{4e-9 * values:.1f} GB. Ask for at most {4 * MOST_VALUES // (analytes * draws):,} "
            "cells, or for fewer draws or analytes: sums need no fine grid."
        )


def correlation_table(names: Sequence[str], correlations: Array) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(correlations.mean(axis=0), index=list(names), columns=list(names))


def _member(fit: Fit, targets: Where, covariates: Covariates, draws: int, nugget: bool) -> Member:
    problem, fixed, varying = fit.mixture.problem, dict[str, Array](), dict[str, Array]()
    if isinstance(targets, Grid | Survey):
        fixed = dict(targets.covariates)
        targets = targets.points if isinstance(targets, Grid) else targets.coords
    points = as_points(targets, "targets", fit.survey.dimensions)
    if not len(points):
        raise InputError("`targets` is empty. Give at least one place to draw at.")
    for name, column in ({} if covariates is None else covariates).items():
        if np.ndim(column) == 2 and np.shape(column)[1] > 1:
            if np.shape(column) != (draws, len(points)):
                raise InputError(
                    f"The covariate {name!r} has shape {np.shape(column)}. Give one value for each "
                    f"of the {len(points):,} targets, or one such row for each of {draws:,} draws."
                )
            table = require_finite(np.asarray(column), f"covariate {name}")
            varying |= {name: table} if name in problem.trend.covariates else {}
            column = table.mean(axis=0, dtype=float)
        fixed |= as_covariates({name: column}, len(points))
    return Member(fit.mixture.pruned, Targets.of(problem, points, fixed, nugget), fixed, varying)


def joint_draws(
    fits: Mapping[str, Fit],
    targets: Where,
    n: int = 1000,
    *,
    covariates: Covariates = None,
    nugget: bool = True,
    hot_spots: bool = False,
    reorder: bool = True,
    seed: Seed = 0,
    executor: Executor | None = None,
) -> JointDraws:
    """`n` draws of all the `fits` at the `targets`, correlated as their shared samples are.

    Samples are shared if their coordinates are equal. Each fit keeps its own distribution at each
    target, except that it learns from a correlated one that has samples where it has none. A
    covariate that is itself uncertain, such as a scan, may have one row per draw. On a `Grid`,
    `hot_spots` allows for those that no sample touched, as `kb.decisions.assess` does. Where the
    samples are high together more often than the draws, these are reordered, unless not `reorder`.

    >>> import krigbook as kb
    >>> model = kb.Kriging(transform="log", range=500, variance=0.5, nugget=0.05)
    >>> fits = {name: model.fit(kb.datasets.meuse(name)) for name in ("zinc", "lead")}
    >>> draws = joint_draws(fits, [[180_000, 331_000]], 200)
    >>> draws.values["zinc"].shape, round(float(draws.correlation.loc["zinc", "lead"]), 1)
    ((200, 1), 0.9)
    """
    if (
        not isinstance(fits, Mapping)
        or not fits
        or not all(isinstance(f, Fit) for f in fits.values())
    ):
        raise InputError("`fits` is a dict of names and fits, such as {'lead': model.fit(survey)}.")
    if len({(fit.survey.dimensions, fit.survey.about.crs) for fit in fits.values()}) > 1:
        raise InputError(
            "The fits differ in their dimensions or their coordinate system. Read all the surveys "
            "in one, as kb.io.read_investigation does."
        )
    if hot_spots and not isinstance(targets, Grid):
        raise InputError("Hot spots need cells with a size. Give a kb.Grid, or hot_spots=False.")
    n, rng = as_count(n, "n"), as_generator(seed)
    members = [_member(fit, targets, covariates, n, nugget) for fit in fits.values()]
    places = len(members[0].targets)
    require_room(len(fits), n, places)
    correlations = cross_correlations([m.mixture for m in members], batch_count(n, places), rng)
    values = [np.empty((n, places), "f4") for _ in members]
    for some, parts in coupled_draws(members, correlations, n, rng, executor):
        for whole, part in zip(values, parts, strict=True):
            whole.put(some, part)
    shared = correlations.mean(axis=0)
    if reorder:
        points = members[0].targets.coords + members[0].mixture.problem.origin
        shared = match_ranks(values, list(fits.values()), shared, points)
    if hot_spots and isinstance(targets, Grid):
        grid = targets.with_covariates(members[0].covariates)
        allow_for_fits(values, grid, list(fits.values()), shared, rng)
    named = dict(zip(fits, map(read_only, values), strict=True))
    return JointDraws(named, correlation_table(list(fits), correlations))
