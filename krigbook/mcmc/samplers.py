"""Metropolis-Hastings, Gibbs, and the two combined (Wieskotten 2023, section 2.8).

A state is a dict of parameters, each a number or an array. The three samplers share these
arguments:

- ``start``: one state for all ``chains`` (four unless told), or a list with one per chain. Starts
  that lie far apart give R-hat its best chance to notice a chain that is trapped.
- ``warmup``: sweeps made first and set aside, in ``Chains.warmup``.
- ``draws``: sweeps kept per chain. Left as ``None``, sampling goes on until R-hat ≤ 1.01 and
  ESS ≥ 400, and warns if ``max_draws`` comes first. A number gives exactly that many, unchecked.
- ``seed``: each chain gets its own stream of random numbers from it.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from krigbook.core.errors import InputError
from krigbook.mcmc.chains import Chains
from krigbook.mcmc.convergence import MAX_DRAWS
from krigbook.mcmc.steps import (
    Conditional,
    GibbsStep,
    LogDensity,
    MetropolisStep,
    Proposal,
    RandomWalk,
    State,
)
from krigbook.mcmc.sweeps import Start, Step, run_chains, starting_states


def metropolis_hastings(
    log_density: LogDensity,
    start: Start,
    *,
    step: float | Mapping[str, float] = 1.0,
    adapt: bool = True,
    proposal: Proposal | None = None,
    chains: int | None = None,
    warmup: int = 1000,
    draws: int | None = None,
    max_draws: int = MAX_DRAWS,
    seed: int = 0,
) -> Chains:
    """Sample a distribution known up to a constant, moving all parameters at once.

    ``log_density(state)`` is the log prior plus the log likelihood, and -inf where the state is
    impossible. The proposal is a Gaussian jump of sd ``step``, one for all parameters or one per
    name. With ``adapt`` it is tuned during warm-up and then frozen, so the kept draws are a true
    Markov chain. Your own ``proposal(state, rng)`` replaces the jump and is not tuned: it returns
    the new values and log q(current | proposed) − log q(proposed | current).

    >>> chains = metropolis_hastings(lambda s: -((s["mean"] - 3) ** 2) / 2, {"mean": 0.0})
    >>> chains.converged, round(float(chains["mean"].mean()))
    (True, 3)
    """
    states = starting_states(start, chains)
    steps = _step_sizes(step, list(states[0]))

    def make_steps(state: State) -> list[Step]:
        return [MetropolisStep(list(state), log_density, proposal or RandomWalk(state, steps))]

    return run_chains(
        make_steps, states, warmup=warmup, draws=draws, max_draws=max_draws, adapt=adapt, seed=seed
    )


def gibbs(
    conditionals: Mapping[str, Conditional],
    start: Start,
    *,
    chains: int | None = None,
    warmup: int = 200,
    draws: int | None = None,
    max_draws: int = MAX_DRAWS,
    seed: int = 0,
) -> Chains:
    """Sample by drawing each parameter in turn from its distribution given the others.

    ``conditionals[name](state, rng)`` returns a new draw of that parameter. Here is a pair of
    standard normals with correlation 0.6:

    >>> conditionals = {
    ...     "x": lambda s, rng: rng.normal(0.6 * s["y"], 0.8),
    ...     "y": lambda s, rng: rng.normal(0.6 * s["x"], 0.8),
    ... }
    >>> chains = gibbs(conditionals, {"x": 0.0, "y": 0.0})
    >>> print(np.corrcoef(chains.pooled("x"), chains.pooled("y"))[0, 1].round(1))
    0.6
    """
    states = starting_states(start, chains)
    if others := _without_conditional(conditionals, states[0]):
        raise InputError(
            f"There is no conditional for {', '.join(others)}. Add one, or use "
            "metropolis_within_gibbs, which needs only the log density for such parameters."
        )
    steps: list[Step] = [GibbsStep(name, draw) for name, draw in conditionals.items()]
    return run_chains(
        lambda _: steps,
        states,
        warmup=warmup,
        draws=draws,
        max_draws=max_draws,
        adapt=False,
        seed=seed,
    )


def metropolis_within_gibbs(
    log_density: LogDensity,
    conditionals: Mapping[str, Conditional],
    start: Start,
    *,
    step: float | Mapping[str, float] = 1.0,
    adapt: bool = True,
    chains: int | None = None,
    warmup: int = 1000,
    draws: int | None = None,
    max_draws: int = MAX_DRAWS,
    seed: int = 0,
) -> Chains:
    """Draw the parameters that have a conditional, then give each other one a Metropolis step.

    This is the usual sampler of Bayesian kriging, where the mean and variance have known
    conditionals and the range has none. ``log_density`` may leave out any term that involves only
    parameters with a conditional. ``step`` and ``adapt`` are as in ``metropolis_hastings``.
    """
    states = starting_states(start, chains)
    steps = _step_sizes(step, _without_conditional(conditionals, states[0]))

    def make_steps(state: State) -> list[Step]:
        return [
            *(GibbsStep(name, draw) for name, draw in conditionals.items()),
            *(MetropolisStep([n], log_density, RandomWalk(state, {n: steps[n]})) for n in steps),
        ]

    return run_chains(
        make_steps, states, warmup=warmup, draws=draws, max_draws=max_draws, adapt=adapt, seed=seed
    )


def _without_conditional(conditionals: Mapping[str, Conditional], state: State) -> list[str]:
    if unknown := [name for name in conditionals if name not in state]:
        raise InputError(f"start has no value for {', '.join(unknown)}. Give one per parameter.")
    return [name for name in state if name not in conditionals]


def _step_sizes(step: float | Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    steps = dict(step) if isinstance(step, Mapping) else dict.fromkeys(names, step)
    if set(steps) != set(names) or not all(
        np.ndim(size) == 0 and 0 < size < np.inf for size in steps.values()
    ):
        raise InputError(
            f"step must be one positive number, or a dict with one for each of "
            f"{', '.join(names)}; not {step!r}."
        )
    return {name: steps[name] for name in names}
