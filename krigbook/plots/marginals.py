"""The prior and posterior of one parameter, as numbers to draw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from krigbook.core.arguments import Array
from krigbook.core.discrete import Discrete
from krigbook.core.errors import InputError, listing
from krigbook.core.transforms import IDENTITY
from krigbook.kriging.inference import axes
from krigbook.kriging.model.priors import ConjugateNormal, Each, Prior, ScaledInvChi2, is_continuous
from krigbook.kriging.posterior import beta_names, covariances

if TYPE_CHECKING:
    import pandas as pd

Cdf = Callable[[Array], Array]
Weights = dict[str, tuple[float, float]]
"""The prior and the posterior weight of each option."""

_STEPS = 160
_CELLS_OF_DRAWS = 12


class Marginal(NamedTuple):
    """Masses at `values` if `discrete`; otherwise densities, per decade where `log`.

    `prior` is None where it has no distribution of its own. An improper prior is `flat` on this
    axis.
    """

    values: Array
    posterior: Array
    prior: Array | None
    discrete: bool = False
    log: bool = False
    flat: bool = False


class Overview(NamedTuple):
    """All that `posterior_panels` shows of a fit: marginals by their axis label, and `choices`."""

    marginals: dict[str, Marginal]
    choices: dict[str, Weights]


def overview(fit: Any) -> Overview:
    """The range, the nugget's share, and each choice that the model averages over."""
    table = covariances(fit.inferred)
    names = [*_ranges(table), "nugget_share"]
    averaged = {setting: weights for setting, weights in choices(fit).items() if setting != "ratio"}
    laws = {axis_label(fit, name): _marginal(fit, name, table) for name in names}
    return Overview(laws, averaged)


def axis_label(fit: Any, parameter: str) -> str:
    """The parameter in words, with its unit."""
    about = fit.survey.about
    if parameter.startswith("range"):
        words = parameter.replace("_", " along input ")
        return f"{words} ({about.coord_unit})" if about.coord_unit else words
    if parameter in ("nugget_share", "nugget_ratio"):
        return "nugget's share of the sill" if "share" in parameter else "nugget over variance"
    words = parameter.replace("beta_", "coefficient of ", 1)
    if fit.parameters.transform != IDENTITY:
        return f"{words}, on the transformed scale"
    if not about.unit or parameter.startswith("beta_"):
        return words
    return f"{words} ({about.unit})" if parameter == "mean" else f"{words}, in ({about.unit})²"


def _ranges(table: pd.DataFrame) -> list[str]:
    return [name for name in table if name.startswith("range_")] or ["range"]


def parameters(fit: Any) -> list[str]:
    """The names that `marginal` takes for this fit."""
    ranges, trend = _ranges(covariances(fit.inferred)), beta_names(fit.mixture.problem)
    return [*ranges, "nugget_share", "nugget_ratio", "nugget", "variance", *trend]


def marginal(fit: Any, name: str) -> Marginal:
    """The parameter's posterior, smoothed so that each cell of the grid keeps its weight."""
    if name not in (known := parameters(fit)):
        raise InputError(f"The fit has no parameter {name!r}. Choose among {listing(known, 12)}.")
    return _marginal(fit, name, covariances(fit.inferred))


