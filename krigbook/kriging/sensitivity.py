"""How far the results of a Bayesian fit move under other priors.

A prior on the range or the nugget ratio changes only the weights of the nodes. So their predictions
and their leave-one-out folds are computed once, and each such prior costs little.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from krigbook.core import parallel
from krigbook.core.arguments import Array, Covariates, as_count, as_number
from krigbook.core.caching import cached
from krigbook.core.errors import InputError, holding_warnings, warn
from krigbook.core.grid import Grid
from krigbook.core.progress import track
from krigbook.core.transforms import NormalScore
from krigbook.kriging import prior_verdict
from krigbook.kriging.fit import Fit
from krigbook.kriging.inference.axes import default_range_bounds
from krigbook.kriging.inference.draws import LEAST_REWEIGHTED_ESS, reweighted
from krigbook.kriging.inference.settings import BayesianSettings
from krigbook.kriging.model.nodes import heavy_enough
from krigbook.kriging.model.priors import Each, Prior, ScaledInvChi2
from krigbook.kriging.predicting.distribution import FINE, Distribution
from krigbook.kriging.predicting.prediction import Prediction
from krigbook.kriging.solvers.problem import Problem
from krigbook.kriging.solvers.targets import Targets, Where
from krigbook.kriging.validating.validation import Validation


def alternatives(
    model: BayesianSettings, problem: Problem, variance: float | None
) -> dict[str, Prior]:
    """Priors that each change one part of the model's own, by name.

    A part that the user gave goes back to its default. One left at its default is pulled to either
    side: the range to densities 1 / range² and 1, in place of 1 / range; the nugget's share to a
    mean of 20 % and to a median of 80 %; and a `variance`, if given, to a third and to three times
    that. The larger nugget is the default's ratio times four. Its density is within a factor of
    four of the default's everywhere, so it gives way where the samples show a small nugget.
    """
    from scipy import stats

    own, found = model.prior, {}
    if own.range is None:
        bounds = default_range_bounds(problem, model.per_input)
        shorter = [stats.truncpareto(1, high / low, scale=low) for low, high in bounds]
        longer = [stats.uniform(low, high - low) for low, high in bounds]
        for name, laws in (("shorter ranges", shorter), ("longer ranges", longer)):
            found[name] = own.replace(range=Each(laws) if model.per_input else laws[0])
    else:
        found["default range"] = own.replace(range=None)
    if own.nugget is None and own.nugget_ratio is None:
        found["smaller nugget"] = own.replace(nugget_ratio=stats.betaprime(1, 4))
        found["larger nugget"] = own.replace(nugget_ratio=stats.betaprime(1, 1, scale=4))
    else:
        found["default nugget"] = own.replace(nugget_ratio=None, nugget=None)
    if own.law("mean") is not None:
        found["flat mean"] = own.replace(mean=None)
    if own.law("variance") is not None:
        found["default variance"] = own.replace(variance=None)
    elif variance:
        found["smaller variance"] = own.replace(variance=ScaledInvChi2(3, variance / 3))
        found["larger variance"] = own.replace(variance=ScaledInvChi2(3, variance * 3))
    if sum(name.startswith(("default", "flat")) for name in found) > 1:
        found["all defaults"] = Prior()
    return found


if TYPE_CHECKING:
    import pandas as pd

Priors = Prior | Sequence[Prior] | Mapping[str, Prior]

OWN = "as fitted"


def _model(fit: Fit) -> BayesianSettings:
    assert isinstance(fit.model, BayesianSettings)
    return fit.model


def _probes(fit: Fit, grid: Where | None, covariates: Covariates, cells: int) -> tuple[Array, dict]:
    """At most `cells` places to compare predictions at, and their covariates."""
    survey, needed = fit.survey, fit.mixture.problem.trend.covariates
    rng = np.random.default_rng(0)
    if grid is None and (
        needed or survey.dimensions > 3 or not np.ptp(survey.coords[:, :2], 0).any()
    ):
        # No site is known, so take places between pairs of samples.
        ends, share = rng.integers(len(survey), size=(2, cells)), rng.uniform(0.2, 0.8, cells)
        labelled, nearer = fit.mixture.problem.trend.groups, np.where(share > 0.5, *ends)
        between = {
            c: v[nearer]
            if c in labelled
            else (np.array([share, 1 - share]) * v[ends].astype(float)).sum(axis=0)
            for c, v in survey.covariates.items()
            if c in needed
        }
        first, second = survey.coords[ends]
        return second + share[:, None] * (first - second), between
    grid = Grid.covering(survey, cells) if grid is None else grid
    points = Targets.of(fit.mixture.problem, grid, covariates).coords + fit.mixture.problem.origin
    if not len(points):
        raise InputError("`grid` has no point. Give a kb.Grid, or points (m, d).")
    columns = {**getattr(grid, "covariates", {}), **({} if covariates is None else covariates)}
    count = min(cells, len(points))
    rows = np.unique(((np.arange(count) + rng.random(count)) * len(points) / count).astype(int))
    return points[rows], {c: np.broadcast_to(columns[c], len(points))[rows] for c in needed}


class _Reweighting:
    """Predictions and validations under those `priors` that need only new weights."""

    def __init__(self, fit: Fit, priors: Mapping[str, Prior], targets: Targets) -> None:
        self.fit, self.targets = fit, targets
        found = {name: self._log_ratios(prior) for name, prior in priors.items()}
        self.log_ratios = {name: logs for name, logs in found.items() if logs is not None}

    def _log_ratios(self, prior: Prior) -> Array | None:
        fit, own = self.fit, _model(self.fit).prior
        mixture = fit.mixture
        refits = mixture.problem.scale_is_fitted and (
            own.has_scale or isinstance(_model(fit).transform, NormalScore)
        )
        same = all(Prior(**{n: getattr(own, n)}) == Prior(**{n: getattr(prior, n)})
                   for n in ("mean", "variance", "nugget"))  # fmt: skip
        if fit.inferred is not mixture or refits or not same:
            return None
        other = reweighted(mixture, own, prior)
        if other is None or len(other.nodes) < len(mixture.nodes):
            return None
        old, new = mixture.nodes.weight, other.nodes.weight
        # A grid is fine only where the posterior was, and draws must leave enough effective ones.
        kept = 1 / (new**2 / np.maximum(old, 1e-300)).sum()
        sampled = mixture.nodes.log_prior is None
        if kept < 0.1 or (sampled and kept < 0.999 and 1 / (new @ new) < LEAST_REWEIGHTED_ESS):
            return None
        return other.nodes.log_weight - mixture.nodes.log_weight

    @cached
    def _components(self) -> tuple[Array, dict[str, Array], Array, Array, float]:
        mixture = self.fit.mixture
        weights = {
            name: replace(mixture.nodes, log_weight=mixture.nodes.log_weight + logs).weight
            for name, logs in self.log_ratios.items()
        }
        keep = heavy_enough(np.column_stack(list(weights.values())))
        kept = mixture.restricted(keep)
        weights = {name: weight[keep, None] for name, weight in weights.items()}
        return kept.nodes.transform, weights, *kept.components(self.targets), kept.df

    def predict(self, name: str) -> Prediction:
        transform, weights, location, scale, df = self._components
        transforms = self.fit.mixture.problem.transforms
        law = Distribution.of(transforms, transform, weights[name], location, scale, df, FINE)
        return Prediction.in_order([law])

    def leave_one_out(self, name: str) -> Validation | None:
        """None if some fold needs a fit of its own."""
        folds = self.fit._folds
        if folds.cancelled.any():
            return None
        if name != OWN:
            log_weight = folds.log_weight + self.log_ratios[name][folds.rows, None]
            folds = replace(folds, log_weight=log_weight)
        return Validation(self.fit.survey, folds.prediction(), "leave-one-out", self.fit.seed)


def _criteria(validation: Validation) -> dict[str, float]:
    survey = validation.survey
    distinct = len(np.unique(survey.values[survey.measured]))
    names = ("q2", "pva", "pia", "mse_alpha", "log_score")[0 if distinct > 1 else 3 :]
    row = {name: getattr(validation, name) for name in names}
    return row | {
        "coverage_90": validation.coverage(0.9),
        "passed": prior_verdict.holds(validation),
    }


def _moves(predictions: dict[str, Prediction], threshold: float | None) -> dict[str, dict]:
    quantiles = {name: p.quantile(prior_verdict.QUANTILES) for name, p in predictions.items()}
    rows = {name: prior_verdict.map_moves(quantiles[OWN], q) for name, q in quantiles.items()}
    if threshold is not None:
        chances = {name: prediction.sf(threshold) for name, prediction in predictions.items()}
        for name, chance in chances.items():
            rows[name] |= prior_verdict.decision_moves(chances[OWN], chance)
    return rows


def _named(priors: Priors) -> dict[str, Prior]:
    if isinstance(priors, Prior):
        priors = [priors]
    if isinstance(priors, list | tuple):
        priors = {f"prior {number}": prior for number, prior in enumerate(priors, 1)}
    if not isinstance(priors, Mapping) or not priors or OWN in priors:
        raise InputError(
            f"`priors` is a kb.Prior, a list of them, or a dict with names other than {OWN!r}."
        )
    for name, prior in priors.items():
        if not isinstance(prior, Prior):
            raise InputError(f"{name!r} in `priors` is {prior!r}. Give a kb.Prior(...).")
    return dict(priors)


def _defaults(fit: Fit) -> dict[str, Prior]:
    problem = fit.mixture.problem
    has_scale = len(problem.transforms) == 1 and not problem.scale_is_fitted
    return alternatives(_model(fit), problem, fit.parameters.variance if has_scale else None)


def sensitivity(
    fit: Fit,
    priors: Priors | None = None,
    *,
    threshold: float | None = None,
    grid: Where | None = None,
    covariates: Covariates = None,
    cells: int = 300,
    validate: bool = True,
) -> pd.DataFrame:
    """One row for the fit's own prior and for each of `priors`: a dict, a list, or `alternatives`.

    Predictions are compared at up to `cells` places of `grid`, a `Grid` or points.

    - `shift`, `largest_shift`: the root-mean-square and the largest move of the median, in the
      fit's own sd, taken as its 90 % interval / 3.29;
    - `width`: the geometric mean ratio of the 90 % intervals;
    - with a `threshold`, the expected `share_above` it, the largest `exceedance_change`, and
      `flipped`: the share of the site whose chance of exceeding crosses one half, either way;
    - with `validate`, the leave-one-out criteria, and whether the error bars `passed`. Draws are
      reweighted for every fold, so these can differ a little from `fit.leave_one_out()`.

    `attrs["verdict"]` says in a sentence whether the conclusion `attrs["survives"]`. It also
    weighs `flipped` against `attrs["either_above"]`: for each prior, the share of the site that is
    above the threshold under that one or the fit's own.
    """
    import pandas as pd

    limit = None if threshold is None else as_number(threshold, "threshold")
    chosen = {OWN: _model(fit).prior} | (_defaults(fit) if priors is None else _named(priors))
    for prior in chosen.values():
        _model(fit).replace(prior=prior)  # Refuses what does not suit the model, before any work.
    points, columns = _probes(fit, grid, covariates, as_count(cells, "cells"))
    predictions, criteria, left_out_priors = {}, {}, []
    with parallel.blas_for(len(fit.survey)):
        quick = _Reweighting(fit, chosen, Targets.of(fit.mixture.problem, points, columns))
        for name, prior in track(chosen.items(), "Trying other priors", len(chosen)):
            validation = None
            if name in quick.log_ratios:
                predictions[name] = quick.predict(name)
                validation = quick.leave_one_out(name) if validate else None
            if name not in predictions or (validate and validation is None):
                try:
                    with holding_warnings() as notes:
                        other = fit if name == OWN else fit.with_prior(prior)
                        predictions[name] = other.predict(points, covariates=columns)
                        validation = other.leave_one_out() if validate else None
                except InputError as error:
                    if priors is not None or name == OWN:
                        raise
                    left_out_priors.append(f"The prior “{name}” cannot be tried. {error}")
                    predictions.pop(name, None)
                    continue
                for note in notes:
                    if note not in fit.notes:
                        warn(f"Under the prior “{name}”: {note}")
            criteria[name] = {} if validation is None else _criteria(validation)
    if len(predictions) < 2:
        raise InputError(f"{left_out_priors[0]} Give other `priors` to compare with.")
    for note in left_out_priors:
        warn(note)
    rows = {name: row | criteria[name] for name, row in _moves(predictions, limit).items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("prior")
    if limit is not None:
        table.attrs["either_above"] = table.pop("either_above").to_dict()
    others = {name: row for name, row in rows.items() if name != OWN}
    table.attrs["verdict"], table.attrs["survives"] = prior_verdict.verdict(rows[OWN], others)
    table.attrs["priors"] = {name: repr(chosen[name]) for name in rows}
    return table
