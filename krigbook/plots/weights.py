"""Which samples a prediction listens to."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np

from krigbook.core.arguments import Array, as_count, as_points
from krigbook.core.errors import InputError
from krigbook.core.survey import Survey
from krigbook.plots import plan, style
from krigbook.plots.style import styled

if TYPE_CHECKING:
    from krigbook.kriging.fit import Fit

__all__ = ["kriging_weights"]

_SIGNS = (("positive", 1, style.BLUE), ("negative", -1, style.RED))
_PIXELS_AT_ONE = 42
"""The diameter of a weight of 1: the same in every figure, so that figures can be compared."""


def kriging_weights(
    fit: Fit,
    target: Any,
    *,
    covariates: Any = None,
    nearest: int | None = None,
    labels: int = 6,
    outline: Any = None,
    title: str = "",
    size: int = 340,
) -> hv.Overlay:
    """The weight of each sample in the prediction at one target, which a diamond marks.

    On a map, a disc's area is the weight, blue if positive and red if negative; a 3-D survey is
    seen from above. On a line, weights are stems. The `labels` largest are written out, and
    `nearest` zooms in on that many samples. The default title gives the sum over all samples.
    """
    survey = getattr(fit, "survey", None)
    if not isinstance(survey, Survey) or survey.dimensions > 3:
        raise InputError(
            "`fit` must be a Kriging or BayesianKriging fit in 1 to 3 dimensions. "
            "For any other, fit.weights(targets) gives the numbers."
        )
    point = as_points(target, "target", survey.dimensions)
    if len(point) != 1:
        raise InputError(
            f"`target` holds {len(point)} points. Give one, and draw a figure for each."
        )
    weights = fit.weights(point, covariates=covariates)[0]
    # A screened sample's weight is zero but for rounding, whose sign means nothing.
    weights = np.where(np.abs(weights) < 1e-10, 0.0, weights)
    title = title or f"Kriging weights, adding up to {weights.sum():.2f}"
    shown = np.argsort(np.linalg.norm(survey.coords - point, axis=1), kind="stable")
    shown = shown[: None if nearest is None else as_count(nearest, "nearest")]
    shown = shown[np.argsort(-np.abs(weights[shown]), kind="stable")]
    written = shown[: as_count(labels, "labels", at_least=0)]
    written = written[np.abs(weights[written]) >= 0.005]
    if survey.dimensions == 1:
        return _on_line(survey, point[0, 0], weights, shown, written, title)

    size, xy = as_count(size, "size"), survey.coords[:, :2]
    rings = plan.outline_rings(outline)
    content = np.vstack([xy[shown], point[:, :2], *(rings if nearest is None else [])])
    pixel = (np.ptp(content, axis=0).max() or 1.0) / size
    diameter = _PIXELS_AT_ONE * np.sqrt(np.abs(weights))
    places = xy[written] + np.outer(diameter[written] / 2 + 8, [0, 1.2 * pixel])
    layers = plan.outline_layer(rings)
    for label, sign, colour in _SIGNS:
        rows = np.flatnonzero(sign * weights > 0)
        if len(rows):
            columns = (*xy[rows].T, weights[rows], survey.values[rows], diameter[rows])
            discs = hv.Points(columns, ["x", "y"], ["weight", "value", "diameter"])
            hover = [("weight", "@weight{0.000}"), (survey.about.label, "@value")]
            layers.append(
                styled(discs, size="diameter", color=colour, alpha=0.65, hover_tooltips=hover)
            )
            # An entry of fixed size, since the legend would copy the size of one of the discs.
            layers.append(styled(hv.Points([(np.nan, np.nan)], label=label), color=colour, size=7))
    layers.append(styled(hv.Points(xy), color=style.DATA, size=2))
    mark = hv.Points(point[:, :2], label="target")
    layers.append(styled(mark, color=style.BLACK, marker="diamond", size=8))
    layers += _numbers(places, weights[written])
    margins = [xy[written] + 24 * pixel * np.array(corner) for corner in ([-1, -1], [1, 1.4])]
    figure = plan.framed(layers, np.vstack([content, *margins]), survey.about, title, size)
    return styled(figure, legend="bottom")


def _on_line(
    survey: Survey, target: float, weights: Array, shown: Array, written: Array, title: str
) -> hv.Overlay:
    x = survey.coords[:, 0]
    low, high = min(weights[shown].min(), 0), max(weights[shown].max(), 0)
    room = 0.09 * (high - low) or 0.1
    layers = [styled(hv.HLine(0), color=style.GREY, line_width=0.8)]
    for label, sign, colour in _SIGNS:
        rows = shown[sign * weights[shown] > 0]
        if len(rows):
            stems = hv.Path(
                [[(x[row], 0), (x[row], weights[row])] for row in rows], ["x", "weight"]
            )
            heads = hv.Scatter((x[rows], weights[rows]), "x", "weight", label=label)
            layers += [styled(stems, color=colour, line_width=2)]
            layers += [styled(heads, color=colour, size=7, tools=["hover"])]
    layers.append(styled(hv.Scatter((x[shown], 0 * x[shown])), color=style.DATA, size=3))
    mark = hv.Scatter([(target, 0)], "x", "weight", label="target")
    layers.append(styled(mark, color=style.BLACK, marker="diamond", size=8))
    heights = weights[written] + room * np.sign(weights[written])
    layers += _numbers(np.column_stack([x[written], heights]), weights[written])
    return styled(
        hv.Overlay(layers),
        xlabel=plan.axis_label(survey.about, 0),
        ylabel="weight",
        ylim=(low - 2 * room, high + 2 * room),
        padding=(0.08, 0),
        frame=style.SMALL,
        title=title,
        legend="bottom",
    )


def _numbers(places: Array, weights: Array) -> list[Any]:
    if not len(weights):
        return []
    labels = hv.Labels((*places.T, [f"{weight:.2f}" for weight in weights]), ["x", "y"], "text")
    return [styled(labels, text_font_size=8, text_color=style.BLACK)]