def _marginal(fit: Any, name: str, table: pd.DataFrame) -> Marginal:
    share, column = name == "nugget_share", name.replace("_share", "_ratio")
    on_nodes = column.startswith("range") or column == "nugget_ratio"
    values, weights = _nodes(table, column) if on_nodes else _draws(fit, column)
    law = _law(fit, column)
    if isinstance(law, Discrete) or np.ptp(values) == 0:
        points = _masses(values, weights, law if isinstance(law, Discrete) else Discrete(values[0]))
        return points._replace(values=points.values / (1 + points.values)) if share else points

    positive = column not in beta_names(fit.mixture.problem)
    scores = np.log(np.maximum(values, 1e-12 * values.max())) if positive else values
    support = (-np.inf, np.inf)
    if is_continuous(law):
        support = np.log(np.maximum(law.support(), 1e-300)) if positive else law.support()
    cells = [
        _cells(scores[rows], weights[rows], support, exact=fit.method == "grid" and on_nodes)
        for rows in (_lattices(fit, table) if on_nodes else [np.arange(len(scores))])
    ]
    below = _smooth([(_as_shares(edges) if share else edges, masses) for edges, masses in cells])
    prior = _prior_cdf(fit, column, law, positive)
    if share:
        shown = steps = np.linspace(0, 1, _STEPS // 2 + 1)
        raw = steps / np.maximum(1 - steps, 1e-300)
    else:
        edges = np.unique(np.concatenate([edges for edges, _ in cells]))
        steps = _steps(np.interp([0.005, 0.995], below(edges), edges), prior, positive)
        raw = shown = np.exp(steps) if positive else steps
    log = positive and not share
    width = np.diff(steps) / (np.log(10) if log else 1)
    return Marginal(
        np.sqrt(shown[1:] * shown[:-1]) if log else (shown[1:] + shown[:-1]) / 2,
        np.diff(below(steps)) / width,
        None if prior is None else np.diff(prior(raw)) / width,
        log=log,
        flat=law is None and not column.startswith("nugget"),
    )


def choices(fit: Any) -> dict[str, Weights]:
    """For each setting that was averaged over, the prior and posterior weight of each option."""
    problem, nodes = fit.mixture.problem, fit.inferred.nodes
    found: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(lambda: [0.0, 0.0]))
    by_system = np.bincount(nodes.system, nodes.weight, len(nodes.systems))
    priors = [(branch, branch.mass) for branch in fit.model.branches]
    posteriors = zip((system.structure for system in nodes.systems), by_system, strict=True)
    for stage, weighted in enumerate((priors, posteriors)):
        for structure, weight in weighted:
            shape = structure.geometry
            options = {
                "kernel": structure.kernel.name,
                "direction": f"{shape.azimuth:g}°" if shape.ratio < 1 else "none",
                "ratio": f"{shape.ratio:g}",
                "vertical": f"{shape.vertical:g}",
            }
            for setting, option in options.items():
                found[setting][option][stage] += weight
    by_transform = np.bincount(nodes.transform, nodes.weight, len(problem.transforms))
    for transform, *pair in zip(
        problem.transforms, problem.transform_masses, by_transform, strict=True
    ):
        for setting, value in transform.parameters.items():
            for stage, weight in enumerate(pair):
                found[setting][f"{value:g}"][stage] += weight
    return {
        setting: {option: (prior, posterior) for option, (prior, posterior) in options.items()}
        for setting, options in found.items()
        if len(options) > 1 and setting != "onset"  # It means nothing without a bend.
    }


def _nodes(table: pd.DataFrame, column: str) -> tuple[Array, Array]:
    return table[column].to_numpy(), table["weight"].to_numpy()


def _lattices(fit: Any, table: pd.DataFrame) -> list[Array]:
    """The rows of the nodes that share a lattice. A grid refines each branch by itself."""
    if fit.method != "grid":
        return [np.arange(len(table))]
    branch = [name for name in ("kernel", "azimuth", "ratio", "vertical") if name in table]
    return list(table.groupby(branch).indices.values())


def _draws(fit: Any, column: str) -> tuple[Array, Array]:
    """For what is integrated out at each node. It has a meaning within one transform only."""
    draws = fit.sample_parameters(12_000)
    for setting, value in fit.parameters.transform.parameters.items():
        draws = draws[draws[setting] == value]
    return draws[column].to_numpy(), np.full(len(draws), 1 / len(draws))


def _law(fit: Any, column: str) -> Any:
    """The parameter's own prior: None if it is flat, or follows from the other parameters'."""
    prior, problem = fit.model.prior, fit.mixture.problem
    if column.startswith("range"):
        if isinstance(prior.range, Each):
            prior = Prior(range=prior.range.laws[int(column.removeprefix("range_"))])
        if prior.range == "reference" or (prior.range is None and fit.model.per_input):
            return "not drawn"
        return axes.range_law(prior, problem)
    if column.startswith("nugget"):
        if (column == "nugget") != (prior.law("nugget") is not None):
            return None
        return "not drawn" if prior.nugget_ratio == "reference" else axes.nugget_law(prior)
    law = prior.law("variance" if column == "variance" else "mean")
    if isinstance(law, Each):
        return Prior(mean=law.laws[beta_names(problem).index(column)]).law("mean")
    return law.law if isinstance(law, ScaledInvChi2) else law


