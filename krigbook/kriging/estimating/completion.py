"""Draws of the hidden values under one set of parameters: a truncated multivariate normal law.

Redrawing one value at a time is enough for a rough field. In a smooth one, each value is pinned by
its hidden neighbours and barely moves, so a second kind of sweep moves them together.
"""

import numpy as np

from krigbook.core.arguments import Array
from krigbook.kriging import solver
from krigbook.kriging.estimating.likelihood import Estimate, Likelihood
from krigbook.kriging.hidden import gibbs_sweep, starting_values
from krigbook.mcmc.truncated import truncated_normal

_PINNED = 20.0
"""Values move together once the hidden neighbours divide some value's variance by this much."""

_LEAST_ROOM = 1e-150


def first_guess(likelihood: Likelihood) -> Array:
    """One value inside each interval, from which chains can start."""
    problem, t = likelihood.problem, likelihood.transform
    lower, upper = (ends[t] for ends in problem.hidden_bounds)
    step = problem.typical_variance[t] ** 0.5 / 2
    return starting_values(lower, upper, problem.scores[t, problem.hidden], step)


def completed(likelihood: Likelihood, values: Array) -> Array:
    """The centred data, with these values in place of the hidden ones."""
    problem, t = likelihood.problem, likelihood.transform
    data = problem.centred[t].copy()
    data[problem.hidden] += values - problem.scores[t, problem.hidden]
    return data


def sweeps(
    likelihood: Likelihood,
    estimate: Estimate,
    values: Array,
    count: int,
    rng: np.random.Generator,
    flat_trend: bool = False,
) -> list[Array]:
    """Chains (chains, hidden) after each of `count` sweeps. `flat_trend` integrates β out."""
    problem, t, hidden = likelihood.problem, likelihood.transform, likelihood.problem.hidden
    inverse = solver.cholesky(problem.matrix(estimate.system)).inverse()
    if flat_trend:
        weighted = problem.columns.T @ inverse
        leverage = solver.inverse_root(weighted @ problem.columns)[0] @ weighted
        inverse = inverse - leverage.T @ leverage
    rows = inverse[hidden] / estimate.variance
    fixed = rows @ (problem.scores[t] - problem.columns @ estimate.beta)
    precision, (lower, upper) = rows[:, hidden], (ends[t] for ends in problem.hidden_bounds)
    directions = solver.inverse_root(inverse[np.ix_(hidden, hidden)])[0] * estimate.variance**0.5
    pinned = ((directions**2).sum(axis=0) * precision.diagonal()).max() > _PINNED

    def pull(values: Array) -> Array:
        return fixed + (values - problem.scores[t, hidden]) @ precision

    states = []
    for index in range(count):
        if pinned and index % 2 == 0:
            values = joint_sweep(values, pull(values), directions, lower, upper, rng)
        values = gibbs_sweep(values, pull(values), precision[None], lower, upper, rng)
        states.append(values)
    return states


def joint_sweep(
    values: Array,
    pull: Array,
    directions: Array,
    lower: Array,
    upper: Array,
    rng: np.random.Generator,
) -> Array:
    """A Gibbs step along each row of `directions`; the other arguments are `gibbs_sweep`'s.

    The rows are a triangular C with CQC' = I. Along them the untruncated law is independent
    standard normals, and the intervals leave each step a segment to land on.
    """
    moved = values.T.copy()
    sides = [(s, end[:, None]) for s, end in ((-1, lower), (1, upper)) if np.isfinite(end).any()]
    for size, offset in enumerate(directions @ pull.T, start=1):
        direction, part = directions[size - 1, :size, None], moved[:size]
        # The share of its room that each value uses up per unit of the step: the largest decides.
        forward, backward = np.full((2, len(values)), _LEAST_ROOM)
        for side, end in sides:
            rate = side * direction / np.maximum(side * (end[:size] - part), _LEAST_ROOM)
            forward = np.maximum(forward, rate.max(axis=0))
            backward = np.maximum(backward, -rate.min(axis=0))
        step = truncated_normal(offset - 1 / backward, offset + 1 / forward, rng) - offset
        part += direction * step
    return np.clip(moved.T, lower, upper)
