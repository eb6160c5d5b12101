"""Unconditional Matérn fields as sums of random waves: the spectral method.

    U(x) = Σₘ aₘ (Aₘ cos ωₘ'x + Bₘ sin ωₘ'x),   Aₘ and Bₘ standard normal

The Matérn spectrum is a Student-t with 2ν degrees of freedom. Averaged over frequencies drawn from
it, the covariance is exact; with one set of them, the variance is. Nothing is factorised, so a new
structure costs next to nothing, which is what many analytes in several strata need.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import fdtri

from krigbook.core.arguments import Array
from krigbook.core.kernels import Matern
from krigbook.kriging.mixture import resample
from krigbook.kriging.model.covariance import Places, Structure
from krigbook.kriging.simulating.fields import ZoneFields

WAVES = 512

_HIGHEST = 2000.0
"""In radians per range. Shorter waves all act as a nugget, and would only lose digits."""

_ON_A_GRID = 0.2
"""Samples whose `unevenness` is below this get their waves chosen among more."""

_MOST_PHASES = 2_000_000
"""Samples × frequencies that are looked at for that choice."""


def unevenness(points: Array) -> float:
    """How far apart the quartiles of the gaps between places in plan lie, over their median.

    It is 0.77 for random places, and 0 on a grid.
    """
    places = np.unique(points[:, :2], axis=0)
    if len(places) < 4:
        return np.inf
    low, median, high = np.quantile(KDTree(places).query(places, [2])[0], [0.25, 0.5, 0.75])
    return float((high - low) / median)


def _waves(
    nu: float, dimensions: int, rng: np.random.Generator, count: int = WAVES
) -> tuple[Array, Array]:
    """Frequencies (dimensions, waves), and amplitudes whose squares add up to 1.

    What kriging leaves open lies in the short waves, so these are drawn more densely.
    """
    steps = (np.arange(count) + 1 - rng.random(count)) / count
    lengths = np.sqrt(dimensions * fdtri(dimensions, 2 * nu, 1 - steps**2))
    directions = rng.standard_normal((dimensions, count))
    directions *= np.fmin(lengths, _HIGHEST) / np.linalg.norm(directions, axis=0)
    return directions, np.sqrt(np.diff(np.linspace(0, 1, count + 1) ** 2))


def _waves_for_grid(nu: float, samples: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """As `_waves`, but favouring those that have one phase at all the `samples`.

    Kriging takes such a wave for a level, so these few hold most of the error of a mean. They are
    picked from many candidates, and each amplitude makes up for its chance of being picked.
    """
    places = np.unique(samples[:, :2], axis=0)
    count = WAVES * int(np.clip(_MOST_PHASES // (WAVES * len(places)), 4, 16))
    frequencies, amplitudes = _waves(nu, samples.shape[1], rng, count)
    in_plan, gap = frequencies[:2], np.median(KDTree(places).query(places, [2])[0])
    phases = (places - places.mean(axis=0)).astype("f4") @ in_plan.astype("f4")
    power = (np.cos(phases).sum(axis=0) ** 2 + np.sin(phases).sum(axis=0) ** 2) / len(places)
    power[np.linalg.norm(in_plan, axis=0) * gap < np.pi / 2] = 1  # The samples follow these.
    chances = 1 + power.astype(float)
    chances /= chances.sum()
    picked = resample(chances, WAVES, rng.random())
    squares = amplitudes[picked] ** 2 / chances[picked]
    return frequencies[:, picked], np.sqrt(squares / squares.sum())


def waves_for(
    structure: Structure, samples: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Frequencies and amplitudes for fields that will be conditioned on these `samples`."""
    assert isinstance(structure.kernel, Matern)
    if unevenness(samples) < _ON_A_GRID:
        return _waves_for_grid(structure.kernel.nu, structure.scaled(samples), rng)
    return _waves(structure.kernel.nu, samples.shape[1], rng)


