"""Pictures of the yard: its records over any values, and a plan's mistakes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np
import shapely
from numpy.typing import ArrayLike

from krigbook.core.arguments import Array, as_column
from krigbook.core.survey import Description
from krigbook.course.capstone.site.events import EXTENT
from krigbook.course.capstone.site.yard import CELL, cells
from krigbook.plots import plan, style
from krigbook.plots.maps import cell_map
from krigbook.plots.style import reframed, styled

if TYPE_CHECKING:
    import pandas as pd

_FENCE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * EXTENT
_SIZE = 440


def _framed(layers: list[Any], title: str, size: int) -> Any:
    fence = plan.outline_layer([_FENCE])
    return plan.framed([*layers, *fence], _FENCE, Description(coord_unit="m"), title, size)


def _circles(records: pd.DataFrame, colour: str) -> list[Any]:
    """A lettered circle for each record, cut off at the fence and dashed if it is buried."""
    layers = []
    for letter, (x, y, radius, buried) in records[["x", "y", "radius", "buried"]].iterrows():
        disc = shapely.Point(x, y).buffer(radius) & shapely.Polygon(_FENCE)
        ring = hv.Path([shapely.get_coordinates(disc)])
        dash = "dashed" if buried else "solid"
        layers.append(styled(ring, color=colour, line_width=1.2, line_dash=dash))
        # The letter keeps clear of the centre, where a sample is likely to be drawn.
        name = hv.Text(x, y + np.copysign(max(0.6 * radius, 4), EXTENT[1] / 2 - y), str(letter))
        layers.append(styled(name, text_color=colour, text_font_size=9))
    return layers


def yard_map(records: pd.DataFrame, values: ArrayLike | None, **options: Any) -> Any:
    """The records' circles, over the cells' values or over the samples alone."""
    options.setdefault("size", _SIZE)
    if values is None:
        marks = []
        if (survey := options.get("survey")) is not None:
            marks = plan.sample_layers(survey, survey.coords, size=6)
        layers = [*_circles(records, style.BLACK), *marks]
        return _framed(layers, options.get("title", ""), options["size"])
    grid = cells()
    array = grid.to_array(as_column(values, "values", len(grid))).assign_attrs(coord_unit="m")
    figure = cell_map(array, **options)
    on_dark = options.get("cmap", style.VALUE_CMAP) == style.VALUE_CMAP
    image, *marks = figure
    return reframed(figure, [image, *_circles(records, "white" if on_dark else style.BLUE), *marks])


def mistakes_map(
    records: pd.DataFrame, above: Array, dug: Array, title: str, size: int, legend: bool
) -> Any:
    """The cells that were dug rightly, dug for nothing, and left although above the limit."""
    kinds = [
        ("dug, rightly", dug & above, style.BLUE),
        ("dug for nothing", dug & ~above, style.LIGHT_GREY),
        ("left behind", ~dug & above, style.RED),
    ]
    centres, layers = cells().points, []
    for label, chosen, colour in kinds:
        if chosen.any():
            corners = np.hstack([centres[chosen] - CELL / 2, centres[chosen] + CELL / 2])
            layers.append(styled(hv.Rectangles(corners), color=colour, line_color=None))
        # Rectangles have no entry in a legend, so a marker outside the frame stands for them.
        key = hv.Points([-EXTENT], label=label)
        layers.append(styled(key, color=colour, marker="square", size=9))
    figure = _framed([*layers, *_circles(records, style.BLACK)], title, size)
    return styled(figure, legend="right" if legend else False)
