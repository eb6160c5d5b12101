"""Fewer correlation matrices for a map.

A map's cost lies in its systems, and many of them predict almost alike. A few are picked greedily
and given new weights, by non-negative least squares, so that they reproduce the whole mixture's cdf
at probe cells. Other probes, not used in that fit, say when there are enough.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtri

from krigbook.core.arguments import Array
from krigbook.kriging.mixture import Mixture
from krigbook.kriging.predicting import student
from krigbook.kriging.predicting.law import FINE, Law
from krigbook.kriging.predicting.quantiles import quantiles
from krigbook.kriging.predicting.targets import Targets

TOLERANCE = 0.002
"""The root-mean-square error allowed in the 5, 50 and 95 % quantiles, in predictive sd."""

SAMPLED_TOLERANCE = 0.008
"""The same for draws, whose own Monte Carlo error is larger than this."""

_LEVELS = np.array([0.05, 0.5, 0.95])
_PROBES = 320


def _signatures(mixture: Mixture, probes: Targets) -> Array:
    """Each system's cdf at the whole mixture's quantiles, in sd: (probes, levels, systems)."""
    nodes, transforms = mixture.nodes, mixture.problem.transforms
    location, scale = mixture.components(probes)
    weight = nodes.weight[:, None]
    law = Law.of(transforms, nodes.transform, weight, location, scale, mixture.df, FINE)
    signatures = np.empty((len(probes), len(_LEVELS), len(nodes.groups)))
    for index, values in enumerate(quantiles(law, _LEVELS)):
        scores = np.array([transform.forward(values) for transform in transforms])
        t = (scores[nodes.transform] - location) / np.maximum(scale, 1e-150)
        cdf = weight * student.fast_cdf_and_pdf(np.clip(t, -1e100, 1e100), mixture.df)[0]
        signatures[:, index] = np.array([cdf[r].sum(0) / weight[r].sum() for r in nodes.groups]).T
    return signatures * (np.sqrt(2 * np.pi) * np.exp(ndtri(_LEVELS) ** 2 / 2))[:, None]


def thinned(mixture: Mixture, targets: Targets) -> Mixture:
    """A mixture of fewer systems that predicts the same at these targets, within the tolerance."""
    nodes = mixture.nodes
    count = len(nodes.groups)
    if count <= 8 or len(targets) < 4 * _PROBES:
        return mixture
    picks = np.random.default_rng(0).choice(len(targets), _PROBES, replace=False)
    parts = mixture.problem.each(lambda t: _signatures(mixture, t), targets.take(picks).split(80))
    masses = np.array([nodes.weight[rows].sum() for rows in nodes.groups])
    gaps = np.concatenate(parts)
    gaps -= (gaps @ masses)[..., None]
    fitted, checked = (part.reshape(-1, count) for part in np.split(gaps, [_PROBES * 3 // 4]))
    # The last row asks that the weights add up to 1.
    matrix, goal = np.vstack([fitted, np.full(count, 10.0)]), np.append(0 * fitted[:, 0], 10.0)
    tolerance = SAMPLED_TOLERANCE if nodes.log_prior is None else TOLERANCE

    chosen = np.array([masses.argmax()])
    for _ in range(count):
        weights = nnls(matrix[:, chosen], goal, maxiter=50 * count)[0]
        chosen, weights = chosen[weights > 0], weights[weights > 0] / weights.sum()
        errors = [part[:, chosen] @ weights for part in (fitted, checked)]
        if max(np.sqrt(np.mean(error**2)) for error in errors) < tolerance:
            scaled = np.full(len(nodes), -np.inf)
            for group, weight in zip(chosen, weights, strict=True):
                rows = nodes.groups[group]
                scaled[rows] = np.log(nodes.weight[rows] * weight / masses[group])
            kept = replace(nodes, log_weight=scaled).take(np.isfinite(scaled))
            return replace(mixture, nodes=kept).pruned
        away = fitted - errors[0][:, None]
        # Favouring heavy systems keeps the choice among those that the posterior supports.
        gain = -(errors[0] @ away) / np.linalg.norm(away + 1e-12, axis=0) * masses**0.05
        gain[chosen] = 0
        best = np.argsort(-gain)[: 1 + len(chosen) // 8]
        if gain[best[0]] <= 0:
            break
        chosen = np.union1d(chosen, best)
    return mixture
