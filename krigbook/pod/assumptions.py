"""Checks of what a classical POD curve takes for granted."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from krigbook.pod.likelihood import (
    NoMaximum,
    binary_regression,
    censored_regression,
    powers,
)
from krigbook.pod.links import Link
from krigbook.pod.repeats import Design, Indices, occurrence, within_flaws
from krigbook.pod.specimens import Floats

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.05
# Sizes often tie by rounding alone, so it takes more to call their rows repeats.
REPEATS_LEVEL = 0.01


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


def of_repeated_signals(
    x: Floats, y: Floats, side: Floats, residuals: Floats, design: Design
) -> tuple[Check, ...]:
    """The same tests on one reading of each flaw, since they need independent rows.

    `y` is free of the inspectors' offsets. A further test asks whether they share one slope.
    """
    counts = np.bincount(design.flaw)
    middle = np.lexsort((y, design.flaw))[counts.cumsum() - counts + (counts - 1) // 2]
    *checks, enough = of_signals(x[middle], y[middle], side[middle], residuals[middle])
    if design.names:
        # Leaving out only the censored readings of a flaw would select on their errors.
        whole = (np.bincount(design.flaw, side != 0) == 0)[design.flaw]
        level = design.flaw if design.has_repeats else np.zeros_like(design.flaw)
        parallel = np.column_stack([design.indicators, powers(x, 1)[:, 1]])
        p_value = _f_test(y, parallel, design.indicators * parallel[:, -1:], level, whole)
        remedy = "Compare the inspectors' own fits: some may do worse on small or large flaws."
        test = "F test against a slope for each"
        checks.append(_tested("The inspectors' lines are parallel", test, p_value, remedy))
    return (*checks, enough)


def of_repeated_misses(
    missed: NDArray[np.bool_], pod: Floats, flaw: Indices, correlation: float
) -> Check:
    """Whether large flaws are missed as rarely as `pod` says, over all their readings.

    A flaw's middle reading hides a signal that is lost now and then. The count of misses is taken
    as Poisson, in units as large as the `correlation` of a flaw's readings can make a cluster.
    """
    large, p_value = pod >= 0.9, np.nan
    if large.any():
        cluster = 1 + (np.bincount(flaw[large])[flaw[large]].mean() - 1) * correlation
        seen, expected = missed[large].sum() / cluster, (1 - pod[large]).sum() / cluster
        p_value = special.gammainc(seen, expected) if seen else 1.0
    return _tested(
        "Large flaws are missed as rarely as the curve says",
        "count of the misses where POD is at least 90 %",
        p_value,
        "Find out why their signals were lost: if the cause can recur, POD may never reach 90 %.",
    )


def of_repeated_hits(x: Floats, hit: Floats, link: Link, design: Design) -> tuple[Check, ...]:
    """The tests of `of_hits`. That of the shape takes one call on each flaw, by turns."""
    counts = np.bincount(design.flaw)
    order = np.lexsort((hit, design.inspector, design.flaw))
    size_rank = x[order[counts.cumsum() - counts]].argsort(kind="stable").argsort()
    turn = order[occurrence(design.flaw[order]) == (size_rank % counts)[design.flaw[order]]]
    _, large, small, _ = of_hits(x, hit, link)
    return _shape(x[turn], hit[turn], link), large, small, _enough(design.flaws, 60)


def groups_differ(residuals: Floats, design: Design) -> float:
    """The p-value of an F test that the design's inspectors have the same mean residual."""
    level = design.flaw if design.has_repeats else np.zeros_like(design.flaw)
    none, everywhere = np.zeros((len(level), 1)), np.ones(len(level), dtype=bool)
    return _f_test(residuals, none, design.indicators, level, everywhere)


def tied_signals_agree(x: Floats, residuals: Floats) -> float:
    """The p-value of an F test that signals of one size are no more alike than any others.

    A parabola is taken out first, so that a bent line does not pass for repeats.
    """
    sizes, size = np.unique(x, return_inverse=True)
    between, within = len(sizes) - 3, len(x) - len(sizes)
    if between < 2 or within < 3:
        return np.nan
    everywhere = np.ones(len(x), dtype=bool)
    before = within_flaws(residuals, powers(x, 2), np.zeros_like(size), everywhere)[0]
    after = within_flaws(residuals, np.zeros((len(x), 1)), size, everywhere)[0]
    return float(special.betainc(within / 2, between / 2, min(after / max(before, 1e-300), 1)))


def tied_calls_agree(x: Floats, hit: Floats, pod: Floats) -> float:
    """The p-value of a score test that calls on one size are no more alike than `pod` implies."""
    _, first, size, counts = np.unique(
        x, return_index=True, return_inverse=True, return_counts=True
    )
    errors, variance = hit - pod, (pod * (1 - pod))[first]
    products = (np.bincount(size, errors) ** 2).sum() - errors @ errors
    spread = np.sqrt(2 * (counts * (counts - 1)) @ variance**2)
    if len(counts) < 5 or spread < 0.5:
        return np.nan
    return float(special.ndtr(-products / spread))


def _f_test(y: Floats, columns: Floats, more: Floats, level: Indices, rows: Floats) -> float:
    """The p-value of `more` columns, beside `columns` and a mean for each `level`."""
    before, freedom_before = within_flaws(y, columns, level, rows)
    after, freedom = within_flaws(y, np.column_stack([columns, more]), level, rows)
    if freedom < 3 or freedom == freedom_before or after <= 0:
        return np.nan
    ratio = max(before - after, 0) / (freedom_before - freedom) / (after / freedom)
    return float(special.fdtrc(freedom_before - freedom, freedom, ratio))


def _shape(x: Floats, hit: Floats, link: Link) -> Check:
    curvature = np.nan
    if len(np.unique(x)) > 2:
        try:
            line, bent = (binary_regression(powers(x, d), hit, link).log_likelihood for d in (1, 2))
            curvature = _ratio_test(bent - line)
        except NoMaximum:  # a curve separates hits from misses: the test has no distribution
            pass
    return _tested(
        "The curve has the shape of its link",
        "likelihood ratio against a squared term",
        curvature,
        "Try another link or the other scale for size.",
    )


def of_hits(x: Floats, hit: Floats, link: Link) -> tuple[Check, ...]:
    """Test the curve's shape, and that it really runs from 0 to 1."""
    line = binary_regression(powers(x, 1), hit, link)
    predictor = powers(x, 1) @ line.estimate
    beyond_largest_miss = predictor[x >= x[hit == 0].max()]
    below_smallest_hit = predictor[x <= x[hit == 1].min()]
    return (
        _shape(x, hit, link),
        _tested(
            "Large flaws are always found",
            "chance, under the curve, of a miss as large as the largest",
            -np.expm1(link.log_chance(beyond_largest_miss, np.ones(1)).sum()),
            "Find out why it was missed: if the cause can recur, POD never reaches 100 %.",
        ),
        _tested(
            "Small flaws are not found by chance",
            "chance, under the curve, of a hit as small as the smallest",
            -np.expm1(link.log_chance(below_smallest_hit, -np.ones(1)).sum()),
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
        "Inspect more flaws: with few, the other checks notice little and the bound is wide.",
    )
