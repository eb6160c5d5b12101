"""Unconditional Matérn fields as sums of random waves: the spectral method.

    U(x) = Σₘ aₘ (Aₘ cos ωₘ'x + Bₘ sin ωₘ'x),   Aₘ and Bₘ standard normal

The Matérn spectrum is a Student-t with 2ν degrees of freedom. Averaged over frequencies drawn from
it, the covariance is exact; with one set of them, the variance is. Nothing is factorised, so a new
structure costs next to nothing, which is what many analytes in several strata need.
"""

import numpy as np
from scipy.special import fdtri

from krigbook.core.arguments import Array
from krigbook.core.kernels import Matern
from krigbook.kriging.model.covariance import Places, Structure
from krigbook.kriging.simulating.fields import ZoneFields

WAVES = 512

_HIGHEST = 2000.0
"""In radians per range. Shorter waves all act as a nugget, and would only lose digits."""


def _waves(nu: float, dimensions: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Frequencies (dimensions, waves), and amplitudes whose squares add up to 1.

    What kriging leaves open lies in the short waves, so these are drawn more densely.
    """
    steps = (np.arange(WAVES) + 1 - rng.random(WAVES)) / WAVES
    lengths = np.sqrt(dimensions * fdtri(dimensions, 2 * nu, 1 - steps**2))
    directions = rng.standard_normal((dimensions, WAVES))
    directions *= np.fmin(lengths, _HIGHEST) / np.linalg.norm(directions, axis=0)
    return directions, np.sqrt(np.diff(np.linspace(0, 1, WAVES + 1) ** 2))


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


def wave_fields(
    structure: Structure, points: Array, count: int, rng: np.random.Generator, first: int = 0
) -> Array:
    """`count` fields of a Matérn structure, (points, count), which share their frequencies.

    The points after the `first` are quickest if they are the cells of a grid.
    """
    assert isinstance(structure.kernel, Matern)
    frequencies, amplitudes = _waves(structure.kernel.nu, points.shape[1], rng)
    weights = amplitudes[:, None] * rng.standard_normal((WAVES, 2 * count)).view(complex)
    scaled, fields = structure.scaled(points), np.empty((len(points), count), "f4")
    fields[:first] = _summed(scaled[:first], frequencies, weights)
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
