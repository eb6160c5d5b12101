"""The kriging equations with all the samples at once.

With K the covariance among the samples, k that with a target, F and f their trend terms, the
weights w and the multipliers m solve

    K w + F m = k,   F'w = f

and the prediction is w'z. Eliminating m gives the form used here, which also admits a prior on β:

    location = f'β + k'K⁻¹(z - Fβ)
    scale²   = s² [c - k'K⁻¹k + u'H⁻¹u],   u = f - F'K⁻¹k

c is the target's own variance, and β and H come from `conjugate`. With σ² known, s² = σ² and the
prediction is Gaussian; otherwise s² = S / df and it is a Student-t. In the basis of a `Factor` K is
diagonal, so each term is one product. `textbook` solves the first form directly.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.caching import cached
from krigbook.core.errors import InputError
from krigbook.kriging.model.covariance import Pairs
from krigbook.kriging.model.nodes import Nodes
from krigbook.kriging.solvers.algebra import Factor
from krigbook.kriging.solvers.conjugate import Conjugate
from krigbook.kriging.solvers.interface import Conditioning, Errors, Predictor, Solver
from krigbook.kriging.solvers.problem import Problem
from krigbook.kriging.solvers.targets import Targets


class Equations:
    """The equations for `trend` (n, p) and rows of `data` (nodes, n), both in a factor's basis.

    `precision` is the diagonal of K⁻¹ there, with one row for each distinct K, and `matrix` says
    which is each node's. The data are less F·`offset`. `beta` is the coefficients, if known.
    """

    def __init__(
        self,
        trend: Array,
        data: Array,
        precision: Array,
        matrix: Array,
        conjugate: Conjugate,
        n: int,
        offset: Array,
        beta: Array | None,
        variance_is_known: bool,
    ) -> None:
        self.trend, self.precision, self.matrix = trend, precision, matrix
        weighted_trend, weighted = precision[:, None, :] * trend.T, precision[matrix] * data
        self.update = conjugate.update(
            n,
            (weighted_trend @ trend)[matrix],
            weighted @ trend,
            np.einsum("ij,ij->i", weighted, data),
            offset,
            beta=beta,
            variance_is_known=variance_is_known,
        )
        self.beta = offset + self.update.step
        self.residual = precision[matrix] * (data - self.update.step @ trend.T)
        """K⁻¹(z - Fβ), in the factor's basis."""
        self.root = self.leverage = None
        if self.update.root is not None:
            self.root = np.empty((len(precision), *self.update.root.shape[1:]))
            self.root[matrix] = self.update.root
            self.leverage = self.root @ weighted_trend
            """C F'K⁻¹ in the factor's basis, where C = `root` and C'C = H⁻¹."""

    def locate(self, rotated: Array, terms: Array) -> Array:
        """The locations (nodes, targets), from k in the factor's basis and f (targets, p)."""
        return self.residual @ rotated + self.beta @ terms.T

    def trend_error(self, rotated: Array, terms: Array) -> Array:
        """C u for each matrix and target, (matrices, p, targets); p is 0 if β is known."""
        if self.root is None or self.leverage is None:
            return np.zeros((len(self.precision), 0, len(terms)))
        explained = self.leverage.reshape(-1, len(rotated)) @ rotated
        return self.root @ terms.T - explained.reshape(*self.root.shape[:2], len(terms))

    def solve(self, rotated: Array, terms: Array, own: Array | float) -> tuple[Array, Array]:
        """Location and scale² / s², both (nodes, targets). `rotated` is overwritten."""
        location = self.locate(rotated, terms)
        spread = own + (self.trend_error(rotated, terms) ** 2).sum(axis=1)
        spread -= self.precision @ np.square(rotated, out=rotated)
        return location, np.maximum(spread, 0.0)[self.matrix]

    def explained(self, rotated: Array, terms: Array, size: int) -> Array:
        """For a single matrix: what the data take off the covariances in each run of targets."""
        known = (np.sqrt(self.precision).T * rotated).T.reshape(-1, size, len(rotated))
        unknown = self.trend_error(rotated, terms)[0]
        unknown = unknown.T.reshape(len(known), size, len(unknown))
        return known @ known.swapaxes(1, 2) - unknown @ unknown.swapaxes(1, 2)

    def weights(self, rotated: Array, terms: Array, mixing: Array) -> Array:
        """w (n, targets) in the factor's basis, summed over the nodes with the weights `mixing`."""
        mixing = np.bincount(self.matrix, mixing)
        weights = (mixing @ self.precision)[:, None] * rotated
        if self.leverage is not None:
            errors = self.trend_error(rotated, terms)
            weights += np.einsum("k,kpn,kpm->nm", mixing, self.leverage, errors)
        return weights


