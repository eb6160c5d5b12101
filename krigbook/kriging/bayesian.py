"""The fit of a `BayesianKriging` model: on a grid where that serves, and otherwise by MCMC."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.core import parallel
from krigbook.core.arguments import Seed, as_generator
from krigbook.core.discrete import Discrete
from krigbook.core.errors import InputError, holding_warnings, warn
from krigbook.core.transforms import NormalScore
from krigbook.kriging.fit import Fit
from krigbook.kriging.inference import checks
from krigbook.kriging.inference.continuous import sample_continuously
from krigbook.kriging.inference.draws import LEAST_REWEIGHTED_ESS, reweighted, sample_on_lattice
from krigbook.kriging.inference.grid import posterior_on_grid, reference_parameters
from krigbook.kriging.inference.large_surveys import LargeSurvey, from_patches
from krigbook.kriging.inference.settings import BayesianSettings, Sampling
from krigbook.kriging.mixture import Mixture
from krigbook.kriging.model.priors import Each, Prior, is_continuous
from krigbook.kriging.predicting.prediction import Prediction
from krigbook.kriging.sensitivity import Priors, sensitivity
from krigbook.kriging.solvers.problem import Problem
from krigbook.kriging.validating import refitting
from krigbook.kriging.validating.left_out import left_out
from krigbook.kriging.validating.validation import Validation
from krigbook.mcmc.chains import Chains

if TYPE_CHECKING:
    import pandas as pd

MOST_RESAMPLED_FOLDS = 24


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BayesianFit(Fit):
    """The fit of a `BayesianKriging` model: a posterior over its parameters.

    `chains` has the sampler's draws, if there was one. `source` is the fit whose draws `with_prior`
    reweighted to make this one; it is None if this one was fitted afresh.
    """

    model: BayesianSettings[BayesianFit]
    chains: Chains | None = None
    source: BayesianFit | None = None

    @property
    def diagnostics(self) -> pd.DataFrame | None:
        """After sampling, `r_hat` and `ess` for each parameter; otherwise None."""
        if self.source is None:
            return None if self.chains is None else self.chains.diagnostics
        table = self.source.diagnostics
        assert table is not None
        share = (self.source.mixture.nodes.weight**2).sum() / (self.mixture.nodes.weight**2).sum()
        return table.assign(ess=table["ess"] * min(share, 1.0))

    @property
    def on_grid(self) -> bool:
        return self.inferred.nodes.log_prior is not None

    def with_prior(self, prior: Prior) -> BayesianFit:
        """The same data under another prior, reusing every factorisation that still serves.

        A grid gives exactly what a fresh fit would. Draws are reweighted if that leaves 200
        effective ones, and are otherwise made again.
        """
        model, source = self.model.replace(prior=prior), self.source or self
        exact = self.inferred is self.mixture
        if exact and source.chains is not None and not uses_grid(model, self.mixture.problem):
            mixture = reweighted(source.mixture, source.model.prior, prior)
            if mixture is not None:
                fit = replace(source, model=model, mixture=mixture, chains=None, source=source)
                table, kept = fit.diagnostics, 1 / (mixture.nodes.weight**2).sum()
                if table is not None and np.min([kept, *table["ess"]]) >= LEAST_REWEIGHTED_ESS:
                    return fit
        return model.fit_problem(self.mixture.problem, self.seed, self._large)

    def sensitivity(self, priors: Priors | None = None, **options: Any) -> pd.DataFrame:
        """A table of how far the results move under other priors, with one row for each.

        `attrs["verdict"]` says in a sentence whether the conclusion survives them, and
        `attrs["survives"]` says it as a truth value. docs/priors.md explains the columns and the
        default priors to compare.
        """
        return sensitivity(self, priors, **options)

    def _discrete_parameters(self) -> set[str]:
        prior = self.model.prior
        return {name for name in vars(prior) if isinstance(prior.law(name), Discrete)}

    def _lines(self) -> list[str]:
        heading = f"BayesianKriging of {self.survey.about.label} by {self.method}"
        lines = [f"{heading}: {len(self.survey):,} samples", f"Medians: {self.parameters!r}"]
        return [*lines, self.approximation] if self.approximation else lines

    def _leave_one_out(self, refit: bool) -> Validation:
        problem, model, survey = self.mixture.problem, self.model, self.survey
        kind = "leave-one-out" if refit else "leave-one-out, posterior fixed"
        notes: tuple[str, ...] = ()
        if (
            refit
            and problem.scale_is_fitted
            and (model.prior.has_scale or isinstance(model.transform, NormalScore))
        ):
            prediction, rows = Prediction([]), np.arange(len(survey))
            parts = refitting.refit(model, survey, refitting.singly(rows), self.seed)
        elif self.on_grid or not refit:
            folds = self._folds if refit else left_out(self.mixture.pruned, reweight=False)
            prediction, rows = folds.prediction(), np.flatnonzero(folds.cancelled)
            parts = refitting.refit(model, survey, refitting.singly(rows), self.seed)
        else:
            folds = self._folds
            prediction, rows = folds.prediction(), folds.unreliable()
            if len(rows) > MOST_RESAMPLED_FOLDS:
                notes = (
                    f"Reweighting the draws was unreliable for {len(rows)} left-out samples, and "
                    f"only the worst {MOST_RESAMPLED_FOLDS} were sampled afresh. The criteria may "
                    "be too kind: check them with k_fold.",
                )
                warn(notes[0])
                rows = rows[:MOST_RESAMPLED_FOLDS]
            jobs = zip(rows, as_generator(self.seed).spawn(len(rows)), strict=True)
            work = partial(_resampled_fold, model, problem)
            label = "Resampling hard folds" if len(rows) else None
            parts = list(
                zip(refitting.singly(rows), parallel.run(work, jobs, label=label), strict=True)
            )
        return Validation(
            survey,
            prediction.replacing(parts),
            kind,
            self.seed,
            notes,
            tuple(rows.tolist()),
            parameters_fixed=not refit,
        )


def _resampled_fold(
    model: BayesianSettings[BayesianFit], problem: Problem, job: tuple[int, np.random.Generator]
) -> Prediction:
    """One fold by a short run in which that sample's value is wholly unknown."""
    row, rng = job
    sampling = Sampling(warmup=60, draws=120, most_draws=120, keep=960)
    with holding_warnings():
        mixture, _ = _sample(model.replace(sampling=sampling), problem.ignoring(row), rng)
    return left_out(mixture).prediction(np.array([row]))


