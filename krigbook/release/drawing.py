"""Joint draws of each nuclide's fraction of its limit, over one survey unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, holding_warnings, warn
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey
from krigbook.decisions.hot_spots import draw_in_tail, span_of, unseen_hot_spots
from krigbook.ground.fitting import can_stand_alone, sparse_model
from krigbook.ground.joint import joint_draws
from krigbook.ground.sharing import entries, shared_hot_spots
from krigbook.kriging.defaults import default_model
from krigbook.kriging.fit import Fit
from krigbook.kriging.inference.settings import Sampling
from krigbook.release.job import Job
from krigbook.scans import unseen
from krigbook.scans.fit import CONFIDENCE, ScanFit, fit_with_scan
from krigbook.scans.link import COVARIATE, Link, evidence

SAMPLING = Sampling(warmup=60, draws=120, most_draws=3000, keep=960, max_r_hat=1.05, min_ess=100)

_LEAST_OWN = 5
"""A unit with fewer samples borrows those of its neighbours, and so cannot be released."""

_FOLLOWING = 0.8
"""Once one nuclide follows the scan, another needs only this probability of doing so."""


@dataclass(frozen=True, eq=False)
class Nuclide:
    """One nuclide in one unit: the `survey` that its `fit` is of, and the samples `inside`.

    There is no fit if nothing was detected. `scanned` is the fit's link to the scan, if tried.
    """

    survey: Survey
    inside: Survey | None
    fit: Fit | None
    scanned: ScanFit | None = None

    @property
    def follows_scan(self) -> bool:
        return self.scanned is not None and self.scanned.used

    @property
    def borrows(self) -> bool:
        """Whether the fit rests on samples from outside the unit."""
        return self.inside is None or len(self.inside) < len(self.survey)

    @property
    def ceiling(self) -> float:
        """The most that a sample can have held, if none was a detection."""
        errors = 0.0 if self.survey.error_sd is None else self.survey.error_sd
        return float(np.max(np.maximum(self.survey.values + 2 * errors, 0)))


def within(grid: Grid, points: Array) -> Array:
    """Which points lie on the grid's ground, its edge included."""
    return shapely.dwithin(grid.region, shapely.points(points), 1e-6 * grid.cell_size[0])


@dataclass
class Fitter:
    """Fits a unit's nuclides to its own samples, or to the whole site's where those are too few."""

    job: Job
    link: Link | None
    sampling: Sampling
    seed: int
    _made: dict[tuple[str, bytes], tuple[Fit | None, ScanFit | None]] = field(default_factory=dict)

    def nuclides(self, grid: Grid, subject: str) -> dict[str, Nuclide]:
        inside = {name: within(grid, s.coords) for name, s in self.job.surveys.items()}
        rows = {name: own | (own.sum() < _LEAST_OWN) for name, own in inside.items()}
        surveys = {name: self.job.surveys[name].subset(own) for name, own in rows.items()}
        found: dict[str, Nuclide] = {}
        for name in self._closest_first(surveys):
            if (key := (name, rows[name].tobytes())) not in self._made:
                led = any(each.follows_scan for each in found.values())
                self._made[key] = self._noted(f"{name}{subject}", surveys[name], grid, led)
            own = self.job.surveys[name].subset(inside[name]) if inside[name].any() else None
            found[name] = Nuclide(surveys[name], own, *self._made[key])
        return {name: found[name] for name in surveys}

    def _closest_first(self, surveys: Mapping[str, Survey]) -> list[str]:
        link = self.link
        if link is None or len(surveys) == 1:
            return list(surveys)
        return sorted(surveys, key=lambda name: -evidence(link.lines(surveys[name])))

    def _noted(
        self, subject: str, survey: Survey, grid: Grid, led: bool
    ) -> tuple[Fit | None, ScanFit | None]:
        try:
            with holding_warnings() as notes:
                made = self._fit(survey, grid, led)
        except InputError as error:
            raise InputError(f"{subject}: {error}") from None
        for note in notes:
            warn(f"{subject}: {note}")
        return made

    def _fit(self, survey: Survey, grid: Grid, led: bool) -> tuple[Fit | None, ScanFit | None]:
        if not (~survey.censored & (survey.values > 0)).any():
            return None, None
        if not can_stand_alone(survey):
            warn(
                f"Only {survey.measured.sum()} of {len(survey)} results are measured values, too "
                "few to show their spread, which so comes mostly from a wide prior."
            )
            model = sparse_model(survey, [], grid).replace(sampling=self.sampling)
            return model.fit(survey, self.seed), None
        # A unit's mean hardly depends on the kernel or the direction, which take most of the time.
        model = default_model(survey).replace(
            kernel="exponential", anisotropy=None, sampling=self.sampling
        )
        if self.link is None:
            return model.fit(survey, self.seed), None
        confidence = _FOLLOWING if led else CONFIDENCE
        scanned = fit_with_scan(survey, self.link, model, confidence=confidence, seed=self.seed)
        return scanned.fit, scanned


def peak_rows(nuclides: Mapping[str, Nuclide], link: Link, grid: Grid) -> Array:
    """The scan's readings in the unit that stand out, and that no sample accounts for."""
    widest = max(nuclides.values(), key=lambda each: (each.follows_scan, len(each.survey)))
    radius = unseen.spot_radius(grid.size, len(widest.inside or widest.survey))
    reach = np.inf if widest.follows_scan else radius
    rows = unseen.unvisited_peaks(link.readings, widest.survey, reach)
    return unseen.on_grid(link.readings, rows, grid)


