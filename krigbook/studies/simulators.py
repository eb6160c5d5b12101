"""Stand-ins for the private oil-field simulators of Helbert, Dupuy and Carraro (2009).

They are made up, and share only the outline of the paper's: three inputs on [-1, 1], of which the
first matters little and the second has a curved effect, and two cheap versions of the accurate one.
"""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from krigbook.core.arguments import Array, as_count, as_generator, as_points
from krigbook.core.errors import InputError, listing
from krigbook.core.grid import Grid
from krigbook.sampling import latin_hypercube

VERSIONS = ("accurate", "good", "misleading")


def production(inputs: Any, version: str = "accurate") -> Array:
    """The stand-in's output at `inputs` (runs, 3), in arbitrary units.

    The "good" cheap version is biased, but as smooth. The "misleading" one is nearer in level, but
    has lost the first input and gained ripples, as a solver with too long a step would.

    >>> production([[0, 0, 0]]).round(2).tolist()
    [9.64]
    """
    if version not in VERSIONS:
        raise InputError(f"`version` is one of {listing(map(repr, VERSIONS))}, not {version!r}.")
    a, b, c = as_points(inputs, "inputs", 3).T
    shared = 10 - 0.95 * np.tanh(1.6 * b + 0.4) - 0.9 * b**2 - 0.8 * c + 0.25 * b * np.sin(1.5 * c)
    first = 0.3 * a + 0.2 * a * b - 0.1 * a**2
    if version == "good":
        return 0.9 * shared + 0.2 * first + 0.3 * b * c
    if version == "misleading":
        return shared + 0.9 * np.sin(4 * b + 2 * a) * np.cos(3.5 * c)
    return shared + first


def factorial_design(levels: int = 11) -> Array:
    """The paper's test points: every combination of that many levels of the three inputs."""
    return np.array(Grid([np.linspace(-1, 1, as_count(levels, "levels", at_least=2))] * 3).points)


def nested_design(runs: int = 20, first: int = 17, *, seed: Any = 0) -> Array:
    """A maximin Latin hypercube of the `first` runs; each further run fills the largest gap."""
    rng, first = as_generator(seed), as_count(first, "first")
    design = latin_hypercube([(-1, 1)] * 3, first, maximin=True, seed=int(rng.integers(2**32)))
    pool = rng.uniform(-1, 1, (200, 3))
    for _ in range(as_count(runs, "runs", at_least=first) - first):
        design = np.vstack([design, pool[cdist(pool, design).min(axis=1).argmax()]])
    return design
