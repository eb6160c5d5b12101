"""Figures of beliefs and of plain samples: Bayes' theorem, fitted distributions, resampling."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from krigbook.core.errors import InputError
from krigbook.core.survey import Survey
from krigbook.plots import style
from krigbook.plots.style import styled
from krigbook.stats.resampling import Bootstrap
from krigbook.stats.samples import Floats, Law, Sample, as_sample

__all__ = [
    "bayes_update",
    "bootstrap_histogram",
    "law_curves",
    "quantile_plot",
    "representativeness_curve",
    "sample_histogram",
]


def law_curves(
    laws: Mapping[str, Law], x: ArrayLike | None = None, *, label: str = "value"
) -> hv.Overlay:
    """Draw named distributions together, as densities or, for counts, as probabilities.

    `x` spans the central 99.8 % of them all by default. `label` names the horizontal axis.
    """
    counts = {_is_count(law) for law in laws.values()}
    if len(counts) != 1:
        raise InputError("Give one or more distributions: all continuous, or all for counts.")
    discrete = counts.pop()
    at = _span(list(laws.values()), discrete) if x is None else as_sample(x, "law_curves", name="x")
    layers = []
    for (name, law), colour in zip(laws.items(), cycle(style.PALETTE), strict=False):
        points = (at, law.pmf(at) if discrete else _density(law, at))
        layers.append(styled(hv.Curve(points, "value", "density", label=name), color=colour))
        if discrete:
            layers.append(styled(hv.Scatter(points, "value", "density"), color=colour, size=5))
    ylabel = "probability" if discrete else "probability density"
    return _framed(layers, label, ylabel)


def bayes_update(
    prior: Law, posterior: Law, x: ArrayLike | None = None, *, label: str = "parameter"
) -> hv.Overlay:
    """Draw a continuous parameter's prior, its posterior, and the likelihood between them.

    The likelihood is recovered as posterior / prior. It has no scale of its own, so it is drawn
    with unit area over `x`, and not at all where the prior is zero.
    """
    if _is_count(prior) or _is_count(posterior):
        raise InputError("bayes_update draws densities. For separate hypotheses, use law_curves.")
    at = _span([prior, posterior]) if x is None else as_sample(x, "bayes_update", name="x")
    before, after = _density(prior, at), _density(posterior, at)
    ratio = np.divide(after, before, out=np.full(at.size, np.nan), where=before > 0)
    area = np.trapezoid(np.nan_to_num(ratio), at)
    if not area > 0:
        raise InputError("The posterior has no mass over x. Choose x to cover it, or leave it out.")

    def curve(name: str, density: Floats, **look: Any) -> hv.Curve:
        return styled(hv.Curve((at, density), "parameter", "density", label=name), **look)

    layers = [
        curve("prior", before, color=style.PRIOR),
        curve("likelihood (scaled)", ratio / area, color=style.LIKELIHOOD, line_dash="dashed"),
        curve("posterior", after, color=style.POSTERIOR),
    ]
    return _framed(layers, label, "probability density")


def sample_histogram(
    values: Sample,
    laws: Mapping[str, Law] | None = None,
    *,
    bins: Any = "auto",
    label: str | None = None,
) -> hv.Overlay:
    """Draw a sample's histogram, a dot for each value, and any named densities over it."""
    sample = as_sample(values, "sample_histogram")
    heights, edges = np.histogram(sample, bins, density=True)
    dots = hv.Scatter((sample, np.full(sample.size, 0.03 * heights.max())), "value", "density")
    layers = [_bars(edges, heights, "density"), styled(dots, color=style.DATA, size=4)]
    label = _label(values, label)
    if laws:
        margin = 0.15 * np.ptp(edges)
        layers += law_curves(laws, np.linspace(edges[0] - margin, edges[-1] + margin, 300)).values()
    return _framed(layers, label, "probability density")


