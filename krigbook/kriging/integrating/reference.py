"""The reference prior for one range and for the nugget ratio.

With P = K⁻¹ - K⁻¹F(F'K⁻¹F)⁻¹F'K⁻¹ and Aᵢ = P ∂K/∂θᵢ, its density is the root of the determinant of
the matrix tr AᵢAⱼ - tr Aᵢ tr Aⱼ / (n - p): Berger, De Oliveira and Sansó (2001) for the range, and
Ren, Sun and He (2012) with a nugget.
"""

import numpy as np

from krigbook.core.arguments import Array
from krigbook.kriging import solver
from krigbook.kriging.priors import Prior
from krigbook.kriging.problem import Problem, System


def reference_parameters(prior: Prior) -> list[int]:
    """Which of the range (0) and the nugget ratio (1) have the reference prior."""
    return [i for i, law in enumerate((prior.range, prior.nugget_ratio)) if law == "reference"]


def log_reference_density(
    problem: Problem, system: System, ratios: Array, which: list[int]
) -> Array:
    """The log density in the logarithms of those parameters, at each nugget ratio."""
    missing = [ratio for ratio in ratios if ("information", system, ratio) not in problem.memo]
    if missing:
        factor, trend = problem.factor(system), problem.projection(system).trend
        slope = factor.rotate(factor.rotate(problem.pairs.slopes(system.structure)[0]).T)
        identity = factor.rotation @ factor.rotation.T
        for ratio in missing:
            precision = 1 / factor.spectrum.variances(system.shifts(np.array([ratio]), None)).T
            weighted = precision * trend
            pull = solver.inverse_root(trend.T @ weighted)[0] @ weighted.T
            parts = [precision * d - pull.T @ (pull @ d) for d in (slope, ratio * identity)]
            traces = np.array([np.trace(part) for part in parts])
            products = np.array([[np.einsum("ij,ji->", a, b) for a in parts] for b in parts])
            free = len(trend) - trend.shape[1]
            problem.memo["information", system, ratio] = products - np.outer(traces, traces) / free
    information = np.array([problem.memo["information", system, ratio] for ratio in ratios])
    determinant = np.linalg.det(information[:, which][:, :, which])
    return 0.5 * np.log(np.maximum(determinant, 1e-300))
