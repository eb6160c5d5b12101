"""Pictures of the yard: its records over any values, and a plan's mistakes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from krigbook.core.arguments import Array, as_column
from krigbook.core.survey import Description
from krigbook.course.capstone.site.events import EXTENT
from krigbook.course.capstone.site.yard import CELL, cells
from krigbook.plots import plan, style
from krigbook.plots.maps import cell_map, sample_map
from krigbook.plots.style import reframed, styled

if TYPE_CHECKING:
    import pandas as pd

_FENCE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * EXTENT
_SIZE = 440


def _framed(layers: list[Any], title: str, size: int) -> Any:
    fence = plan.outline_layer([_FENCE])
    return plan.framed([*layers, *fence], _FENCE, Description(coord_unit="m"), title, size)


def _place_for(letter: str, records: pd.DataFrame) -> Array:
    """Beside the record's circle, inside the fence, and as far as may be from the others."""
    x, y, radius = records.loc[letter, ["x", "y", "radius"]]
    angles = np.arange(8) * np.pi / 4
    places = [x, y] + (radius + 4) * np.column_stack([np.sin(angles), np.cos(angles)])
    others = records.drop(letter)
    to_circles = (cdist(places, others[["x", "y"]]) - others["radius"].to_numpy()).min(axis=1)
    to_fence = np.minimum(places, EXTENT - places).min(axis=1)
    return places[np.where(to_fence >= 3, to_circles, -np.inf).argmax()]


def _circles(records: pd.DataFrame, colour: str) -> list[Any]:
    """A lettered circle for each record, cut off at the fence and dashed if it is buried."""
    layers = []
    for letter, (x, y, radius, buried) in records[["x", "y", "radius", "buried"]].iterrows():
        disc = shapely.Point(x, y).buffer(radius) & shapely.Polygon(_FENCE)
        ring = hv.Path([shapely.get_coordinates(disc)])
        dash = "dashed" if buried else "solid"
        layers.append(styled(ring, color=colour, line_width=1.2, line_dash=dash))
        name = hv.Text(*_place_for(str(letter), records), str(letter))
        layers.append(styled(name, text_color=colour, text_font_size=9))
    return layers


def _renamed(marks: list[Any]) -> list[Any]:
    """In the game "the limit" is the one for digging, so a non-detect is not called below it."""
    return [mark.relabel("non-detect") if mark.label == "below limit" else mark for mark in marks]


def yard_map(records: pd.DataFrame, values: ArrayLike | None, **options: Any) -> Any:
    """The records' circles, over the cells' values or over the samples alone."""
    options.setdefault("size", _SIZE)
    survey = options.pop("survey", None)
    if values is None and survey is None:
        return _framed(_circles(records, style.BLACK), options.get("title", ""), options["size"])
    if values is None:
        figure, colour = sample_map(survey, outline=_FENCE, **options), style.BLACK
    else:
        grid = cells()
        array = grid.to_array(as_column(values, "values", len(grid))).assign_attrs(coord_unit="m")
        figure = cell_map(array, survey=survey, **options)
        on_dark = options.get("cmap", style.VALUE_CMAP) == style.VALUE_CMAP
        colour = "white" if on_dark else style.BLUE
    ground, *marks = figure
    return reframed(figure, [ground, *_circles(records, colour), *_renamed(marks)])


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
