"""Checks of what a classical POD curve takes for granted."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize, special

from krigbook.pod.likelihood import (
    Link,
    NoMaximum,
    binary_regression,
    censored_regression,
    powers,
)
from krigbook.pod.specimens import Floats

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.05


@dataclass(frozen=True)
class Check:
    """One assumption, how it was tested, and what to do if it fails.

    `holds` is None when the data are too few to tell, and `p_value` NaN where there is none.
    """

    assumption: str
    test: str
    p_value: float
    holds: bool | None
    remedy: str


def verdicts(checks: tuple[Check, ...]) -> "pd.DataFrame":
    """One row per assumption, with its test, p-value and verdict."""
    import pandas as pd

    words = {True: "no sign of trouble", False: "doubtful", None: "too few data to test"}
    return pd.DataFrame(
        [(c.assumption, c.test, c.p_value, words[c.holds]) for c in checks],
        columns=["assumption", "test", "p-value", "verdict"],
    ).set_index("assumption")


def quantile_residuals(residual: Floats, side: Floats, seed: int) -> Floats:
    """Standardised residuals, each censored one drawn from its tail (Dunn and Smyth, 1996)."""
    uniform = 1 - np.random.default_rng(seed).random(len(residual))
    drawn = -side * special.ndtri_exp(np.log(uniform) + special.log_ndtr(-side * residual))
    return np.where(side == 0, residual, drawn)


def of_signals(x: Floats, y: Floats, side: Floats, residuals: Floats) -> tuple[Check, ...]:
    """Test a straight line, an even scatter and normal errors, all with the censoring kept."""
    from scipy import stats

    measured = side == 0
    curvature = scatter = normality = np.nan
    if measured.sum() >= 8:
        line = censored_regression(powers(x, 1), y, side)
        scatter = _ratio_test(_uneven_scatter(x, y, side, line.estimate) - line.log_likelihood)
        normality = (
            stats.shapiro(residuals).pvalue
            if len(x) <= 5000
            else (stats.normaltest(residuals).pvalue)
        )
        if len(np.unique(x[measured])) > 2:
            try:
                bent = censored_regression(powers(x, 2), y, side).log_likelihood
            except NoMaximum:  # a parabola passes through every point
                bent = np.inf
            curvature = _ratio_test(bent - line.log_likelihood)
    return (
        _tested(
            "The signal follows a straight line",
            "likelihood ratio against a parabola",
            curvature,
            "Try the other scale for size or signal, or declare a noise floor or saturation.",
        ),
        _tested(
            "The scatter is the same at all sizes",
            "likelihood ratio against a scatter that changes with size",
            scatter,
            "Try the other scale for the signal.",
        ),
        _tested(
            "The scatter is normal",
            f"{'Shapiro–Wilk' if len(x) <= 5000 else 'skewness and kurtosis'} on the residuals",
            normality,
            "Look for outliers, or try the other scale for the signal.",
        ),
        _enough(len(x), 40),
    )


def of_hits(x: Floats, hit: Floats, link: Link) -> tuple[Check, ...]:
    """Test the curve's shape, and that it really runs from 0 to 1."""
    line = binary_regression(powers(x, 1), hit, link)
    predictor = powers(x, 1) @ line.estimate
    curvature = np.nan
    if len(np.unique(x)) > 2:
        try:
            bent = binary_regression(powers(x, 2), hit, link).log_likelihood
            curvature = _ratio_test(bent - line.log_likelihood)
        except NoMaximum:  # a parabola separates hits from misses: the test has no reference law
            pass
    beyond_largest_miss = predictor[x >= x[hit == 0].max()]
    below_smallest_hit = predictor[x <= x[hit == 1].min()]
    return (
        _tested(
            "The curve has the shape of its link",
            "likelihood ratio against a squared term",
            curvature,
            "Try the other link or the other scale for size.",
        ),
        _tested(
            "Large flaws are always found",
            "chance, under the curve, of a miss as large as the largest",
            -np.expm1(link.log_cdf(beyond_largest_miss)[0].sum()),
            "Find out why it was missed: if the cause can recur, POD never reaches 100 %.",
        ),
        _tested(
            "Small flaws are not found by chance",
            "chance, under the curve, of a hit as small as the smallest",
            -np.expm1(link.log_cdf(-below_smallest_hit)[0].sum()),
            "That hit may be a false call: inspect blank sites to measure their rate.",
        ),
        _enough(len(x), 60),
    )


def _uneven_scatter(x: Floats, y: Floats, side: Floats, line: Floats) -> float:
    """The highest log-likelihood when log σ, like the mean, is a straight line in size."""
    design = powers(x, 1)
    residual = (y - design @ line[:2]) / np.exp(line[2])

    def cost(point: Floats) -> float:
        log_sigma = design @ point[2:]
        t = (residual - design @ point[:2]) * np.exp(-log_sigma)
        density = -(t**2) / 2 - log_sigma - line[2] - np.log(2 * np.pi) / 2
        return -np.where(side == 0, density, special.log_ndtr(-side * t)).sum()

    return -optimize.minimize(cost, np.zeros(4), bounds=[(-5, 5)] * 4).fun


def _ratio_test(gain: float) -> float:
    return float(special.chdtrc(1, max(2 * gain, 0.0)))


def _tested(assumption: str, test: str, p_value: float, remedy: str) -> Check:
    holds = None if np.isnan(p_value) else bool(p_value >= LEVEL)
    return Check(assumption, test, float(p_value), holds, remedy)


def _enough(count: int, advised: int) -> Check:
    return Check(
        "There are enough flaws",
        f"{count} against the {advised} that MIL-HDBK-1823A advises",
        np.nan,
        count >= advised,
        "Inspect more flaws: the confidence bound is a large-sample approximation.",
    )
