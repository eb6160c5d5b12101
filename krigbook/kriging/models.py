"""The two models, and the steps from a survey to a fit. `inference.settings` has their fields."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from krigbook.core import parallel
from krigbook.core.arguments import Seed, as_generator
from krigbook.core.errors import holding_warnings, warn
from krigbook.kriging import bayesian, plugin
from krigbook.kriging.bayesian import BayesianFit
from krigbook.kriging.fit import Fit
from krigbook.kriging.inference import checks
from krigbook.kriging.inference.large_surveys import LargeSurvey, with_neighbours
from krigbook.kriging.inference.settings import BayesianSettings, Model, PluginSettings
from krigbook.kriging.plugin import PluginFit
from krigbook.kriging.solvers.problem import Problem

Found = TypeVar("Found", bound=Fit)


@dataclass(frozen=True, repr=False, kw_only=True)
class Kriging(PluginSettings[PluginFit]):
    """Simple, ordinary or universal kriging, with parameters given or estimated.

    `range`, `variance` (the partial sill) and `nugget` are estimated by `method`, "reml" or "ml",
    where left as None. A known `mean` makes it simple kriging. Of several kernels, anisotropies or
    powers, the likeliest is chosen. With non-detects it fits by SAEM, which is always ML. `by`
    names a covariate whose values are zones, each a field with its own mean and variance.

    `trend` is "constant", "linear", "quadratic", or a list of coordinate numbers and covariate
    names. `range` is in the unit of the coordinates; `mean`, `variance` and `nugget` are on the
    scale of `transform`.

    >>> from krigbook import Survey
    >>> survey = Survey([0.0, 2.0], [1.0, 3.0])
    >>> fit = Kriging(range=1, variance=1, nugget=0).fit(survey)
    >>> fit.predict([1.0]).mean.round(6).tolist()
    [2.0]
    """

    def infer(self, problem: Problem, seed: Seed) -> PluginFit:
        return plugin.fit_plugin(self, problem, seed)

    def fit_problem(
        self, problem: Problem, seed: Seed, large: LargeSurvey | None = None
    ) -> PluginFit:
        return _fitted(self, problem, seed, large, partial(plugin.fit_large, self))


@dataclass(frozen=True, repr=False, kw_only=True)
class BayesianKriging(BayesianSettings[BayesianFit]):
    """Kriging that averages over the unknown parameters, under a `Prior`.

    Sequences of kernels, powers, azimuths or ratios are averaged over too. `trend` is "constant",
    "linear", "quadratic", or a list of coordinate numbers and covariate names, such as [0, "dist"].
    `by` names a covariate whose values are zones, each a field with its own mean and variance. With
    `neighbours`, each prediction uses only that many of the nearest samples.

    `method` is "grid", "mcmc", or "auto", which computes the posterior on a grid of parameter
    values wherever it can. `refine` doubles that grid so many more times, and `sampling` sets the
    length of the chains.

    >>> from krigbook import Prior
    >>> BayesianKriging("matern32", prior=Prior(nugget_ratio=0))
    kb.BayesianKriging('matern32', prior=kb.Prior(nugget_ratio=0.0))
    """

    def infer(self, problem: Problem, seed: Seed) -> BayesianFit:
        return bayesian.fit_bayesian(self, problem, seed)

    def fit_problem(
        self, problem: Problem, seed: Seed, large: LargeSurvey | None = None
    ) -> BayesianFit:
        return _fitted(self, problem, seed, large, partial(bayesian.fit_large, self))


def _fitted(
    model: Model[Found],
    problem: Problem,
    seed: Seed,
    large: LargeSurvey | None,
    fit_large: Callable[[LargeSurvey, Seed], Found],
) -> Found:
    """Infer the nodes, and give them the solver that the model asks for."""
    as_generator(seed)
    with holding_warnings() as notes:
        if model.neighbours is None or model.neighbours >= len(problem):
            with parallel.blas_for(len(problem)):
                fit = model.infer(problem, seed)
                fit.mixture.pruned.report_jitter()
        else:
            with parallel.one_blas_thread():
                if len(problem) <= checks.EXACT_SAMPLES:
                    fit = model.infer(problem, seed)
                else:
                    large = large or LargeSurvey(problem, model.branches, model.per_input)
                    fit = fit_large(large, seed)
                is_plugin, rng = isinstance(fit, PluginFit), as_generator(seed)
                mixture = with_neighbours(fit.mixture, problem, model.neighbours, is_plugin, rng)
            method = f"{fit.method} with {model.neighbours} neighbours"
            fit = replace(fit, mixture=mixture, method=method, _inferred=fit.mixture, _large=large)
        checks.warn_of_rising_errors(fit.inferred.problem, fit.inferred.nodes)
    for note in notes:
        warn(note)
    return replace(fit, notes=tuple(notes))
