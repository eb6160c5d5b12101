"""Data augmentation (Tanner and Wong 1987; Wieskotten 2023, section 3.3.6).

A Gibbs sampler with two steps: draw the hidden values given the distribution, then the distribution
given the completed sample. It gives a posterior where EM gives one best value.
"""

from __future__ import annotations

from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krigbook.censored.estimate import Estimate
from krigbook.censored.families import Normal, gaussian_family
from krigbook.censored.likelihood import describe_fit
from krigbook.censored.sample import (
    Data,
    Sample,
    as_sample,
    require_measured,
    warn_if_doubtful,
    warn_if_under_results,
)
from krigbook.censored.settings import check_probability
from krigbook.core.arguments import as_count, as_generator
from krigbook.core.errors import InputError
from krigbook.mcmc.chains import Chains
from krigbook.mcmc.convergence import MAX_DRAWS, sample_until_converged
from krigbook.mcmc.truncated import truncated_normal

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ConjugatePrior:
    """A guess of ``mu`` worth ``mu_weight`` values, and one of ``sigma`` worth ``sigma_weight``.

    σ² ~ sigma_weight × sigma² / χ²(sigma_weight) and μ | σ² ~ N(mu, σ² / mu_weight), on the log
    scale for a lognormal distribution.
    """

    mu: float
    sigma: float
    mu_weight: float = 1.0
    sigma_weight: float = 1.0

    def __post_init__(self) -> None:
        if not np.isfinite(astuple(self)).all() or min(astuple(self)[1:]) <= 0:
            raise InputError(f"A prior needs a finite mu, and positive sigma and weights: {self}.")


@dataclass(frozen=True, eq=False, repr=False)
class Augmentation(Estimate):
    """The posterior of a normal or lognormal distribution, as ``chains`` of ``mu`` and ``sigma``.

    ``mu`` and ``sigma`` are posterior medians, and ``mean``, ``sd`` and ``median`` describe the
    distribution that has them. (The mean of a lognormal distribution has no finite posterior mean.)
    """

    family: Normal
    sample: Sample
    mu: float
    sigma: float
    chains: Chains

    @property
    def diagnostics(self) -> pd.DataFrame:
        """``r_hat`` and ``ess`` of mu and sigma."""
        return self.chains.diagnostics

    @property
    def history(self) -> pd.DataFrame:
        """``mu`` and ``sigma`` at each iteration of the first chain, warm-up included."""
        import pandas as pd

        parts = (self.chains.warmup, self.chains)
        path = {name: np.concatenate([part[name][0] for part in parts]) for name in self.chains}
        return pd.DataFrame(path).rename_axis("iteration")

    def draws(self, quantity: str = "mean") -> NDArray[np.float64]:
        """Posterior draws of the distribution's "mean", "sd", "median", "mu" or "sigma"."""
        mu, sigma = self.chains.pooled("mu"), self.chains.pooled("sigma")
        mean, sd, median = self.family.describe(mu, sigma)
        known = {"mean": mean, "sd": sd, "median": median, "mu": mu, "sigma": sigma}
        if quantity not in known:
            raise InputError(f"quantity must be one of {', '.join(known)}; not {quantity!r}.")
        return known[quantity]

    def interval(self, level: float = 0.9, quantity: str = "mean") -> tuple[float, float]:
        """The central credible interval of one of the quantities of ``draws``."""
        tail = (1 - float(check_probability("level", level))) / 2
        low, high = np.quantile(self.draws(quantity), [tail, 1 - tail], method="inverted_cdf")
        if quantity == "mean":
            warn_if_under_results(self.sample, self.family.name, high, 1 - tail)
        return float(low), float(high)

    def impute(self, n: int = 1000, *, seed: int = 0) -> NDArray[np.float64]:
        """``n`` completed samples from the posterior, shaped (n, values), in the user's unit."""
        n = as_count(n, "n")
        rng = as_generator(seed)
        mu, sigma = self.chains.pooled("mu"), self.chains.pooled("sigma")
        picked = rng.integers(len(mu), size=n)
        hidden = _draw_hidden(self.family.transform(self.sample), mu[picked], sigma[picked], rng)
        completed = np.tile(self.sample.values, (n, 1))
        completed[:, ~self.sample.measured] = self.family.back(hidden)
        return completed


