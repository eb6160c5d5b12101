"""Run any sampler for as long as its diagnostics ask."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from krigbook.core.arguments import as_count
from krigbook.core.errors import InputError, warn
from krigbook.mcmc.chains import MAX_R_HAT, MIN_ESS, Chains
from krigbook.mcmc.diagnostics import MIN_DRAWS

MAX_DRAWS = 20_000


def sample_until_converged(
    extend: Callable[[int], Mapping[str, NDArray]],
    *,
    draws: int = 500,
    max_draws: int = MAX_DRAWS,
    monitor: Sequence[str] | None = None,
    max_r_hat: float = MAX_R_HAT,
    min_ess: float = MIN_ESS,
    advice: str = "Raise max_draws, and look at the traces for a chain that is stuck or drifting.",
) -> Chains:
    """Extend warmed-up chains until R-hat ≤ 1.01 and ESS ≥ 400, or warn at ``max_draws`` a chain.

    ``extend(n)`` carries every chain on from where it stopped, and returns the next ``n`` draws as
    arrays shaped (chains, n, ...). The first call asks for ``draws``. All arrays are kept; those
    named in ``monitor`` (all, unless given) decide when to stop. ``advice`` ends the warning.

    >>> rng = np.random.default_rng(0)
    >>> sample_until_converged(lambda n: {"mean": rng.normal(size=(4, n))})
    Chains(4 chains of 500 draws: mean)
    """
    draws = as_count(draws, "draws", at_least=MIN_DRAWS)
    max_draws = as_count(max_draws, "max_draws", at_least=MIN_DRAWS)
    chains = Chains(_next_draws(extend, min(draws, max_draws)), monitor=monitor)
    while lagging := {
        name: (r_hat, ess)
        for name, (r_hat, ess) in chains.convergence.items()
        if r_hat > max_r_hat or ess < min_ess
    }:
        if chains.n_draws >= max_draws:
            warn(
                f"The chains have not converged after {chains.n_draws} draws each: "
                f"{_worst(lagging)}, where R-hat ≤ {max_r_hat:g} and ESS ≥ {min_ess:g} are needed. "
                "R-hat is 1 when the chains agree, and ESS is how many independent draws they are "
                f"worth. {advice}"
            )
            break
        # Aim a little past the ESS needed. Growing by half at least keeps the checks few; by no
        # more than three times, since the ESS of a short chain is itself rough.
        growth = np.clip(1.2 * min_ess / min(ess for _, ess in lagging.values()), 1.5, 3.0)
        more = _next_draws(extend, min(int(growth * chains.n_draws), max_draws) - chains.n_draws)
        joined = {name: np.concatenate([chains[name], more[name]], axis=1) for name in chains}
        chains = Chains(joined, monitor=monitor)
    return chains


def _next_draws(extend: Callable[[int], Mapping[str, NDArray]], n: int) -> Mapping[str, NDArray]:
    draws = extend(n)
    for name, array in draws.items():
        if np.shape(array)[1:2] != (n,):
            raise InputError(
                f"extend({n}) returned {name!r} with shape {np.shape(array)}. "
                f"It must return arrays shaped (chains, {n}, ...)."
            )
    return draws


def _worst(lagging: Mapping[str, tuple[float, float]], shown: int = 3) -> str:
    names = sorted(lagging, key=lambda name: lagging[name][1])
    parts = [
        f"{n} has R-hat {lagging[n][0]:.3f} and ESS {lagging[n][1]:.0f}" for n in names[:shown]
    ]
    if len(names) > shown:
        parts.append(f"{len(names) - shown} more fall short")
    return "; ".join(parts)
