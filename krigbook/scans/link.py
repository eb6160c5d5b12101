"""From a scan's readings to the covariate that explains the samples.

A detector reads a background plus a multiple of what is there, so

    log(result) = a + slope · log(reading - background) + what the scan does not see.

The kriging model learns a, the slope and the last term. This module learns the rest, over a lattice
of candidates: the background, how softly the logarithm meets it, and how much of a reading's own
roughness is real. The likeliest gives the covariate, and the others its doubt.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.special import log_ndtr, logsumexp, softmax

from krigbook.core.arguments import Array, Seed, as_generator
from krigbook.core.caching import cached
from krigbook.core.errors import InputError, warn
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey, require_survey
from krigbook.core.tempered import TemperedBoxCox
from krigbook.scans.readings import Readings, krige_readings

COVARIATE = "scan"

LEAST_LINKED = 6
"""The fewest measured results on scanned ground from which a link is learnt."""

_SLOPE_LOG_SD = 0.3
"""Among backgrounds, those that leave a slope near 1 are likelier, since detectors are linear."""


class Candidate(NamedTuple):
    """`softness` is the net reading under which the logarithm flattens; `rough` is a share."""

    background: float
    softness: float
    rough: float

    def log_net(self, values: Array) -> Array:
        """log(values - background) well above the background, and finite everywhere."""
        return np.arcsinh((values - self.background) / (2 * self.softness)) + np.log(self.softness)


class Lines(NamedTuple):
    """Regressions of the log results on each candidate, and their `gain` in log likelihood."""

    slope: Array
    variance: Array
    gain: Array


class _Doubts(NamedTuple):
    """The covariate's variance, the `share` of it that counts, and each candidate's shift."""

    mean: Array
    variance: Array
    share: Array
    shifts: Array
    weights: Array


def log_scale(survey: Survey) -> TemperedBoxCox:
    """The logarithm, which also takes zeros and negative net results.

    It runs on far above the highest result, where a scan may show more than any sample did.
    """
    plain = TemperedBoxCox(0, bend=1)
    fitted = plain.for_survey(plain.reading(survey))
    assert isinstance(fitted, TemperedBoxCox)
    return replace(fitted, high=1000 * fitted.high)


def censored_lines(covariates: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """Slopes, residual variances and log likelihoods of a regression on each row, by EM.

    A result with one infinite bound is censored; any other counts at the middle of its bounds.
    """
    sign = np.isposinf(upper) * 1.0 - np.isneginf(lower)
    hidden = sign != 0
    ends = (np.where(sign < 0, upper, lower) + np.where(sign > 0, lower, upper)) / 2
    x = covariates - covariates.mean(axis=1, keepdims=True)
    squares = np.maximum((x**2).sum(axis=1, keepdims=True), 1e-300)
    values, spread = np.tile(ends, (len(x), 1)), np.zeros(x.shape)
    for _ in range(60 if hidden.any() else 1):
        slope = (x * values).sum(axis=1, keepdims=True) / squares
        line = values.mean(axis=1, keepdims=True) + slope * x
        variance = ((values - line) ** 2 + spread).mean(axis=1, keepdims=True)
        sd = np.sqrt(variance + 1e-6 * ends.var() + 1e-300)
        z = (line - ends) / sd
        density, tail = -(z**2) / 2 - np.log(2 * np.pi) / 2, log_ndtr(sign * z)
        hazard = np.exp(density - tail)
        values = np.where(hidden, line + sign * sd * hazard, ends)
        spread = hidden * sd**2 * np.maximum(1 - hazard * (hazard + sign * z), 0)
    likelihood = np.where(hidden, tail, density - np.log(sd)).sum(axis=1)
    return slope[:, 0], sd[:, 0] ** 2, likelihood


def _candidates(readings: Readings) -> list[Candidate]:
    values = readings.merged.values
    lowest, low, quartile, median = np.quantile(values, [0.01, 0.1, 0.25, 0.5])
    spread = (median - lowest) or values.std() or 1.0
    start = min(0.0, lowest - spread) if lowest <= 0 else 0.0
    under = start + (lowest - start) * np.array([0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 1])
    return [
        Candidate(float(background), float(share * spread), rough)
        for rough in (1.0, 0.5, 0.0)
        for background in np.unique([*under, low, quartile, median])
        for share in (0.03, 0.15, 0.5)
        if background - lowest <= 3 * share * spread  # Only noise reads under the background.
    ]


def on_scanned_ground(readings: Readings, points: Array) -> Array:
    hull = shapely.convex_hull(shapely.multipoints(readings.merged.coords))
    margin = 2 * max(readings.spacing, float(readings.side.max()))
    return shapely.intersects_xy(hull.buffer(margin), *points.T)


def _lines(readings: Readings, candidates: list[Candidate], survey: Survey) -> Lines | None:
    """None if too few results were measured on scanned ground."""
    inside = on_scanned_ground(readings, survey.coords)
    positive = survey.values[inside & survey.measured & (survey.values > 0)]
    if readings.fit is None or len(positive) < LEAST_LINKED or len(np.unique(positive)) < 3:
        return None
    transform = log_scale(survey)
    survey = transform.reading(survey).subset(inside)
    known = readings.at(survey.coords)
    nets = (c.log_net(readings.values(known.keeping(c.rough))) for c in candidates)
    table = [np.zeros(len(survey)), *nets]
    lower, upper = (
        np.where(np.isinf(end), end, transform.forward(np.where(np.isinf(end), 1.0, end)))
        for end in (survey.lower, survey.upper)
    )
    slope, variance, likelihood = censored_lines(np.array(table), lower, upper)
    gain = np.where(slope > 0, likelihood - likelihood[0], 0.0)
    return Lines(slope[1:], variance[1:] * len(survey) / (len(survey) - 3), gain[1:])


@dataclass(frozen=True, eq=False, repr=False)
class Link:
    """How a scan's `readings` become a covariate for the samples.

    The covariate is the logarithm of the reading less its background, which is not known exactly.
    The `candidates` are the ways to form it, and `weights` are their posterior probabilities.
    """

    readings: Readings
    candidates: list[Candidate]
    weights: Array

    @property
    def best(self) -> Candidate:
        """The candidate that has the highest posterior weight."""
        return self.candidates[int(self.weights.argmax())]

    @property
    def background(self) -> tuple[float, float, float]:
        """The reading where nothing is there: its median, and the ends of its 90 % interval."""
        levels = [candidate.background for candidate in self.candidates]
        found = np.quantile(levels, [0.5, 0.05, 0.95], weights=self.weights, method="inverted_cdf")
        return float(found[0]), float(found[1]), float(found[2])

    @cached
    def net(self) -> Readings:
        """The readings less the likeliest background. Their scores are the covariate, shifted."""
        return self.readings.above(self.best.background, 2 * self.best.softness, self.best.rough)

    @property
    def spread(self) -> float:
        """The variance of the covariate over the scanned ground."""
        return float(self.best.log_net(self.net.merged.values).var())

    def lines(self, survey: Survey) -> Lines | None:
        """Regressions of the survey's log results on each candidate.

        It is None if too few results were measured on scanned ground.
        """
        return _lines(self.readings, self.candidates, survey)

    def reading(self, points: Array) -> Array:
        """What the scan reads at these places, or is estimated to."""
        return self.net.values(self.net.at(points).keeping(1))

    def covariate(self, points: Array) -> Array:
        """The covariate at each of the `points`: the logarithm of the expected net reading."""
        return self.best.log_net(self.reading(points))

    def _doubts(self, points: Array, samples: Array) -> _Doubts:
        """The scan's error at the `samples` is in a fit's residuals already, so only a larger one
        counts. So is any part of another candidate that a new intercept and slope would undo.
        """
        known = self.net.at(points), self.net.at(samples)
        there, here = (self.net.values(each.keeping(1)) for each in known)
        mean, own, variance = self.best.log_net(there), self.best.log_net(here), known[0].doubt
        share = np.maximum(1 - known[1].doubt.mean() / np.maximum(variance, 1e-300), 0)
        likely, shifts = np.flatnonzero(self.weights > 0.01 * self.weights.max()), []
        for candidate in (self.candidates[index] for index in likely):
            other = candidate.log_net(here)
            slope = np.cov(other, own)[0, 1] / max(other.var(ddof=1), 1e-300)
            shifts.append(own.mean() + slope * (candidate.log_net(there) - other.mean()) - mean)
        weights = self.weights[likely] / self.weights[likely].sum()
        return _Doubts(mean, variance, share, np.array(shifts), weights)

    def moments(self, points: Array, samples: Array) -> tuple[Array, Array]:
        """The mean of the covariate at each of the `points`, and a variance for each.

        The variance is the doubt about the covariate that a fit to these `samples` does not already
        include.
        """
        mean, variance, share, shifts, weights = self._doubts(points, samples)
        return mean, share * variance + weights @ shifts**2

    def draws(self, points: Array, samples: Array, count: int, rng: np.random.Generator) -> Array:
        """Joint draws (count, points) of the covariate, with the mean and variance of `moments`."""
        mean, variance, share, shifts, weights = self._doubts(points, samples)
        draws = (mean + shifts).astype("f4")[rng.choice(len(weights), count, p=weights)]
        if (unsure := share * variance > 1e-3).any():
            errors = self.net.deviations(points[unsure], count, rng)
            draws[:, unsure] += np.sqrt(share[unsure]) * errors
        return draws

    def __repr__(self) -> str:
        scan = self.readings.scan
        return f"<Link to {len(scan):,} readings of {scan.about.label}>"


def evidence(lines: Lines | None) -> float:
    """The gain in log likelihood from the scan, averaged over the candidates."""
    return -np.inf if lines is None else float(logsumexp(lines.gain) - np.log(len(lines.gain)))


def _require_overlap(readings: Readings, points: Array) -> None:
    if on_scanned_ground(readings, points).any():
        return
    scan, samples = (
        "x {:.7g} to {:.7g}, y {:.7g} to {:.7g}".format(*np.quantile(p, [0, 1], axis=0).T.ravel())
        for p in (readings.scan.coords, points)
    )
    raise InputError(
        f"The scan ({scan}) does not overlap the samples ({samples}), so their link cannot be "
        "learnt. Give both in one coordinate system, with x first, or take samples on the scanned "
        "ground."
    )


def link_scan(
    scan: Survey, samples: Survey | Mapping[str, Survey], grid: Grid, *, seed: Seed = 0
) -> Link:
    """Krige a `scan` on the cells of the `grid`, and learn its background from the `samples`.

    Of several analytes, the one that follows the scan most closely gives the background.
    """
    surveys = list(samples.values()) if isinstance(samples, Mapping) else [samples]
    every = [require_survey(scan, "scan"), *(require_survey(s, "samples") for s in surveys)]
    if not isinstance(grid, Grid):
        raise InputError("`grid` must be a kb.Grid, such as kb.Grid.covering(survey).")
    if grid.dimensions != 2 or any(survey.dimensions != 2 for survey in every):
        raise InputError(
            "A scan sees only the surface, so it, the samples and the grid each need an x and a y, "
            "and no depth. Take the samples of the top layer, and read them with z='none'."
        )
    if bounded := int((~scan.measured).sum()):
        warn(
            f"{bounded:,} readings of the scan are only limits, and count at those limits. If the "
            "detector was over its range there, the maps are too low: measure those places again."
        )
    readings = krige_readings(scan, grid, as_generator(seed))
    _require_overlap(readings, np.vstack([survey.coords for survey in surveys]))
    candidates = _candidates(readings)
    lines = max((_lines(readings, candidates, survey) for survey in surveys), key=evidence)
    if lines is None:
        return Link(readings, candidates, np.full(len(candidates), 1 / len(candidates)))
    prior = -((np.log(np.clip(lines.slope, 0.1, 10)) / _SLOPE_LOG_SD) ** 2) / 2
    return Link(readings, candidates, softmax(lines.gain + prior))