def data_augmentation(
    values: Data,
    censored: ArrayLike | None = None,
    family: str = "lognormal",
    *,
    prior: ConjugatePrior | None = None,
    chains: int = 4,
    warmup: int = 300,
    max_draws: int = MAX_DRAWS,
    seed: int = 0,
) -> Augmentation:
    """The posterior of a "normal" or "lognormal" distribution under any censoring.

    The default prior is flat in mu and log sigma, and needs two different measured values. With a
    ``ConjugatePrior`` every value may be censored. Sampling goes on until R-hat ≤ 1.01 and
    ESS ≥ 400, and warns if ``max_draws`` a chain comes first.

    >>> posterior = data_augmentation([1, 1, 1.5, 2, 4, 8], [1, 1, 0, 0, 0, 0])
    >>> posterior.chains.converged, bool((posterior.impute()[:, :2] < 1).all())
    (True, True)
    """
    sample, law = as_sample(values, censored), gaussian_family(family, "Data augmentation")
    chains = as_count(chains, "chains")
    warmup = as_count(warmup, "warmup")
    scaled = law.transform(sample)
    if prior is None:
        require_measured(sample, "Under a flat prior, the posterior", 2)
    elif not isinstance(prior, ConjugatePrior):
        raise InputError(f"prior must be a kb.censored.ConjugatePrior or None, not {prior!r}.")
    warn_if_doubtful(sample)

    rng = as_generator(seed)
    # Starts wider apart than the posterior, so that R-hat has something to detect.
    width = prior.sigma if prior else scaled.values.std()
    mu = scaled.values.mean() + width * rng.normal(size=chains)
    sigma = width * np.exp(rng.normal(size=chains) / 2)
    completed, unseen = np.tile(scaled.values, (chains, 1)), ~scaled.measured

    def extend(n: int) -> dict[str, NDArray]:
        nonlocal mu, sigma
        path = np.empty((2, chains, n))
        for sweep in range(n):
            completed[:, unseen] = _draw_hidden(scaled, mu, sigma, rng)
            path[:, :, sweep] = mu, sigma = _draw_law(completed, prior, rng)
        return {"mu": path[0], "sigma": path[1]}

    early = extend(warmup)
    advice = "Chains are slow when most values are hidden: raise max_draws, or give a prior."
    kept = Chains(sample_until_converged(extend, max_draws=max_draws, advice=advice), warmup=early)
    centre, spread = float(np.median(kept["mu"])), float(np.median(kept["sigma"]))
    return Augmentation(
        "data augmentation",
        *describe_fit(sample, law, centre, spread),
        family=law,
        sample=sample,
        mu=centre,
        sigma=spread,
        chains=kept,
    )


def _draw_hidden(scaled: Sample, mu: NDArray, sigma: NDArray, rng: np.random.Generator) -> NDArray:
    """One row of hidden values for each (mu, sigma)."""
    mu, sigma, unseen = mu[:, None], sigma[:, None], ~scaled.measured
    lower, upper = (scaled.lower[unseen] - mu) / sigma, (scaled.upper[unseen] - mu) / sigma
    return mu + sigma * truncated_normal(lower, upper, rng)


def _draw_law(
    completed: NDArray, prior: ConjugatePrior | None, rng: np.random.Generator
) -> tuple[NDArray, NDArray]:
    """One (mu, sigma) for each row of complete values, from the conjugate posterior."""
    chains, n = completed.shape
    centre = completed.mean(axis=1)
    squares = ((completed - centre[:, None]) ** 2).sum(axis=1)
    weight, df = float(n), n - 1.0
    if prior is not None:
        weight, df = n + prior.mu_weight, n + prior.sigma_weight
        squares += prior.sigma_weight * prior.sigma**2
        squares += n * prior.mu_weight / weight * (centre - prior.mu) ** 2
        centre = (n * centre + prior.mu_weight * prior.mu) / weight
    sigma = np.sqrt(squares / rng.chisquare(df, chains))
    return centre + sigma / np.sqrt(weight) * rng.standard_normal(chains), sigma
