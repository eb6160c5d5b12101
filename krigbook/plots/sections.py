"""Vertical sections through a site, with its boreholes, strata and chance of exceeding."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import holoviews as hv
import numpy as np
from scipy.spatial import KDTree

from krigbook.core.arguments import Array, as_points
from krigbook.core.errors import InputError
from krigbook.plots import style
from krigbook.plots.ground import CHANCE, Line, probability, sample_marks
from krigbook.plots.labels import names_beside
from krigbook.plots.style import styled

if TYPE_CHECKING:
    import pandas as pd

    from krigbook.ground import Ground, Quantities

__all__ = ["section", "section_lines"]

_STRATA = (style.BLUE, style.GREEN, style.PURPLE, style.SKY, style.BLACK, style.GREY)
_FRAME = (690, 230)
_HEADROOM = 0.16
_CLEAN_WEIGHT = 0.2
"""What a borehole in clean ground adds to a section, beside its chance of exceeding."""


class _Cut(NamedTuple):
    """The columns that a line crosses, each from `start` to `end` along it."""

    ends: Array
    columns: Array
    start: Array
    end: Array
    level: Array | None
    reach: float
    edges: Array

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.ends[1] - self.ends[0]))

    @property
    def middle(self) -> Array:
        return (self.start + self.end) / 2

    def beside(self, xy: Array) -> tuple[Array, Array]:
        """How far along the line each point lies, and whether it is near enough to be drawn."""
        east, north = (self.ends[1] - self.ends[0]) / self.length
        along, across = ((xy - self.ends[0]) @ [[east, -north], [north, east]]).T
        return along, (np.abs(across) <= self.reach) & (along >= 0) & (along <= self.length)

    def height(self, along: Array, depth: Any) -> Array:
        """Where a depth is drawn: under the ground level on the line, or as the depth itself."""
        if self.level is None:
            return depth + np.zeros_like(along)
        return self.level[np.searchsorted(self.end, along).clip(max=len(self.end) - 1)] - depth


def section_lines(quantities: Quantities) -> dict[str, list[list[float]]]:
    """Propose two lines of section: A runs to the east, and B to the north.

    Each is placed to pass close to many boreholes, and to the most contaminated ones.
    """
    ground = quantities.site.ground
    chance = quantities.probability.get("any", np.zeros(len(ground.column)))
    points, half = ground.plan.points, np.divide(ground.plan.cell_size, 2)
    holes = [(hole.x, hole.y) for hole in ground.boreholes]
    near = KDTree(points).query(holes)[1]
    highest = np.zeros(len(points))
    np.maximum.at(highest, ground.column, chance)
    lines = {}
    for axis, name in enumerate("AB"):
        across = points[near, 1 - axis]
        closeness = (1 - np.square((across[:, None] - across) / _reach(ground))).clip(0)
        worst = points[near[np.argmax(closeness @ (_CLEAN_WEIGHT + highest[near]))]]
        row = points[points[:, 1 - axis] == worst[1 - axis], axis]
        ends = np.array([worst, worst])
        ends[:, axis] = row.min() - half[axis], row.max() + half[axis]
        lines[name] = ends.tolist()
    return lines


def section(
    quantities: Quantities,
    line: Line | None = None,
    what: str = "any",
    *,
    results: pd.DataFrame | None = None,
    title: str = "",
) -> hv.Overlay:
    """The ground under a line between two points, with the boreholes that stand near it.

    Cells show the chance that `what`, an analyte or "any", exceeds. The base of each stratum has
    its median as a line, and its 90 % interval dotted. Heights are levels if the ground level is
    known and varies less than the depth, and otherwise depths.
    """
    ground = quantities.site.ground
    cut = _cut(ground, section_lines(quantities)["A"] if line is None else line)
    layers = [_edges(cut), *_bases(ground, cut), *_boreholes(ground, cut)]
    if quantities.probability or what != "any":
        layers.insert(0, _cells(ground, cut, probability(quantities, what)))
    top, base = cut.edges[[0, -1]]
    if results is not None:
        shown = results if what == "any" else results[results["analyte"] == what]
        shown = shown[(shown["depth"] >= top) & (shown["depth"] <= base)]
        along, near = cut.beside(shown[["x", "y"]].to_numpy(float))
        if near.any():
            xy = np.column_stack([along, cut.height(along, shown["depth"].to_numpy(float))])
            layers += sample_marks(xy[near], shown["exceeds"].to_numpy()[near], 7)
    room = _headroom(cut)
    look: dict[str, Any] = {"ylabel": "depth (m)", "ylim": (top - room, base), "invert_yaxis": True}
    if cut.level is not None:
        look = {
            "ylabel": "level (m)",
            "ylim": (cut.level.min() - base, cut.level.max() - top + room),
        }
    return styled(
        hv.Overlay(layers),
        frame=_FRAME,
        title=title,
        xlabel=f"distance along the line ({ground.coord_unit or 'm'})",
        xlim=(0, cut.length),
        legend="bottom",
        **look,
    )


def _cut(ground: Ground, line: Line) -> _Cut:
    if ground.edges is None:
        raise InputError("A section needs a site with depth. Give `depth=(top, base)`.")
    ends, plan = as_points(line, "line", 2), ground.plan
    if len(ends) != 2 or (ends[0] == ends[1]).all():
        raise InputError("`line` is two different points, as in [[0, 40], [120, 40]].")
    length = np.linalg.norm(ends[1] - ends[0])
    steps = np.linspace(0, 1, int(np.clip(8 * length / min(plan.cell_size), 8, 20_000)) + 1)
    probes = ends[0] + (steps[1:] + steps[:-1])[:, None] / 2 * (ends[1] - ends[0])
    distance, columns = KDTree(plan.points / plan.cell_size).query(
        probes / plan.cell_size, p=np.inf
    )
    columns[distance > 0.5 + 1e-9] = -1
    first = np.flatnonzero(np.diff(columns, prepend=-2))
    start, end = length * steps[first], length * steps[[*first[1:], -1]]
    on_site = columns[first] >= 0
    if not on_site.any():
        raise InputError("`line` does not cross the site. Give its ends in the site's coordinates.")
    columns = columns[first][on_site]
    level = None if ground.level is None else ground.level[columns]
    if level is not None and np.ptp(level) > np.ptp(ground.edges):
        level = None
    return _Cut(ends, columns, start[on_site], end[on_site], level, _reach(ground), ground.edges)


def _reach(ground: Ground) -> float:
    """A borehole is drawn if it is within half their usual spacing of the line."""
    return float(np.sqrt(ground.plan.size / max(len(ground.boreholes), 1)) / 2)


def _headroom(cut: _Cut) -> float:
    return _HEADROOM * float(np.ptp(cut.edges) + (0 if cut.level is None else np.ptp(cut.level)))


def _cells(ground: Ground, cut: _Cut, chance: Array) -> hv.Rectangles:
    place = np.full(len(ground.plan), -1)
    place[cut.columns] = np.arange(len(cut.columns))
    cells = np.flatnonzero(place[ground.column] >= 0)
    start, end = (side[place[ground.column[cells]]] for side in (cut.start, cut.end))
    top, base = (cut.height((start + end) / 2, cut.edges[ground.layer[cells] + k]) for k in (0, 1))
    boxes = hv.Rectangles(
        (start, np.minimum(top, base), end, np.maximum(top, base), chance[cells]), vdims="chance"
    )
    return styled(boxes, color="chance", line_color=None, colorbar=True, **CHANCE)


def _edges(cut: _Cut) -> hv.Segments:
    """The top and the base of the site, in steps as the cells have them."""
    heights = np.concatenate([cut.height(cut.middle, cut.edges[k]) for k in (0, -1)])
    steps = hv.Segments((np.tile(cut.start, 2), heights, np.tile(cut.end, 2), heights))
    return styled(steps, color=style.GREY, line_width=1)


def _bases(ground: Ground, cut: _Cut) -> list[Any]:
    if len(ground.strata) < 2:
        return []
    top, base = cut.edges[[0, -1]]
    middle = cut.middle
    gaps = np.flatnonzero(cut.start[1:] > cut.end[:-1] + 1e-9 * cut.length) + 1
    depths = np.quantile(ground.bases[:, :, cut.columns], [0.5, 0.05, 0.95], axis=0)
    layers = []
    for index, (median, *ends) in enumerate(depths.transpose(1, 0, 2)):
        if not ((median > top) & (median < base)).any():
            continue
        for which, width, dash in [([median], 1.8, "solid"), (ends, 1, "dotted")]:
            lines = [
                piece
                for depth in which
                for piece in np.split(
                    np.column_stack([middle, cut.height(middle, depth.clip(top, base))]), gaps
                )
            ]
            layers.append(
                styled(hv.Path(lines), color=_colour(index), line_width=width, line_dash=dash)
            )
    return layers


def _boreholes(ground: Ground, cut: _Cut) -> list[Any]:
    xy = np.array([(hole.x, hole.y) for hole in ground.boreholes]).reshape(-1, 2)
    along, near = cut.beside(xy)
    holes = [(along[i], ground.boreholes[i]) for i in np.argsort(along, kind="stable") if near[i]]
    if not holes:
        return []
    top, base = cut.edges[[0, -1]]
    pieces: dict[str, list[tuple[float, float]]] = {}
    for at, hole in holes:
        for layer in (layer for layer in hole.layers if layer.top < base and layer.base > top):
            ends = cut.height(np.array([at, at]), np.clip([layer.top, layer.base], top, base))
            name = layer.stratum if layer.stratum in ground.strata else "not logged"
            pieces.setdefault(name, []).extend([(at, ends[0]), (at, ends[1]), (np.nan, np.nan)])
    colours = {name: _colour(index) for index, name in enumerate(ground.strata)}
    layers = [
        styled(
            hv.Curve(pieces[name], "x", "y", label=name if len(colours) > 1 else "borehole"),
            color=colour,
            line_width=4,
        )
        for name, colour in (colours | {"not logged": style.LIGHT_GREY}).items()
        if name in pieces
    ]
    at, room = np.array([at for at, _ in holes]), _headroom(cut)
    deepest = np.clip([max([0, *(k.base for k in hole.layers)]) for _, hole in holes], top, base)
    shafts = hv.Segments((at, cut.height(at, top), at, cut.height(at, deepest)))
    layers.insert(0, styled(shafts, color=style.GREY, line_width=1))
    pixel = cut.length / _FRAME[0], room * (1 + 1 / _HEADROOM) / _FRAME[1]
    tops = np.column_stack(
        [at.clip(20 * pixel[0], cut.length - 20 * pixel[0]), cut.height(at, top)]
    )
    up = -1 if cut.level is None else 1
    names = [hole.name for _, hole in holes]
    return [*layers, *names_beside(tops, names, pixel, [(0, 0.9 * up), (0, 2.1 * up)])]


def _colour(stratum: int) -> str:
    return _STRATA[stratum % len(_STRATA)]
