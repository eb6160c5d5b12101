"""The likelihood against the correlation parameters x under every transform, and its summits."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln

from krigbook.core.arguments import Array
from krigbook.kriging import solver
from krigbook.kriging.chains.triangle import Root
from krigbook.kriging.chains.walker import Walker

_PROBE = 0.15


class Surface:
    """For a walker with one branch, flat priors on β and σ², and exact data.

    With m = n - p, S = z'Pz and J the transform's Jacobian (Muré, equations 5 to 7),

        L¹ = J Γ(m/2) (πS)^(-m/2) (|K| |F'K⁻¹F| / |F'F|)^-½     β and σ² integrated out
        L  = J (2πeS / n)^(-n/2) |K|^-½                          β and σ² at their best
    """

    def __init__(self, walker: Walker) -> None:
        self.walker, self.problem, self.unknowns = walker, walker.problem, walker.unknowns
        trend = self.problem.columns
        self.columns = np.hstack([trend, self.problem.centred.T])
        self.jacobians = self.problem.log_jacobians(0)
        self.log_gram = solver.inverse_root(trend.T @ trend)[1]

    def _root(self, x: Array) -> tuple[Root, float]:
        values = self.unknowns.values(x[None], np.zeros(1, int))
        ratio = float(values.ratio[0])
        return Root(self.walker.triangle, self.walker.branches[0], values.ranges[0], ratio), ratio

    def _heights(self, root: Root | None, only: int | None = None) -> tuple[Array, Array]:
        n, p = self.problem.columns.shape
        columns = self.columns if only is None else self.columns[:, [*range(p), p + only]]
        whitened = columns if root is None else root.whiten(columns)
        trend, data = whitened[:, :p], whitened[:, p:]
        inverse, log_gram = solver.inverse_root(trend.T @ trend)
        basis = trend @ inverse.T
        log_squares = np.log(((data - basis @ (basis.T @ data)) ** 2).sum(axis=0) + 1e-300)
        shared = self.jacobians[slice(None) if only is None else [only]]
        shared = shared - (0.0 if root is None else root.log_det / 2)
        integrated = gammaln((n - p) / 2) - (n - p) / 2 * (np.log(np.pi) + log_squares)
        maximised = -n / 2 * (np.log(2 * np.pi / n) + 1 + log_squares)
        return shared + integrated - (log_gram - self.log_gram) / 2, shared + maximised

    def likelihoods(self, x: Array) -> tuple[Array, Array]:
        """log L¹ and log L at x, under each transform."""
        return self._heights(self._root(x)[0])

    def regression(self) -> Array:
        """log L¹ under each transform, with no correlation at all."""
        return self._heights(None)[0]

    def likeliest(self, start: Array, transform: int) -> Array:
        """The x uphill from `start` at which L is highest."""

        def depth(x: Array) -> float:
            return -float(self._heights(self._root(x)[0], transform)[1][0])

        options = {"maxiter": 40, "ftol": 1e-6, "eps": 1e-4, "maxls": 8}
        bounds = self.unknowns.ends.T
        return minimize(depth, start, method="L-BFGS-B", bounds=bounds, options=options).x

    def _conditional(self, x: Array, axis: int, transform: int) -> float:
        """The log posterior of x, up to terms that do not depend on x[axis]."""
        height = float(self.unknowns.log_prior(x[None], np.zeros(1, int))[0])
        if not np.isfinite(height):
            return -np.inf
        root, ratio = self._root(x)
        if self.walker.by_reference[axis]:
            information = root.information(self.problem.columns, self.unknowns.free[axis], ratio)
            height += 0.5 * np.log(max(information, 1e-300))
        return height + float(self._heights(root, transform)[0][0])

    def mode(self, start: Array, transform: int, passes: int) -> Array:
        """The x at which every coordinate is at its conditional mode, by Newton steps on each.

        This needs no joint density, which the Gibbs reference posterior does not have.
        """
        x = start.copy()
        for _ in range(passes):
            before = x.copy()
            for axis, probe in enumerate(_PROBE * np.eye(len(x))):
                low, here, high = (
                    self._conditional(x + side * probe, axis, transform) for side in (-1, 0, 1)
                )
                bend = 2 * here - low - high
                if np.isfinite(bend) and bend > 0:
                    x += probe * np.clip((high - low) / (2 * bend), -3, 3)
                    x = np.clip(x, *self.unknowns.ends)
                elif max(low, high) > here:
                    x += probe if high > low else -probe
            if np.abs(x - before).max() < 0.01:
                break
        return x