def _summed(points: Array, frequencies: Array, weights: Array) -> Array:
    """The real part of Σ weights × exp(-i ω'x), (points, columns of `weights`)."""
    cosines, sines = (part.astype("f4") for part in (weights.real, weights.imag))
    points, frequencies = points.astype("f4"), frequencies.astype("f4")
    fields = np.empty((len(points), weights.shape[1]), "f4")
    for start in range(0, len(points), 256):
        phases = points[start : start + 256] @ frequencies
        fields[start : start + 256] = np.cos(phases) @ cosines + np.sin(phases) @ sines
    return fields


def _summed_by_column(points: Array, frequencies: Array, weights: Array) -> Array:
    """The same. Where points stand in columns at a few depths, those join the weights."""
    depths, layer = np.unique(points[:, -1], return_inverse=True)
    starts = np.append(True, np.diff(points[:, :-1], axis=0).any(axis=1))
    if len(depths) < 2 or starts.sum() * len(depths) > 3 * len(points):
        return _summed(points, frequencies, weights)
    turned = np.exp(-1j * np.outer(frequencies[-1], depths))[..., None] * weights[:, None]
    table = _summed(points[starts, :-1], frequencies[:-1], turned.reshape(WAVES, -1))
    return table.reshape(len(table), len(depths), -1)[starts.cumsum() - 1, layer]


def _summed_on_lattice(points: Array, frequencies: Array, weights: Array) -> Array:
    """The same. On a lattice in plan each x joins the weights, and each y needs its sines once."""
    starts = np.flatnonzero(np.append(True, np.diff(points[:, 0]) != 0))
    ys, row = np.unique(points[:, 1], return_inverse=True)
    if len(starts) + len(ys) > len(points) / 8 or len(ys) > 2000:
        return _summed(points, frequencies, weights)

    def turns(phases: Array) -> Array:
        phases = phases.astype("f4")
        return np.stack([np.cos(phases), np.sin(phases)], axis=-1).reshape(len(phases), -1)

    along = turns(np.outer(ys, frequencies[1]))
    across = turns(np.outer(-points[starts, 0], frequencies[0])).view("c8")
    weights = np.ascontiguousarray(weights.T, "c8")
    fields = np.empty((len(points), len(weights)), "f4")
    for turn, start, end in zip(across, starts, [*starts[1:], len(points)], strict=True):
        fields[start:end] = along[row[start:end]] @ (weights * turn).view("f4").T
    return fields


def wave_fields(
    structure: Structure, points: Array, count: int, rng: np.random.Generator, first: int = 0
) -> Array:
    """`count` fields of a Matérn structure, (points, count), which share their frequencies.

    The `first` points are the samples. The others are quickest if they are the cells of a grid.
    """
    scaled, fields = structure.scaled(points), np.empty((len(points), count), "f4")
    frequencies, amplitudes = waves_for(structure, points[:first], rng)
    weights = amplitudes[:, None] * rng.standard_normal((WAVES, 2 * count)).view(complex)
    fields[:first] = _summed(scaled[:first], frequencies, weights)
    if points.shape[1] == 2 and len(points) > first:
        # An ellipse turns the lattice, so it goes into the frequencies instead.
        unscaled = structure.scaled(np.eye(2)) @ frequencies
        fields[first:] = _summed_on_lattice(points[first:], unscaled, weights)
        return fields
    rest = _summed_by_column if points.shape[1] == 3 and len(points) > first else _summed
    fields[first:] = rest(scaled[first:], frequencies, weights)
    return fields


def has_waves(structure: Structure) -> bool:
    """Whether its spectrum is one that `wave_fields` knows."""
    return isinstance(structure.kernel, Matern) and not structure.product


def quick_fields(
    structure: Structure, places: Places, first: int, count: int, rng: np.random.Generator
) -> Array:
    """Fields (places, count), from waves where the kernel allows. The `first` are the samples."""
    if not has_waves(structure):
        others = ZoneFields(places, first=first, exact=False)
        return others.draw(others.root(structure), count, rng)
    if places.zone is None:
        return wave_fields(structure, places.coords, count, rng, first)
    fields = np.empty((len(places), count))
    for rows in places.independent_sets:
        fields[rows] = wave_fields(structure, places.coords[rows], count, rng, (rows < first).sum())
    return fields
