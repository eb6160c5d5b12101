"""Fewer correlation structures for a large simulation, whose cost lies in them.

Heavy structures keep their weight, and the others are resampled (Fearnhead and Clifford, 2003). Of
many such samples, the one whose parameters best match the whole posterior is used.
"""

from dataclasses import replace

import numpy as np

from krigbook.core.arguments import Array
from krigbook.kriging.mixture import Mixture

_TRIES = 400


def _features(mixture: Mixture) -> Array:
    """What a sample of structures should get right on average, (nodes, features)."""
    nodes = mixture.nodes
    structures = [system.structure for system in nodes.systems]
    kernels = list(dict.fromkeys(s.kernel for s in structures))
    ranges = np.log([np.atleast_1d(s.range) for s in structures])
    turns = np.exp(2j * np.radians([s.geometry.azimuth for s in structures]))
    ratios = np.log([s.geometry.ratio for s in structures])
    shape = np.column_stack(
        [
            [[s.kernel == kernel for kernel in kernels] for s in structures],
            ranges,
            ratios,
            ratios * turns.real,
            ratios * turns.imag,
            np.log([s.geometry.vertical for s in structures]),
        ]
    )[nodes.system]
    reach = ranges.mean(axis=1)[nodes.system]
    columns = [
        shape,
        (reach - nodes.weight @ reach) ** 2,
        nodes.nugget_ratio / (1 + nodes.nugget_ratio),
        nodes.transform,
        nodes.transform == 0,
    ]
    if nodes.variance is not None:
        columns.append(np.log(np.maximum(nodes.variance, 1e-300)))
    features = np.column_stack(columns)
    features -= nodes.weight @ features
    spread = np.sqrt(nodes.weight @ features**2)
    return features[:, spread > 1e-6] / spread[spread > 1e-6]


def _shares(masses: Array, most: int) -> Array:
    """Each structure's chance of being picked, in proportion to its mass but at most 1."""
    falling = np.sort(masses)[::-1]
    rest = np.cumsum(falling[::-1])[::-1][:most] / (most - np.arange(most))
    return np.minimum(masses / rest[np.argmax(falling[:most] <= rest)], 1.0)


def handful(mixture: Mixture, most: int, rng: np.random.Generator) -> Mixture:
    """The mixture with at most `most` structures, reweighted to stand for all of them."""
    nodes = mixture.nodes
    numbers: dict[object, int] = {}
    own = np.array([numbers.setdefault(s.structure, len(numbers)) for s in nodes.systems])
    own = own[nodes.system]
    masses = np.bincount(own, nodes.weight)
    if np.count_nonzero(masses) <= most:
        return mixture
    chances = _shares(masses, most)
    totals = np.zeros((len(masses), (features := _features(mixture)).shape[1]))
    np.add.at(totals, own, features * nodes.weight[:, None])

    def sample() -> Array:
        order = rng.permutation(np.flatnonzero(masses))
        picks = np.searchsorted(np.cumsum(chances[order]), np.arange(most) + rng.random())
        return np.unique(order[np.minimum(picks, len(order) - 1)])

    def imbalance(picked: Array) -> float:
        return float(np.square((1 / chances[picked]) @ totals[picked]).sum())

    kept = np.isin(own, min((sample() for _ in range(_TRIES)), key=imbalance))
    chosen = nodes.take(kept)
    log_weight = chosen.log_weight - np.log(chances[own[kept]])
    return replace(mixture, nodes=replace(chosen, log_weight=log_weight))
