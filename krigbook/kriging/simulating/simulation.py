"""Joint conditional draws.

Each draw takes a node, then σ² and β from that node's posterior, then an unconditional field U at
the samples and the targets. Kriging what U misses at the samples conditions it on the data:

    draw = f'β + U(target) + r'K⁻¹(z - Fβ - U(samples) - noise)

A large job is approximate in two ways: it uses only a few of the correlation structures, and its
fields are drawn from neighbours, or are sums of random waves if it is to be quick.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.special import ndtr

from krigbook.core import parallel
from krigbook.core.arguments import Array
from krigbook.kriging.mixture import Mixture, fewer_structures, resample
from krigbook.kriging.simulating.fields import EXACT_POINTS, ZoneFields, shape_of
from krigbook.kriging.simulating.spectral import has_waves, quick_fields, unevenness
from krigbook.kriging.solvers.interface import Conditioning, Predictor
from krigbook.kriging.solvers.targets import Targets

Item = TypeVar("Item")
Key = TypeVar("Key")

LEAST_STRUCTURES = 20
"""A simulation of any size may use this many correlation structures."""

_PAIRS = 40_000_000
"""A small one may use more: as many as have this many pairs of points between them."""


_BATCH = 4_000_000
"""Draws × points that are worked on at once."""

_IN_CACHE = 50_000
"""Draws × points that are transformed at once."""

_LEAST_NUGGET, _LEAST_UNEVENNESS = 0.01, 0.35

_DRAWS_PER_WAVES, _WAVE_BATCH = 128, 700_000
"""At most this many quick draws, and this many draws × points, share one set of frequencies."""


def as_measured(
    predictor: Predictor,
    picks: Array,
    used: Array,
    fields: Array,
    variance: Array,
    rng: np.random.Generator,
) -> Array:
    """Fields (used, picks) at the samples `used`, scaled by σ and with a measurement's noise."""
    problem, noise = predictor.problem, predictor.system.noise
    scatter = (
        variance * predictor.nugget_ratio[picks] * noise.multiples(problem.places[used][:, None])
    )
    if problem.errors is not None:
        scatter = scatter + problem.errors[:, used][predictor.transform[picks]].T
    return fields * np.sqrt(variance) + np.sqrt(scatter) * rng.standard_normal(fields.shape)


