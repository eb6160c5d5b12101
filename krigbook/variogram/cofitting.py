"""Fitting a linear model of coregionalisation to all direct and cross variograms at once.

Each matrix of sills is searched as the square of a symmetric matrix, so every candidate is a
valid model and nothing has to be repaired afterwards.
"""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, warn
from krigbook.core.kernels import Kernel
from krigbook.core.survey import Survey
from krigbook.variogram.coregionalisation import Coregionalisation
from krigbook.variogram.crossed import (
    as_variables,
    cross_covariance_sums,
    cross_variogram_sums,
    shared_values,
)
from krigbook.variogram.estimators import bin_means
from krigbook.variogram.fitting import as_kernels, as_ranges, bin_weights, range_bounds, spread
from krigbook.variogram.lags import as_edges
from krigbook.variogram.variable import Variable

FEWEST_SHARED = 15
"""With fewer shared locations, two variables are compared by their cross covariance."""


@dataclass(frozen=True, eq=False)
class Curve:
    """The filled bins of one pair of variables: a variogram, or else a cross covariance.

    A cross covariance has `all_lags`, quantiles of the distances between the two surveys. Centring
    on sample means lowers it by about the model's average over those, and the fit allows for that.
    """

    first: int
    second: int
    distance: Array
    estimate: Array
    pairs: Array
    all_lags: Array | None = None

    def design(self, kernels: list[Kernel], ranges: list[float]) -> Array:
        """What a unit nugget and a unit sill of each structure add to each bin."""
        h, structures = self.distance, list(zip(kernels, ranges, strict=True))
        if self.all_lags is None:
            return np.transpose([np.ones_like(h), *(1 - k(h, r) for k, r in structures)])
        return np.transpose(
            [h == 0, *(k(h, r) - k(self.all_lags, r).mean() for k, r in structures)]
        )


