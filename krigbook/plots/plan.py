"""What every map shares: equal axes with units, the outline, and a mark for each sample."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import numpy as np
import shapely

from krigbook.core.arguments import Array
from krigbook.core.site import as_outline
from krigbook.core.survey import Description, Survey, axis_names
from krigbook.plots import style
from krigbook.plots.style import styled

_NARROWEST = 130  # pixels: a long thin site gets margins, not a sliver of a frame
_CORNERS = ("top_left", "top_right", "bottom_left", "bottom_right")


def axis_label(about: Description, axis: int) -> str:
    """The name of a coordinate, as the user's file has it, with its unit."""
    plain = axis_names(axis + 1)[axis]
    name = about.coord_names[axis] if axis < len(about.coord_names) else plain
    unit = about.coord_unit
    return f"{name} ({unit})" if unit and f"({unit})" not in name else name


def framed(layers: list[Any], content: Array, about: Description, title: str, size: int) -> Any:
    """Overlay the layers on equal axes around the (n, 2) points `content`."""
    low, high = content.min(axis=0), content.max(axis=0)
    per_pixel = 1.08 * float((high - low).max() or 1) / size
    pixels = np.clip(np.ceil((high - low) / per_pixel + 0.07 * size), _NARROWEST, None)
    low, high = ((low + high) / 2 + side * pixels * per_pixel / 2 for side in (-1, 1))
    digits = len(f"{max(abs(low[0]), abs(high[0])):.0f}")
    return styled(
        hv.Overlay(layers),
        frame=tuple(pixels),
        xlim=(low[0], high[0]),
        ylim=(low[1], high[1]),
        data_aspect=1,
        xticks=int(np.clip(pixels[0] // (16 + 6 * digits), 2, 7)),
        yticks=int(np.clip(pixels[1] // 45, 3, 8)),
        xlabel=axis_label(about, 0),
        ylabel=axis_label(about, 1),
        title=title,
        legend=_place_for_legend((content - low) / (high - low) * pixels, pixels),
    )


def _place_for_legend(content: Array, frame: Array) -> str:
    """A corner where a legend hides nothing, or else beside the axes. Both are in pixels."""
    for corner in _CORNERS:
        across = content[:, 0] if "left" in corner else frame[0] - content[:, 0]
        down = frame[1] - content[:, 1] if "top" in corner else content[:, 1]
        if not ((across < 125) & (down < 55)).any():
            return corner
    return "bottom"


def outline_rings(outline: Any) -> list[Array]:
    """The vertices of each outer edge and hole; none if there is no outline."""
    if outline is None:
        return []
    rings = shapely.get_rings(shapely.get_parts(as_outline(outline)))
    return [shapely.get_coordinates(ring) for ring in rings]


def outline_layer(rings: list[Array]) -> list[Any]:
    """The outline as a thin line."""
    return [styled(hv.Path(rings), color=style.BLACK, line_width=1)] if rings else []


def sample_layers(
    survey: Survey, xy: Array, *, size: float, **measured_options: Any
) -> list[hv.Points]:
    """The samples at `xy`, with a shape for each kind of result.

    The highest values are drawn last, so that no hot spot is hidden.
    """
    above = np.isposinf(survey.upper)
    hollow = {"color": "white", "line_color": style.NON_DETECT, "line_width": 1.2}
    dot = {"color": style.DATA, "line_color": "white", "line_width": 0.6 if size > 3 else 0}
    interval = ~(survey.measured | survey.censored | above)
    kinds: list[tuple[str, Array, dict[str, Any]]] = [
        ("below limit", survey.censored, hollow | {"marker": "inverted_triangle"}),
        ("in an interval", interval, hollow | {"marker": "square"}),
        ("measured", survey.measured, dot | {"size": size} | measured_options),
        ("above limit", above, hollow | {"marker": "triangle"}),
    ]
    axes = axis_names(survey.dimensions)
    hover = [(axis_label(survey.about, i), f"@at_{a}{{0.[000]}}") for i, a in enumerate(axes)]
    hover.append((survey.about.label, "@result"))
    columns = {
        "x": xy[:, 0],
        "y": xy[:, 1],
        "value": survey.values,
        "result": written_results(survey),
    }
    columns |= {f"at_{a}": survey.coords[:, i].astype(object) for i, a in enumerate(axes)}
    if survey.labels is not None:
        columns["sample"] = survey.labels.astype(str)
        hover.insert(0, ("sample", "@sample"))
    layers = []
    for label, chosen, options in kinds:
        rows = np.flatnonzero(chosen)
        if rows.size:
            rows = rows[np.argsort(survey.values[rows], kind="stable")]
            points = hv.Points(
                {name: column[rows] for name, column in columns.items()},
                ["x", "y"],
                list(columns)[2:],
                label="" if survey.measured.all() else label,
            )
            options = {"size": max(size, 3) + 1.5} | options
            layers.append(styled(points, hover_tooltips=hover, **options))
    return layers


def written_results(survey: Survey) -> Array:
    """Each result as a laboratory writes it: a number, a bound such as "< 0.4", or a range."""

    def written(low: float, high: float) -> str:
        if low == high:
            return f"{low:.6g}"
        if np.isinf(low):
            return f"< {high:.6g}"
        return f"> {low:.6g}" if np.isinf(high) else f"{low:.6g} to {high:.6g}"

    return np.array([written(*bounds) for bounds in zip(survey.lower, survey.upper, strict=True)])