def _has_continuous_mean(prior: Prior) -> bool:
    return any(
        map(is_continuous, prior.mean.laws if isinstance(prior.mean, Each) else [prior.mean])
    )


def _obstacle(model: BayesianSettings[BayesianFit], problem: Problem) -> str | None:
    """What the grid cannot do here, in words."""
    prior = model.prior
    reference = reference_parameters(prior) and (problem.errors is not None or prior.law("nugget"))
    obstacles = {
        "non-detects": len(problem.hidden),
        "zones": problem.zones,
        "one range per input": model.per_input,
        "a prior on the mean that is not conjugate": _has_continuous_mean(prior),
    }
    if reference_parameters(prior) and problem.zones:
        raise InputError(
            "The reference prior is derived for a single field. Use the default prior with `by`."
        )
    if reference:
        raise InputError(
            "The reference prior is derived for a nugget ratio and no known errors. "
            "Use the default prior here, or leave out error_sd and the prior on `nugget`."
        )
    return next((words for words, present in obstacles.items() if present), None)


def uses_grid(model: BayesianSettings[BayesianFit], problem: Problem) -> bool:
    """Whether the model's `method` comes to the grid on this survey."""
    obstacle = _obstacle(model, problem)
    if model.method == "grid" and obstacle:
        raise InputError(f"The grid cannot handle {obstacle}. Use method='auto' or 'mcmc'.")
    if model.method != "auto":
        return model.method == "grid"
    # Known errors need a factorisation for every range, nugget and transform.
    choices = len(model.branches) * (len(problem.transforms) if problem.errors is not None else 1)
    costly = choices > 2 and (problem.errors is not None or model.prior.law("nugget") is not None)
    return not (obstacle or costly or is_continuous(model.prior.variance))


def _sample(
    model: BayesianSettings[BayesianFit], problem: Problem, rng: np.random.Generator
) -> tuple[Mixture, Chains]:
    prior = model.prior
    if (
        model.per_input
        or problem.zones
        or problem.errors is not None
        or prior.law("nugget") is not None
        or is_continuous(prior.variance)
        or _has_continuous_mean(prior)
    ):
        brief = model.method == "auto"
        return sample_continuously(
            problem, model.branches, prior, model.sampling, rng, model.per_input, brief
        )
    return sample_on_lattice(problem, model.branches, prior, model.sampling, rng)


def require_posterior(model: BayesianSettings[BayesianFit], problem: Problem) -> None:
    """Refuse a survey and prior that give no posterior, and warn of doubts."""
    prior = model.prior
    if isinstance(prior.range, Each) and not model.per_input:
        raise InputError("`Each` gives one range per input. Add anisotropy=kb.PerInput().")
    checks.require_information(
        problem,
        mean=prior.law("mean") is None,
        variance=prior.law("variance") is None,
        range=not isinstance(prior.law("range"), Discrete),
    )
    checks.require_nugget_for_replicates(problem, prior.law("nugget_ratio") != Discrete(0.0))
    checks.warn_of_doubts(problem, not isinstance(prior.nugget or prior.nugget_ratio, float))
    if prior.law("variance") is None:
        checks.warn_of_heavy_tails(problem, len(problem.trend) * (prior.law("mean") is None))


def fit_bayesian(model: BayesianSettings[BayesianFit], problem: Problem, seed: Seed) -> BayesianFit:
    ranges = model.prior.law("range")
    count = len(ranges.values) if isinstance(ranges, Discrete) else 12
    checks.require_size(problem.survey, 8 * count * len(model.branches))
    require_posterior(model, problem)
    if uses_grid(model, problem):
        mixture = posterior_on_grid(problem, model.branches, model.prior, model.refine)
        chains, method = None, "grid"
    else:
        mixture, chains = _sample(model, problem, as_generator(seed))
        method = "data augmentation" if len(problem.hidden) else "MCMC"
    if model.prior.law("variance") is None:
        checks.warn_of_vanishing_variance(problem, mixture.nodes)
    return BayesianFit(model=model, mixture=mixture, method=method, seed=seed, chains=chains)


def fit_large(model: BayesianSettings[BayesianFit], large: LargeSurvey, seed: Seed) -> BayesianFit:
    """A fit that holds the parameters of a large survey. It is not one to predict from."""
    problem = large.problem
    require_posterior(model, problem)
    obstacles = {
        "known errors": problem.errors is not None,
        "a reference prior": reference_parameters(model.prior),
        "MCMC": not uses_grid(model, problem),
    }
    if obstacle := large.obstacle or next((k for k, present in obstacles.items() if present), None):
        return from_patches(large, obstacle, partial(model.infer, seed=seed))
    mixture = large.posterior(model.prior, model.refine)
    return BayesianFit(model=model, mixture=mixture, method="grid", seed=seed)