def quantile_plot(values: Sample, law: Law, *, label: str | None = None) -> hv.Overlay:
    """Draw the sorted sample against a distribution's quantiles. A good fit is on the diagonal."""
    ordered = np.sort(as_sample(values, "quantile_plot", at_least=2))
    expected = law.ppf((np.arange(ordered.size) + 0.5) / ordered.size)
    low, high = min(ordered[0], expected[0]), max(ordered[-1], expected[-1])
    ends = (float(low - 0.04 * (high - low)), float(high + 0.04 * (high - low)))
    diagonal = styled(
        hv.Curve(np.column_stack([ends, ends]), "distribution", "sample"),
        color=style.GREY,
        line_width=1,
    )
    points = styled(
        hv.Scatter((expected, ordered), "distribution", "sample"), color=style.BLUE, size=6
    )
    label = _label(values, label)
    return styled(
        diagonal * points,
        xlabel=f"expected {label}",
        ylabel=f"measured {label}",
        xlim=ends,
        ylim=ends,
        frame=style.SQUARE,
    )


def bootstrap_histogram(
    result: Bootstrap, level: float = 0.95, method: str = "percentile", *, label: str = "statistic"
) -> hv.Overlay:
    """Draw a bootstrap's replicates, with the estimate and its confidence interval."""
    heights, edges = np.histogram(result.replicates, 40)
    low, high = result.interval(level, method)
    top = heights.max()
    estimate = hv.Curve(([result.estimate] * 2, [0, top]), "value", "count", label="estimate")
    ends = ([low, low, np.nan, high, high], [0, top, np.nan, 0, top])
    interval = hv.Curve(ends, "value", "count", label=f"{100 * level:g} % interval")
    layers = [
        _bars(edges, heights, "count"),
        styled(estimate, color=style.BLUE),
        styled(interval, color=style.BLUE, line_dash="dashed"),
    ]
    return styled(_framed(layers, label, "resamples"), ylim=(0, 1.35 * top))


def representativeness_curve(table: pd.DataFrame, *, label: str = "statistic") -> hv.Overlay:
    """Draw the table that `kb.stats.representativeness` gives."""
    band = hv.Area(table, "size", ["lower", "upper"], label="bootstrap interval")
    line = hv.Curve(table, "size", "estimate", label="point estimate")
    return styled(
        styled(band, color=style.SKY, alpha=0.35, line_color=None) * styled(line, color=style.BLUE),
        xlabel="number of values used",
        ylabel=label,
        legend="top_right",
    )


def _is_count(law: Law) -> bool:
    return hasattr(getattr(law, "laws", law), "pmf")


def _span(laws: list[Law], discrete: bool = False) -> Floats:
    """Points across all the distributions, and more within each, so that all are drawn smoothly."""
    ends = np.array([law.ppf([0.001, 0.999]) for law in laws])
    if not discrete:
        return np.unique(np.linspace([ends.min(), *ends[:, 0]], [ends.max(), *ends[:, 1]], 150))
    listed: list[Any] = [getattr(getattr(law, "dist", None), "xk", None) for law in laws]
    if all(points is not None for points in listed):
        return np.unique(np.concatenate(listed))
    return np.unique(np.linspace(ends.min(), ends.max(), 500).round())


def _density(law: Law, x: Floats) -> Floats:
    density = law.pdf(x)
    return np.where(np.isfinite(density), density, np.nan)


def _bars(edges: Floats, heights: Floats, name: str) -> hv.Histogram:
    bars = hv.Histogram((edges, heights), kdims="value", vdims=name)
    return styled(bars, color=style.LIGHT_GREY, line_color="white")


def _label(values: Sample, label: str | None) -> str:
    return label or (values.about.label if isinstance(values, Survey) else "value")


def _framed(layers: list[Any], xlabel: str, ylabel: str) -> hv.Overlay:
    legend = "top_right" if any(layer.label for layer in layers) else False
    return styled(hv.Overlay(layers), xlabel=xlabel, ylabel=ylabel, ylim=(0, None), legend=legend)
