"""Ordinary and generalised least squares, and their checks (Wieskotten 2023, section 1.6)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from krigbook.core.arguments import as_column, as_count, as_floats, as_generator, require_finite
from krigbook.core.errors import InputError, listing
from krigbook.stats.residual_checks import residual_checks
from krigbook.stats.samples import (
    Floats,
    Law,
    Sample,
    Table,
    as_sample,
    as_table,
    matching_columns,
    require_probability,
    require_spread,
)
from krigbook.stats.whitening import COLLINEAR, Solution, solve, with_ones

_INTERCEPT = "intercept"


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """A fit of values = design · coefficients + error. The design's first column is ones.

    `variance` is the unbiased estimate of σ², and `covariance` that of the `coefficients`.
    `error_covariance` is R, or None for independent errors of one variance.
    """

    coefficients: pd.Series
    covariance: pd.DataFrame
    variance: float
    design: Floats
    values: Floats
    error_covariance: Floats | None
    _solution: Solution

    def __repr__(self) -> str:
        return (
            f"{self.summary().to_string(float_format='%.3g')}\n"
            f"R² {self.r2:.3f}, adjusted {self.adjusted_r2:.3f}, "
            f"residual sd {self.variance**0.5:.3g}, {self.values.size} rows"
        )

    @property
    def df(self) -> int:
        """The residual degrees of freedom."""
        return self.design.shape[0] - self.design.shape[1]

    @property
    def equal_variances(self) -> bool:
        """Whether every row's error has the same variance."""
        errors = self.error_covariance
        return errors is None or np.allclose(np.diag(errors), errors[0, 0], atol=0)

    @property
    def fitted(self) -> Floats:
        """The regression's value at each row, (n,), in the unit of the values."""
        return self.values - self.residuals

    @property
    def residuals(self) -> Floats:
        """Each value less its fitted value, (n,)."""
        return self._solution.residuals

    @property
    def r2(self) -> float:
        """The share of the values' variance that the fit explains, on the rows it was given."""
        return _explained(self.values, self.fitted)

    @property
    def adjusted_r2(self) -> float:
        """R² with a penalty for each coefficient, so that a useless column does not raise it."""
        return 1 - (1 - self.r2) * (self.values.size - 1) / self.df

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood at its maximum; infinite for a fit without error."""
        n = self.values.size
        with np.errstate(divide="ignore"):
            spread = np.log(2 * np.pi * self.variance * self.df / n)
        return float(-(n * (spread + 1) + self._solution.log_determinant) / 2)

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting the coefficients and σ²."""
        return -2 * self.log_likelihood + 2 * (self.design.shape[1] + 1)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, counting the coefficients and σ²."""
        penalty = float(np.log(self.values.size)) * (self.design.shape[1] + 1)
        return -2 * self.log_likelihood + penalty

    @property
    def q2(self) -> float:
        """R² of the leave-one-out predictions: the share explained on rows not seen."""
        shifts = np.sum(self._solution.basis * self._left_out[0], axis=1)
        return _explained(self.values, self.fitted - shifts)

    @property
    def variance_inflation(self) -> pd.Series:
        """The factor by which the other columns inflate each coefficient's variance."""
        correlation = np.atleast_2d(np.corrcoef(self.design[:, 1:], rowvar=False))
        return pd.Series(np.diag(np.linalg.inv(correlation)), self.coefficients.index[1:])

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Each coefficient with its sd, its confidence interval and Student's test against zero."""
        require_probability(level, "level")
        estimate, sd = self.coefficients, np.sqrt(np.diag(self.covariance))
        half = stats.t.ppf((1 + level) / 2, self.df) * sd
        return pd.DataFrame(
            {
                "estimate": estimate,
                "sd": sd,
                "lower": estimate - half,
                "upper": estimate + half,
                "p_value": 2 * stats.t.sf((estimate / sd).abs(), self.df),
            }
        )

    def predict(self, x: Table, *, relative_variance: ArrayLike | None = None) -> Law:
        """The Student distributions of new measurements, one per row, frozen as in SciPy.

        A new error has variance σ² · `relative_variance`: 1 in an ordinary fit, an entry on the
        scale of R's diagonal in a generalised one, and 0 for the regression line itself. It is
        independent of the sample's errors; to use their correlation is kriging.
        """
        mean, spread = self._line(x)
        if relative_variance is None:
            if not self.equal_variances:
                raise InputError(
                    "The errors had unequal variances, so give the new measurements' as "
                    "relative_variance=, on the same scale, or 0 for the line itself."
                )
            errors = self.error_covariance
            relative_variance = 1.0 if errors is None else errors[0, 0]
        noise = as_column(relative_variance, "relative_variance", mean.size)
        if (require_finite(noise, "relative_variance") < 0).any():
            raise InputError("relative_variance is negative. Give 0 or more.")
        self._require_error("a predictive distribution")
        return stats.t(self.df, mean, np.sqrt(self.variance * (spread + noise)))

    def validate(self, x: Table, values: Sample) -> float:
        """Q² on a separate test set."""
        predicted = self._line(x)[0]
        observed = _one_per_row(values, predicted.size, "validate")
        return _explained(observed, predicted)

    def k_fold(self, k: int = 5, *, seed: int = 0) -> float:
        """Q² from k random blocks, each predicted by a fit to the others.

        The errors are pooled before they are compared with the variance. Averaging one Q² per
        block, as the thesis does, is unstable for small blocks and undefined for single rows.
        """
        n = self.values.size
        k = as_count(k, "k", at_least=2)
        if k > n:
            raise InputError(f"k is {k}, but there are only {n} rows. Choose k from 2 to {n}.")
        predicted = np.empty(n)
        for block in np.array_split(as_generator(seed).permutation(n), k):
            kept = np.setdiff1d(np.arange(n), block)
            errors = self.error_covariance
            try:
                solution = solve(
                    self.design[kept, 1:],
                    self.values[kept],
                    None if errors is None else errors[np.ix_(kept, kept)],
                    list(self.coefficients.index[1:]),
                )
            except InputError as error:
                raise InputError(f"Without row {listing(np.sort(block))}: {error}") from None
            predicted[block] = solution.line(self.design[block, 1:])[0]
        return _explained(self.values, predicted)

    def influence(self) -> pd.DataFrame:
        """Each row's `leverage`, `studentised` residual and Cook's distance, `cook`.

        The residual is scaled by the fit without its row, so a well-behaved one follows Student's
        distribution. Cook's distance measures how far that row moves the coefficients; 1 is very
        far.
        """
        self._require_error("a measure of influence")
        shifts, squares, signs = self._left_out
        if self.df < 2:
            raise InputError("Measuring influence needs at least one more row. Add data.")
        remaining = np.maximum(self.variance * self.df - squares, 0) / (self.df - 1)
        with np.errstate(divide="ignore"):
            studentised = signs * np.sqrt(squares / remaining)
        weighted = self._solution.precision_times(self._solution.basis)
        return pd.DataFrame(
            {
                "leverage": np.sum(self._solution.basis * weighted, axis=1),
                "studentised": studentised,
                "cook": np.sum(shifts**2, axis=1) / (self.design.shape[1] * self.variance),
            }
        )

    def checks(self) -> pd.DataFrame:
        """Test that the errors are normal, evenly spread and uncorrelated from row to row.

        A generalised fit is tested on its whitened residuals. A small `p_value` rejects.
        """
        self._require_error("a check of the residuals")
        solution = self._solution
        whitened = solution.whiten(np.column_stack([solution.residuals, solution.basis]))
        return residual_checks(whitened[:, 0], whitened[:, 1:], solution.basis)

    @cached_property
    def _left_out(self) -> tuple[Floats, Floats, Floats]:
        """What deleting each row does, without refitting.

        With P = R⁻¹ − R⁻¹BB'R⁻¹, deleting row i takes (R⁻¹B)ᵢ (Pz)ᵢ / Pᵢᵢ from the coefficients on
        the basis B, and (Pz)ᵢ² / Pᵢᵢ from the sum of squares. The third item is the sign of (Pz)ᵢ.
        """
        solution = self._solution
        weighted = solution.precision_times(solution.basis)
        precision = solution.precision_diagonal()
        diagonal = precision - np.sum(weighted**2, axis=1)
        alone = np.flatnonzero(diagonal < COLLINEAR * precision)
        if alone.size:
            raise InputError(
                f"Row {listing(alone)} alone determines a coefficient, so it cannot be left out. "
                "Remove the column that singles it out, or add rows like it."
            )
        pull = solution.precision_times(solution.residuals[:, None])[:, 0]
        return weighted * (pull / diagonal)[:, None], pull**2 / diagonal, np.sign(pull)

    def _line(self, x: Table) -> tuple[Floats, Floats]:
        return self._solution.line(matching_columns(x, list(self.coefficients.index[1:]), "x"))

    def _require_error(self, purpose: str) -> None:
        if np.abs(self.residuals).max() <= 1e-12 * np.abs(self.values).max():
            raise InputError(
                f"The fit passes through every value, which leaves no error for {purpose}. Check "
                "that the values were not computed from the columns of x."
            )


