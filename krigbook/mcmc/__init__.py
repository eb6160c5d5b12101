"""Markov chain Monte Carlo: samplers, their diagnostics, and truncated normal draws."""

from krigbook.mcmc.chains import Chains
from krigbook.mcmc.convergence import sample_until_converged
from krigbook.mcmc.diagnostics import autocorrelation, ess, monte_carlo_error, r_hat
from krigbook.mcmc.samplers import gibbs, metropolis_hastings, metropolis_within_gibbs
from krigbook.mcmc.truncated import log_interval_probability, truncated_moments, truncated_normal

__all__ = [
    "Chains",
    "autocorrelation",
    "ess",
    "gibbs",
    "log_interval_probability",
    "metropolis_hastings",
    "metropolis_within_gibbs",
    "monte_carlo_error",
    "r_hat",
    "sample_until_converged",
    "truncated_moments",
    "truncated_normal",
]
