"""Analytes that are high together in the samples, and so must be in the draws.

Each analyte has a fit of its own, so each draws a common plume a little differently. Where the
analytes go together very closely, the draws then part more often than the samples do, and the
ground above any criterion comes out too large. Here that is tested, and mended.

In each cell, an analyte's values are dealt out again among the draws, in the order of

    (1 - w) × its own normal score + w × its partner's.

So its distribution in every cell stays exactly as it was. A draw's level over the whole site is
blended apart from the pattern around it, and each keeps its variance, or the analyte's totals would
lose some of their doubt. The weight w is inferred by a synthetic
likelihood: for each candidate, surveys like the real one are taken from the draws, and their
`discord` is compared with the real one's. Unless the samples speak against w = 0, nothing changes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri, softmax

from krigbook.core import parallel
from krigbook.core.arguments import Array
from krigbook.core.survey import Survey
from krigbook.ground.sharing import partners, vertical_ratio
from krigbook.kriging.fit import Fit
from krigbook.kriging.simulating.cross_correlation import sample_numbers

_WEIGHTS = np.linspace(0, 1, 6)
_DOUBTFUL = 0.1
"""The draws are reordered if w = 0, one of six equal candidates, keeps less than this chance."""

_LEAST_SAMPLES, _MOST_SAMPLES, _LEAST_DRAWS, _SURVEYS = 12, 200, 40, 200
_CELLS_PER_SAMPLE, _CELLS_FOR_LEVELS = 4, 1_000
_LEAST_SHARED = 0.9
"""Of either survey. An analyte with fewer samples must not take on a better-known pattern."""

_BLOCK = 250_000
"""Draws × cells that are sorted at once."""


def discord(first: Array, second: Array) -> Array:
    """The share of samples in which one is over its q-quantile and the other is not, as a mean for
    q from a half to 1. Samples run along the last axis.

    >>> discord(np.array([1, 2, 3, 4]), np.array([[2, 1, 3, 4], [1, 2, 4, 3]])).tolist()
    [0.0, 0.25]
    """
    count = first.shape[-1]
    # Ties, such as non-detects, all take their lowest rank.
    ranks = [(v[..., None] > v[..., None, :]).sum(axis=-1) + 1 for v in (first, second)]
    one, other = (np.maximum(rank / count, 0.5) for rank in ranks)
    return 2 * np.abs(one - other).mean(axis=-1)


def _normal_scores(values: Array, inside: Array) -> tuple[Array, Array]:
    """Of (cells, draws), among the draws that are `inside`; and the values in rising order."""
    values = np.where(inside, values, np.inf)
    order, scores = np.argsort(values), np.empty(values.shape, "f4")
    levels = (np.arange(values.shape[1], dtype="f4") + 0.5) / inside.sum(1, "f4", keepdims=True)
    np.put_along_axis(scores, order, ndtri(np.where(levels < 1, levels, 0.5)), axis=1)
    return scores, np.take_along_axis(values, order, axis=1)


def _blend(own: Any, other: Any, weight: Array | float, correlation: float) -> Array:
    """Of two quantities with variance 1 and that correlation. It has variance 1 too."""
    spread = np.sqrt(1 - 2 * weight * (1 - weight) * (1 - max(correlation, 0.0)))
    return ((1 - weight) * own + weight * other) / spread


class _Keys:
    """The order in which to deal, learnt from both analytes' scores (cells, draws)."""

    def __init__(self, own: Array, other: Array, inside: Array) -> None:
        counts = np.maximum(inside.sum(axis=0), 1)
        self.levels = np.array([(s * inside).sum(axis=0) / counts for s in (own, other)], "f4")
        patterns = [(s - level)[inside] for s, level in zip((own, other), self.levels, strict=True)]
        self.level_sd, self.pattern_sd = (
            np.maximum(np.std(part, axis=1), 1e-6) for part in (self.levels, patterns)
        )
        self.of_levels, self.of_patterns = (
            float(np.mean(np.prod(part, axis=0)) / sd.prod())
            for part, sd in ((self.levels, self.level_sd), (patterns, self.pattern_sd))
        )

    def __call__(self, own: Array, other: Array, weight: Array | float) -> Array:
        first, second = self.levels / self.level_sd[:, None]
        level = self.level_sd[0] * _blend(first, second, weight, self.of_levels)
        own, other = (
            (scores - self.levels[j]) / self.pattern_sd[j] for j, scores in enumerate((own, other))
        )
        return level + self.pattern_sd[0] * _blend(own, other, weight, self.of_patterns)


def _dealt(rising: Array, keys: Array, inside: Array) -> Array:
    values = np.empty_like(rising)
    np.put_along_axis(values, np.argsort(np.where(inside, keys, np.inf)), rising, axis=1)
    return values