def least_squares(x: Table, values: Sample, *, covariance: ArrayLike | None = None) -> Regression:
    """Regress the values on the columns of `x` and an intercept. Rows are matched by position.

    `covariance` is that of the errors, up to a factor that is estimated: an (n, n) matrix for
    generalised least squares, or n variances for weighted least squares.

    A constant or collinear column is refused by name. A generalised fit predicts from its line
    alone, and its R² and Q² are on the scale of the values. To predict from correlated neighbours
    too, krige with the column as a trend.

    >>> fit = least_squares({"depth": [0, 1, 2, 3]}, [1.0, 3.5, 4.5, 7.0])
    >>> fit.coefficients.round(2).to_dict(), round(fit.r2, 3)
    ({'intercept': 1.15, 'depth': 1.9}, 0.976)
    """
    table = as_table(x, "least_squares")
    if _INTERCEPT in table:
        raise InputError(f"An intercept is always fitted. Remove or rename column {_INTERCEPT!r}.")
    n, p = table.shape
    observed = _one_per_row(values, n, "least_squares")
    if n < p + 2:
        raise InputError(
            f"{p + 1} coefficients and a variance need at least {p + 2} rows, and there are {n}. "
            "Use fewer columns, or more rows."
        )
    errors = None if covariance is None else _as_covariance(covariance, n)
    solution = solve(table.to_numpy(), observed, errors, list(table))
    variance = float(np.sum(solution.whiten(solution.residuals) ** 2) / (n - p - 1))
    uncentred = solution.to_basis.copy()
    uncentred[0] -= solution.centre @ solution.to_basis[1:]
    names = [_INTERCEPT, *table]
    return Regression(
        pd.Series(uncentred @ solution.weights, names),
        pd.DataFrame(variance * uncentred @ uncentred.T, names, names),
        variance,
        with_ones(table.to_numpy()),
        observed,
        errors,
        solution,
    )


def _as_covariance(covariance: ArrayLike, n: int) -> Floats:
    matrix = require_finite(as_floats(covariance, "covariance"), "covariance")
    if matrix.shape == (n,):
        matrix = np.diag(matrix)
    if matrix.shape != (n, n):
        raise InputError(
            f"covariance has shape {matrix.shape}. Give {n} variances or a {n} × {n} matrix."
        )
    if np.abs(matrix - matrix.T).max() > 1e-10 * np.abs(matrix).max():
        raise InputError("covariance is not symmetric. Check that entry (i, j) equals (j, i).")
    return matrix


def _one_per_row(values: Sample, rows: int, method: str) -> Floats:
    sample = as_sample(values, method, at_least=2)
    if sample.size != rows:
        raise InputError(f"x has {rows} rows and values has {sample.size}. Give one value per row.")
    require_spread(sample, method)
    return sample


def _explained(observed: Floats, predicted: Floats) -> float:
    return float(1 - np.mean((observed - predicted) ** 2) / observed.var())
