"""Plans of a whole site: its boreholes, each layer's chance of exceeding, and the dig plan.

`results` is a table with a row for each result: its `x`, `y`, `depth`, and whether it `exceeds`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np
import shapely

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, listing
from krigbook.core.survey import Description
from krigbook.plots import plan, style
from krigbook.plots.labels import labels, names_beside
from krigbook.plots.style import panels, styled

if TYPE_CHECKING:
    import pandas as pd

    from krigbook.ground import DigPlan, Ground, Quantities

__all__ = ["borehole_map", "dig_curve", "dig_map", "exceedance_plan", "layer_plans"]

Line = Sequence[Sequence[float]]

CHANCE = {"cmap": style.PROBABILITY_CMAP, "clim": (0, 1), "clabel": "chance of exceeding"}
_MOST_NAMES = 500
_DEPTH_COLOURS = [f"#{235 - 5 * k:02x}{244 - 3 * k:02x}{252 - k:02x}" for k in range(32)]


def probability(quantities: Quantities, what: str) -> Array:
    """The chance that each cell exceeds, for one analyte or for "any"."""
    if what not in quantities.probability:
        raise InputError(f"{what!r} has no map. Choose among {listing(quantities.probability)}.")
    return quantities.probability[what]


def sample_marks(xy: Array, exceeds: Array, size: float, legend: bool = True) -> list[Any]:
    """A mark for each place, red if any result there exceeds."""
    places, which = np.unique(xy, axis=0, return_inverse=True)
    high = np.bincount(which.ravel(), exceeds, len(places)) > 0
    below = {"color": "white", "line_color": style.BLACK, "size": 0.8 * size}
    above = {"color": "red", "line_color": "white", "size": 1.6 * size, "marker": "diamond"}
    return [
        styled(hv.Points(places[rows], ["x", "y"], label=label * legend), line_width=0.7, **look)
        for label, rows, look in [("sample below", ~high, below), ("sample exceeds", high, above)]
        if rows.any()
    ]


def exceedance_plan(
    quantities: Quantities,
    what: str = "any",
    *,
    layer: int | None = None,
    results: pd.DataFrame | None = None,
    colorbar: bool = True,
    size: int = 340,
) -> hv.Overlay:
    """The chance of exceeding in one layer, counted from 0, or else the highest at any depth.

    `what` is an analyte or "any". The samples of that analyte and layer are drawn from `results`.
    """
    ground, chance = quantities.site.ground, probability(quantities, what)
    inside = np.ones(len(chance), bool) if layer is None else ground.layer == layer
    if not inside.any():
        raise InputError(f"There is no layer {layer}. Choose from 0 to {ground.layers - 1}.")
    highest = np.zeros(len(ground.plan))
    np.maximum.at(highest, ground.column[inside], chance[inside])
    title = "Any analyte" if what == "any" else what
    if results is not None and what != "any":
        results = results[results["analyte"] == what]
    if layer is not None and ground.edges is not None:
        top, base = ground.edges[layer : layer + 2]
        title = f"{top:.3g} to {base:.3g} m"
        if results is not None:
            results = results[(results["depth"] >= top) & (results["depth"] < base)]
    (west, south), (east, north) = (
        [axis[end] + side * step / 2 for axis, step in zip(*_axes(ground), strict=True)]
        for end, side in ((0, -1), (-1, 1))
    )
    image = hv.Image(
        ground.plan.to_array(highest).values[::-1],
        bounds=(west, south, east, north),
        vdims="value",
        datatype=["image"],
    )
    look = {"colorbar": colorbar, "hover_tooltips": [("chance", "@image{0.00}")], **CHANCE}
    layers = [styled(image, **look), *plan.outline_layer(_rings(ground))]
    return _framed([*layers, *_samples(results, size, legend=False)], ground, title, size)


def layer_plans(
    quantities: Quantities,
    what: str = "any",
    *,
    results: pd.DataFrame | None = None,
    size: int = 240,
) -> hv.Layout:
    """`exceedance_plan` for each layer, from the top down. The last one has the colour bar."""
    last = quantities.site.ground.layers - 1
    options: dict[str, Any] = {"results": results, "size": size}
    return panels(
        (
            exceedance_plan(quantities, what, layer=layer, colorbar=layer == last, **options)
            for layer in range(last + 1)
        ),
        columns=3,
    )


def borehole_map(
    ground: Ground,
    *,
    results: pd.DataFrame | None = None,
    lines: Mapping[str, Line] | None = None,
    zones: Mapping[str, Any] | None = None,
    proposed: pd.DataFrame | None = None,
    size: int = 520,
) -> hv.Overlay:
    """The boreholes by name, with any named `lines` of section, `zones` and `proposed` places."""
    layers, beyond = plan.outline_layer(_rings(ground)), []
    for name, zone in (zones or {}).items():
        middle = shapely.get_coordinates(zone.representative_point())
        layers.append(styled(hv.Path(plan.outline_rings(zone)), color=style.GREEN, line_width=1.2))
        layers.append(labels(middle, [name], 10, style.GREEN))
    step = 1.15 * np.max(np.ptp(ground.plan.points, axis=0) + ground.plan.cell_size) / size
    for name, line in (lines or {}).items():
        ends = np.array(line, float)
        outwards = (ends - ends[::-1]) / np.linalg.norm(ends[1] - ends[0])
        beyond.append(ends + 12 * step * outwards)
        layers.append(styled(hv.Path([ends]), color=style.BLUE, line_width=1.2, line_dash="dashed"))
        layers.append(labels(beyond[-1], [name, f"{name}′"], 10, style.BLUE))
    holes = np.array([(hole.x, hole.y) for hole in ground.boreholes]).reshape(-1, 2)
    if len(holes):
        layers.append(styled(hv.Points(holes, ["x", "y"]), color=style.GREY, size=4))
    layers += _samples(results, size)
    if len(holes) <= _MOST_NAMES and proposed is None:
        layers += names_beside(holes, [hole.name for hole in ground.boreholes], (step, step))
    if proposed is not None:
        xy = proposed[["x", "y"]].to_numpy(float)
        discs = hv.Points(xy, ["x", "y"])
        layers.append(styled(discs, color=style.YELLOW, line_color=style.BLACK, size=18))
        layers.append(labels(xy, list(map(str, proposed.index)), 8))
    return _framed(layers, ground, "", size, beyond)


def dig_map(dig: DigPlan, *, results: pd.DataFrame | None = None, size: int = 560) -> hv.Overlay:
    """The blocks to dig, each with its depth in metres, and the samples that exceed."""
    ground, blocks = dig.quantities.site.ground, dig.blocks
    depths = blocks["depth"].to_numpy() if "depth" in blocks else np.ones(len(blocks))
    parts = [
        {
            "x": np.array(part.exterior.xy[0]),
            "y": np.array(part.exterior.xy[1]),
            "holes": [[np.array(ring.coords) for ring in part.interiors]],
            "depth": depth,
        }
        for shape, depth in zip(blocks["polygon"], depths, strict=True)
        for part in shapely.get_parts(shape)
        if isinstance(part, shapely.Polygon)
    ]
    look: dict[str, Any] = {"color": style.SKY}
    if ground.edges is not None:
        look = {
            "color": "depth",
            "cmap": _DEPTH_COLOURS,
            "clim": (0, float(depths.max(initial=0)) or 1),
        }
        look |= {"colorbar": True, "clabel": "depth to dig (m)"}
    shapes = hv.Polygons(parts, ["x", "y"], "depth")
    layers = [styled(shapes, line_color="white", line_width=0.6, **look)] if parts else []
    layers += plan.outline_layer(_rings(ground))
    if results is not None:
        layers += _samples(results[results["exceeds"]], 0.5 * size, legend=False)
    pixels = size * dig.side / np.ptp(ground.plan.points, axis=0).max(initial=dig.side)
    if parts and ground.edges is not None and pixels >= 24:
        middles = shapely.get_coordinates(shapely.point_on_surface(blocks["polygon"].to_numpy()))
        layers.append(labels(middles, [f"{depth:.3g}" for depth in depths], 7))
    return _framed(layers, ground, "", size)


def dig_curve(dig: DigPlan) -> hv.Overlay:
    """Draw the ground dug against the contaminated ground that stays, and mark the chosen plan.

    The band is the 90 % interval.
    """
    curve, unit = dig.curve, dig.quantities.site.ground.unit
    amount = next(name for name in ("tonnes", "volume", "area") if name in curve)
    x = curve[amount]
    band = hv.Area(
        (x, curve["left_low"], curve["left_high"]), "x", ["y", "high"], label="90 % interval"
    )
    chosen = hv.Scatter([(dig.chosen[amount], dig.chosen["left"])], "x", "y", label="this plan")
    layers = [
        styled(band, color=style.SKY, alpha=0.4, line_color=None),
        styled(hv.Curve((x, curve["left"]), "x", "y", label="median"), color=style.BLUE),
        styled(chosen, color=style.RED, size=10),
    ]
    return styled(
        hv.Overlay(layers),
        frame=style.NORMAL,
        xlabel="tonnes dug" if amount == "tonnes" else f"{amount} dug ({unit})",
        ylabel=f"contaminated ground left ({unit})",
        ylim=(0, 1.04 * curve["left_high"].max() or 1),
        legend="top_right",
    )


def _axes(ground: Ground) -> tuple[Any, Any]:
    return ground.plan.axes, ground.plan.cell_size


def _rings(ground: Ground) -> list[Array]:
    return plan.outline_rings(ground.plan.region)


def _samples(results: pd.DataFrame | None, size: float, legend: bool = True) -> list[Any]:
    if results is None or results.empty:
        return []
    xy = results[["x", "y"]].to_numpy(float)
    dot = float(np.clip(0.13 * size / np.sqrt(len(np.unique(xy, axis=0))), 3, 7))
    return sample_marks(xy, results["exceeds"].to_numpy(), dot, legend)


def _framed(
    layers: list[Any], ground: Ground, title: str, size: int, beyond: Sequence[Array] = ()
) -> hv.Overlay:
    holes = np.array([(hole.x, hole.y) for hole in ground.boreholes]).reshape(-1, 2)
    content = np.vstack([ground.plan.points, *_rings(ground), *beyond])
    low, high = content.min(axis=0), content.max(axis=0)
    near = ((holes > low - 0.2 * (high - low)) & (holes < high + 0.2 * (high - low))).all(axis=1)
    about = Description(coord_unit=ground.coord_unit or "m")
    return plan.framed(layers, np.vstack([content, holes[near]]), about, title, size)
