"""Gaussian fields at many points, each drawn given its nearest earlier ones (Vecchia, 1988).

The cost is linear in the points. The first points are anchors: they are drawn exactly, with all
that they imply for the others, and only what they leave open is drawn from neighbours. Near points
screen far ones less well under a smooth kernel or in many dimensions, which so get more of both.
"""

import numpy as np
from scipy.sparse import csr_array

from krigbook.core.arguments import Array
from krigbook.kriging import solver
from krigbook.kriging.simulating.ordering import Plan
from krigbook.kriging.structure import Pairs, Structure

_ANCHOR_ENTRIES = 20_000_000
"""Points × anchors that are held at once; a very large grid gets fewer anchors."""


def effort(structure: Structure, points: Array) -> tuple[int, int]:
    """How many neighbours and anchors to use."""
    count, dimensions = points.shape
    near, twice, far = 1 - structure.kernel(np.array([0.1, 0.2, 1.5]))
    # Over this step the variogram grows by 1.9 if exponential, and by 3.6 if Matérn 3/2.
    if twice > 3.7 * near or dimensions > 3 or structure.product:
        neighbours, anchors = 30, 400
    elif dimensions == 3 or far == 1:  # A correlation that ends at the range screens badly too.
        neighbours, anchors = 24, 128
    else:
        neighbours, anchors = 20, 64
    return neighbours, min(anchors, _ANCHOR_ENTRIES // count, count // 2)


class Sequential:
    """Turns independent normals (points, draws) into fields at distinct points."""

    def __init__(self, structure: Structure, points: Array, plan: Plan) -> None:
        self.plan = plan
        head, rest = np.split(points[plan.order], [plan.anchors])
        self.lower, self.loadings = np.empty((0, 0)), np.empty((len(rest), plan.anchors))
        if plan.anchors:
            among = Pairs(head, head).correlation(structure) + solver.JITTER * np.eye(len(head))
            self.lower = solver.lower_triangle(among)[0]
            for start in range(0, len(rest), 1024):
                across = Pairs(head, rest[start : start + 1024]).correlation(structure)
                self.loadings[start : start + 1024] = solver.forward(self.lower, across).T

        axes = np.ascontiguousarray(structure.scaled(rest).T)
        self.weights, self.sd = np.empty(plan.neighbours.shape), np.empty(len(rest))
        for start in range(0, len(rest), 384):
            rows = np.arange(start, min(start + 384, len(rest)))
            sets = np.vstack([plan.neighbours[rows].T, rows])
            weights, self.sd[rows] = solver.last_given_rest(self._covariance(structure, axes, sets))
            self.weights[rows] = weights.T

    def _covariance(self, structure: Structure, axes: Array, sets: Array) -> Array:
        """Within each column of `sets`, given the anchors: lower triangles (size, size, sets)."""
        size, (later, earlier) = len(sets), np.tril_indices(len(sets), -1)
        gaps = [at[later] - at[earlier] for at in axes[:, sets]]
        if structure.product:
            pairs = structure.kernel.correlation(np.abs(gaps)).prod(axis=0)
        else:
            pairs = structure.kernel.correlation(np.sqrt(sum(gap * gap for gap in gaps)))
        covariance = np.zeros((size, *sets.shape))
        covariance[later, earlier], covariance[range(size), range(size)] = pairs, 1.0
        # The first row is done apart: BLAS is twice as slow on a small matrix times itself.
        implied = np.empty((sets.shape[1], size - 1, size))
        for start in range(0, sets.shape[1], 32):
            known = self.loadings.take(sets[:, start : start + 32].T, axis=0)
            np.matmul(known[:, 1:], known.swapaxes(1, 2), out=implied[start : start + 32])
        covariance[1:] -= implied.transpose(1, 2, 0)
        covariance[0, 0] -= np.square(self.loadings[sets[0]]).sum(axis=1)
        if sets[-1, 0] < size:  # The first points have too few before them.
            real = sets != sets[-1]
            real[-1] = True
            covariance *= real[:, None] & real
        return covariance

    def __call__(self, normals: Array) -> Array:
        plan = self.plan
        shared, own = normals[: plan.anchors], self.sd[:, None] * normals[plan.anchors :]
        for rows in plan.waves:
            starts = plan.neighbours.shape[1] * np.arange(len(rows) + 1)
            entries = (self.weights[rows].ravel(), plan.neighbours[rows].ravel(), starts)
            own[rows] += csr_array(entries, (len(rows), len(own))) @ own
        if plan.anchors:
            own += self.loadings @ shared
        fields = np.empty(normals.shape)
        fields[plan.order[: plan.anchors]] = self.lower @ shared
        fields[plan.order[plan.anchors :]] = own
        return fields
