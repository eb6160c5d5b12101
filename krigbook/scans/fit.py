"""A fit that a scan guides, or that leaves the scan out because it tells nothing."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core.arguments import (
    Array,
    Covariates,
    Seed,
    as_count,
    as_generator,
    as_points,
    read_only,
)
from krigbook.core.errors import InputError, holding_warnings, warn
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey, require_survey
from krigbook.core.tempered import TemperedBoxCox
from krigbook.decisions.assessment import Assessment, assess
from krigbook.decisions.hot_spots import allow_for_hot_spots, span_of
from krigbook.ground.joint import joint_draws
from krigbook.kriging.defaults import default_model
from krigbook.kriging.fit import Fit
from krigbook.kriging.inference.settings import Model
from krigbook.kriging.predicting.mapping import map_over
from krigbook.kriging.predicting.points import predict
from krigbook.kriging.predicting.prediction import Prediction
from krigbook.kriging.solvers.targets import Targets, Where
from krigbook.scans import unseen
from krigbook.scans.link import COVARIATE, LEAST_LINKED, Link, evidence, log_scale

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Use = Literal["used", "unrelated", "too few"]

CONFIDENCE = 0.99
"""A scan is used if the results rise with it with at least this probability."""

_LEAST_EVIDENCE = 0.5
"""Under this gain in log likelihood, the fit with the scan is not worth making."""


def _points(targets: Where) -> Array:
    if isinstance(targets, Grid | Survey):
        return targets.points if isinstance(targets, Grid) else targets.coords
    return as_points(targets, "targets", 2)


@dataclass(frozen=True, eq=False, repr=False)
class ScanFit:
    """A `fit` that looks up the scan by itself, and adds the scan's own doubt to what it predicts.

    `use` says whether the scan is "used", or left out as "unrelated" or for "too few" measured
    results. If it is used, `slopes` are draws of the link's slope, and `explained` is the share of
    the variance of the log results over the scanned ground that it accounts for.
    """

    fit: Fit
    link: Link
    use: Use
    slopes: Array | None = None
    explained: float = 0.0

    @property
    def used(self) -> bool:
        """Whether the scan is in the model. If it is not, `use` says why."""
        return self.use == "used"

    @property
    def survey(self) -> Survey:
        """The laboratory samples that were fitted."""
        return self.fit.survey

    def on(self, grid: Grid) -> Grid:
        """The grid with the scan's covariate, for what is asked of `fit` itself."""
        if not self.used:
            return grid
        return grid.with_covariates({COVARIATE: self.link.covariate(grid.points)})

    def _known(self, targets: Where) -> tuple[dict[str, Array], Array]:
        """The covariate, and the variance (transforms, targets) that its doubt adds to a score."""
        mean, variance = self.link.moments(_points(targets), self.survey.coords)
        problem = self.fit.mixture.problem
        assert self.slopes is not None
        # The slopes are those of the likeliest transform, whose scores the others' stay close to.
        added = np.mean(self.slopes**2) * variance
        return {COVARIATE: mean}, np.tile(added, (len(problem.transforms), 1))

    def predict(self, targets: Where, *, covariates: Covariates = None) -> Prediction:
        """As `Fit.predict`."""
        if not self.used:
            return self.fit.predict(targets, covariates=covariates)
        column, errors = self._known(targets)
        mixture = self.fit.mixture.pruned
        places = Targets.of(mixture.problem, targets, _joined(covariates, column))
        return predict(mixture, replace(places, errors=errors))

    def map(
        self,
        grid: Grid,
        *,
        quantiles: ArrayLike = (0.05, 0.5, 0.95),
        thresholds: ArrayLike = (),
        executor: Executor | None = None,
    ) -> xr.Dataset:
        """As `Fit.map`."""
        if not self.used:
            return self.fit.map(grid, quantiles=quantiles, thresholds=thresholds, executor=executor)
        column, errors = self._known(grid)
        grid = grid.with_covariates(column)
        return map_over(self.fit.mixture.pruned, grid, quantiles, thresholds, executor, errors)

    def simulate(
        self,
        targets: Where,
        n: int,
        *,
        covariates: Covariates = None,
        seed: Seed = 0,
        executor: Executor | None = None,
        quick: bool = False,
    ) -> Array:
        """As `Fit.simulate`. Each draw takes its own draw of the scan, and is then always quick."""
        if not self.used:
            return self.fit.simulate(
                targets, n, covariates=covariates, seed=seed, executor=executor, quick=quick
            )
        rng, n = as_generator(seed), as_count(n, "n")
        table = self.link.draws(_points(targets), self.survey.coords, n, rng)
        columns = _joined(covariates, {COVARIATE: table if table.shape[1] > 1 else table.mean(0)})
        drawn = joint_draws(
            {"": self.fit}, targets, n, covariates=columns, seed=rng, executor=executor
        )
        return drawn.values[""].astype(float)

    def room(self, grid: Grid, draws: Array, survey: Survey | None = None) -> Array:
        """For each cell, the share of the usual allowance for hot spots that still applies.

        On scanned ground, that is the share of the variance that the scan does not explain. There
        the samples that were chosen on its peaks also no longer set the height of unseen ones.
        """
        survey = self.survey if survey is None else survey
        if not self.used:
            return np.ones(len(grid))
        chosen = unseen.site_span(draws, len(survey)) / (span_of(survey, draws) or 1.0)
        covered = unseen.cover(self.link.readings, grid, len(survey))
        return 1 - covered * (1 - (1 - self.explained) * min(chosen, 1.0))

    def assess(
        self,
        grid: Grid,
        *,
        threshold: float | None = None,
        n: int = 1000,
        seed: Seed = 0,
        hot_spots: bool = True,
    ) -> Assessment:
        """As `kb.decisions.assess`, with less room for unseen hot spots on scanned ground."""
        if not self.used:
            return assess(self.fit, grid, threshold=threshold, n=n, seed=seed, hot_spots=hot_spots)
        rng = as_generator(seed)
        site = assess(self, grid, threshold=threshold, n=n, seed=rng, hot_spots=False)  # type: ignore[arg-type]
        if not hot_spots:
            return site
        draws, by = site.draws.copy(), self.fit.model.by
        room = self.room(grid, draws)
        spots = allow_for_hot_spots(draws, grid, self.survey, rng, by=by, room=room)
        return replace(site, draws=read_only(draws), hot_spots=spots)

    def peak_rows(self, grid: Grid) -> Array:
        """The rows of the merged readings that stand out, and that no sample accounts for.

        If the scan is used, a sample on one peak also accounts for similar peaks. If it is not,
        each peak needs a sample of its own.
        """
        readings = self.link.readings
        reach = np.inf if self.used else unseen.spot_radius(grid.size, len(self.survey))
        return unseen.on_grid(readings, unseen.unvisited_peaks(readings, self.survey, reach), grid)

    def peaks(self, grid: Grid) -> pd.DataFrame:
        """The `x`, `y` and `reading` of each peak that no sample accounts for, highest first."""
        return unseen.tops(self.link.readings, self.peak_rows(grid))

    def __repr__(self) -> str:
        if self.slopes is None:
            why = {"unrelated": "the results do not clearly rise with it"}.get(
                self.use, f"fewer than {LEAST_LINKED} results were measured on scanned ground"
            )
            return f"{self.fit!r}\nThe scan is not used: {why}."
        low, median, high = np.quantile(self.slopes, [0.05, 0.5, 0.95])
        return (
            f"{self.fit!r}\nThe scan explains {100 * self.explained:.0f} % of the variance, with a "
            f"slope of {median:.2f} ({low:.2f} to {high:.2f})."
        )


