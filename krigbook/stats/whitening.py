"""The linear algebra of least squares.

With errors of covariance σ²R and R = LL', multiplying the model by L⁻¹ makes the errors
independent. So one QR factorisation, of the whitened design, serves every kind of fit.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from krigbook.core.errors import InputError
from krigbook.stats.samples import Floats, require_spread

# A column is redundant when less than this share of it is new.
COLLINEAR = 1e-10


@dataclass(frozen=True, eq=False)
class Solution:
    """The fit on a basis B of the design's columns that is orthonormal once whitened.

    B = [1, x − centre] · `to_basis`. Centring keeps map coordinates from ruining the precision.
    """

    centre: Floats
    to_basis: Floats
    basis: Floats
    weights: Floats
    residuals: Floats
    factor: Floats | None

    @property
    def log_determinant(self) -> float:
        return 0.0 if self.factor is None else float(2 * np.log(np.diag(self.factor)).sum())

    def line(self, x: Floats) -> tuple[Floats, Floats]:
        """The fitted mean at each row, and its variance over σ²."""
        rows = with_ones(x - self.centre) @ self.to_basis
        return rows @ self.weights, np.sum(rows**2, axis=1)

    def whiten(self, columns: Floats) -> Floats:
        return _whiten(self.factor, columns)

    def precision_times(self, columns: Floats) -> Floats:
        return columns if self.factor is None else linalg.cho_solve((self.factor, True), columns)

    def precision_diagonal(self) -> Floats:
        n = len(self.basis)
        return np.ones(n) if self.factor is None else np.sum(self.whiten(np.eye(n)) ** 2, axis=0)


def solve(x: Floats, values: Floats, covariance: Floats | None, names: list[Any]) -> Solution:
    if len(x) <= len(names):
        raise InputError(f"{len(x)} rows cannot fix {len(names) + 1} coefficients. Use more rows.")
    for name, column in zip(names, x.T, strict=True):
        require_spread(column, "a regression", f"column {name!r}")
    factor = None if covariance is None else _factorise(covariance)
    centre = x.mean(axis=0)
    design = with_ones(x - centre)
    whitened = _whiten(factor, design)
    orthonormal, triangle = np.linalg.qr(whitened)
    dependent = np.abs(np.diag(triangle)) < COLLINEAR * np.linalg.norm(whitened, axis=0)
    if dependent.any():
        raise InputError(
            f"Column {names[dependent.argmax() - 1]!r} is a linear combination of the intercept "
            "and the columns before it, so their effects cannot be told apart. Remove it."
        )
    to_basis = linalg.solve_triangular(triangle, np.eye(len(triangle)))
    basis, weights = design @ to_basis, orthonormal.T @ _whiten(factor, values)
    return Solution(centre, to_basis, basis, weights, values - basis @ weights, factor)


def _factorise(covariance: Floats) -> Floats:
    try:
        factor = linalg.cholesky(covariance, lower=True)
        if (np.diag(factor) ** 2 > 1e-13 * np.diag(covariance)).all():
            return factor
    except linalg.LinAlgError:
        pass
    raise InputError(
        "covariance is not positive definite. Look for a variance of zero or less, or for two "
        "rows with perfectly correlated errors, and add a nugget to the diagonal."
    )


def _whiten(factor: Floats | None, columns: Floats) -> Floats:
    return columns if factor is None else linalg.solve_triangular(factor, columns, lower=True)


def with_ones(x: Floats) -> Floats:
    return np.column_stack([np.ones(len(x)), x])
