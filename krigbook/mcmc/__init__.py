"""Markov chain Monte Carlo: samplers for a model of your own, and their diagnostics.

A state is a dict of parameters, each a number or an array. The three samplers return `Chains`, and
share these arguments:

- `start` is one state for all `chains` (four unless told), or a list with one for each chain.
  Scatter them, because R-hat cannot see a peak that no chain visits.
- `warmup` is the number of sweeps that are made first and set aside.
- `draws` is the number of sweeps kept in each chain. A number gives exactly that many, with no
  check of convergence. If it is left out, sampling goes on until R-hat ≤ 1.01 and the effective
  sample size is 400, or warns at `max_draws`.
- `seed` fixes the draws.
"""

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
