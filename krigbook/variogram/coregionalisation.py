"""The linear model of coregionalisation: several variables built from shared structures.

The covariance of variables i and j at distance h is Σ sills[i, j] · kernel(h / range) over the
structures, plus nugget[i, j] at h = 0. It is valid, so that no combination of values gets a
negative variance, when every one of those matrices is positive semi-definite.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from krigbook.core.anisotropy import Anisotropy
from krigbook.core.arguments import Array, as_floats, as_number, read_only, require_finite
from krigbook.core.errors import InputError
from krigbook.core.kernels import Kernel, as_kernel
from krigbook.variogram.model import VariogramModel, as_geometry


class Coregionalisation:
    """`structures` of (kernel, matrix of sills, range) and a `nugget` matrix, checked for validity.

    Row and column k of each matrix belong to variable k. All structures share the `anisotropy`.

    >>> model = Coregionalisation([("spherical", [[1.0, 0.6], [0.6, 4.0]], 10.0)])
    >>> model.correlation.round(2).tolist(), model([5.0, 20.0], 0, 1).round(4).tolist()
    ([[1.0, 0.3], [0.3, 1.0]], [0.4125, 0.6])
    """

    structures: tuple[tuple[Kernel, Array, float], ...]
    nugget: Array
    anisotropy: Anisotropy | None

    def __init__(
        self,
        structures: Sequence[tuple[Any, Any, float]],
        nugget: Any = None,
        anisotropy: Anisotropy | None = None,
    ) -> None:
        if not structures or any(len(structure) != 3 for structure in structures):
            raise InputError("Give `structures` as a list of (kernel, matrix of sills, range).")
        count = len(np.atleast_1d(as_floats(structures[0][1], "sills")))
        checked = tuple(
            (
                as_kernel(kernel),
                _as_valid(sills, count, f"the sills of structure {k + 1}"),
                as_number(reach, "range", above=0),
            )
            for k, (kernel, sills, reach) in enumerate(structures)
        )
        nugget = np.zeros((count, count)) if nugget is None else nugget
        as_geometry(anisotropy)
        vars(self).update(
            structures=checked, nugget=_as_valid(nugget, count, "the nugget"), anisotropy=anisotropy
        )
        if not np.diag(self.sill).all():
            raise InputError(
                f"Variable {np.diag(self.sill).argmin()} has no variance in any structure of the "
                "coregionalisation. Give it a sill, or leave it out."
            )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Coregionalisation cannot be changed. Make another.")

    def __len__(self) -> int:
        """The number of variables."""
        return len(self.nugget)

    def __call__(self, distance: Any, first: int, second: int) -> Array:
        """The direct or cross variogram of two variables, along the major axis."""
        h = as_floats(distance, "distance")
        gamma = self.sill[first, second] - self.covariance(h, first, second)
        return np.where(h == 0, 0.0, gamma)

    def covariance(self, distance: Array, first: Any, second: Any) -> Array:
        """The covariance without the nugget. The variables' indices broadcast with `distance`."""
        parts = (sills[first, second] * k(distance, reach) for k, sills, reach in self.structures)
        return sum(parts, np.zeros(np.shape(distance)))

    @property
    def sill(self) -> Array:
        """The covariance matrix of the variables at one point."""
        return sum((sills for _, sills, _ in self.structures), self.nugget)

    @property
    def correlation(self) -> Array:
        """The correlation matrix of the variables at one point."""
        sd = np.sqrt(np.diag(self.sill))
        return self.sill / np.outer(sd, sd)

    def marginal(self, variable: int) -> VariogramModel:
        """The model of one variable alone, for kriging without the others."""
        structures = [(k, sills[variable, variable], r) for k, sills, r in self.structures]
        return VariogramModel(structures, self.nugget[variable, variable], self.anisotropy)

    def __repr__(self) -> str:
        def text(matrix: Array) -> list[list[float]]:
            tidy = np.where(np.abs(matrix) < 1e-6 * np.abs(self.sill), 0.0, matrix)
            return [[float(f"{entry:.3g}") for entry in row] for row in tidy]

        lines = [f"nugget {text(self.nugget)}"]
        lines += [f"{k.name}, range {r:.3g}, sills {text(s)}" for k, s, r in self.structures]
        return f"<Coregionalisation of {len(self)} variables:\n  " + "\n  ".join(lines) + ">"


def _as_valid(matrix: Any, count: int, name: str) -> Array:
    sills = require_finite(as_floats(matrix, name), name)
    invalid = f"The coregionalisation is invalid: in {name}, "
    if sills.shape != (count, count):
        raise InputError(
            f"{invalid}the shape is {sills.shape}. Give a {count} × {count} matrix, with a row "
            "and a column per variable."
        )
    if (np.diag(sills) < 0).any():
        raise InputError(f"{invalid}a variance on the diagonal is negative. Give 0 or more.")
    if not np.allclose(sills, sills.T, rtol=1e-9, atol=0):
        raise InputError(f"{invalid}the matrix is not symmetric. Make [i, j] equal to [j, i].")
    bound = np.sqrt(np.outer(np.diag(sills), np.diag(sills)))
    way_out = "or let kb.variogram.fit_coregionalisation fit a valid model."
    for i, j in np.argwhere(np.abs(sills) > bound * (1 + 1e-9)):
        raise InputError(
            f"{invalid}the matrix is not positive semi-definite: the cross term of variables {i} "
            f"and {j} is {sills[i, j]:.4g}, beyond the {bound[i, j]:.4g} that a perfect "
            f"correlation would give. Reduce it, {way_out}"
        )
    if np.linalg.eigvalsh(sills / np.where(bound > 0, bound, 1.0))[0] < -1e-9:
        raise InputError(
            f"{invalid}the matrix is not positive semi-definite: its correlations are possible in "
            f"pairs but not all together. Reduce the cross terms, {way_out}"
        )
    return read_only((sills + sills.T) / 2)
