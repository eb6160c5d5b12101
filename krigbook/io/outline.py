"""The outline of a site and of its zones, as shapely polygons."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from krigbook.core.errors import InputError, warn
from krigbook.core.survey import Survey
from krigbook.io.formats.source import Source
from krigbook.io.geometry.alignment import align, doubt_unstated_unit
from krigbook.io.geometry.rings import UNNAMED, Ring, read_rings
from krigbook.io.messages import Log, quote


def read_outline(source: Source, survey: Survey | None = None, **options: Any) -> BaseGeometry:
    """The site as one polygon or multipolygon: all the zones of `read_zones` together.

    >>> read_outline(b"x,y\\n0,0\\n4,0\\n4,3\\n").area
    6.0
    """
    zones = list(_read(source, survey, as_zones=False, **options).values())
    return zones[0] if len(zones) == 1 else shapely.union_all(zones)


def read_zones(
    source: Source,
    survey: Survey | None = None,
    *,
    zone: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | int | None = None,
    **saving: Any,
) -> dict[str, BaseGeometry]:
    """Polygons with their holes, by name, from a GIS file, a drawing or a table of vertices.

    They are brought into the coordinates of `survey`, and must hold one of its samples. `zone`
    is the column or property that names them, where it is not called zone or name; what has no
    name is called "site". `crs` is the system of this file, and `saving` holds the options of
    `read_table`, of which `sheet` names a layer.
    """
    return _read(source, survey, as_zones=True, zone=zone, x=x, y=y, crs=crs, **saving)


def _read(source: Source, survey: Survey | None, **options: Any) -> dict[str, BaseGeometry]:
    if survey is not None and survey.dimensions < 2:
        raise InputError("An outline needs x and y, and this survey is a line. Leave it out.")
    log = Log()
    name, positions, rings = read_rings(source, log, **options)
    # Faults are looked for before projecting, so that a message gives the file's own numbers.
    for ring in rings:
        _require_simple(name, ring, positions.points[ring.rows])
    points = align(replace(positions, points=positions.points[:, :2]), survey, name, log)
    zones = {
        label: _assemble(name, [ring for ring in rings if ring.zone == label], points)
        for label in dict.fromkeys(ring.zone for ring in rings)
    }
    _doubt_overlaps(zones, log)
    if survey is not None:
        site = shapely.union_all(list(zones.values()))
        _require_samples(name, site, survey)
        _doubt_sampled_holes(rings, points, site, survey, log)
        doubt_unstated_unit(positions.unit, survey, log)
    for message in log.warnings:
        warn(f"{name}: {message}")
    return zones


def _require_simple(name: str, ring: Ring, vertices: NDArray[np.float64]) -> None:
    if len(np.unique(vertices, axis=0)) < 3:
        raise InputError(
            f"{name}: {ring.place} has fewer than 3 vertices. Give at least 3"
            + f", and spell the name {quote(ring.zone)} alike in each" * (ring.zone != UNNAMED)
            + "."
        )
    polygon = shapely.Polygon(vertices)
    if polygon.convex_hull.area == 0:
        raise InputError(f"{name}: the vertices of {ring.place} lie on a line. Give a polygon.")
    # A ring may touch itself at a corner, as those traced around grid cells do.
    if not polygon.is_valid and not np.isclose(_mended(polygon).area, polygon.area, 1e-9, 0):
        point = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
        near = f" near ({float(point[1]):.8g}, {float(point[2]):.8g})" if point else ""
        raise InputError(
            f"{name}: {ring.place} crosses itself{near}. List the vertices in order around the "
            'site, and tell separate polygons apart with a column "zone" or "ring".'
        )


def _mended(polygon: BaseGeometry) -> BaseGeometry:
    if polygon.is_valid:
        return polygon
    parts = shapely.get_parts(shapely.make_valid(polygon))
    return shapely.union_all([part for part in parts if part.area > 0])


def _assemble(name: str, rings: Sequence[Ring], points: NDArray[np.float64]) -> BaseGeometry:
    """Rings joined from the largest down; one that lies inside the area so far is a hole."""
    areas: dict[int, BaseGeometry] = {}
    drawn = [(ring, _mended(shapely.Polygon(points[ring.rows]))) for ring in rings]
    for ring, polygon in sorted(drawn, key=lambda pair: -pair[1].area):
        area = areas.get(ring.group)
        shared = 0.0 if area is None else area.intersection(polygon).area / polygon.area
        inside = shared > 1 - 1e-6
        if ring.hole and not inside:
            raise InputError(
                f"{name}: {ring.place} is a hole, but does not lie inside its polygon. "
                "Move it inside, or give it the name of the zone that it is in."
            )
        if area is None:
            areas[ring.group] = polygon
        elif inside and ring.hole is not False:
            areas[ring.group] = area.difference(polygon)
            if areas[ring.group].is_empty:
                raise InputError(f"{name}: {ring.place} repeats another ring. Remove one of them.")
        elif shared > 1e-6 and ring.hole is None:
            raise InputError(
                f"{name}: {ring.place} crosses another ring of {quote(ring.zone)}, so it is "
                "neither a hole nor a separate part. Correct it, or make it a zone of its own."
            )
        else:
            areas[ring.group] = area.union(polygon)
    parts = list(areas.values())
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)


def _doubt_overlaps(zones: dict[str, BaseGeometry], log: Log) -> None:
    labels, shapes = list(zones), list(zones.values())
    for i, j in shapely.STRtree(shapes).query(shapes, predicate="intersects").T:
        least = min(shapes[i].area, shapes[j].area)
        if i < j and shapes[i].intersection(shapes[j]).area > 1e-3 * least:
            log.doubt(
                f"The zones {quote(labels[i])} and {quote(labels[j])} overlap, so the shared "
                "area counts in both. If one is a hole in the other, give them the same name."
            )
            return


def _doubt_sampled_holes(
    rings: Sequence[Ring], points: NDArray[np.float64], site: BaseGeometry, survey: Survey, log: Log
) -> None:
    """A ring that only its position made a hole may be a part of the site, if it was sampled."""
    plan = survey.coords[:, :2]
    outside = plan[~shapely.intersects_xy(site, *plan.T)]
    unmarked = [(r, shapely.Polygon(points[r.rows])) for r in rings if r.hole is None]
    for ring, polygon in sorted(unmarked, key=lambda pair: pair[1].area):
        if shapely.contains_xy(polygon, *outside.T).any():
            log.doubt(
                f"Samples lie in {ring.place}, which is inside another and was taken for a hole. "
                'If it is part of the site, name it in a column "zone"; if not, mark it with 1 in '
                'a column "hole".'
            )
            return


def _require_samples(name: str, site: BaseGeometry, survey: Survey) -> None:
    x, y = survey.coords[:, 0], survey.coords[:, 1]
    if shapely.intersects_xy(site, x, y).any():
        return
    west, south, east, north = site.bounds
    swapped = shapely.intersects_xy(site, y, x).any()
    raise InputError(
        f"{name}: the outline (x {west:.7g} to {east:.7g}, y {south:.7g} to {north:.7g}) holds "
        f"none of the samples (x {x.min():.7g} to {x.max():.7g}, y {y.min():.7g} to "
        f"{y.max():.7g}). "
        + ("Its x and y seem to be swapped." if swapped else "Give both in the same system.")
    )
