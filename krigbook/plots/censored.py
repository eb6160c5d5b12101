"""Figures of censored values without coordinates: limits, estimates and the algorithms' paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from krigbook.censored import (
    Augmentation,
    DetectionLimits,
    FittedLaw,
    IteratedFit,
    KaplanMeier,
    Ros,
    Turnbull,
)
from krigbook.censored.sample import Data, as_sample
from krigbook.core.errors import InputError
from krigbook.plots import style
from krigbook.plots.style import panels, styled

__all__ = [
    "censored_cdf",
    "censored_values",
    "detection_risks",
    "iteration_history",
    "method_comparison",
    "ros_line",
]

_LAW_COLOURS = (style.ORANGE, style.GREEN, style.PURPLE, style.BLACK)


def detection_risks(limits: DetectionLimits, *, label: str = "net result") -> hv.Overlay:
    """The results of a blank and of a sample at the detection limit, with both risks shaded.

    Both distributions are drawn Gaussian, as wide as the limits and their risks imply.
    """
    threshold, limit = limits.decision_threshold, limits.detection_limit
    blank_sd = threshold / ndtri(1 - limits.alpha)
    sample_sd = (limit - threshold) / ndtri(1 - limits.beta)
    x = np.union1d(np.linspace(-3.5 * blank_sd, limit + 3.5 * sample_sd, 240), [threshold])
    laws = [
        ("blank", 0.0, blank_sd, x >= threshold, f"false alarms, {limits.alpha:.1%}"),
        ("sample at the limit", limit, sample_sd, x <= threshold, f"misses, {limits.beta:.1%}"),
    ]
    layers = []
    for (name, centre, sd, wrong, risk), colour in zip(laws, style.PALETTE, strict=False):
        density = np.exp(-(((x - centre) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
        area = hv.Area(
            (x[wrong], density[wrong]), "result", "density", label=risk.replace(".0", "")
        )
        layers += [
            styled(hv.Curve((x, density), "result", "density", label=name), color=colour),
            styled(area, color=colour, alpha=0.5, line_color=None),
        ]
    top = 0.44 / min(blank_sd, sample_sd)
    for name, at, dash in (
        ("decision threshold", threshold, "solid"),
        ("detection limit", limit, "dashed"),
    ):
        line = hv.Curve(([at, at], [0, top]), "result", "density", label=f"{name}, {at:.3g}")
        layers.append(styled(line, color=style.THRESHOLD, line_dash=dash, line_width=1.5))
    return styled(
        hv.Overlay(layers),
        xlabel=label,
        ylabel="probability density",
        ylim=(0, top),
        legend="right",
        frame=style.NORMAL,
    )


def censored_values(
    values: Data, censored: ArrayLike | None = None, *, label: str = "value"
) -> hv.Overlay:
    """The results in increasing order: a dot where measured, else a line over what is possible."""
    sample = as_sample(values, censored)
    order = np.lexsort((sample.lower, sample.values))
    rank = np.argsort(order) + 1
    finite = np.array([sample.lower, sample.upper])
    finite = finite[np.isfinite(finite)]
    margin = 0.08 * (np.ptp(finite) or abs(finite[0]) or 1.0)
    bottom, top = 0.0 if finite.min() > 0 else finite.min() - margin, finite.max() + margin
    hidden = ~sample.measured
    ends = np.clip([sample.lower[hidden], sample.upper[hidden]], bottom, top)
    # NaN lifts the pen between one result's line and the next.
    pen = np.vstack([ends, np.full(hidden.sum(), np.nan)]).T.ravel()
    layers = []
    if hidden.any():
        lines = hv.Curve((np.repeat(rank[hidden], 3), pen), "rank", "value")
        layers.append(styled(lines, color=style.NON_DETECT, line_width=1.5, alpha=0.6))
    kinds = [
        ("measured", sample.measured, "circle", style.DATA),
        ("below a limit", sample.censored, "inverted_triangle", style.NON_DETECT),
        ("above a limit", sample.upper == np.inf, "triangle", style.NON_DETECT),
        ("in an interval", hidden & sample.bounded, "square", style.NON_DETECT),
    ]
    for name, rows, marker, colour in kinds:
        if rows.any():
            marks = hv.Scatter((rank[rows], sample.values[rows]), "rank", "value", label=name)
            layers.append(styled(marks, color=colour, marker=marker, size=7))
    return styled(
        hv.Overlay(layers),
        xlabel="result, in increasing order",
        ylabel=label,
        xlim=(0, len(sample) + 1),
        ylim=(bottom, top),
        legend="top_left",
        frame=style.NORMAL,
    )


def censored_cdf(
    estimate: KaplanMeier | Turnbull,
    laws: Sequence[FittedLaw] = (),
    *,
    level: float | None = 0.95,
    label: str = "value",
    log: bool = False,
) -> hv.Overlay:
    """An estimated cdf as a staircase, with fitted ``laws`` to judge against it.

    Kaplan-Meier gets its pointwise band at ``level``, unless that is ``None``.
    """
    support = estimate.support
    if log and support[0] <= 0:
        raise InputError(f"A log axis cannot show the value {support[0]:g}. Leave out log=True.")
    x = np.append(np.repeat(support, 2)[1:], support[-1] + 0.04 * np.ptp(support))
    layers = []
    if level is not None and isinstance(estimate, KaplanMeier):
        low, high = (np.repeat(limit, 2) for limit in estimate.band(level))
        band = hv.Area((x, low, high), "value", ["cdf", "high"], label=f"{100 * level:g} % band")
        layers.append(styled(band, color=style.BLUE, alpha=0.18, line_color=None))
    stairs = hv.Curve(
        (x, np.repeat(estimate.cdf(support), 2)), "value", "cdf", label=estimate.method
    )
    layers.append(styled(stairs, color=style.BLUE, line_width=2))
    smooth = (np.geomspace if log else np.linspace)(x[0], x[-1], 200)
    for fit, colour in zip(laws, cycle(_LAW_COLOURS)):
        curve = hv.Curve((smooth, fit.law.cdf(smooth)), "value", "cdf", label=fit.family.name)
        layers.append(styled(curve, color=colour, line_width=1.8))
    return styled(
        hv.Overlay(layers),
        xlabel=label,
        ylabel="share at or below",
        ylim=(0, 1.03),
        logx=log,
        legend="bottom_right",
        frame=style.NORMAL,
    )


def ros_line(fit: Ros, *, label: str = "value") -> hv.Overlay:
    """The probability plot behind ROS. Detected values should lie along the line."""
    scores = ndtri(fit.plotting_positions)
    ends = np.array([scores.min() - 0.1, scores.max() + 0.1])
    heights = fit.family.back(fit.intercept + fit.slope * ends)
    line = hv.Curve((ends, heights), "score", "value", label="fitted line")
    layers = [styled(line, color=style.BLUE, line_width=1.5)]
    for name, rows, marker, colour in (
        ("detected", ~fit.censored, "circle", style.DATA),
        ("modelled non-detects", fit.censored, "inverted_triangle", style.NON_DETECT),
    ):
        if rows.any():
            marks = hv.Scatter((scores[rows], fit.modelled[rows]), "score", "value", label=name)
            layers.append(styled(marks, color=colour, marker=marker, size=7))
    return styled(
        hv.Overlay(layers),
        xlabel="normal score",
        ylabel=label,
        logy=fit.family.name == "lognormal",
        legend="top_left",
        frame=style.NORMAL,
    )


def iteration_history(
    fits: Mapping[str, IteratedFit | Augmentation] | Sequence[IteratedFit | Augmentation],
    columns: Sequence[str] = ("mu", "sigma"),
    *,
    reference: FittedLaw | None = None,
) -> hv.Layout:
    """The path of each fit, one panel per column of its ``history``.

    A dict names the fits in the legend. ``reference``, such as the result of ``mle``, is dashed.
    """
    named = fits.items() if isinstance(fits, Mapping) else [(fit.method, fit) for fit in fits]
    histories = [(name, fit.history) for name, fit in named]
    if not histories or any(set(columns) - set(history) for _, history in histories):
        raise InputError(
            "Give one or more fits, and columns that each has in its history: mu and sigma, and "
            "log_likelihood for the EM algorithms."
        )
    last = max(history.index[-1] for _, history in histories)
    figures = []
    for column in columns:
        layers = []
        for (name, history), colour in zip(histories, cycle(style.PALETTE)):
            path = hv.Curve((history.index, history[column]), "iteration", column, label=name)
            layers.append(styled(path, color=colour, line_width=1.5))
        if reference is not None:
            height = [getattr(reference, column)] * 2
            line = hv.Curve(([0, last], height), "iteration", column, label="maximum likelihood")
            layers.append(styled(line, color=style.BLACK, line_width=1, line_dash="dashed"))
        figure = styled(
            hv.Overlay(layers),
            xlabel="iteration",
            ylabel={"mu": "μ", "sigma": "σ", "log_likelihood": "log likelihood"}[column],
            legend="right" if column == columns[-1] else False,
            frame=style.NORMAL if len(columns) == 1 else (260, 220),
        )
        figures.append(figure)
    return panels(figures, min(len(figures), 2))


def method_comparison(
    table: Any, column: str = "mean", *, truth: float | None = None, label: str | None = None
) -> hv.Overlay:
    """One dot per row of ``kb.censored.compare``'s table, and the ``truth`` where it is known."""
    if column not in ("mean", "sd", "median"):
        raise InputError(f"column must be 'mean', 'sd' or 'median', not {column!r}.")
    rows = np.arange(len(table))[::-1]
    dots = hv.Scatter((table[column], rows), column, "row")
    layers = [styled(hv.HLine(row), color=style.LIGHT_GREY, line_width=0.5) for row in rows]
    layers.append(styled(dots, color=style.BLUE, size=9))
    shown = table[column].to_numpy()
    if truth is not None:
        line = hv.Curve(([truth, truth], [-1, len(table)]), column, "row", label="truth")
        layers.append(styled(line, color=style.TRUTH, line_dash="dashed", line_width=1.5))
        shown = np.append(shown, truth)
    margin = 0.06 * (np.ptp(shown) or 1.0)
    return styled(
        hv.Overlay(layers),
        xlabel=label or f"estimated {column}",
        ylabel="method",
        xlim=(shown.min() - margin, shown.max() + margin),
        ylim=(-0.7, len(table) - 0.3),
        yticks=list(zip(rows.tolist(), table.index, strict=True)),
        legend=False if truth is None else "right",
        frame=(400, 20 * len(table) + 20),
    )