class FittedCoregionalisation(Coregionalisation):
    """A model with the `variables` and empirical `curves` that it was fitted to."""

    variables: tuple[Variable, ...]
    curves: tuple[Curve, ...]

    def expected(self, curve: Curve, distance: Array) -> Array:
        """What the model expects this curve to show at these distances."""
        kernels, sills, ranges = map(list, zip(*self.structures, strict=True))
        entries = np.array([self.nugget, *sills])[:, curve.first, curve.second]
        error = self.variables[curve.first].error_variance * (curve.first == curve.second)
        return replace(curve, distance=distance).design(kernels, ranges) @ entries + error

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that make `kb.Cokriging(**settings)` use this model on the same scales."""
        return {
            "model": self,
            "transform": dict(enumerate(variable.transform for variable in self.variables)),
            "trend": dict(enumerate(variable.trend for variable in self.variables)),
        }


def fit_coregionalisation(
    surveys: list[Survey],
    kernel: Any = "exponential",
    *,
    bins: Any = None,
    range: Any = None,
    transform: Any = None,
    trend: Any = "constant",
    weights: str = "distance",
) -> FittedCoregionalisation:
    """The valid, isotropic model closest to the direct and cross variograms of these surveys.

    `kernel`, `range` and `weights` are as in `fit`, without "cressie". `transform` and `trend`
    are one setting for all, or a dict from a variable's name or position to its own. Variables
    count equally whatever their unit. Two that share few locations or none are compared by their
    cross covariance, and with none their cross nugget is 0.

    A model is valid if each of its matrices of sills is positive semi-definite. Locations are
    shared if their coordinates are equal, and "few" means under 15 that are not all of either
    variable's. The k-th result of each variable at one place counts as one sample, and the cross
    nugget acts only within a sample.
    """
    variables = as_variables(surveys, transform, trend)
    kernels = as_kernels(kernel, variables[0].survey.dimensions)
    ranges = as_ranges(range, len(kernels))
    if weights == "cressie":
        raise InputError(
            "Cressie's weights divide by the variogram, and a cross variogram may be 0. "
            "Use 'distance', 'pairs' or 'equal'."
        )
    for variable in variables:
        if np.ptp(variable.values) == 0:
            raise InputError(f"All values of {variable.name} are equal. Leave it out.")
    curves = _curves(variables, bins, unknowns=len(kernels) + 1)
    matrices, found = _Problem(variables, curves, kernels, ranges, weights).solve()
    model = FittedCoregionalisation(
        list(zip(kernels, matrices[1:], found, strict=True)), matrices[0]
    )
    vars(model).update(variables=tuple(variables), curves=tuple(curves))
    farthest = max(curve.distance.max() for curve in curves)
    for k, variable in enumerate(variables):
        alone = model.marginal(k)
        if None in ranges and alone.sill - alone(farthest) > 0.4 * alone.sill:
            warn(
                f"The variogram of {variable.name} is still rising at its last bin, so its sill "
                "is extrapolated. This often means a trend: try trend='linear', or bins that "
                "reach farther."
            )
    return model


def _curves(variables: list[Variable], bins: Any, unknowns: int) -> list[Curve]:
    edges = as_edges(bins, np.unique(np.vstack([v.coords for v in variables]), axis=0))
    curves = []
    for (i, one), (j, two) in combinations_with_replacement(enumerate(variables), 2):
        subject = one.name if i == j else f"{one.name} × {two.name}"
        shared, all_lags = len(shared_values(one, two)[0]), None
        if i == j or shared >= min(FEWEST_SHARED, len(one.values), len(two.values)):
            own, sums = edges, cross_variogram_sums(one, two, edges)
        else:
            # Shared locations get a bin of their own: they alone show the cross nugget.
            own = np.insert(edges, 1, 1e-12 * edges[1]) if shared and edges[0] == 0 else edges
            sums = cross_covariance_sums(one, two, own)
            thinned = (v.coords[:: len(v.coords) // 1000 + 1] for v in (one, two))
            all_lags = np.quantile(cdist(*thinned), np.linspace(0, 1, 401)[1::2])
        _, pairs, distance, estimate = bin_means(own, sums, subject, chosen=bins is not None)
        filled = pairs > 0
        if filled.sum() < unknowns:
            raise InputError(
                f"The variogram of {subject} has {filled.sum()} filled bins, too few for its "
                f"{unknowns} sills. Give `bins` that reach farther, or fewer structures."
            )
        curves.append(Curve(i, j, distance[filled], estimate[filled], pairs[filled], all_lags))
    return curves


class _Problem:
    """The curves of standardised variables. A point holds the free log ranges, then the roots."""

    def __init__(
        self,
        variables: list[Variable],
        curves: list[Curve],
        kernels: list[Kernel],
        ranges: list[float | None],
        weights: str,
    ) -> None:
        self.curves, self.kernels, self.ranges = curves, kernels, ranges
        sd = np.array([variable.values.std() for variable in variables])
        self.scale = np.outer(sd, sd)
        self.upper = np.triu_indices(len(variables))
        self.free = ranges.count(None)
        distance = np.concatenate([curve.distance for curve in curves])
        self.bounds = np.reshape([range_bounds(distance)] * self.free, (-1, 2))
        weight = bin_weights(weights, np.concatenate([curve.pairs for curve in curves]), distance)
        parts = np.split(weight, np.cumsum([len(curve.pairs) for curve in curves])[:-1])
        self.roots, self.targets = [], []
        for curve, part in zip(curves, parts, strict=True):
            direct = curve.first == curve.second
            # A cross term stands twice in its matrix.
            self.roots.append(np.sqrt(part * (2 - direct)))
            estimate = curve.estimate - direct * variables[curve.first].error_variance
            target = self.roots[-1] * estimate / self.scale[curve.first, curve.second]
            self.targets.append(np.append(target, 0.0))

    def _ranges(self, point: Array) -> list[float]:
        free = iter(np.exp(point[: self.free]).tolist())
        return [next(free) if r is None else r for r in self.ranges]

    def _designs(self, point: Array) -> list[Array]:
        ranges = self._ranges(point)
        designs = []
        for curve, root in zip(self.curves, self.roots, strict=True):
            # A last row pulls to 0 a cross nugget that no pair of samples shows.
            hold = np.eye(1, len(ranges) + 1) * (
                curve.all_lags is not None and curve.distance[0] > 0
            )
            designs.append(np.vstack([root[:, None] * curve.design(self.kernels, ranges), hold]))
        return designs

    def _symmetric(self, entries: Array) -> Array:
        matrices = np.zeros((len(self.kernels) + 1, *self.scale.shape))
        rows, columns = self.upper
        matrices[:, rows, columns] = matrices[:, columns, rows] = entries.reshape(len(matrices), -1)
        return matrices

    def _matrices(self, point: Array) -> Array:
        roots = self._symmetric(point[self.free :])
        return roots @ roots

    def _residuals(self, point: Array) -> Array:
        entries = self._matrices(point)[:, *self.upper].T
        rows = zip(self._designs(point), entries, self.targets, strict=True)
        return np.concatenate([design @ sills - target for design, sills, target in rows])

    def _jacobian(self, point: Array) -> Array:
        """Exact for the roots, where d(A²) = A dA + dA A, and by differences for the ranges."""
        roots = self._symmetric(point[self.free :])
        steps = np.array([self._symmetric(unit) for unit in np.eye(len(point) - self.free)])
        slopes = (roots @ steps + steps @ roots)[:, :, *self.upper].T
        by_roots = np.vstack([d @ s for d, s in zip(self._designs(point), slopes, strict=True)])
        here, nudges = self._residuals(point), 1e-7 * np.eye(len(point))[: self.free]
        by_ranges = [(self._residuals(point + nudge) - here) / 1e-7 for nudge in nudges]
        return np.column_stack([*by_ranges, by_roots])

    def _start(self, log_ranges: Array) -> Array:
        """Each curve fitted on its own, then moved to just inside the valid models."""
        rows = zip(self._designs(log_ranges), self.targets, strict=True)
        entries = np.transpose([np.linalg.lstsq(design, target)[0] for design, target in rows])
        values, vectors = np.linalg.eigh(self._symmetric(entries))
        roots = vectors * np.sqrt(values.clip(min=1e-3))[:, None] @ vectors.swapaxes(1, 2)
        return np.concatenate([log_ranges, roots[:, *self.upper].ravel()])

    def solve(self) -> tuple[Array, list[float]]:
        """The nugget and sill matrices on the variables' own scales, and the ranges."""
        starts = [self._start(log_ranges) for log_ranges in spread(self.bounds, each=60)]
        starts.sort(key=lambda start: np.sum(self._residuals(start) ** 2))
        bounds = np.vstack([self.bounds, [[-np.inf, np.inf]] * (len(starts[0]) - self.free)]).T
        ends = [
            least_squares(
                self._residuals, start, self._jacobian, bounds, ftol=1e-6, gtol=1e-12, max_nfev=200
            )
            for start in starts[: 1 + 2 * self.free]
        ]
        point = min(ends, key=lambda end: end.cost).x
        return self._matrices(point) * self.scale, self._ranges(point)