@dataclass(frozen=True)
class Residuals:
    """Pz and the diagonals of P = K⁻¹ - K⁻¹F H⁻¹ F'K⁻¹ and of K⁻¹, each (nodes, n).

    Left out, sample i is missed by `error` with scale² / s² = 1 / Pᵢᵢ (Dubrule, 1983), and S falls
    from `whole` to `squares`.
    """

    pull: Array
    projected: Array
    inverse: Array
    whole: Array

    @cached
    def error(self) -> Array:
        return self.pull / self.projected

    @cached
    def squares(self) -> Array:
        return np.maximum(self.whole - self.pull * self.error, 1e-15 * self.whole)

    @property
    def cancelled(self) -> Array:
        """Where one sample makes so much of S that the subtraction leaves no digits."""
        return self.squares < 1e-9 * self.whole


class DensePredictor(Equations, Predictor[Pairs]):
    """The equations of the nodes that share one factorisation."""

    def __init__(self, problem: Problem, conjugate: Conjugate, nodes: Nodes, rows: Array) -> None:
        Predictor.__init__(self, problem, nodes, rows)
        self.variance = None if nodes.variance is None else nodes.variance[rows]
        projection = problem.projection(self.system)
        shifts, matrix = (
            self.system.noise.shifts(self.nugget_ratio, self.variance),
            np.zeros(1, int),
        )
        if len(rows) > 1:
            shifts, matrix = np.unique(shifts, return_inverse=True)
        self.shifts, self.spectrum = shifts, projection.spectrum
        data = projection.data.T[self.transform]
        if self.hidden is not None:
            moved = self.hidden - problem.scores[:, problem.hidden][self.transform]
            data = data + moved @ self.factor.rotation[:, problem.hidden].T
        super().__init__(
            projection.trend,
            data,
            self.spectrum.precisions(shifts),
            matrix,
            conjugate,
            len(problem),
            problem.offsets[self.transform],
            None if nodes.beta is None else nodes.beta[rows],
            self.variance is not None,
        )
        update = self.update
        self.roots, self.df = update.root, update.df if self.variance is None else np.inf
        self.sill = update.squares / update.df if self.variance is None else self.variance

    @cached
    def factor(self) -> Factor:
        return self.problem.factor(self.system)

    @property
    def log_det(self) -> Array:
        """log|K| for each node."""
        return self.spectrum.log_dets(self.shifts)[self.matrix]

    def prepare(self) -> None:
        assert self.factor

    def _rotated(self, targets: Targets, pairs: Pairs) -> Array:
        """k in the factor's basis, (n, targets); for a block, its average over the points."""
        covariance = self.system.covariance
        correlation = pairs.correlation(covariance.structure)
        if targets.offsets is not None:
            correlation = correlation.reshape(-1, len(targets), len(targets.offsets)).mean(axis=2)
        samples = self.problem.places[:, None]
        return self.factor.rotate(covariance.from_correlation(correlation, samples, targets.places))

    def predict(self, targets: Targets, search: Pairs) -> tuple[Array, Array]:
        rotated = self._rotated(targets, search)
        return self.solve(rotated, targets.mean_terms, self.own_variance(targets))

    def add_weights(self, total: Array, targets: Targets, search: Pairs, mixing: Array) -> None:
        weights = self.weights(self._rotated(targets, search), targets.terms, mixing)
        total += weights.T @ self.factor.rotation

    def within_blocks(self, targets: Targets) -> tuple[Array, Array]:
        shape, terms = targets.terms.shape[:2], targets.terms.reshape(-1, targets.terms.shape[2])
        points = replace(
            targets.places[np.repeat(range(shape[0]), shape[1])], coords=targets.points
        )
        rotated = self.factor.rotate(self.system.covariance.between(self.problem.places, points))
        return self.locate(rotated, terms).reshape(shape), self.explained(rotated, terms, shape[1])

    def errors(self, picks: Array, drawn: Array, step: Array) -> Errors[Pairs]:
        missed = self.factor.rotate(drawn).T + step @ self.trend.T
        pull = self.precision[self.matrix[picks]] * missed

        def at(targets: Targets, search: Pairs) -> tuple[Array, Array, Array]:
            rotated = self._rotated(targets, search)
            added = step @ targets.terms.T - pull @ rotated
            return *self.solve(rotated, targets.terms, self.own_variance(targets)), added

        return at

    def conditioning(self, targets: Targets) -> Conditioning:
        samples, size = self.problem.places, max(100_000 // len(self.problem), 256)
        covariance = self.system.covariance

        def krige(picks: Array, drawn: Array, step: Array) -> Array:
            missed = self.factor.rotate(drawn).T + step @ self.trend.T
            pull = self.residual[picks] - self.precision[self.matrix[picks]] * missed
            pull = pull @ self.factor.rotation
            scores = (self.beta[picks] + step) @ targets.terms.T
            # Large pulls nearly cancel, and would magnify the rounding of the correlations.
            rough = drawn.dtype == "f4" and bool(
                (np.linalg.norm(pull, axis=1) < 300 * drawn.std(axis=0)).all()
            )
            pull = pull.astype("f4") if rough else pull
            correlate = Pairs.rough_correlation if rough else Pairs.correlation
            for start in range(0, len(targets), size):
                places = targets.places[(chunk := slice(start, start + size))]
                across = correlate(Pairs(samples.coords, places.coords), covariance.structure)
                scores[:, chunk] += pull @ covariance.from_correlation(
                    across, samples[:, None], places
                )
            return scores

        return Conditioning(np.arange(len(samples)), krige)

    def residuals(self) -> Residuals:
        """What leaving out each sample does, in closed form."""
        rotation = self.problem.factor(self.system).rotation
        projected = inverse = self.precision @ rotation**2
        if self.leverage is not None:
            pull = self.leverage.reshape(-1, len(rotation)) @ rotation
            projected = inverse - (pull**2).reshape(self.leverage.shape).sum(axis=1)
            projected = np.maximum(projected, 1e-14 * inverse)
        whole = self.update.squares[:, None]
        return Residuals(
            self.residual @ rotation, projected[self.matrix], inverse[self.matrix], whole
        )


@dataclass(frozen=True)
class Dense(Solver[Pairs]):
    """Exact algebra: every prediction uses every sample."""

    structures_per_task: ClassVar[int] = 6

    def predictor(
        self, problem: Problem, conjugate: Conjugate, nodes: Nodes, rows: Array
    ) -> DensePredictor:
        return DensePredictor(problem, conjugate, nodes, rows)

    def search(self, problem: Problem, targets: Targets) -> Pairs:
        return Pairs(problem.coords, targets.points)

    def chunk_size(self, problem: Problem, nodes: Nodes, targets: Targets) -> int:
        """Few enough that their correlations stay in the processor's cache."""
        points = 1 if targets.offsets is None else len(targets.offsets)
        fitting = min(max(80_000 // len(problem), 256), max(2_000_000 // len(nodes), 16))
        return max(min(fitting, 4096) // points, 1)


def require_dense(predictor: Predictor) -> DensePredictor:
    """The predictor itself, for work that needs the whole of K."""
    if not isinstance(predictor, DensePredictor):
        raise InputError(
            "This needs the covariance of all the samples at once, which a model with `neighbours` "
            "never forms. Fit it with neighbours=None, on a part of the survey if need be."
        )
    return predictor
