"""Fitting a variogram model by weighted least squares (Wieskotten 2023, section 1.9.4.2).

For given ranges the model is linear in the sills, which non-negative least squares then finds
exactly. Only the ranges and the ellipse are searched: over a coarse design first, since the
misfit has several minima, and then locally from its best points.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import least_squares, nnls

from krigbook.core.anisotropy import Anisotropy, Geometry
from krigbook.core.arguments import Array, as_number
from krigbook.core.errors import InputError, listing, warn
from krigbook.core.kernels import Kernel, as_kernel
from krigbook.variogram.estimators import EmpiricalVariogram
from krigbook.variogram.model import FittedVariogram, as_geometry

WEIGHTS = ("distance", "cressie", "pairs", "equal")


def fit(
    variogram: EmpiricalVariogram | Sequence[EmpiricalVariogram],
    kernel: Any = "exponential",
    *,
    range: Any = None,
    nugget: float | None = None,
    anisotropy: Any = None,
    weights: str = "distance",
) -> FittedVariogram:
    """The model closest to an empirical variogram, or to several directions of one.

    A list of kernels gives nested structures. A `nugget` or `range` (one per structure, None
    where free) is fixed if given. `anisotropy` is None, a fixed `kb.Anisotropy`, or "fit", which
    needs three horizontal directions or else a vertical one beside a horizontal one.

    A bin of N pairs at distance h weighs N / h² under "distance" (gstat's default), N / γ(h)²
    under "cressie" (Cressie 1985; reweighted until stable), N under "pairs" and 1 under "equal".

    No starting values are needed: the ranges are searched globally, and the sills are found by
    non-negative least squares. It warns of a variogram that is flat or still rising at its last
    bin, and of a nested structure that adds nothing. `kb.Kriging(**result.settings)` uses the
    model.

    >>> import krigbook as kb
    >>> fit(kb.variogram.empirical(kb.datasets.meuse(), transform="log"), "spherical")
    <Variogram model: nugget 0.0507 + spherical (sill 0.591, range 897)>
    """
    variograms = _as_variograms(variogram)
    variable = variograms[0].variable
    kernels = as_kernels(kernel, variable.survey.dimensions)
    ranges = as_ranges(range, len(kernels))
    nugget = None if nugget is None else as_number(nugget, "nugget", at_least=0)
    problem = _Problem(variograms, kernels, ranges, nugget, anisotropy)
    point, weight = problem.solve(weights)
    sills, residuals = problem.sills(point, weight)
    found, geometry = problem.unpack(point)
    if isinstance(anisotropy, str):
        anisotropy = Anisotropy(geometry.azimuth, geometry.ratio, geometry.vertical)
    structures = list(zip(kernels, problem.scale * sills[-len(kernels) :], found, strict=True))
    fitted = FittedVariogram(
        structures,
        problem.scale * sills[0] if nugget is None else nugget,
        anisotropy,
        empirical=variograms,
        misfit=float(np.linalg.norm(residuals) / np.sqrt(weight @ problem.gamma**2)),
        error_variance=variable.error_variance,
    )
    _warn_of_doubts(fitted, problem.distances(geometry), estimated=None in ranges)
    if nugget is None and None in ranges:
        _warn_of_a_lone_bin(fitted, problem.distances(geometry))
    return fitted


class _Problem:
    """The filled bins, in units of the largest semivariance, and the parameters left free.

    A point of the search holds the logarithms of the free ranges, then the azimuth in radians and
    the logarithm of the ratio, then that of the vertical ratio, as far as those are fitted.
    """

    def __init__(
        self,
        variograms: tuple[EmpiricalVariogram, ...],
        kernels: list[Kernel],
        ranges: list[float | None],
        nugget: float | None,
        anisotropy: Any,
    ) -> None:
        self.kernels, self.ranges, self.nugget = kernels, ranges, nugget
        filled = np.concatenate([v.pairs for v in variograms]) > 0
        self.distance, gamma, self.pairs = (
            np.concatenate([getattr(v, column) for v in variograms])[filled]
            for column in ("distance", "gamma", "pairs")
        )
        self.scale = float(gamma.max())
        if self.scale == 0 or self.distance.max() == 0:
            raise InputError(
                "The variogram is 0 everywhere or has no pair at a distance, so there is no "
                "structure to fit. Check that the values and the locations differ."
            )
        self.gamma = gamma / self.scale
        self.known = (variograms[0].variable.error_variance + (nugget or 0.0)) / self.scale
        self.fixed = Geometry() if anisotropy == "fit" else as_geometry(anisotropy)
        self.turns, self.rises = _free_axes(variograms) if anisotropy == "fit" else (False, False)
        self.axes = None
        if anisotropy is not None:
            self.axes = np.vstack([_axes(v) for v in variograms])[filled]
        bounds = [range_bounds(self.distance)] * ranges.count(None)
        bounds += [(-np.pi / 2, 3 * np.pi / 2), (np.log(0.02), 0.0)] * self.turns
        bounds += [(np.log(1e-4), np.log(100.0))] * self.rises
        self.bounds = np.reshape(bounds, (-1, 2))
        unknowns = len(bounds) + len(kernels) + (nugget is None)
        if len(gamma) < unknowns:
            raise InputError(
                f"{len(gamma)} filled bins cannot settle {unknowns} parameters. Use more bins or "
                "fewer structures, or fix `nugget` or `range`."
            )

    def unpack(self, point: Array) -> tuple[list[float], Geometry]:
        """The ranges and the ellipse at a point of the search."""
        free = iter(point.tolist())
        ranges = [float(np.exp(next(free))) if r is None else r for r in self.ranges]
        azimuth, ratio, vertical = self.fixed.azimuth, self.fixed.ratio, self.fixed.vertical
        if self.turns:
            azimuth, ratio = float(np.degrees(next(free)) % 180), float(np.exp(next(free)))
        if self.rises:
            vertical = float(np.exp(next(free)))
        return ranges, Geometry(azimuth, ratio, vertical)

    def distances(self, geometry: Geometry) -> Array:
        """Each bin's distance, measured as along the major axis."""
        if self.axes is None:
            return self.distance
        return self.distance * np.linalg.norm(geometry.stretch(self.axes), axis=1)

    def sills(self, point: Array, weight: Array) -> tuple[Array, Array]:
        """The best sills at this point, after the nugget if it is free, and weighted residuals."""
        ranges, geometry = self.unpack(point)
        h = self.distances(geometry)
        columns = [np.ones_like(h)] * (self.nugget is None)
        columns += [1 - kernel(h, r) for kernel, r in zip(self.kernels, ranges, strict=True)]
        root = np.sqrt(weight)
        design, target = np.transpose(columns) * root[:, None], (self.gamma - self.known) * root
        sills = nnls(design, target, maxiter=1000)[0]
        return sills, target - design @ sills

    def solve(self, weights: str) -> tuple[Array, Array]:
        """The best point, and the weights that it is best under."""
        weight = bin_weights(weights, self.pairs, self.distance)

        def residuals(point: Array) -> Array:
            return self.sills(point, weight)[1]

        starts = spread(self.bounds)
        point = descend(residuals, starts, self.bounds)
        # Minimising with the model inside the weights would inflate it, so they lag one step.
        for _ in range(100 if weights == "cressie" else 0):
            model = self.gamma - residuals(point) / np.sqrt(weight)
            update = self.pairs / np.maximum(model, 1e-3) ** 2
            update /= update.sum()
            if np.allclose(update, weight, rtol=1e-6, atol=0):
                break
            weight = np.sqrt(weight * update)
            weight /= weight.sum()
            point = descend(residuals, point[None], self.bounds)
        return point, weight


def as_kernels(kernel: Any, dimensions: int) -> list[Kernel]:
    """One kernel per structure."""
    kernels = [as_kernel(k) for k in (kernel if isinstance(kernel, list | tuple) else [kernel])]
    if not kernels:
        raise InputError("`kernel` is empty. Give one kernel, or one per nested structure.")
    for each in kernels:
        if dimensions > each.most_dimensions:
            raise InputError(
                f"The {each.name} kernel is not valid in {dimensions} dimensions. "
                "Use 'exponential' or a Matérn kernel."
            )
    return kernels


def as_ranges(ranges: Any, count: int) -> list[float | None]:
    """One range per structure, None where it is to be fitted."""
    given = [None] * count if ranges is None else list(ranges) if np.ndim(ranges) else [ranges]
    if len(given) != count:
        raise InputError(
            f"`range` has {len(given)} entries for {count} structures. Give one for each, with "
            "None for those to fit."
        )
    return [None if r is None else as_number(r, "range", above=0) for r in given]


def range_bounds(distance: Array) -> tuple[float, float]:
    """The logarithms of the shortest and longest range that these lags could tell apart."""
    return float(np.log(distance[distance > 0].min() / 3)), float(np.log(10 * distance.max()))


def bin_weights(weights: str, pairs: Array, distance: Array) -> Array:
    """Weights that add up to 1. Cressie's start from the number of pairs."""
    if weights not in WEIGHTS:
        raise InputError(
            f"The weights {weights!r} are unknown. Choose from {listing(map(repr, WEIGHTS))}."
        )
    weight = np.ones(len(pairs)) if weights == "equal" else pairs.astype(float)
    if weights == "distance" and distance.any():
        # A bin of repeats at one place weighs as if it lay at the first true distance.
        weight /= np.maximum(distance, distance[distance > 0].min()) ** 2
    return weight / weight.sum()


def spread(bounds: Array, each: int = 100) -> Array:
    """Points spread evenly over a box, by the additive recurrence on the golden ratio's kin."""
    dimensions = len(bounds)
    root = 2.0
    for _ in range(50):
        root = (1 + root) ** (1 / (dimensions + 1))
    steps = root ** -np.arange(1.0, dimensions + 1)
    unit = (0.5 + np.outer(np.arange(max(each * dimensions**2 // 2, 1)), steps)) % 1
    return bounds[:, 0] + unit * (bounds[:, 1] - bounds[:, 0])


def descend(residuals: Callable[[Array], Array], starts: Array, bounds: Array) -> Array:
    """The least sum of squares reached from the most promising of these points."""
    if len(bounds) == 0:
        return np.empty(0)

    def misfit(point: Array) -> float:
        # Rounded, so that along a level valley the first point wins on every machine.
        return float(f"{np.sum(residuals(point) ** 2):.11e}")

    best = sorted(starts, key=misfit)[: 2 + 2 * len(bounds)]
    tolerances = {"ftol": 1e-12, "xtol": 1e-12, "gtol": 1e-14}
    ends = [least_squares(residuals, start, bounds=bounds.T, **tolerances).x for start in best]
    return min([*best, *ends], key=misfit)


def _as_variograms(variogram: Any) -> tuple[EmpiricalVariogram, ...]:
    variograms = tuple(variogram) if isinstance(variogram, list | tuple) else (variogram,)
    if not variograms or not all(isinstance(v, EmpiricalVariogram) for v in variograms):
        raise InputError(
            "`variogram` must be what kb.variogram.empirical(survey) or "
            "kb.variogram.directional(survey) returns."
        )
    if any(v.other is not None for v in variograms):
        raise InputError(
            "A cross variogram fitted on its own need not give a valid model. Fit it together "
            "with the direct ones: kb.variogram.fit_coregionalisation([first, second])."
        )
    if not all(
        np.array_equal(v.variable.values, variograms[0].variable.values) for v in variograms
    ):
        raise InputError(
            "The variograms are of different values. Give directions of one survey, with one "
            "transform and trend."
        )
    return variograms


def _axes(variogram: EmpiricalVariogram) -> Array:
    if variogram.direction is None:
        raise InputError(
            "An anisotropy shows only in variograms that have a direction. "
            "Fit those of kb.variogram.directional(survey)."
        )
    return np.tile(variogram.direction.axis(3), (len(variogram.pairs), 1))


def _free_axes(variograms: tuple[EmpiricalVariogram, ...]) -> tuple[bool, bool]:
    """Whether these directions settle the ellipse in plan, and the vertical ratio."""
    directions = [v.direction for v in variograms if v.direction is not None]
    azimuths = {d.azimuth % 180 for d in directions if d.dip == 0}
    turns, rises = len(azimuths) >= 3, bool(azimuths) and any(d.dip for d in directions)
    if len(azimuths) == 2 or not (turns or rises):
        raise InputError(
            f"Fitting an ellipse of ranges takes at least 3 horizontal directions, and there are "
            f"{len(azimuths)}. Fit the variograms of kb.variogram.directional(survey), or give a "
            "fixed kb.Anisotropy(azimuth, ratio)."
        )
    return turns, rises


def _warn_of_doubts(fitted: FittedVariogram, distance: Array, *, estimated: bool) -> None:
    nearest, farthest = distance[distance > 0].min(), distance.max()
    left = fitted.variance * fitted.kernel([nearest, farthest], fitted.range)
    if left[0] <= 0.05 * fitted.sill:
        warn(
            f"The variogram is flat from its first bin, at {nearest:.4g}: it shows no spatial "
            "structure, and the fitted range means little. Kriging will give about the mean "
            "everywhere. Try narrower bins or a transform, or sample at closer spacing."
        )
        return
    if estimated and left[1] > 0.4 * fitted.variance:
        warn(
            f"The variogram is still rising at its last bin, so the sill and the range "
            f"({fitted.range:.4g}) are extrapolated. This often means a trend: try "
            "trend='linear', or bins that reach farther."
        )
    idle = [k + 1 for k, (_, sill, _) in enumerate(fitted.structures) if sill < 1e-6 * fitted.sill]
    if idle:
        warn(
            f"Nested structure {listing(idle)} got a sill of 0: the variogram is fitted as well "
            "without it. Use fewer kernels."
        )


def _warn_of_a_lone_bin(fitted: FittedVariogram, distance: Array) -> None:
    """One bin on the rise cannot settle both the nugget and the range."""
    left = fitted.variance * fitted.kernel(np.unique(distance), fitted.range)
    if left[0] > 0.05 * fitted.sill and np.count_nonzero(left > 1e-9 * fitted.sill) == 1:
        warn(
            "Only the first bin lies within the range, so other pairs of nugget and range fit as "
            "well. Use narrower bins, or fix `nugget`."
        )
