"""Joint conditional draws.

Each draw takes a node, then σ² and β from that node's posterior, then an unconditional field U at
the samples and the targets. Kriging what U misses at the samples conditions it on the data:

    draw = f'β + U(target) + r'K⁻¹(z - Fβ - U(samples) - noise)
"""

from functools import partial
from typing import Any

import numpy as np

from krigbook.core import parallel
from krigbook.core.arguments import Array
from krigbook.kriging.fields import standard_fields
from krigbook.kriging.mixture import Mixture
from krigbook.kriging.predictor import Predictor
from krigbook.kriging.structure import Pairs
from krigbook.kriging.targets import Targets


def resample(weight: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` node numbers in rising order, each about count × its weight times."""
    picks = np.searchsorted(np.cumsum(weight), (np.arange(count) + rng.random()) / count)
    return np.minimum(picks, len(weight) - 1)


def draw_parameters(predictor: Predictor, rng: np.random.Generator) -> tuple[Array, Array]:
    """σ² (nodes,) and β less its mean (nodes, p), one draw for each of the predictor's nodes."""
    variance, root = predictor.sill, predictor.update.root
    if np.isfinite(predictor.df):
        variance = predictor.update.squares / rng.chisquare(predictor.df, len(variance))
    if root is None:
        return variance, np.zeros_like(predictor.beta)
    noise = rng.standard_normal(predictor.beta.shape) * np.sqrt(variance)[:, None]
    return variance, np.einsum("kij,ki->kj", root, noise)


def _draws(mixture: Mixture, targets: Targets, task: tuple[Array, np.random.Generator]) -> Array:
    """One draw for each of the rows, which share a system: (rows, targets)."""
    rows, rng = task
    problem, predictor = mixture.problem, mixture.predictor(rows)
    n, structure = len(problem), predictor.system.structure
    variance, step = draw_parameters(predictor, rng)
    points = np.vstack([problem.coords, targets.coords])
    fields = standard_fields(structure, points, len(rows), rng) * np.sqrt(variance)
    nugget = variance * predictor.nugget_ratio
    errors = 0.0 if problem.errors is None else problem.errors[predictor.transform].T
    at_samples = fields[:n] + np.sqrt(nugget + errors) * rng.standard_normal((n, len(rows)))
    missed = predictor.factor.rotate(at_samples).T + step @ predictor.trend.T
    pull = predictor.residual - predictor.precision[predictor.matrix] * missed
    pull = pull @ predictor.factor.rotation

    scores = fields[n:].T + (predictor.beta + step) @ targets.terms.T
    for start in range(0, len(targets), 2048):
        chunk = slice(start, start + 2048)
        scores[:, chunk] += pull @ Pairs(problem.coords, targets.coords[chunk]).correlation(
            structure
        )
    if targets.nugget:
        scores += np.sqrt(nugget)[:, None] * rng.standard_normal(scores.shape)
    return problem.back_transform(scores, predictor.transform)


def simulate(
    mixture: Mixture, targets: Targets, count: int, rng: np.random.Generator, executor: Any = None
) -> Array:
    """`count` joint draws on the user's scale, (count, targets)."""
    rows = resample(mixture.nodes.weight, count, rng)
    systems = mixture.nodes.system[rows]
    groups = [rows[systems == system] for system in np.unique(systems)]
    tasks = zip(groups, rng.spawn(len(groups)), strict=True)
    work = partial(_draws, mixture, targets)
    return rng.permutation(
        np.vstack(parallel.run(work, tasks, executor=executor, label="Simulating"))
    )