def _conditioned(
    predictor: Predictor,
    picks: Array,
    conditioning: Conditioning,
    targets: Targets,
    fields: Array,
    rng: np.random.Generator,
    above: float | None,
) -> Array:
    """A draw (picks, targets) for each of these nodes, from its field at samples and targets."""
    problem, used, transform = predictor.problem, conditioning.used, predictor.transform[picks]
    variance, step = predictor.draw_parameters(picks, rng)
    at_samples = as_measured(predictor, picks, used, fields[: len(used)], variance, rng)
    scores = conditioning.krige(picks, at_samples.astype(fields.dtype), step)
    scores += (fields[len(used) :] * np.sqrt(variance)).T
    if targets.nugget:
        nugget = variance * predictor.nugget_ratio[picks]
        sd = np.sqrt(nugget[:, None] * predictor.system.noise.multiples(targets.places))
        if above is not None and sd.all():
            present, which = np.unique(transform, return_inverse=True)
            cuts = np.array([problem.transforms[t].forward(np.array([above])) for t in present])
            return ndtr((scores - cuts[which]) / sd)
    size = max(_IN_CACHE // len(targets), 1)
    for some in (slice(start, start + size) for start in range(0, len(scores), size)):
        if targets.nugget:
            scores[some] += sd[some] * rng.standard_normal(scores[some].shape)
        scores[some] = problem.back_transform(scores[some], transform[some])
    return scores if above is None else scores > above


def _draws(
    mixture: Mixture,
    targets: Targets,
    exact: bool,
    quick: bool,
    above: float | None,
    task: tuple[Array, np.random.Generator],
) -> Array:
    """One draw for each of the rows, (rows, targets)."""
    (rows, rng), nodes, fields = task, mixture.nodes, None
    values, systems, places = np.empty((len(rows), len(targets))), nodes.system[rows], None
    for structure, sharing in _grouped(systems, lambda s: nodes.systems[s].structure).items():
        root = None
        for alike in _grouped(systems[sharing], int).values():
            distinct, picks = np.unique(rows[sharing[alike]], return_inverse=True)
            predictor = mixture.predictor(distinct)
            conditioning = predictor.conditioning(targets)
            if places is None:  # Every system uses the same samples.
                places = mixture.problem.places[conditioning.used].joined(targets.places)
            first, size = len(conditioning.used), max(_BATCH // len(places), 1)
            # A Cholesky factor of few points pays for itself if it serves many draws.
            repaid = len(places) <= min(EXACT_POINTS, 2 * len(sharing))
            if quick and has_waves(structure) and not repaid:
                draw = partial(quick_fields, structure, places, first)
                size = min(size, _DRAWS_PER_WAVES, max(_WAVE_BATCH // len(places), 32))
            else:
                fields = fields or ZoneFields(places, first=first, exact=exact)
                root = root or fields.root(structure)
                draw = partial(fields.draw, root)
            for batch in (slice(start, start + size) for start in range(0, len(picks), size)):
                drawn = draw(len(picks[batch]), rng)
                drawn = predictor.system.covariance.from_fields(drawn, places, rng)
                values[sharing[alike[batch]]] = _conditioned(
                    predictor, picks[batch], conditioning, targets, drawn, rng, above
                )
    return values


def _grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, Array]:
    """The positions of the items that share each key."""
    groups: dict[Key, list[int]] = {}
    for position, item in enumerate(items):
        groups.setdefault(key(item), []).append(position)
    return {name: np.array(positions) for name, positions in groups.items()}


def _tasks(mixture: Mixture, rows: Array, structures: int) -> list[Array]:
    """The rows in sets of a few `structures` that can share a plan, the largest set first."""
    nodes = mixture.nodes
    groups = _grouped(nodes.system[rows], lambda s: nodes.systems[s].structure)
    places, tasks = list(groups.values()), []
    for alike in _grouped(groups, shape_of).values():
        for some in np.array_split(alike, -(-len(alike) // structures)):
            tasks.append([rows[places[index]] for index in some])
    return [np.concatenate(task) for task in sorted(tasks, key=len, reverse=True)]


def _waves_suffice(mixture: Mixture) -> bool:
    """Whether a few thousand random waves give the error of a site's mean.

    Under evenly spaced samples that error lies in narrow bands of frequency, which the waves hit or
    miss. With no nugget it lies in the shortest waves, which are cut off.
    """
    nodes, places = mixture.nodes, np.unique(mixture.problem.places.coords[:, :2], axis=0)
    if min(places.shape) < 2 or nodes.weight @ (nodes.nugget_ratio < _LEAST_NUGGET) > 0.5:
        return False
    return _LEAST_UNEVENNESS < unevenness(places) < np.inf


def simulate(
    mixture: Mixture,
    targets: Targets,
    count: int,
    rng: np.random.Generator,
    executor: Executor | None = None,
    exact: bool = False,
    above: float | None = None,
    quick: bool = False,
) -> Array:
    """`count` joint draws on the user's scale, (count, targets).

    With `above`, each is instead the chance of exceeding that value, given the drawn smooth field.
    """
    if not len(targets):
        return np.empty((count, 0))
    if not exact:
        points = len(mixture.problem) + len(targets)
        mixture = fewer_structures(mixture, max(_PAIRS // points**2, LEAST_STRUCTURES), rng)
    nodes = mixture.nodes
    # In the order of the nodes, an even stride could fall on one transform every time.
    order = rng.permutation(len(nodes))
    order = order[np.lexsort((nodes.transform[order], nodes.system[order]))]
    rows = resample(nodes.weight, count, rng.random(), order)
    quick = quick and not exact and _waves_suffice(mixture)
    # Waves share no plan, so their tasks may be small, which spares memory.
    groups = _tasks(mixture, rows, 2 if quick else mixture.solver.structures_per_task)
    tasks = zip(groups, rng.spawn(len(groups)), strict=True)
    work = partial(_draws, mixture, targets, exact, quick, above)
    # Rows take memory only once filled, so filling them in order keeps few draws held twice.
    values, places, end = np.empty((count, len(targets))), rng.permutation(count), count
    for part in parallel.streamed(work, tasks, executor=executor, label="Simulating"):
        values[end - len(part) : end], end = part, end - len(part)
    for start in range(0, len(targets), width := max(4 * _IN_CACHE // count, 8)):
        values[places, start : start + width] = values[:, start : start + width].copy()
    return values
