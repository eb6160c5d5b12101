"""EM and its two stochastic forms, for a normal or lognormal distribution (Wieskotten 2023, 3.3.5).

With every value in hand, the fit would need only the mean of the values and the mean of their
squares. The E step fills in those two statistics under the current distribution, and the M step
refits the distribution to them. The three algorithms differ only in the E step.

Each takes any censoring, and a ``start`` (mu, sigma), on the log scale for a lognormal
distribution. The default start reads each censored value as its limit.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krigbook.censored.families import gaussian_family
from krigbook.censored.likelihood import FittedLaw, describe_fit, maximum
from krigbook.censored.sample import Data, Sample, as_sample, warn_if_doubtful
from krigbook.core.arguments import as_count, as_generator
from krigbook.core.errors import InputError, warn
from krigbook.mcmc.truncated import truncated_moments, truncated_normal

if TYPE_CHECKING:
    import pandas as pd

# A log likelihood this far under its maximum is half a standard error away from it.
_SHORTFALL = 0.125


@dataclass(frozen=True, eq=False, repr=False)
class IteratedFit(FittedLaw):
    """A fitted distribution, and the ``path`` of (mu, sigma) from the start to the estimate."""

    path: NDArray[np.float64]

    @property
    def history(self) -> pd.DataFrame:
        """``mu``, ``sigma`` and ``log_likelihood`` at each iteration; row 0 is the start."""
        import pandas as pd

        function = self.family.likelihood(self.sample)
        table = pd.DataFrame(self.path, columns=["mu", "sigma"]).rename_axis("iteration")
        return table.assign(log_likelihood=[function(*point) for point in self.path])


def em(
    values: Data,
    censored: ArrayLike | None = None,
    family: str = "lognormal",
    *,
    start: tuple[float, float] | None = None,
    tolerance: float = 1e-8,
    max_iterations: int = 10_000,
) -> IteratedFit:
    """EM with exact expectations (Dempster, Laird and Rubin 1977). It climbs to ``mle``'s answer.

    It stops when an iteration moves mu and sigma by less than ``tolerance`` × sigma.

    >>> em([1.0, 1.0, 1.5, 2.0, 4.0, 8.0], [True, True, False, False, False, False])
    EM: mean 2.98, sd 4.25, median 1.71
    """
    max_iterations = as_count(max_iterations, "max_iterations")
    if not tolerance > 0:
        raise InputError(f"tolerance must be positive, not {tolerance}.")
    climb = _Climb("EM", as_sample(values, censored), family, start)
    for _ in range(max_iterations):
        climb.maximise(climb.expected_statistics())
        if np.abs(np.diff(climb.path[-2:], axis=0)).max() < tolerance * climb.path[-1][1]:
            return climb.result("Lower tolerance")
    warn(
        f"EM was still moving after {max_iterations} iterations. Raise max_iterations, or use mle."
    )
    return climb.result(None)


def mcem(
    values: Data,
    censored: ArrayLike | None = None,
    family: str = "lognormal",
    *,
    start: tuple[float, float] | None = None,
    iterations: int = 200,
    draws: int = 100,
    seed: int = 0,
) -> IteratedFit:
    """Monte Carlo EM (Wei and Tanner 1990): the E step averages ``draws`` simulated samples.

    It never settles: the last iterate keeps a noise that shrinks as 1 / √draws.
    """
    iterations = as_count(iterations, "iterations")
    draws = as_count(draws, "draws")
    climb = _Climb("MCEM", as_sample(values, censored), family, start)
    rng = as_generator(seed)
    for _ in range(iterations):
        climb.maximise(climb.simulated_statistics(draws, rng))
    return climb.result("Raise iterations and draws")


def saem(
    values: Data,
    censored: ArrayLike | None = None,
    family: str = "lognormal",
    *,
    start: tuple[float, float] | None = None,
    iterations: int = 500,
    warmup: int | None = None,
    draws: int = 10,
    seed: int = 0,
) -> IteratedFit:
    """Stochastic approximation EM (Delyon, Lavielle and Moulines 1999): MCEM with a memory.

    For ``warmup`` iterations (two fifths of them unless given) it is MCEM with few ``draws``. After
    that the statistics are a running mean over the iterations, so the noise dies away.
    """
    iterations = as_count(iterations, "iterations")
    draws = as_count(draws, "draws")
    warmup = 2 * iterations // 5 if warmup is None else warmup
    warmup = as_count(warmup, "warmup", at_least=0)
    if warmup >= iterations:
        raise InputError(f"warmup ({warmup}) must be less than iterations ({iterations}).")
    climb = _Climb("SAEM", as_sample(values, censored), family, start)
    rng = as_generator(seed)
    statistics = np.zeros(2)
    for iteration in range(1, iterations + 1):
        gain = 1 / max(iteration - warmup, 1)
        statistics += gain * (climb.simulated_statistics(draws, rng) - statistics)
        climb.maximise(statistics)
    return climb.result("Raise warmup, iterations and draws")


class _Climb:
    """The E and M steps for one sample, and the path taken so far."""

    def __init__(
        self, method: str, sample: Sample, family: str, start: tuple[float, float] | None
    ) -> None:
        self.method, self.sample, self.family = method, sample, gaussian_family(family, method)
        # Without coordinates the maximum can be found directly: that proves there is one to climb
        # to, and shows afterwards whether the climb got there.
        self.summit = maximum(sample, self.family)[:2]
        scaled = self.family.transform(sample)
        self.lower, self.upper = scaled.lower[~scaled.measured], scaled.upper[~scaled.measured]
        # Squares taken about a central value keep their digits when the mean is large.
        self.centre = scaled.values.mean()
        offsets = scaled.upper[scaled.measured] - self.centre
        self.measured_sums = np.array([offsets.sum(), offsets @ offsets])
        if start is None:
            start = (self.centre, scaled.values.std())
        if np.shape(start) != (2,) or not np.isfinite(start).all() or start[1] <= 0:
            raise InputError(f"start must be a pair (mu, sigma) with sigma > 0, not {start!r}.")
        self.path = [(float(start[0]), float(start[1]))]
        warn_if_doubtful(sample)

    def expected_statistics(self) -> NDArray:
        mu, sigma = self.path[-1]
        mean, variance = truncated_moments((self.lower - mu) / sigma, (self.upper - mu) / sigma)
        hidden = mu + sigma * mean - self.centre
        return self._completed(hidden.sum(), hidden @ hidden + sigma**2 * variance.sum())

    def simulated_statistics(self, draws: int, rng: np.random.Generator) -> NDArray:
        mu, sigma = self.path[-1]
        lower = np.broadcast_to((self.lower - mu) / sigma, (draws, len(self.lower)))
        hidden = mu + sigma * truncated_normal(lower, (self.upper - mu) / sigma, rng) - self.centre
        return self._completed(hidden.sum() / draws, (hidden**2).sum() / draws)

    def maximise(self, statistics: NDArray) -> None:
        mean, mean_square = statistics
        self.path.append((float(self.centre + mean), float(np.sqrt(mean_square - mean**2))))

    def result(self, remedy: str | None) -> IteratedFit:
        """The fit at the end of the path; warns with ``remedy`` if that is short of the maximum."""
        function = self.family.likelihood(self.sample)
        mu, sigma = self.path[-1]
        shortfall = function(*self.summit) - function(mu, sigma)
        if remedy and shortfall > _SHORTFALL:
            warn(
                f"{self.method} ended {shortfall:.2g} below the maximum of the log likelihood. "
                f"{remedy}, or use mle."
            )
        return IteratedFit(
            self.method,
            *describe_fit(self.sample, self.family, mu, sigma),
            family=self.family,
            sample=self.sample,
            location=mu,
            spread=sigma,
            log_likelihood=function(mu, sigma),
            path=np.array(self.path),
        )

    def _completed(self, hidden_sum: float, hidden_squares: float) -> NDArray:
        return (self.measured_sums + np.array([hidden_sum, hidden_squares])) / len(self.sample)
