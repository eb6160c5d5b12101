"""What is expected to stay unknown about a quantity, once new samples explain part of it.

Each quantity is an increasing function of its normal score X. If the new samples explain a share R²
of the variance of X, both expectations below depend on R² alone, whatever the samples will read.
"""

from math import factorial

import numpy as np
from scipy.special import ndtri, owens_t

from krigbook.core.arguments import Array

_DEGREE = 6


def scores_in_order(count: int) -> Array:
    """The normal score of each rank, scaled to variance 1."""
    scores = ndtri((np.arange(count) + 0.5) / count)
    return scores / scores.std()


def normal_scores(draws: Array) -> Array:
    """Each row of draws (quantities, draws) as normal scores; all 0 for a row that is known.

    Equal draws, such as the zeros of a Box-Cox distribution, share one score. Ranked by their
    position, they would make unrelated rows look correlated.
    """
    scores, order = np.empty(draws.shape), draws.argsort()
    ranked, ordered = scores_in_order(draws.shape[1]), np.take_along_axis(draws, order, axis=1)
    np.put_along_axis(scores, order, ranked, axis=1)
    known = ordered[:, -1] - ordered[:, 0] <= 1e-9 * np.abs(ordered[:, -1])
    for row in np.flatnonzero((np.diff(ordered) == 0).any(axis=1) & ~known):
        run = np.append(0, np.cumsum(np.diff(ordered[row]) > 0))
        shared = (np.bincount(run, ranked) / np.bincount(run))[run]
        scores[row, order[row]] = shared / shared.std()
    scores[known] = 0.0
    return scores


class Variance:
    """The variance left: all of it, less Σ aₖ² R²ᵏ over the Hermite coefficients aₖ (Mehler).

    Draws (quantities, draws) are clipped at their 0.5 % and 99.5 % points, since under a logarithm
    a few of them would otherwise decide the result.
    """

    def __init__(self, draws: Array) -> None:
        ordered = np.sort(draws)
        ordered = np.clip(ordered, *np.quantile(ordered, [0.005, 0.995], axis=1, keepdims=True))
        ordered -= ordered.mean(axis=1, keepdims=True)
        basis = np.polynomial.hermite_e.hermevander(scores_in_order(draws.shape[1]), _DEGREE)
        basis /= np.sqrt([factorial(degree) for degree in range(_DEGREE + 1)])
        self.whole = ordered.var(axis=1, keepdims=True)
        self.parts = (ordered @ np.linalg.qr(basis)[0][:, 1:]) ** 2 / draws.shape[1]

    def __call__(self, explained: Array) -> Array:
        """For R² (quantities, choices)."""
        gained = np.zeros(explained.shape)
        for part in self.parts.T[::-1]:
            gained = (gained + part[:, None]) * explained
        return np.maximum(self.whole - gained, 0.0)


class Misclassification:
    """The probability that the likelier side of the threshold is the wrong one.

    With t the normal quantile of today's probability, it is 2 T(t, √(1 - R²) / R), T being Owen's
    function: min(p, 1 - p) at R = 0, and 0 at R = 1.
    """

    def __init__(self, draws: Array, threshold: float) -> None:
        t = ndtri((draws > threshold).mean(axis=1, keepdims=True)).clip(-40, 40)
        # Owen's function is slow, so each quantity's is tabulated against the angle arcsin R.
        self.angles = np.linspace(0, np.pi / 2, 65)
        self.table = 2 * owens_t(t, np.tan(self.angles[::-1]))

    def __call__(self, explained: Array) -> Array:
        """For R² (quantities, choices)."""
        at = np.arcsin(np.sqrt(explained))
        return np.array(
            [np.interp(row, self.angles, known) for row, known in zip(at, self.table, strict=True)]
        )