def rows_above_samples(
    nuclides: Mapping[str, Nuclide], link: Link, points: Array, samples: Array
) -> Array:
    """The readings at these `points` that are higher than at any sample, the highest first."""
    if not (len(points) and any(each.follows_scan for each in nuclides.values())):
        return np.zeros(0, int)
    readings = link.readings
    rows, values = np.unique(readings.tree.query(points)[1]), readings.merged.values
    rows = rows[values[rows] > unseen.at_samples(readings, samples).max()]
    return rows[np.argsort(-values[rows], kind="stable")]


def _model_draws(
    nuclides: Mapping[str, Nuclide], grid: Grid, count: int, rng: np.random.Generator
) -> tuple[dict[str, Array], Array]:
    """Each nuclide's draws, and the correlation of their errors."""
    fits = {name: each.fit for name, each in nuclides.items() if each.fit is not None}
    values = {name: np.full((count, len(grid)), n.ceiling, "f4") for name, n in nuclides.items()}
    correlation = np.eye(len(nuclides))
    if fits:
        led = [each.scanned for each in nuclides.values() if each.scanned and each.scanned.used]
        scan = {}
        if led:
            scan[COVARIATE] = led[0].link.draws(grid.points, led[0].survey.coords, count, rng)
        drawn = joint_draws(fits, grid, count, covariates=scan, reorder=False, seed=rng)
        values |= {name: draws.copy() for name, draws in drawn.values.items()}
        fitted = np.flatnonzero([name in fits for name in nuclides])
        correlation[np.ix_(fitted, fitted)] = drawn.correlation.to_numpy()
    return values, correlation


def _allow_for_hot_spots(
    values: Mapping[str, Array],
    nuclides: Mapping[str, Nuclide],
    grid: Grid,
    correlation: Array,
    rng: np.random.Generator,
) -> None:
    """As for a whole site, with the room that the unit's own samples and the scan leave."""
    spots, spans, rooms, counts = [], [], [], []
    for name, each in nuclides.items():
        draws, own = values[name], each.inside or each.survey
        spans.append(each.ceiling if each.fit is None else span_of(each.survey, draws))
        draw_in_tail(draws, each.survey, spans[-1])
        spots.append(unseen_hot_spots(draws, grid, own, 1.0, rng))
        rooms.append(each.scanned.room(grid, draws, own) if each.scanned else np.ones(len(grid)))
        counts.append(len(own))
    shared = shared_hot_spots(spots, counts, correlation, rng)
    for draws, spot, span, room in zip(values.values(), shared, spans, rooms, strict=True):
        rows, cells, heights = entries(spot, span)
        draws[rows, cells] += heights * room[cells]


def _allow_for_peaks(
    values: Mapping[str, Array],
    nuclides: Mapping[str, Nuclide],
    grid: Grid,
    link: Link,
    rng: np.random.Generator,
) -> None:
    """Nothing says whether a peak that no sample visited is contamination, so half the draws do."""
    if not len(rows := peak_rows(nuclides, link, grid)):
        return
    count = len(next(iter(values.values())))
    half = rng.permutation(count)[: count // 2]
    for name, each in nuclides.items():
        level = unseen.level_at_peaks(link.readings, rows, each.survey, grid)
        values[name][half] = np.maximum(values[name][half], level)


def background_means(job: Job, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draws of each reference mean. A non-detect counts as zero, so that none is overstated."""
    means = {}
    for name, survey in job.background.items():
        values = np.where(survey.censored, 0.0, survey.lower)
        if len(values) < 3:
            raise InputError(
                f"The reference area has {len(values)} result(s) of {name}, too few for a "
                "background. Take about as many there as in a survey unit."
            )
        error = values.std(ddof=1) / np.sqrt(len(values))
        means[name] = np.maximum(values.mean() + error * rng.standard_t(len(values) - 1, count), 0)
    return means


def ratio_draws(job: Job, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draws of each scaled nuclide's ratio to its key."""
    scaled = job.rule.scaled
    return {name: s.ratio * s.gsd ** rng.standard_normal(count) for name, s in scaled.items()}


def fraction_draws(
    job: Job,
    nuclides: Mapping[str, Nuclide],
    grid: Grid,
    link: Link | None,
    shared: tuple[Mapping[str, Array], Mapping[str, Array]],
    count: int,
    hot_spots: bool,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Each nuclide's net activity over its limit, (count, cells).

    The background means and the ratios are `shared` by all the units of a site.
    """
    values, correlation = _model_draws(nuclides, grid, count, rng)
    if hot_spots:
        _allow_for_hot_spots(values, nuclides, grid, correlation, rng)
    if link is not None:
        _allow_for_peaks(values, nuclides, grid, link, rng)
    for name, means in shared[0].items():
        # A background over the unit's own mean must not make room for another nuclide.
        own = np.maximum(values[name] @ grid.weights / grid.weights.sum(), 0)
        values[name] -= np.minimum(means, own)[:, None].astype("f4")
    for name, ratios in shared[1].items():
        values[name] = values[job.rule.scaled[name].key] * ratios[:, None].astype("f4")
    return {name: values[name] / np.float32(limit) for name, limit in job.rule.limits.items()}
