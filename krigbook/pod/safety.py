"""What a fit says of each flaw: its chance of being detected, and joint draws of many flaws."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from krigbook.core import parallel
from krigbook.core.arguments import Array
from krigbook.core.progress import listening, track
from krigbook.kriging.mixture import Mixture, fewer_structures
from krigbook.kriging.predicting.compression import fewer_systems
from krigbook.kriging.predicting.points import predict
from krigbook.kriging.simulating.simulation import simulate
from krigbook.kriging.solvers.targets import Targets

SETTLED = 1e-5
"""A flaw that a few structures put this near to 0 or 1 is not shown to all the others."""

DOUBTFUL = 1e-3
"""A flaw nearer than this to 0 or 1 enters a simulated POD as its chance, and is not drawn."""

_PILOTS, _STRUCTURES = 6, 16
_MOST_DRAWN = 400
_BATCH = 8000


@dataclass(frozen=True)
class Flaws:
    """Every size with every nuisance draw. `covariates` have one value per draw."""

    sizes: Array
    nuisance: Array
    size_input: int
    covariates: dict[str, Array]
    nugget: bool

    def __len__(self) -> int:
        return len(self.sizes) * len(self.nuisance)

    def targets(self, mixture: Mixture, numbers: Array) -> Targets:
        """The flaws with these numbers, which count the draws of one size after another."""
        size, draw = np.divmod(numbers, len(self.nuisance))
        points = np.insert(self.nuisance[draw], self.size_input, self.sizes[size], axis=1)
        covariates = {name: column[draw] for name, column in self.covariates.items()}
        return Targets.of(mixture.problem, points, covariates, self.nugget)


def _exceedance(mixture: Mixture, flaws: Flaws, numbers: Array, threshold: float) -> Array:
    batches, found = np.split(numbers, range(_BATCH, len(numbers), _BATCH)), []
    for batch in track(batches, "Judging flaws" if len(batches) > 1 else None, len(batches)):
        with listening(None):
            found.append(predict(mixture, flaws.targets(mixture, batch)).sf(threshold))
    return np.concatenate(found)


def safeties(mixture: Mixture, flaws: Flaws, threshold: float, rng: np.random.Generator) -> Array:
    """SAFE(a, x) = P(signal > threshold), (sizes, draws): Muré, definition 3.

    Most flaws are far too small or too large to be in doubt, and a few structures can tell which.
    """
    pilot = fewer_structures(mixture, _PILOTS, rng)
    safe = _exceedance(pilot, flaws, np.arange(len(flaws)), threshold)
    unsettled = np.flatnonzero(np.minimum(safe, 1 - safe) > SETTLED)
    if pilot is not mixture and len(unsettled):
        probes = rng.choice(unsettled, min(len(unsettled), _BATCH), replace=False)
        fewer = fewer_systems(mixture, flaws.targets(mixture, probes))
        safe[unsettled] = _exceedance(fewer, flaws, unsettled, threshold)
    return safe.reshape(len(flaws.sizes), -1)


def _to_draw(flaws: Flaws, safe: Array, doubtful: Array, rng: np.random.Generator) -> Array:
    """The doubtful flaws that stand for all: the first, unless the rows follow some order.

    The first of a sorted list or of a grid lie in one corner, whose doubt is not that of the rest.
    """
    if len(doubtful) <= _MOST_DRAWN:
        return doubtful
    traits = np.column_stack([flaws.nuisance, safe, safe * (1 - safe)])[doubtful]
    traits -= traits[0]
    shifts = np.abs(traits[:_MOST_DRAWN].mean(axis=0) - traits.mean(axis=0))
    # Five standard errors, which rows in random order do not reach.
    if (shifts > 5 * traits.std(axis=0) / np.sqrt(_MOST_DRAWN)).any():
        return rng.choice(doubtful, _MOST_DRAWN, replace=False)
    return doubtful[:_MOST_DRAWN]


def _shares_detected(
    mixture: Mixture, flaws: Flaws, threshold: float, count: int, seed: int, job: tuple[int, Array]
) -> Array:
    size, safe = job
    doubtful = np.flatnonzero(np.minimum(safe, 1 - safe) > DOUBTFUL)
    if not len(doubtful):
        return np.full(count, safe.mean())
    rng = np.random.default_rng(seed)
    targets = flaws.targets(mixture, size * len(safe) + _to_draw(flaws, safe, doubtful, rng))
    hits = simulate(mixture, targets, count, rng, exact=True, above=threshold)
    # The draws give the spread about the mean, which the whole mixture has given more exactly.
    surprise = (hits.mean(axis=1) - hits.mean()) * len(doubtful) / len(safe)
    return np.clip(safe.mean() + surprise, 0.0, 1.0)


def simulated_pods(
    mixture: Mixture,
    flaws: Flaws,
    safe: Array,
    threshold: float,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """Draws (count, sizes) of the share of flaws detected, each size's flaws drawn jointly."""
    few = fewer_structures(mixture, _STRUCTURES, rng)
    work = partial(_shares_detected, few, flaws, threshold, count, int(rng.integers(2**32)))
    return np.transpose(parallel.run(work, enumerate(safe), label="Simulating POD"))
