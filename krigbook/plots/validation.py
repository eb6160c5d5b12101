"""Figures of a validation: are the predictions near, and are their intervals honest?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
from scipy.special import bdtr

from krigbook.core.arguments import Array, as_count, as_number
from krigbook.core.errors import InputError
from krigbook.kriging.validating.validation import Validation
from krigbook.plots import plan, series, style
from krigbook.plots.style import styled

__all__ = ["alpha_ci", "observed_against_predicted", "pit_histogram"]

_SOURCE = "fit.leave_one_out(), fit.k_fold() or fit.validate()"


def observed_against_predicted(
    validation: Validation, level: float = 0.9, *, log: bool | None = None, title: str = ""
) -> hv.Overlay:
    """Each sample against its predicted median, on a bar that spans its predicted interval.

    A bar that misses its sample is red. A non-detect is drawn at its limit, and is missed only if
    the whole bar is above that. The axes are logarithmic if `log`; by default, for skewed values.
    """
    survey = _one(validation).survey
    level = as_number(level, "level", above=0, below=1)
    if level == 0.9:  # The validation keeps these.
        low, median, high = validation.to_frame()[["q05", "q50", "q95"]].to_numpy().T
    else:
        low, median, high = validation.prediction.quantile([(1 - level) / 2, 0.5, (1 + level) / 2])
    points = np.concatenate([survey.values, median])
    if log and points.min() <= 0:
        raise InputError(f"A log scale cannot show {points.min():g}. Use log=False.")
    if log is None:
        log = bool(points.min() > 0) and style.is_skewed(survey.values)
    limits = _limits(points, np.concatenate([low, high]), log)
    missed = (survey.upper < low) | (survey.lower > high)
    bars = np.column_stack([median, np.clip(low, *limits), median, np.clip(high, *limits)])
    layers = [styled(hv.Curve((limits, limits)), color=style.GREY, line_width=1)]
    for rows, colour, words in (
        (~missed, style.SKY, f"{100 * level:g} % interval"),
        (missed, style.RED, f"missed ({missed.sum()} of {len(survey)})"),
    ):
        if rows.any():
            # One broken line, which both back ends can show in a legend.
            path = np.pad(bars[rows], [(0, 0), (0, 2)], constant_values=np.nan).reshape(-1, 2)
            layers.append(styled(hv.Curve(path, label=words), color=colour, line_width=1))
    dot = float(np.clip(60 / np.sqrt(len(survey)), 2, 7))
    layers += plan.sample_layers(survey, np.column_stack([median, survey.values]), size=dot)
    unit = f" ({survey.about.unit})" if survey.about.unit else ""
    return styled(
        hv.Overlay(layers),
        frame=style.SQUARE,
        xlabel=f"predicted median{unit}",
        ylabel=f"observed {survey.about.label}",
        xlim=limits,
        ylim=limits,
        logx=log,
        logy=log,
        title=title,
        legend="bottom" if survey.measured.all() else "right",
    )


def alpha_ci(validations: Validation | Mapping[str, Validation], *, title: str = "") -> hv.Overlay:
    """The α-CI plot: the share of samples inside their central interval, against its level.

    Below the diagonal the intervals are too narrow, and above it too wide. Give one validation,
    or several by name. At each level, a right model's share would fall in the grey band 95 times
    in 100, if its samples were independent. The band is left out if their numbers differ.
    """
    compared = series.named(validations, Validation, _SOURCE)
    levels = np.linspace(0, 1, 101)
    layers = []
    if len(counts := {len(validation.survey) for _, validation, _ in compared}) == 1:
        (count,) = counts
        low, high = 100 * _chance(count, levels) / count
        band = hv.Area((100 * levels, low, high), "level", ["low", "high"], label="by chance")
        layers.append(styled(band, color=style.LIGHT_GREY, alpha=0.7, line_color=None))
    diagonal = hv.Curve(([0, 100], [0, 100]), "level", "coverage")
    layers.append(styled(diagonal, color=style.GREY, line_width=1))
    hover = [("level", "@level{0} %"), ("inside", "@coverage{0.0} %")]
    for name, validation, colour in compared:
        shares = (100 * levels, 100 * validation.coverage(levels))
        curve = hv.Curve(shares, "level", "coverage", label=name or "observed")
        layers.append(styled(curve, color=colour, line_width=2, hover_tooltips=hover))
    for x, y, words in ((24, 70, "too wide"), (78, 22, "too narrow")):
        note = hv.Text(x, y, words, fontsize=9, kdims=["level", "coverage"])
        layers.append(styled(note, text_color=style.GREY))
    return styled(
        hv.Overlay(layers),
        frame=style.SQUARE,
        xlabel="level of the interval, α (%)",
        ylabel="samples inside it (%)",
        xlim=(0, 100),
        ylim=(0, 100),
        title=title,
        legend="top_left" if len(compared) < 3 else "right",
    )


def pit_histogram(validation: Validation, bins: int = 10, *, title: str = "") -> hv.Overlay:
    """Where the samples fall in their own predictive distributions: flat for a right model.

    A U means intervals that are too narrow, a hump too wide, and a slope a bias. Each bar of a
    right model would end between the dashed lines 95 times in 100.
    """
    pit, bins = _one(validation).pit, as_count(bins, "bins", at_least=2)
    counts, edges = np.histogram(pit, bins, range=(0, 1))
    low, high = _chance(len(pit), np.array(1 / bins))
    bars = hv.Histogram((edges, counts), kdims="pit", vdims="samples")
    band = hv.Curve(([0, 1, np.nan, 0, 1], [low, low, np.nan, high, high]), label="by chance")
    even = hv.Curve(([0, 1], [len(pit) / bins] * 2), label="expected")
    return styled(
        styled(bars, color=style.SKY, line_color="white", tools=["hover"])
        * styled(even, color=style.BLACK, line_width=1.2)
        * styled(band, color=style.GREY, line_dash="dashed", line_width=1.2),
        frame=style.SQUARE,
        xlabel="predicted probability of a lower value (PIT)",
        ylabel="samples",
        xlim=(0, 1),
        ylim=(0, 1.3 * max(counts.max(), high)),
        title=title,
        legend="top_left",
    )


def _one(validation: Any) -> Validation:
    if not isinstance(validation, Validation):
        raise InputError(f"Give the result of {_SOURCE}, not a {type(validation).__name__}.")
    return validation


def _chance(count: int, probability: Array) -> Array:
    """The central 95 % of a binomial count."""
    levels = np.reshape([0.025, 0.975], (2, *[1] * probability.ndim))
    # By bisection, as scipy.stats takes longer to load than several figures take to draw.
    under, enough = np.broadcast_arrays(-1, count, levels * probability)[:2]
    for _ in range(count.bit_length()):
        middle = (under + enough + 1) // 2
        reached = bdtr(middle, count, probability) >= levels
        under, enough = np.where(reached, under, middle), np.where(reached, middle, enough)
    return enough.astype(float)


def _limits(points: Array, ends: Array, log: bool) -> tuple[float, float]:
    """Room for every point, and for the bars' ends unless they would dwarf the points."""
    if log:
        points, ends = np.log(points), np.log(np.maximum(ends, 1e-300))
    span = np.ptp(points) or np.ptp(ends) or 1.0
    low = max(min(ends.min(), points.min()), points.min() - span / 3) - span / 25
    high = min(max(ends.max(), points.max()), points.max() + span / 3) + span / 25
    return (float(np.exp(low)), float(np.exp(high))) if log else (float(low), float(high))
