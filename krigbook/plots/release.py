"""Figures for `kb.release`: where a unit may fail, what to do there, and its mean."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np

from krigbook.core.errors import InputError, listing
from krigbook.decisions.assessment import estimate
from krigbook.plots import plan, style
from krigbook.plots.maps import cell_map
from krigbook.plots.style import styled

if TYPE_CHECKING:
    from krigbook.release import Release

__all__ = ["release_map", "release_means"]

_CHANCE = {"label": "probability", "cmap": style.PROBABILITY_CMAP, "clim": (0, 1), "log": False}
_LOOKS: dict[str, dict[str, Any]] = {
    "median": {"title": "Sum of fractions", "label": "median"},
    "p_above": {"title": "Sum of fractions above 1", **_CHANCE},
    "p_failing": {"title": "In an elevated area that fails", **_CHANCE},
    "clean": {"title": "What to do next", "label": "", "clim": (-0.5, 1.5), "log": False}
    | {"cmap": [style.LIGHT_GREY, style.RED]},
}


def _samples(release: Release) -> list[Any]:
    sums, layers = release.samples, []
    kinds = (("planned", sums.planned, "circle", 6), ("chosen", ~sums.planned, "diamond", 9))
    for label, rows, marker, size in kinds:
        if rows.any():
            columns = (*sums.coords[rows].T, sums.labels[rows].astype(str), sums.upper[rows])
            points = hv.Points(columns, ["x", "y"], ["sample", "total"], label=label)
            hover = [("sample", "@sample"), ("sum of fractions", "@total{0.00}")]
            look: dict[str, Any] = {"color": "white", "line_color": style.BLACK, "marker": marker}
            scale = min(1.0, 10 / np.sqrt(len(sums)))
            layers.append(styled(points, size=size * scale, hover_tooltips=hover, **look))
    return layers


def _proposed(release: Release) -> list[Any]:
    places = release.next_samples()[["x", "y"]].to_numpy(float)
    if not len(places):
        return []
    numbers = np.arange(1, len(places) + 1).astype(str)
    discs = hv.Points(places, ["x", "y"], label="sample here")
    labels = hv.Labels((*places.T, numbers), ["x", "y"], "sample")
    return [
        styled(discs, color=style.YELLOW, line_color=style.BLACK, size=16),
        styled(labels, text_font_size=8, text_color=style.BLACK),
    ]


def _borders(release: Release) -> list[Any]:
    if len(release.units) == 1:
        return []
    shapes: dict[str, Any] = {name: unit.grid.region for name, unit in release.units.items()}
    rings = [ring for shape in shapes.values() for ring in plan.outline_rings(shape)]
    middles = [(*shape.representative_point().coords[0], name) for name, shape in shapes.items()]
    names = styled(hv.Labels(middles, ["x", "y"], "unit"), text_font_size=9, text_color=style.BLACK)
    return [*plan.outline_layer(rings), names]


def release_map(release: Release, layer: str = "p_above", **options: Any) -> hv.Overlay:
    """Draw one layer of `release.map()`, with the samples on top.

    The layer "clean" shows the proposed samples instead. Keywords are those of `cell_map`.
    """
    if layer not in _LOOKS:
        raise InputError(f"There is no layer {layer!r}. Choose among {listing(_LOOKS)}.")
    maps = release.map()
    look = _LOOKS[layer] | {"outline": release.grid.outline}
    figure = cell_map(maps[layer].assign_attrs(maps.attrs), **(look | options))
    marks = _samples(release)
    if layer == "clean":
        ticks, marks = [(0, "leave"), (1, "to clean")], _proposed(release)
        figure = figure.map(lambda image: styled(image, cticks=ticks, cbar_ticks=ticks), hv.Image)
    for mark in (*_borders(release), *marks):
        figure = figure * mark
    return styled(figure, legend="bottom")


def release_means(release: Release) -> hv.Overlay:
    """Each unit's mean sum of fractions with its 90 % interval; of one unit, each nuclide's too."""
    draws = {name: unit.mean for name, unit in release.sampled.items()}
    if len(release.units) == 1:
        (unit,) = release.units.values()
        draws = unit.judged.means | {"sum": unit.mean}
    median, low, high = np.transpose([list(estimate(each).values()) for each in draws.values()])
    rows = np.arange(len(draws), 0, -1)
    bars = hv.Segments((low, rows, high, rows), label="90 % interval")
    limit = hv.Curve(([1, 1], [0, len(rows) + 1]), "x", "y", label="limit")
    return styled(
        styled(bars, color=style.SKY, line_width=5)
        * styled(hv.Scatter((median, rows), "x", "y", label="median"), color=style.BLUE, size=8)
        * styled(limit, color=style.THRESHOLD, line_dash="dashed"),
        frame=(460, 50 + 28 * len(rows)),
        xlabel="mean fraction of the limit",
        ylabel="",
        yticks=[(int(row), str(name)) for row, name in zip(rows, draws, strict=True)],
        xlim=(min(0.0, low.min()), 1.08 * max(high.max(), 1.0)),
        ylim=(0.4, len(rows) + 0.6),
        legend="right",
    )
