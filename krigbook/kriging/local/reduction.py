"""From the nodes that hold the parameters to the few that local prediction can afford.

Every distinct covariance matrix costs one solve per target. They are resampled evenly by weight,
and each that is kept brings all its nodes. The more samples there are, the sharper the posterior
and the fewer it takes.
"""

from dataclasses import replace

import numpy as np

from krigbook.core.arguments import Array
from krigbook.kriging.local.imputation import CHAINS, imputed
from krigbook.kriging.local.mixture import LocalMixture
from krigbook.kriging.mixture import Mixture
from krigbook.kriging.nodes import Nodes
from krigbook.kriging.problem import Problem, System


def most_matrices(samples: int) -> int:
    return 32 if samples <= 600 else 8 if samples <= 5_000 else 3


def _evenly(weight: Array, order: Array, count: int) -> Array:
    """`count` items at even steps of their cumulative weight, taken in this order."""
    steps = np.searchsorted(np.cumsum(weight[order]), (np.arange(count) + 0.5) / count)
    return order[np.minimum(steps, len(order) - 1)]


def _matrices(source: Mixture) -> Array:
    """A number for each node, the same for those that have one matrix K."""
    nodes = source.nodes
    keys = [nodes.system, nodes.nugget_ratio]
    if source.problem.errors is not None and nodes.variance is not None:
        keys += [nodes.transform, nodes.variance]
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()


def _few_matrices(source: Mixture, count: int) -> Nodes:
    nodes, matrix = source.nodes, _matrices(source)
    masses = np.bincount(matrix, nodes.weight)
    if len(masses) <= count:
        return nodes
    usual = np.bincount(matrix, nodes.weight * nodes.transform) / np.maximum(masses, 1e-300)
    picks = _evenly(masses, np.argsort(usual.round(), kind="stable"), count)
    times = np.bincount(picks, minlength=len(masses))[matrix]
    weight = nodes.weight * times / np.maximum(masses[matrix], 1e-300)
    kept = weight > 1e-6
    return replace(nodes.take(kept), log_weight=np.log(weight[kept]))


def _few_nodes(source: Mixture, count: int) -> Nodes:
    nodes = source.nodes
    order = np.lexsort((_matrices(source), nodes.transform))
    return replace(nodes.take(_evenly(nodes.weight, order, count)), log_weight=np.zeros(count))


def reduced(
    source: Mixture, problem: Problem, neighbours: int, moving: bool, rng: np.random.Generator
) -> LocalMixture:
    """The local mixture over the whole `problem`, with the parameters of `source`."""
    incomplete = len(problem.hidden) > 0 and len(source.problem) < len(problem)
    source = source.pruned
    few = (
        _few_nodes(source, CHAINS)
        if incomplete
        else _few_matrices(source, most_matrices(len(problem)))
    )
    source = replace(source, nodes=few)
    matrix, systems, roots = _matrices(source), [], []
    sill, beta = np.empty(len(few)), np.empty((len(few), len(problem.trend)))
    for index in range(matrix.max() + 1):
        rows = np.flatnonzero(matrix == index)
        predictor = source.predictor(rows)
        sill[rows], beta[rows] = predictor.sill, predictor.beta
        system = System(predictor.system.structure, float(predictor.nugget_ratio[0]))
        if problem.errors is not None:
            system = replace(system, transform=predictor.transform[0], variance=sill[rows[0]])
        systems.append(system)
        roots.append(None if predictor.root is None else predictor.root[0])

    nodes = replace(few, systems=tuple(systems), system=matrix, variance=sill, beta=beta)
    metric = systems[np.bincount(matrix, few.weight).argmax()].structure
    if incomplete:
        nodes = imputed(problem, nodes, metric, rng)
    moving = moving and roots[0] is not None
    return LocalMixture(
        problem, source.conjugate, nodes, neighbours, moving, metric, tuple(roots), predictor.df
    )
