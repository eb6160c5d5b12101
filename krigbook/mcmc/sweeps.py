"""Run several chains of steps side by side: warm up, then keep draws."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from krigbook.core.arguments import as_count, as_generator
from krigbook.core.errors import InputError, warn
from krigbook.mcmc.chains import Chains
from krigbook.mcmc.convergence import sample_until_converged
from krigbook.mcmc.steps import GibbsStep, MetropolisStep, RandomWalk, State

Step = GibbsStep | MetropolisStep
Start = Mapping[str, Any] | Sequence[Mapping[str, Any]]


def starting_states(start: Start, chains: int | None) -> list[State]:
    """One state per chain, from one dict for all (four chains unless told) or from one each."""
    if chains is not None:
        chains = as_count(chains, "chains")
    starts = [start] * (chains or 4) if isinstance(start, Mapping) else start
    if not (
        isinstance(starts, Sequence)
        and starts
        and all(isinstance(one, Mapping) and one and set(one) == set(starts[0]) for one in starts)
    ):
        raise InputError(
            "start must be a dict of starting values, such as {'mean': 0.0}, or a list of such "
            "dicts with the same names, one per chain."
        )
    if chains not in (None, len(starts)):
        raise InputError(f"start lists {len(starts)} chains but chains={chains}. Drop chains=.")
    for one in starts:
        for name, value in one.items():
            array = np.asarray(value)
            if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
                raise InputError(f"The start of {name!r} must be finite numbers, not {value!r}.")
    return [{name: np.array(value)[()] for name, value in one.items()} for one in starts]


def run_chains(
    make_steps: Callable[[State], list[Step]],
    states: list[State],
    *,
    warmup: int,
    draws: int | None,
    max_draws: int,
    adapt: bool,
    seed: int,
    record: Callable[[State], State] = dict,
) -> Chains:
    """Sweep each chain through its own steps: ``draws`` times, or until the chains converge.

    ``record`` says what to keep of each state, and so what the diagnostics cover.
    """
    warmup = as_count(warmup, "warmup", at_least=0)
    streams = as_generator(seed).spawn(len(states))
    walkers = [_Walker(s, make_steps(s), rng) for s, rng in zip(states, streams, strict=True)]

    def extend(n: int, tune: bool = False) -> dict[str, NDArray]:
        paths = [[record(state) for state in walker.walk(n, tune)] for walker in walkers]
        return {name: np.array([[s[name] for s in path] for path in paths]) for name in paths[0][0]}

    early = extend(warmup, adapt) if warmup else {}
    before = [walker.accepted() for walker in walkers]
    if draws is None:
        kept = sample_until_converged(extend, max_draws=max_draws)
    else:
        draws = as_count(draws, "draws")
        kept = Chains(extend(draws))
    after = [walker.accepted() for walker in walkers]
    acceptance = {
        name: np.array([b[name] - a[name] for a, b in zip(before, after, strict=True)])
        / kept.n_draws
        for name in after[0]
    }
    # Chains stuck at one shared start agree perfectly, so R-hat cannot see this.
    stuck = [name for name, rates in acceptance.items() if not rates.any()]
    if draws is None and stuck and kept.converged:
        warn(
            f"No proposal for {'; '.join(stuck)} was accepted, so the draws only repeat the start. "
            "Use a smaller step, or a longer warm-up with adapt=True."
        )
    return Chains(kept, warmup=early, acceptance=acceptance)


class _Walker:
    """One chain: its state, its steps and its own stream of random numbers."""

    def __init__(self, state: State, steps: list[Step], rng: np.random.Generator) -> None:
        self.state, self.steps, self.rng = state, steps, rng

    def walk(self, sweeps: int, tune: bool) -> Iterator[State]:
        for remaining in reversed(range(sweeps)):
            for step in self.steps:
                self.state = step.move(self.state, self.rng)
                if (
                    tune
                    and isinstance(step, MetropolisStep)
                    and isinstance(step.propose, RandomWalk)
                ):
                    step.propose.adapt(self.state, step.probability, remaining)
            yield self.state

    def accepted(self) -> dict[str, int]:
        return {", ".join(s.names): s.accepted for s in self.steps if isinstance(s, MetropolisStep)}