def _joined(covariates: Covariates, column: Mapping[str, Array]) -> dict[str, ArrayLike]:
    return {**({} if covariates is None else covariates), **column}


def _with_covariate(model: Model[Fit], survey: Survey) -> Model[Fit]:
    """The link is a line between logarithms, so the default transform gives way to that one."""
    if model.trend in ("linear", "quadratic"):
        raise InputError(
            f"A {model.trend} trend would not use the scan. Leave out the trend, or the scan."
        )
    terms = [] if isinstance(model.trend, str) else list(model.trend)
    if model.transform == TemperedBoxCox():
        model = model.replace(transform=log_scale(survey))
    return model.replace(trend=[*terms, COVARIATE])


def _slopes(fit: Fit) -> Array:
    """Draws of the scan's coefficient, under the likeliest transform."""
    draws = fit.sample_parameters()
    for name, value in fit.parameters.transform.parameters.items():
        draws = draws[draws[name] == value] if name in draws else draws
    return read_only(draws[f"beta_{COVARIATE}"].to_numpy())


def fit_with_scan(
    survey: Survey,
    link: Link,
    model: Model[Fit] | None = None,
    *,
    confidence: float = CONFIDENCE,
    seed: Seed = 0,
) -> ScanFit:
    """Fit the samples with the scan in the trend, if they rise with it with that `confidence`.

    Otherwise the result is exactly that of `model` alone, which defaults to `kb.default_model`.
    """
    if not isinstance(link, Link):
        raise InputError("`link` must be the result of kb.scans.link_scan(scan, survey, grid).")
    if COVARIATE in require_survey(survey).covariates:
        raise InputError(f"The survey has a covariate called {COVARIATE!r} already. Rename it.")
    model = default_model(survey) if model is None else model
    lines = link.lines(survey)
    if lines is not None and evidence(lines) > _LEAST_EVIDENCE:
        column = {COVARIATE: link.covariate(survey.coords)}
        guided = survey.replace(covariates=survey.covariates | column)
        with holding_warnings() as notes:
            fit = _with_covariate(model, survey).fit(guided, seed)
        slopes = _slopes(fit)
        if (slopes > 0).mean() >= confidence:
            for note in notes:
                warn(note)
            best = link.weights.argmax()
            seen = lines.slope[best] ** 2 * link.spread
            return ScanFit(fit, link, "used", slopes, float(seen / (seen + lines.variance[best])))
    few = lines is None and link.readings.fit is not None
    return ScanFit(model.fit(survey, seed), link, "too few" if few else "unrelated")
