"""Every pair of nearby samples, once, in blocks that fit in the processor's cache.

A survey of 20,000 samples has 200 million pairs. They are never held at once: the samples are
cut into compact tiles, tiles too far apart are skipped, and the rest are met two at a time.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from krigbook.core.arguments import Array, as_generator, as_number
from krigbook.core.parallel import on_threads

TILE = 200
_BLOCKS_PER_TASK = 64


@dataclass(frozen=True)
class PairBlock:
    """All pairs of a sample in `rows` with a sample in `columns`, as flat arrays.

    When the two are the same tile, each unordered pair is kept once.
    """

    rows: Array
    columns: Array

    def distance(self, coords: Array) -> Array:
        """The distance between the two samples of each pair."""
        return self._flat(cdist(coords[self.rows], coords[self.columns]))

    def difference(self, values: Array) -> Array:
        """The first sample's value minus the second's, for each pair."""
        return self._flat(np.subtract.outer(values[self.rows], values[self.columns]))

    def indices(self) -> tuple[Array, Array]:
        """The rows in the survey of the first and of the second sample of each pair."""
        first, second = np.meshgrid(self.rows, self.columns, indexing="ij")
        return self._flat(first), self._flat(second)

    def _flat(self, table: Array) -> Array:
        return (
            table[~np.tri(len(table), dtype=bool)] if self.rows is self.columns else table.ravel()
        )


def pair_blocks(
    coords: Array, cutoff: float, groups: int = 1, seed: int = 0
) -> Iterator[PairBlock]:
    """Blocks that hold each pair no farther apart than `cutoff` once, and some farther ones.

    With several `groups`, the samples are dealt into them at random and only pairs inside a
    group are met. Every sample is still used and every pair has the same chance, so averages
    over pairs stay unbiased at a fraction 1 / `groups` of the cost.
    """
    order = np.arange(len(coords))
    if groups > 1:
        order = as_generator(seed).permutation(order)
    for group in np.array_split(order, groups):
        tiles = list(_tiles(coords, group))
        low = np.array([coords[tile].min(axis=0) for tile in tiles])
        high = np.array([coords[tile].max(axis=0) for tile in tiles])
        for i, tile in enumerate(tiles):
            yield PairBlock(tile, tile)
            gap = np.maximum(low[i + 1 :] - high[i], low[i] - high[i + 1 :]).clip(min=0)
            for j in np.flatnonzero(np.linalg.norm(gap, axis=1) <= cutoff * (1 + 1e-6)):
                yield PairBlock(tile, tiles[i + 1 + j])


def sum_over(blocks: Iterable[PairBlock], function: Callable[[PairBlock], Array]) -> Array:
    """The sum of `function` over the blocks, on all cores, added up in one fixed order."""
    remaining = iter(blocks)
    tasks = iter(lambda: list(islice(remaining, _BLOCKS_PER_TASK)), [])
    total: Any = 0.0
    while some := list(islice(tasks, 64)):
        total = sum(on_threads(lambda task: sum(map(function, task)), some), total)
    return total


def count_groups(samples: int, max_pairs: float | None) -> int:
    """The fewest random groups that hold no more than about `max_pairs` pairs between them."""
    if max_pairs is None:
        return 1
    max_pairs = as_number(max_pairs, "max_pairs", at_least=samples)
    return max(1, int(np.ceil(samples * (samples - 1) / 2 / max_pairs)))


def _tiles(coords: Array, rows: Array) -> Iterator[Array]:
    """Halve the samples across their longest side until each part is one tile."""
    if len(rows) <= TILE:
        yield rows
        return
    points = coords[rows]
    half = len(rows) // 2
    order = np.argpartition(points[:, np.ptp(points, axis=0).argmax()], half)
    yield from _tiles(coords, rows[order[:half]])
    yield from _tiles(coords, rows[order[half:]])
