"""How the rivals survey and dig a yard. Chapter 19 shows the Bayesian plan's lines.

Each plays a `Campaign` of its own, with the player's budget and prices. The two that survey buy
the same scan and the same first samples, and then two more rounds of ten where their own maps are
in doubt. Their settings were chosen on the seeds 0 to 23, and are scored on others.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

import krigbook as kb
from krigbook.core.arguments import Array
from krigbook.course.capstone.site.campaign import Campaign

if TYPE_CHECKING:
    import pandas as pd

    from krigbook.core.grid import Grid
    from krigbook.core.survey import Survey
    from krigbook.kriging.fit import Fit
    from krigbook.kriging.models import BayesianKriging

BELIEF = {"survey": 0.9, "logbook": 0.7, "hearsay": 0.5, "cleaned": 0.3}
"""How far the Bayesian plan trusts each kind of record. They are guesses, not the true chances."""

ACTION_LEVEL = 0.5
"""The share of the limit above which the consultant digs, as a margin for the map's errors."""


def add_best(places: Array, candidates: Array, scores: Array, count: int, gap: float = 8) -> Array:
    """The places, and `count` more: the best candidates that are `gap` metres from all others."""
    for _ in range(count):
        free = cdist(candidates, places).min(axis=1) >= gap
        places = np.vstack([places, candidates[free][scores[free].argmax()]])
    return places


def first_round(site: Campaign) -> tuple[Survey, Survey]:
    """Scan every second cell. Sample the six records, six peaks of the scan and eight gaps."""
    cells = site.grid.points
    scan = site.scan(cells[cells.sum(axis=1) % 8 == 0])
    places = add_best(site.records[["x", "y"]].to_numpy(), scan.coords, scan.values, 6, gap=10)
    inner = cells[((cells > 8) & (cells < [112, 72])).all(axis=1)]
    for _ in range(8):
        places = add_best(places, inner, cdist(inner, places).min(axis=1), 1)
    return scan, site.sample(places)


def bayesian_model(records: pd.DataFrame) -> BayesianKriging:
    """The history as a prior: a bump of uncertain height on each record, on top of the scan."""
    heights = records["evidence"].map(BELIEF) * np.where(records["buried"], 4, 1)
    doubts = np.where(records["buried"], 2, 1)
    prior = kb.Prior(
        mean=kb.priors.ConjugateNormal([0, *heights, 1], np.square([10, *doubts, 0.3])),
        variance=kb.priors.ScaledInvChi2(3, 1),
        range=[4, 8, 16],
        nugget_ratio=[0.05, 0.2],
    )
    brief = kb.Sampling(warmup=40, draws=80, keep=320, min_ess=100, max_r_hat=1.1)
    trend = [*records.index, "scan"]
    return kb.BayesianKriging("matern32", trend=trend, transform="log", prior=prior, sampling=brief)


def bayesian_survey(site: Campaign, more_rounds: int = 2) -> tuple[Fit, Grid]:
    """The last fit, after more rounds of samples where knowing the truth would save most."""
    scan, samples = first_round(site)
    link, records, prices = kb.scans.link_scan(scan, samples, site.grid), site.records, site.prices

    def clues(points: Array) -> dict[str, Array]:
        distances = cdist(points, records[["x", "y"]]) / records["radius"].to_numpy()
        bumps = dict(zip(records.index, np.exp(-(distances.T**2) / 2), strict=True))
        return bumps | {"scan": link.covariate(points)}

    model, grid = bayesian_model(records), site.grid.with_covariates(clues(site.grid.points))
    fit = model.fit(samples.replace(covariates=clues(samples.coords)))
    for _ in range(more_rounds):
        chance = fit.predict(grid, microscale=True).sf(site.limit)
        at_stake = np.minimum(chance * prices.left_behind, prices.digging) - chance * prices.digging
        samples = site.sample(add_best(samples.coords, grid.points, at_stake, 10))
        fit = model.fit(samples.replace(covariates=clues(samples.coords)))
    return fit, grid


def bayesian_plan(site: Campaign, more_rounds: int = 2) -> Array:
    """Dig each cell that would cost more, on average, to leave."""
    fit, grid = bayesian_survey(site, more_rounds)
    chance = fit.predict(grid, microscale=True).sf(site.limit)
    return chance * site.prices.left_behind > site.prices.digging


def half_limit_survey(site: Campaign) -> tuple[Fit, Grid]:
    """The last fit, after two rounds of samples along the edge of the ground to be dug.

    Non-detects count at half their limits. The logarithms are kriged with the scan as a drift,
    under a spherical variogram that is fitted by restricted maximum likelihood.
    """
    scan, samples = first_round(site)
    link = kb.scans.link_scan(scan, samples, site.grid)
    grid = site.grid.with_covariates({"scan": link.covariate(site.grid.points)})

    def krige(samples: Survey) -> Fit:
        guided = samples.replace(covariates={"scan": link.covariate(samples.coords)})
        return kb.Kriging("spherical", trend=["scan"], transform="log").fit(guided.substitute(0.5))

    for _ in range(2):
        below = krige(samples).predict(grid, microscale=True).cdf(ACTION_LEVEL * site.limit)
        samples = site.sample(add_best(samples.coords, grid.points, -np.abs(below - 0.5), 10))
    return krige(samples), grid


def half_limit_digging(site: Campaign, fit: Fit, grid: Grid) -> Array:
    """The map above the action level, and each record's circle in which a sample has failed."""
    records, samples = site.records, site.samples
    centres, radii = records[["x", "y"]].to_numpy(), records["radius"].to_numpy()
    confirmed = (cdist(samples.coords[samples.values > site.limit], centres) <= radii).any(axis=0)
    circles = (cdist(grid.points, centres) <= radii)[:, confirmed].any(axis=1)
    return circles | (fit.predict(grid, microscale=True).median > ACTION_LEVEL * site.limit)


def half_limit_plan(site: Campaign) -> Array:
    """What a careful conventional consultant would do."""
    return half_limit_digging(site, *half_limit_survey(site))


def dig_everything(site: Campaign) -> Array:
    """Buy nothing, and leave nothing."""
    return np.ones(len(site.grid), bool)


RIVALS: dict[str, Callable[[Campaign], Array]] = {
    "dig everything": dig_everything,
    "half-limit kriging": half_limit_plan,
    "Bayesian plan": bayesian_plan,
}
