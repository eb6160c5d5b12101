"""Have the chains converged, and how many independent draws are they worth?

R-hat and the effective sample size follow Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021),
"Rank-normalization, folding, and localization", Bayesian Analysis 16(2). Both work on the ranks
of the draws, so they need no finite variance, and on chains cut in two, so a drift shows too.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from krigbook.core.errors import InputError

MIN_DRAWS = 4


def r_hat(draws: ArrayLike) -> float:
    """Rank-normalised split R-hat of draws shaped (chains, draws): near 1 when the chains agree.

    It is the larger of two values, one comparing where the chains sit and one how widely they
    spread. A quantity that is the same in every draw gives 1; chains that are each stuck at their
    own value give infinity.

    >>> draws = np.random.default_rng(0).normal(size=(4, 1000))
    >>> round(r_hat(draws), 2), round(r_hat(draws + [[0], [0], [0], [2]]), 1)
    (1.0, 1.3)
    """
    halves = _split(_checked(draws))
    folded = np.abs(halves - np.median(halves))
    return max(_variance_ratio(_normal_scores(halves)), _variance_ratio(_normal_scores(folded)))


def ess(draws: ArrayLike) -> float:
    """Bulk effective sample size of draws shaped (chains, draws), over all chains together.

    A quantity that is the same in every draw has no Monte Carlo error, and every draw counts.

    >>> draws = np.random.default_rng(0).normal(size=(4, 500))
    >>> round(ess(np.repeat(draws, 10, axis=1)), -3)  # repeating a draw adds nothing
    2000.0
    """
    return _effective_size(_normal_scores(_split(_checked(draws))))


def monte_carlo_error(draws: ArrayLike) -> float:
    """The standard error that sampling leaves in the mean of draws shaped (chains, draws)."""
    halves = _split(_checked(draws))
    return float(halves.std(ddof=1) / np.sqrt(_effective_size(halves)))


def autocorrelation(draws: ArrayLike, max_lag: int = 50) -> NDArray[np.float64]:
    """Each chain's correlation with itself at lags 0 to ``max_lag``, shaped (chains, lags).

    The lags stop at the length of the chain. A chain that never moves gives 1 at every lag.
    """
    if max_lag < 0:
        raise InputError(f"max_lag must be zero or more, not {max_lag}.")
    chains = _checked(draws)
    covariance = _autocovariance(chains)[:, : max_lag + 1]
    moves = np.ptp(chains, axis=1, keepdims=True) > 0
    return np.divide(covariance, covariance[:, :1], out=np.ones_like(covariance), where=moves)


def _checked(draws: ArrayLike) -> NDArray[np.float64]:
    chains = np.atleast_2d(np.asarray(draws, dtype=float))
    if chains.ndim != 2 or chains.shape[0] < 1 or chains.shape[1] < MIN_DRAWS:
        raise InputError(
            f"draws must be shaped (chains, draws), with at least {MIN_DRAWS} draws in each chain, "
            f"not {chains.shape}. Pass one quantity at a time, and sample for longer if need be."
        )
    if not np.isfinite(chains).all():
        chain, draw = np.argwhere(~np.isfinite(chains))[0]
        raise InputError(
            f"Draw {draw} of chain {chain} is {chains[chain, draw]}. Diagnostics need finite "
            "draws: check that the posterior is proper and that the sampler stays inside it."
        )
    return chains


def _split(chains: NDArray) -> NDArray:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


def _normal_scores(chains: NDArray) -> NDArray:
    """Replace each draw by the normal quantile of its rank; tied draws share their mean rank."""
    _, which, counts = np.unique(chains.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[which].reshape(chains.shape)


def _variance_ratio(chains: NDArray) -> float:
    """The sd of all chains pooled over the sd within a chain."""
    if not np.ptp(chains, axis=1).any():
        return np.inf if np.ptp(chains) else 1.0
    length = chains.shape[1]
    within = chains.var(axis=1, ddof=1).mean()
    between = chains.mean(axis=1).var(ddof=1)
    return float(np.sqrt((length - 1) / length + between / within))


def _autocovariance(chains: NDArray) -> NDArray:
    length = chains.shape[1]
    # Padding to twice the length keeps the end of a chain from wrapping round to its start.
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), padded)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, padded)[:, :length] / length


def _effective_size(chains: NDArray) -> float:
    if not np.ptp(chains):
        return float(chains.size)
    length = chains.shape[1]
    covariance = _autocovariance(chains).mean(axis=0)
    within = covariance[0] * length / (length - 1)
    pooled = covariance[0] + chains.mean(axis=1).var(ddof=1)
    correlation = 1 - (within - covariance) / pooled
    correlation[0] = 1.0

    # Geyer's rule: sums over pairs of lags are positive and falling, so the rest is noise.
    count = max((length - 1) // 2, 1)
    pairs = correlation[: 2 * count].reshape(count, 2).sum(axis=1)
    stop = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else count - 1
    time = -1 + 2 * np.minimum.accumulate(pairs[:stop]).sum() + max(correlation[2 * stop], 0.0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
