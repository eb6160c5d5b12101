"""The nearest-neighbour likelihood (Vecchia, 1988), in the blocks of Stein, Chi and Welty (2004).

    p(z) ≈ p(head) Π p(block | its neighbours) = p(head) Π p(block, neighbours) / p(neighbours)

Every factor is a small Gaussian. Each is rotated as a whole survey would be, and those below the
line count with a minus sign. So one `Projection` still serves every nugget and transform, and the
grid and the search for a maximum run unchanged.
"""

from typing import ClassVar

import numpy as np

from krigbook.core.arguments import Array
from krigbook.kriging import solver
from krigbook.kriging.conjugate import Conjugate
from krigbook.kriging.estimating.likelihood import Estimate, Likelihood
from krigbook.kriging.local.conditioning import Blocks
from krigbook.kriging.problem import Problem, Projection, System

_BATCH = 64
_STEP = 1e-6


class VecchiaProblem(Problem):
    """The samples that the blocks count, as a problem whose projections are approximate."""

    def __init__(self, whole: Problem, blocks: Blocks) -> None:
        vars(self).update(vars(whole.subset(blocks.rows)))
        self.whole, self.blocks = whole, blocks

    def _matrices(self, system: System, sets: Array) -> Array:
        """K within each row of `sets`, (sets, size, size)."""
        matrices = system.structure.within(self.whole.coords[sets])
        diagonals = np.einsum("sii->si", matrices)
        diagonals += system.nugget_ratio or 0.0
        if self.whole.errors is not None:
            diagonals += self.whole.errors[system.transform][sets] / system.variance
        return matrices

    def project(self, system: System) -> Projection:
        whole, blocks = self.whole, self.blocks
        joint = np.hstack([blocks.given, blocks.members])
        stacks = [(blocks.head[None], 0)]
        for start in range(0, len(joint), _BATCH):
            stacks.append((joint[start : start + _BATCH], blocks.given.shape[1]))
        parts = []
        for sets, given in stacks:
            columns = np.dstack([whole.columns[sets], whole.centred.T[sets]])
            matrices = self._matrices(system, sets)
            if system.nugget_ratio is not None:
                # A Cholesky factor conditions each sample on those before it: nothing to divide by.
                variances, rotated = solver.innovations(matrices, columns)
                parts.append((variances[:, given:], rotated[:, given:], 1.0))
                continue
            parts.append((*solver.spectra(matrices, columns), 1.0))
            if given:
                parts.append((*solver.spectra(matrices[:, :given, :given], columns[:, :given]), -1))
        base = np.concatenate([variances.ravel() for variances, _, _ in parts])
        rotated = np.vstack([part.reshape(-1, part.shape[2]) for _, part, _ in parts])
        signs = np.concatenate([np.full(variances.size, sign) for variances, _, sign in parts])
        spectrum = solver.Spectrum(base, np.ones(len(base)), signs=signs)
        trend, data = np.split(rotated, [len(self.trend)], axis=1)
        return Projection(spectrum, trend, data)


class VecchiaLikelihood(Likelihood):
    """The likelihood of a `VecchiaProblem`, with its gradient by differences."""

    tolerances: ClassVar[dict[str, float]] = {"ftol": 1e-8, "gtol": 1e-4, "maxls": 6}

    def at(self, x: Array) -> Estimate:
        problem, system = self.problem, self.system(x)
        projection = problem.project(system)
        precision = projection.spectrum.precisions(np.zeros(1))[0]
        trend, data = projection.trend, projection.data[:, self.transform]
        offset = problem.offsets[self.transform]
        update = Conjugate().update(
            len(problem),
            trend.T * precision @ trend,
            precision * data @ trend,
            precision @ data**2,
            offset,
            beta=self.given.beta,
        )
        variance = system.variance or self.variance(system.nugget_ratio, update.squares, self.count)
        log_det = projection.spectrum.log_dets(np.zeros(1))[0]
        value = self.value(log_det, update.log_det, update.squares, variance, self.count)
        return Estimate(x, system, float(variance), offset + update.step, float(value))

    def evaluate(
        self, x: Array, moments: tuple[Array, Array] | None = None
    ) -> tuple[Estimate, Array]:
        here, *beside = self.problem.each(self.at, [x, *(x + _STEP * np.eye(len(x)))])
        return here, np.array([e.log_likelihood - here.log_likelihood for e in beside]) / _STEP
