"""Tests of what least squares assumes of its errors (Wieskotten 2023, section 1.6.1)."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats

from krigbook.core.errors import InputError
from krigbook.stats.goodness import shapiro_wilk
from krigbook.stats.samples import Floats


def residual_checks(residuals: Floats, orthonormal: Floats, design: Floats) -> pd.DataFrame:
    """One row per assumption. `orthonormal` spans the columns that the residuals are free of."""
    n, p = design.shape
    if n - p < 3:
        raise InputError(
            f"Checking the residuals of {p} coefficients needs {p + 3} rows, and there are {n}. "
            "Use fewer columns, or more rows."
        )
    normal = shapiro_wilk(residuals)
    rows = {
        "normal": (normal.test, normal.statistic, normal.p_value),
        "even spread": ("Breusch-Pagan", *_breusch_pagan(residuals, design)),
        "uncorrelated": ("Durbin-Watson", *_durbin_watson(residuals, orthonormal)),
    }
    return pd.DataFrame(list(rows.values()), list(rows), ["test", "statistic", "p_value"])


def _breusch_pagan(residuals: Floats, design: Floats) -> tuple[float, float]:
    """Koenker's form: n R² of the squared residuals regressed on the design, against χ²."""
    squares = residuals**2 - np.mean(residuals**2)
    if np.abs(squares).max() <= 1e-10 * np.mean(residuals**2):
        return 0.0, 1.0
    explained = design @ np.linalg.lstsq(design, squares)[0]
    statistic = squares.size * (explained @ explained) / (squares @ squares)
    return float(statistic), float(stats.chi2.sf(statistic, design.shape[1] - 1))


def _durbin_watson(residuals: Floats, orthonormal: Floats) -> tuple[float, float]:
    """e'Ae / e'e with A the matrix of squared successive differences; near 2 without correlation.

    The two-sided p-value is from the beta distribution on (0, 4) that has the statistic's exact
    mean and variance. They need only tr MA and tr (MA)², with M the projection onto the residuals.
    """
    n, p = orthonormal.shape
    statistic = np.sum(np.diff(residuals) ** 2) / np.sum(residuals**2)
    steps = np.diff(orthonormal, axis=0)
    bends = np.diff(np.pad(steps, ((1, 1), (0, 0))), axis=0)
    trace = 2 * (n - 1) - np.sum(steps**2)
    trace_of_square = 6 * n - 8 - 2 * np.sum(bends**2) + np.sum((steps.T @ steps) ** 2)
    mean = trace / (n - p)
    variance = 2 * (trace_of_square - trace * mean) / ((n - p) * (n - p + 2))
    size = mean * (4 - mean) / variance - 1
    law = stats.beta(size * mean / 4, size * (1 - mean / 4), scale=4)
    return float(statistic), float(2 * min(law.cdf(statistic), law.sf(statistic)))
