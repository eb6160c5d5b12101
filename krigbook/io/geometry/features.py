"""The polygons of a GIS file: which layer outlines the site, and what its zones are called."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.formats.geojson import read_features
from krigbook.io.formats.gis.layers import GisFile, Layer, Objects, named_layer, objects, together
from krigbook.io.messages import Log, listing, quote

_OUTLINE_WORDS = {"site", "outline", "boundary", "perimeter", "study", "area", "red", "line"}
_OUTLINE_WORDS |= {"redline", "emprise", "contour", "limite", "du", "grens", "grenze"}
_ZONE_WORDS = {"zone", "zones", "zonage", "zonen"}


def geojson_file(text: str, name: str) -> GisFile:
    """GeoJSON as one layer."""
    features, crs = read_features(text, name)
    shapes = []
    for number, (geometry, _) in enumerate(features, 1):
        try:
            shapes.append(shapely.geometry.shape(geometry) if geometry else None)
        except (
            shapely.errors.ShapelyError,
            ValueError,
            TypeError,
            LookupError,
            AttributeError,
        ) as error:
            raise InputError(
                f"{name}, feature {number} is not a valid shape ({quote(error)}). Export it again."
            ) from None
    keys = dict.fromkeys(key for _, properties in features for key in properties)
    fields = {key: objects([properties.get(key) for _, properties in features]) for key in keys}
    layer = Layer("", objects(shapes), {**fields}, np.arange(len(shapes)) + 1, crs)
    return GisFile("GeoJSON", [layer])


def polygons_of(shape: BaseGeometry | None) -> list[list[NDArray[np.float64]]]:
    """Each polygon of a shape as its outer ring and its holes; a closed line counts as one."""
    parts = [] if shape is None else [shape]
    while any(hasattr(part, "geoms") for part in parts):
        parts = list(shapely.get_parts(parts))
    found = []
    for part in parts:
        if part.geom_type == "Polygon" and not part.is_empty:
            found.append([part.exterior, *part.interiors])
        elif part.geom_type == "LineString" and part.is_closed:
            found.append([part])
    return [[shapely.get_coordinates(ring) for ring in polygon] for polygon in found]


def polygon_layer(
    file: GisFile, name: str, sheet: str | int | None, as_zones: bool, log: Log
) -> Layer:
    """The layer of the outline or of the zones: the one asked for, or the one that can be meant."""
    layers = file.layers if sheet is None else [named_layer(name, file.layers, sheet)]
    found = [layer for layer in layers if any(map(polygons_of, layer.shapes))]
    if not found:
        raise InputError(
            f"{name} holds no polygon. Export the layer that outlines the site"
            + (", with its lines closed and not in a block." if file.format == "DXF" else ".")
        )
    chosen = found if len(found) == 1 else _meant(file, name, found, as_zones, log)
    _doubt_unread_ground(file, chosen, [x for x in layers if x not in found], as_zones, log)
    return together(chosen)


def _meant(file: GisFile, name: str, found: list[Layer], as_zones: bool, log: Log) -> list[Layer]:
    titles = listing(layer.name for layer in found)
    called = [layer for layer in found if _is_called(layer.name, as_zones)]
    if len(called) == 1 or (called and file.drawing and as_zones):
        others = listing(layer.name for layer in found if layer not in called)
        if others:
            log.doubt(f"The polygons of {listing(c.name for c in called)} were read, not {others}.")
        return called
    if file.drawing and (as_zones or _lie_apart(found)):
        if not as_zones:
            log.doubt(f"The polygons of the layers {titles} were taken together as the site.")
        return found
    raise InputError(
        f"{name} has polygons in the layers {titles}. Call the one that is meant "
        f'"{"zones" if as_zones else "outline"}", or export it to a file of its own.'
    )


def _doubt_unread_ground(
    file: GisFile, chosen: list[Layer], lines: list[Layer], as_zones: bool, log: Log
) -> None:
    """Point out open `lines`, and blocks, that seem to outline more ground than was read."""
    if not (lines or file.blocks):
        return
    ground, titles = shapely.union_all(list(map(_area, chosen))), [layer.name for layer in chosen]
    is_named = any(_is_called(title, as_zones) for title in titles)

    def adds_ground(shapes: Sequence[BaseGeometry] | Objects) -> bool:
        beyond = shapely.area(shapely.difference(shapely.convex_hull(shapes), ground))
        return bool((beyond > 0.05 * ground.area).any())

    def is_called(layer: Layer) -> bool:
        return _is_called(layer.name, as_zones) and (as_zones or not is_named)

    for layer in lines:
        parts = shapely.get_parts(layer.shapes)
        drawn = shapely.multilinestrings(parts[shapely.get_type_id(parts) == 1])
        if not drawn:
            continue
        paths = shapely.get_parts(shapely.line_merge(drawn))
        gaps = shapely.distance(shapely.get_point(paths, 0), shapely.get_point(paths, -1))
        # Unlike a road, a boundary that lacks one side comes most of the way back.
        loops = paths[(gaps <= shapely.length(paths) / 2) & (not is_named)]
        if adds_ground([drawn] if is_called(layer) else loops):
            log.doubt(
                f"The polygons of {listing(titles)} were read, and not the lines of "
                f"{quote(layer.name)}, which are not closed. If they outline ground, close them."
            )
    for layer in file.blocks:
        if (layer.name in titles or is_called(layer)) and adds_ground(layer.shapes):
            log.doubt(
                f"A block on {quote(layer.name)} reaches beyond the polygons that were read, and "
                "was left out. If it outlines ground, explode it."
            )


def doubt_nested_lines(layer: Layer, labels: Sequence[str], log: Log) -> None:
    """In a drawing, a closed line inside another may be a hole as well as a building."""
    rows = [row for row, shape in enumerate(layer.shapes) if shapely.is_ring(shape)]
    areas = objects([shapely.Polygon(layer.shapes[row]) for row in rows])
    for outer, inner in shapely.STRtree(areas).query(areas, predicate="contains_properly").T:
        if labels[rows[outer]] == labels[rows[inner]]:
            log.doubt(
                f"The closed line of feature {layer.numbers[rows[inner]]} lies inside another, "
                "and was not taken for a hole. If it is one, draw the site as a polygon or a "
                "hatch with that hole."
            )
            return


def _is_called(title: str, as_zones: bool) -> bool:
    words = {word for word in names.words(title) if len(word) > 1 and word.isalpha()}
    return (
        not _ZONE_WORDS.isdisjoint(words) if as_zones else bool(words) and words <= _OUTLINE_WORDS
    )


def _area(layer: Layer) -> BaseGeometry:
    rings = [rings[0] for shape in layer.shapes for rings in polygons_of(shape)]
    return shapely.union_all([shapely.make_valid(shapely.Polygon(r)) for r in rings if len(r) > 3])


def _lie_apart(layers: Sequence[Layer]) -> bool:
    pairs = combinations(map(_area, layers), 2)
    return all((a & b).area <= 1e-3 * min(a.area, b.area) for a, b in pairs)
