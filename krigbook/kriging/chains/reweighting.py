"""Draws made under one prior, weighted to stand for another."""

from dataclasses import replace
from typing import Any

import numpy as np

from krigbook.core.arguments import Array
from krigbook.kriging.conjugate import Conjugate
from krigbook.kriging.integrating.axes import nugget_law, range_law
from krigbook.kriging.integrating.quadrature import variance_is_integrated
from krigbook.kriging.mixture import Mixture
from krigbook.kriging.priors import Prior, is_continuous, law_code


def _log_ratio(old: Any, new: Any, values: Array) -> Array | None:
    """None if the new law has mass where the old one could not have drawn."""
    if not (is_continuous(old) and is_continuous(new)):
        return None
    low, high = old.support()
    if new.cdf(low) + new.sf(high) > 1e-3:
        return None
    inside = np.clip(values, low * (1 + 1e-9), high * (1 - 1e-9))
    return new.logpdf(inside) - old.logpdf(inside)


def _log_evidence(mixture: Mixture) -> Array:
    logs = np.empty(len(mixture.nodes))
    for rows in mixture.nodes.groups:
        predictor = mixture.predictor(rows)
        logs[rows] = predictor.update.log_evidence(predictor.log_det, predictor.variance)
    return logs


def reweighted(mixture: Mixture, old: Prior, new: Prior) -> Mixture | None:
    """The same nodes under the new prior, or None if they cannot stand for it."""
    problem, nodes = mixture.problem, mixture.nodes
    changed = {name for name in vars(old) if law_code(old.law(name)) != law_code(new.law(name))}
    per_input = isinstance(nodes.systems[0].structure.range, tuple)
    reference = "reference" in (old.range, old.nugget_ratio, new.range, new.nugget_ratio)
    integrated = nodes.variance is None and variance_is_integrated(new, problem)
    if (
        "nugget" in changed
        or (changed and reference)
        or ("range" in changed and per_input)
        or ("variance" in changed and not integrated)
        or ("mean" in changed and (nodes.beta is not None or not new.mean_is_conjugate))
    ):
        return None
    terms: list[Array | None] = [nodes.log_weight]
    if "range" in changed:
        ranges = np.array([system.structure.range for system in nodes.systems])[nodes.system]
        terms.append(_log_ratio(range_law(old, problem), range_law(new, problem), ranges))
    if "nugget_ratio" in changed:
        terms.append(_log_ratio(nugget_law(old), nugget_law(new), nodes.nugget_ratio))
    other = replace(mixture, conjugate=Conjugate.of(new, problem.trend))
    if changed & {"mean", "variance"}:
        terms.append(_log_evidence(other) - _log_evidence(mixture))
    if any(term is None for term in terms):
        return None
    log_weight = np.sum(np.array(terms), axis=0)
    if not np.isfinite(log_weight).any():
        return None
    return replace(other, nodes=replace(nodes, log_weight=log_weight).take(np.isfinite(log_weight)))
