"""What a sampler returns: named draws, and the diagnostics that say whether to trust them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krigbook.core.errors import InputError
from krigbook.mcmc.diagnostics import autocorrelation, ess, monte_carlo_error, r_hat

if TYPE_CHECKING:
    import pandas as pd

MAX_R_HAT = 1.01
MIN_ESS = 400


class Chains(Mapping[str, NDArray]):
    """A read-only dict of arrays shaped (chains, draws), or (chains, draws, ...) for a vector.

    ``monitor`` names the arrays that the diagnostics cover: all of them unless given. ``warmup``
    holds the discarded early draws, and ``acceptance`` the share of proposals that each Metropolis
    step accepted after warm-up, one value per chain.

    >>> chains = Chains({"mean": np.random.default_rng(0).normal(size=(4, 1000))})
    >>> chains
    Chains(4 chains of 1000 draws: mean)
    >>> chains.converged, list(chains.diagnostics.columns)
    (True, ['r_hat', 'ess'])
    """

    def __init__(
        self,
        draws: Mapping[str, ArrayLike],
        *,
        monitor: Sequence[str] | None = None,
        warmup: Mapping[str, NDArray] | None = None,
        acceptance: Mapping[str, NDArray] | None = None,
    ) -> None:
        self._draws = {name: np.asarray(array).view() for name, array in draws.items()}
        shapes = {name: array.shape[:2] for name, array in self._draws.items()}
        if len(set(shapes.values())) != 1 or len(next(iter(shapes.values()))) != 2:
            raise InputError(
                f"Chains needs one or more arrays that share a shape (chains, draws), not {shapes}."
            )
        for array in self._draws.values():
            array.flags.writeable = False
        self.n_chains, self.n_draws = next(iter(shapes.values()))
        self.monitor = tuple(self._draws if monitor is None else monitor)
        for name in self.monitor:
            self._named(name)
        self.warmup = dict(warmup or {})
        self.acceptance = dict(acceptance or {})

    def __getitem__(self, name: str) -> NDArray:
        return self._draws[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._draws)

    def __len__(self) -> int:
        return len(self._draws)

    def __repr__(self) -> str:
        return f"Chains({self.n_chains} chains of {self.n_draws} draws: {', '.join(self)})"

    def pooled(self, name: str) -> NDArray:
        """The draws of all chains end to end, shaped (chains × draws, ...)."""
        array = self._named(name)
        return array.reshape(self.n_chains * self.n_draws, *array.shape[2:])

    def scalars(self, names: Sequence[str] | None = None) -> dict[str, NDArray]:
        """One (chains, draws) array per number: a vector ``beta`` gives ``beta[0]``, ``beta[1]``.

        ``names`` are the monitored ones unless given.
        """
        scalars = {}
        for name in self.monitor if names is None else names:
            array = self._named(name)
            for index in np.ndindex(array.shape[2:]):
                scalars[f"{name}{list(index)}" if index else name] = array[:, :, *index]
        return scalars

    def autocorrelation(self, name: str, max_lag: int = 50) -> NDArray[np.float64]:
        """Each chain's autocorrelation at lags 0 to ``max_lag``, shaped (chains, lags)."""
        return autocorrelation(self._named(name), max_lag)

    @cached_property
    def convergence(self) -> dict[str, tuple[float, float]]:
        """R-hat and effective sample size of each monitored number."""
        return {name: (r_hat(draws), ess(draws)) for name, draws in self.scalars().items()}

    @property
    def converged(self) -> bool:
        """Whether every monitored number has R-hat ≤ 1.01 and an effective sample size ≥ 400."""
        return all(r <= MAX_R_HAT and size >= MIN_ESS for r, size in self.convergence.values())

    @property
    def diagnostics(self) -> pd.DataFrame:
        """A table of ``r_hat`` and ``ess``, with one row per monitored number."""
        import pandas as pd

        return pd.DataFrame.from_dict(self.convergence, orient="index", columns=["r_hat", "ess"])

    def summary(self) -> pd.DataFrame:
        """Each monitored number's mean, sd, quantiles, Monte Carlo error and diagnostics."""
        import pandas as pd

        rows = {
            name: [
                draws.mean(),
                draws.std(ddof=1),
                *np.quantile(draws, [0.05, 0.5, 0.95]),
                monte_carlo_error(draws),
                *self.convergence[name],
            ]
            for name, draws in self.scalars().items()
        }
        columns = ["mean", "sd", "q05", "q50", "q95", "mc_error", "r_hat", "ess"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    def _named(self, name: str) -> NDArray:
        if name in self._draws:
            return self._draws[name]
        scalars = self.scalars(list(self))
        if name not in scalars:
            raise InputError(f"There are no draws of {name!r}. Choose from: {', '.join(self)}.")
        return scalars[name]
