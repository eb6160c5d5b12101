"""Where to measure next.

Joint draws say how a new sample at each candidate would be correlated with every cell. Samples are
picked one at a time, each the best given those before it. The draws' normal scores are taken as
jointly Gaussian, so a gain counts what a sample tells about the field, and not the little more
that it tells about the variogram.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.core.arguments import Array, as_count, as_covariates, as_number, as_points
from krigbook.core.errors import InputError, listing, warn
from krigbook.core.grid import Grid
from krigbook.core.survey import axis_names
from krigbook.decisions.gains import Misclassification, Variance, normal_scores
from krigbook.decisions.measure import Measure
from krigbook.decisions.zones import site_grid

if TYPE_CHECKING:
    import pandas as pd

    from krigbook.kriging.fit import Fit

GOALS = ("variance", "total", "misclassification")
MOST_CANDIDATES = 5_000


@dataclass(frozen=True, eq=False, repr=False)
class Proposal:
    """The `points` (k, d) to sample, in order, and what is expected to be `left` (k + 1,).

    `left[0]` is today's value of the goal: the mean variance of a cell, the variance of the total,
    or the misclassified area. `first_gains` is the share of it that one sample at each of the
    `candidates` would remove.
    """

    goal: str
    points: Array
    left: Array
    candidates: Array
    first_gains: Array
    grid: Grid
    measure: Measure

    @property
    def table(self) -> pd.DataFrame:
        """Each sample's place, its `gain` as a share of today's value, and what is `left`."""
        import pandas as pd

        columns = dict(zip(axis_names(self.points.shape[1]), self.points.T, strict=True))
        gain = -np.diff(self.left) / (self.left[0] or 1.0)
        index = pd.RangeIndex(1, len(self.points) + 1, name="sample")
        return pd.DataFrame(columns | {"gain": gain, "left": self.left[1:]}, index=index)

    @property
    def subject(self) -> str:
        """The goal in words."""
        return {
            "variance": "the variance of the map",
            "total": "the variance of the total",
            "misclassification": f"the misclassified {self.measure.word}",
        }[self.goal]

    def conclusion(self) -> str:
        """The expected gain, in words."""
        gains = 100 * self.table["gain"]
        if len(gains) == 1:
            return f"One more sample is expected to cut {self.subject} by {gains.sum():.1f} %."
        return (
            f"{len(gains)} more samples are expected to cut {self.subject} by {gains.sum():.1f} %; "
            f"the first brings {gains.iloc[0]:.1f} % and the last {gains.iloc[-1]:.1f} %."
        )

    def __repr__(self) -> str:
        from textwrap import fill

        return fill(self.conclusion(), 88)


def spread_cells(grid: Grid, count: int) -> tuple[Array, Array]:
    """Two sets of up to `count` cells, each spread evenly: to judge by, and to choose from."""
    places = np.argwhere(grid.mask)
    # Along this Z-shaped curve, each run of cells is a compact patch of the site.
    bits = [axis >> bit & 1 for bit in range(int(places.max()).bit_length()) for axis in places.T]
    order = np.lexsort(bits) if bits else np.zeros(1, int)
    count = min(count, len(grid))
    steps = (np.arange(count) + np.array([[0.25], [0.75]])) * len(grid) / count
    judged, offered = order[steps.astype(int)]
    return judged, offered


def _sampling_share(draws: Array, cells: int) -> float:
    """The share of the variance of a mean over some cells that a mean over all would not have.

    It is judged by the difference between two halves that interleave. `draws` is (some, draws).
    """
    if not 2 <= len(draws) < cells:
        return 0.0
    halves = draws[::2].mean(axis=0), draws[1::2].mean(axis=0)
    apart, together = Variance(np.array([halves[0] - halves[1], halves[0] + halves[1]])).whole[:, 0]
    return float((1 - len(draws) / cells) * min(apart / (together or 1.0), 0.9))


def _choose(
    loss: Callable[[Array], Array], quantities: Array, candidates: Array, count: int
) -> tuple[list[int], Array, Array]:
    """The greedy picks, the mean loss after each, and that after any one candidate.

    Both arrays are normal scores (rows, draws). Each pick's part in them is taken out in turn.
    """
    draws = quantities.shape[1]
    across, explained = quantities @ candidates.T / draws, np.zeros((len(quantities), 1))
    picks: list[int] = []
    left, losses = [loss(explained).mean()], []
    for _ in range(count):
        own = np.maximum(np.square(candidates).mean(axis=1), 1e-12)
        more = across**2 / own
        # Chance alone gives each pair an R² of about 1 / draws, which is no gain.
        more *= (more > 6 * (1 - explained) / draws) & (own > 1e-9)
        losses.append(loss(np.minimum(explained + more, 1.0)).mean(axis=0))
        free = np.delete(np.arange(len(candidates)), picks)
        best = int(free[losses[-1][free].argmin()])
        picks.append(best)
        left.append(losses[-1][best])
        explained = np.minimum(explained + more[:, [best]], 1.0)
        slopes = candidates @ candidates[best] / (draws * own[best])
        across -= np.outer(across[:, best], slopes)
        candidates = candidates - np.outer(slopes, candidates[best])
    return picks, np.array(left), losses[0]


def next_samples(
    fit: Fit,
    grid: Grid | None = None,
    k: int = 5,
    *,
    goal: str = "variance",
    threshold: float | None = None,
    candidates: Any = None,
    covariates: Any = None,
    cells: int = 400,
    n: int = 4000,
    seed: Any = 0,
) -> Proposal:
    """Propose the `k` samples that are expected to help most, with the gain from each.

    The `goal` is to reduce the mean "variance" of the cells, the variance of the "total", or the
    "misclassification", which is the area put on the wrong side of `threshold`. It is judged from
    `n` joint draws at a number of `cells` that are spread evenly over the site.

    The new samples are chosen from an equal number of evenly spread places, unless you give
    `candidates`. Those are a `Grid` or points (m, d), with their `covariates` if the trend has any.
    """
    grid, k = site_grid(fit, grid), as_count(k, "k")
    if goal not in GOALS:
        raise InputError(f"`goal` is one of {listing(map(repr, GOALS))}, not {goal!r}.")
    if (goal == "misclassification") != (threshold is not None):
        raise InputError(
            "`threshold` goes with goal='misclassification'. Give both, or neither of them."
        )
    limit = None if threshold is None else as_number(threshold, "threshold")
    judged, offered = spread_cells(grid, min(as_count(cells, "cells"), MOST_CANDIDATES))
    if isinstance(candidates, Grid):
        covariates = candidates.covariates if covariates is None else covariates
        candidates = candidates.points
    if candidates is None:
        if covariates is not None:
            raise InputError(
                "`covariates` are those of the `candidates`. For the site's own cells, give "
                "grid.with_covariates(...) as the grid."
            )
        places, columns = grid.points[offered], {c: v[offered] for c, v in grid.covariates.items()}
    else:
        places = as_points(candidates, "candidates", grid.dimensions)
        columns = as_covariates(covariates, len(places))
    if not k <= len(places) <= MOST_CANDIDATES:
        raise InputError(
            f"{k} samples are to be chosen among {len(places):,} candidates. Give between {k} and "
            f"{MOST_CANDIDATES:,}, through `cells` or `candidates`."
        )
    known = {
        c: np.append(v[judged], columns[c]) for c, v in grid.covariates.items() if c in columns
    }
    targets, n = (
        np.vstack([grid.points[judged], places]),
        as_count(n, "n", at_least=max(100, 10 * k)),
    )
    draws = fit.simulate(targets, n, covariates=known, seed=seed, quick=True)
    quantities, readings = np.split(np.ascontiguousarray(draws.T), [len(judged)])

    size, excess = grid.size, 0.0
    if goal == "total":
        excess = _sampling_share(quantities, len(grid))
        quantities = size * quantities.mean(axis=0, keepdims=True)
    loss = Variance(quantities) if limit is None else Misclassification(quantities, limit)
    picks, left, first = _choose(loss, normal_scores(quantities), normal_scores(readings), k)
    if left[-1] >= left[0] * (1 - 1e-9):
        warn(
            "No candidate is expected to bring any gain, so the proposed places are arbitrary. "
            "Either nothing is in doubt, or one sample says nothing about its surroundings."
        )
    left, first = (np.maximum(losses - excess * left[0], 0.0) for losses in (left, first))
    gains = (left[0] - first) / (left[0] or 1.0)
    gains[gains < 1e-12] = 0.0
    left *= 1.0 if limit is None else size
    measure = Measure(fit.survey.about, grid.dimensions)
    return Proposal(goal, places[picks], left, places, gains, grid, measure)