def _prior_cdf(fit: Any, column: str, law: Any, positive: bool) -> Cdf | None:
    if is_continuous(law):
        cut = law.cdf(0.0) if positive else 0.0  # the fit drops any mass below zero too
        return lambda x: law.cdf(x) / (1 - cut)
    variance = _law(fit, "variance")
    if not isinstance(law, ConjugateNormal) or variance is None:
        return None
    # The conjugate prior is normal given the variance: average it over the variance's prior.
    if isinstance(variance, Discrete):
        sills, masses = np.array(variance.values), np.array(variance.masses)
    else:
        masses = np.full(400, 1 / 400)
        sills = variance.isf((np.cumsum(masses) - masses / 2) * variance.sf(0.0))
    index = beta_names(fit.mixture.problem).index(column) % len(law.mean)
    spreads = np.sqrt(sills * law.relative_covariance[index][index])
    return lambda x: ndtr((x[:, None] - law.mean[index]) / spreads) @ masses


def _masses(values: Array, weights: Array, law: Discrete) -> Marginal:
    support, place = np.unique(law.values, return_inverse=True)
    nearest = np.searchsorted((support[1:] + support[:-1]) / 2, values)
    posterior = np.bincount(nearest, weights, len(support))
    return Marginal(support, posterior, np.bincount(place, law.masses), discrete=True)


def _cells(scores: Array, weights: Array, support: Any, *, exact: bool) -> tuple[Array, Array]:
    """The edges of cells around the scores, and the weight in each.

    Unless the weights are `exact`, cells are joined until sampling noise no longer shows.
    """
    points, place = np.unique(scores, return_inverse=True)
    outside = np.pad(points, 1, mode="reflect", reflect_type="odd")
    edges = np.clip((outside[1:] + outside[:-1]) / 2, *support)
    below = np.concatenate([[0], np.cumsum(np.bincount(place, weights))])
    if not exact:
        low, high = np.interp([0.005, 0.995], below, edges)
        bulk = np.linspace(low, high, _CELLS_OF_DRAWS + 1)
        kept = np.unique([0, *np.abs(edges - bulk[:, None]).argmin(axis=1), len(points)])
        edges, below = edges[kept], below[kept]
    return edges, np.diff(below)


def _as_shares(edges: Array) -> Array:
    """From logarithms of the nugget ratio. The outermost nodes stand for whole tails."""
    shares = expit(edges)
    shares[0], shares[-1] = shares[0] * (shares[0] > 0.02), max(shares[-1], shares[-1] > 0.98)
    return shares


def _smooth(cells: list[tuple[Array, Array]]) -> Cdf:
    """A smooth, rising cdf that gives each cell of each lattice its weight."""
    from scipy.interpolate import PchipInterpolator

    parts = []
    for edges, masses in cells:
        wide = np.maximum.accumulate(edges) + 1e-9 * np.abs(edges).max() * np.arange(len(edges))
        # Weights far below any that could be seen would overflow the interpolation.
        parts.append(PchipInterpolator(wide, np.cumsum([0, *masses]).round(12)))
    return lambda x: np.sum([part(np.clip(x, part.x[0], part.x[-1])) for part in parts], axis=0)


def _steps(bulk: Array, prior: Cdf | None, positive: bool) -> Array:
    """Scores across the posterior's bulk, and as much of the prior's as leaves that legible."""
    (low, high), width = bulk, np.ptp(bulk)
    if prior is not None:
        wide = np.linspace(low - 6 * width, high + 6 * width, 400)
        below = prior(np.exp(np.clip(wide, -600, 600)) if positive else wide)
        start, stop = wide[np.minimum(np.searchsorted(below, [0.002, 0.998]), len(wide) - 1)]
        low, high = min(low, start), max(high, stop)
    margin = (high - low) * (0.15 if prior is None else 0.04)
    return np.linspace(low - margin, high + margin, _STEPS + 1)
