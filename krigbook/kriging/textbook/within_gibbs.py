"""Metropolis-within-Gibbs on all the parameters (Wieskotten 2023, sections 2.8.2.1 and 3.4.5).

With K = R + τI, r = z - Fβ, and the priors β ~ N(m, Λ⁻¹) and σ² ~ νs / χ²(ν), one sweep draws

    β            normal, with precision F'K⁻¹F / σ² + Λ
    σ²           (νs + r'K⁻¹r) / χ²(ν + n)
    hidden z     truncated normal, each given all the others
    range and τ  by a Metropolis step on prior × |K|^-½ exp(-r'K⁻¹r / 2σ²)

The thesis's last line lacks |K|^-½ and the ½. Its σ² step holds only with τ fixed, as it is here.
"""

import numpy as np

from krigbook.core.arguments import Array, Seed, as_count, as_generator
from krigbook.core.discrete import Discrete
from krigbook.core.survey import Survey
from krigbook.kriging.bayesian import BayesianFit
from krigbook.kriging.inference.hidden import gibbs_sweep
from krigbook.kriging.models import BayesianKriging
from krigbook.kriging.solvers import algebra
from krigbook.kriging.textbook.target import Target, draw_variance, log_normal_density
from krigbook.mcmc.convergence import MAX_DRAWS
from krigbook.mcmc.steps import GibbsStep, MetropolisStep, RandomWalk, State
from krigbook.mcmc.sweeps import Step


def gibbs_kriging(
    model: BayesianKriging,
    survey: Survey,
    *,
    chains: int = 4,
    warmup: int = 500,
    draws: int | None = None,
    max_draws: int = MAX_DRAWS,
    keep: int = 600,
    seed: Seed = 0,
) -> BayesianFit:
    """Bayesian kriging by the chain of De Oliveira (2005), with or without non-detects.

    The model has one kernel and one transform. Its prior is flat or normal on the mean, 1 / σ² or
    `ScaledInvChi2` on the variance, and one density or number on the range and the nugget ratio; or
    `ScaledInvChi2` on both variance and nugget. `chains` to `max_draws` are as in `kb.mcmc`, and
    `keep` of the draws become nodes.

    It takes any trend and any censoring, but no `error_sd`. An inverse-gamma prior IG(a, b) is
    `ScaledInvChi2(2 * a, b / a)`. `fit.chains["hidden_score"]` is on the transformed scale, and
    `fit.hidden_values()` on that of the values.

    This sampler is for study and comparison: `model.fit` reaches the same posterior sooner. Refits,
    as in `k_fold`, use the model's own method.

    >>> survey = Survey([0.0, 1.0, 2.5, 4.0, 6.0], [1.0, 1.5, 3.0, 2.0, 0.5])
    >>> gibbs_kriging(BayesianKriging(), survey, warmup=10, draws=20).chains
    Chains(4 chains of 20 draws: range, variance, nugget_ratio, nugget, mean)
    """
    target, rng = Target(model, survey), as_generator(seed)
    starts = [target.start(rng) for _ in range(as_count(chains, "chains"))]
    lengths = {"warmup": warmup, "draws": draws, "max_draws": max_draws, "seed": seed}
    steps = _Sweep(target).steps
    return target.sample("Metropolis-within-Gibbs", steps, starts, target.named, keep, **lengths)


class _Sweep:
    """The distribution of each part of the state, given the rest."""

    def __init__(self, target: Target) -> None:
        self.target, self.nugget_prior = target, target.prior.law("nugget")

    def steps(self, start: State) -> list[Step]:
        steps: list[Step] = [GibbsStep("beta", self.beta), GibbsStep("variance", self.variance)]
        if len(self.target.hidden):
            steps.append(GibbsStep("z", self.completed))
        laws = {"log_range": self.target.range_law, "log_ratio": self.target.nugget_law}
        if jumps := {name: 0.5 for name, law in laws.items() if not isinstance(law, Discrete)}:
            steps.append(MetropolisStep(list(jumps), self.log_density, RandomWalk(start, jumps)))
        return steps

    def _root(self, state: State) -> Array:
        return self.target.root(state["log_range"], state["log_ratio"])

    def _residual(self, state: State) -> Array:
        return state["z"] - self.target.trend @ state["beta"]

    def beta(self, state: State, rng: np.random.Generator) -> Array:
        both = np.column_stack([self.target.trend, state["z"]])
        white = algebra.forward(self._root(state), both) / np.sqrt(state["variance"])
        return self.target.draw_beta(white[:, :-1], white[:, -1], rng)

    def variance(self, state: State, rng: np.random.Generator) -> float:
        white = algebra.forward(self._root(state), self._residual(state))
        count, squares = len(white), float(white @ white)
        if (nugget := self.nugget_prior) is not None:
            # At a fixed τ the nugget is τσ², so its prior speaks of σ² too, and is conjugate.
            count += nugget.df
            squares += nugget.df * nugget.scale / np.exp(state["log_ratio"])
        return draw_variance(self.target.prior.law("variance"), count, squares, rng)

    def completed(self, state: State, rng: np.random.Generator) -> Array:
        target, z = self.target, state["z"].copy()
        columns = np.column_stack([np.eye(len(z))[:, target.hidden], self._residual(state)])
        white = algebra.forward(self._root(state), columns)
        products = (white[:, :-1].T @ white / state["variance"])[None]
        precision, pull = products[..., :-1], products[..., -1]
        values = z[None, target.hidden]
        z[target.hidden] = gibbs_sweep(values, pull, precision, target.lower, target.upper, rng)[0]
        return z

    def log_density(self, state: State) -> float:
        target, log_nugget = self.target, state["log_ratio"]
        if self.nugget_prior is not None:
            log_nugget = log_nugget + np.log(state["variance"])
        log_prior = target.log_prior(target.range_law, state["log_range"])
        log_prior += target.log_prior(target.nugget_law, log_nugget)
        if log_prior == -np.inf:
            return log_prior
        residual = self._residual(state)
        return log_prior + log_normal_density(self._root(state), state["variance"], residual)