def _cells_around(samples: Array, cells: Array) -> tuple[Array, Array]:
    """The samples that are the nearest to some cell, and a few such cells for each."""
    nearest = KDTree(samples).query(cells)[1]
    owners, counts = np.unique(nearest, return_counts=True)
    steps = (np.arange(_CELLS_PER_SAMPLE) + 0.5) / _CELLS_PER_SAMPLE
    places = (counts.cumsum() - counts)[:, None] + (counts[:, None] * steps).astype(int)
    some = slice(None, None, -(-len(owners) // _MOST_SAMPLES))
    return owners[some], np.argsort(nearest, kind="stable")[places[some]]


def _limit(survey: Survey, rows: Array) -> float:
    """The highest detection limit, below which neither results nor draws are told apart."""
    return survey.upper[rows][survey.censored[rows]].max(initial=-np.inf)


def _shared_rows(surveys: Sequence[Survey]) -> list[Array]:
    first, second = sample_numbers([survey.coords for survey in surveys])[0]
    return list(np.intersect1d(first, second, return_indices=True)[1:])


def _chances(values: Sequence[Array], fits: Sequence[Fit], points: Array, inside: Array) -> Array:
    """The chances of the `_WEIGHTS` for an analyte and its partner."""
    unchanged, surveys = np.eye(len(_WEIGHTS))[0], [fit.survey for fit in fits]
    rows, usual = _shared_rows(surveys), np.flatnonzero(inside.mean(axis=0) > 0.5)
    needed = max(_LEAST_SAMPLES, _LEAST_SHARED * max(map(len, surveys)))
    if len(rows[0]) < needed or len(usual) < _LEAST_SAMPLES or len(inside) < _LEAST_DRAWS:
        return unchanged
    stretch = np.ones(points.shape[1])
    stretch[2:3] /= vertical_ratio(fits[0])
    owners, around = _cells_around(surveys[0].coords[rows[0]] * stretch, points[usual] * stretch)
    rows = [own[owners] for own in rows]
    limits = [_limit(survey, own) for survey, own in zip(surveys, rows, strict=True)]
    real = [np.maximum(s.values[r], low) for s, r, low in zip(surveys, rows, limits, strict=True)]
    if min(len(np.unique(results)) for results in real) < _LEAST_SAMPLES:
        return unchanged

    cells = usual[around.ravel()]
    there, partner = inside[:, cells].T, values[1][:, cells].T
    (own, rising), (other, _) = (_normal_scores(v[:, cells].T, there) for v in values)
    keys = _Keys(own, other, there)
    # A survey takes one cell round each sample, from the next draw that has the cell inside.
    turns = np.arange(_SURVEYS)[:, None]
    samples = np.arange(len(owners))
    cell = samples * _CELLS_PER_SAMPLE + (turns + samples) % _CELLS_PER_SAMPLE
    draw = np.broadcast_to(turns % len(inside), cell.shape).copy()
    while (outside := ~there[cell, draw]).any():
        draw[outside] = (draw[outside] + 1) % len(inside)
    partner, densities = np.maximum(partner[cell, draw], limits[1]), []
    # The square root makes the discord about normal.
    found = np.sqrt(discord(*real))
    for weight in _WEIGHTS:
        drawn = _dealt(rising, keys(own, other, weight), there)[cell, draw]
        roots = np.sqrt(discord(np.maximum(drawn, limits[0]), partner))
        sd = max(roots.std(), 1e-3)
        densities.append(-0.5 * ((found - roots.mean()) / sd) ** 2 - np.log(sd))
    return softmax(densities)


def _reorder(values: Array, partner: Array, weights: Array, inside: Array) -> float:
    """In place, with a weight for each draw. Gives the correlation that the patterns then have."""

    def scores(some: Array) -> tuple[Array, Array, Array, Array]:
        there = np.ascontiguousarray(inside[:, some].T)
        own, rising = _normal_scores(values[:, some].T, there)
        return own, _normal_scores(partner[:, some].T, there)[0], there, rising

    cells = np.flatnonzero(inside.any(axis=0))
    spread_out = np.linspace(0, len(cells) - 1, min(len(cells), _CELLS_FOR_LEVELS)).astype(int)
    keys = _Keys(*scores(cells[spread_out])[:3])

    def deal(some: Array) -> None:
        own, other, there, rising = scores(some)
        dealt = _dealt(rising, keys(own, other, weights), there)
        values[:, some] = np.where(there, dealt, values[:, some].T).T

    parallel.on_threads(deal, np.array_split(cells, -(-len(cells) * len(values) // _BLOCK)))
    before = keys.of_patterns
    return float(np.mean(_blend(before, 1.0, weights, before)))


def match_ranks(
    values: Sequence[Array],
    fits: Sequence[Fit],
    correlation: Array,
    points: Array,
    inside: Array | None = None,
) -> Array:
    """Reorder each fit's `values` (draws, points) in place, where they are `inside`.

    Gives the errors' `correlation`, raised between partners by as much as they were drawn together.
    """
    inside = np.broadcast_to(True, values[0].shape) if inside is None else inside
    count, raised = len(inside), correlation.copy()
    order, partner = partners([len(fit.survey) for fit in fits], correlation)
    for a, b in zip(order[1:], partner[order[1:]], strict=True):
        if correlation[a, b] <= 0:
            continue
        chances = _chances([values[a], values[b]], [fits[a], fits[b]], points, inside)
        if chances[0] < _DOUBTFUL:
            levels = (np.arange(count) + 0.5) * (5**0.5 - 1) / 2 % 1
            weights = _WEIGHTS[np.searchsorted(chances.cumsum()[:-1], levels)].astype("f4")
            after = _reorder(values[a], values[b], weights, inside)
            raised[a, b] = raised[b, a] = max(after, correlation[a, b])
    return raised
