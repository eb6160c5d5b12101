"""The closed lines that an outline's file describes."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.flags import BLANK, TRUTH, decode_words
from krigbook.io.formats import is_frame, read_table
from krigbook.io.formats.decoding import decode
from krigbook.io.formats.geojson import GEOMETRY_COLUMNS, is_json
from krigbook.io.formats.gis import is_gis, read_gis
from krigbook.io.formats.gis.layers import GisFile, Layer
from krigbook.io.formats.source import Source, is_workbook, load
from krigbook.io.geometry.axes import find_plan
from krigbook.io.geometry.coordinates import Positions, read_points
from krigbook.io.geometry.features import (
    doubt_nested_lines,
    geojson_file,
    polygon_layer,
    polygons_of,
)
from krigbook.io.messages import Log, listing, places, quote
from krigbook.io.table import Column, Origin, Table, as_text, make_column

UNNAMED = "site"
_ZONE = ("zone", "zonename", "zoneid", "name", "nom", "label", "parcel", "parcelle", "room", "area")
_RING = ("ring", "ringid", "part", "partid", "polygon", "polygonid", "polygone", "piece", "group")
_HOLE = ("hole", "ishole", "trou")
_RING_KINDS = TRUTH | dict.fromkeys(("hole", "inner", "interior"), 1)
_RING_KINDS |= dict.fromkeys(("outer", "exterior", "shell"), 0)


class Ring(NamedTuple):
    """`rows` picks its vertices. A hole cuts only the rings of its `group`, and `hole` is None
    where only its position can tell."""

    zone: str
    rows: slice
    place: str
    hole: bool | None = None
    group: int = 0


def read_rings(
    source: Source,
    log: Log,
    *,
    as_zones: bool,
    zone: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | int | None = None,
    name: str | None = None,
    **saving: Any,
) -> tuple[str, Positions, list[Ring]]:
    """The file's name, all its vertices, and the rings that they form.

    `as_zones` says whether zones or an outline are wanted, of a file that may have both.
    """
    if not is_frame(source):
        source, name = load(source, name)
        if file := _gis_file(source, name, saving.get("encoding"), log):
            layer = polygon_layer(file, name, saving.get("sheet"), as_zones, log)
            if zone is None and as_zones and file.format in ("shapefile", "GeoPackage"):
                zone = _naming_field(layer, log)
            elif zone is None and as_zones and (field := _naming_field(layer, Log())):
                log.doubt(_one_zone(field))
            return name, *_feature_rings(file, layer, name, zone, crs, log)
    table = read_table(source, name=name, expect=[x, y, zone], **saving)
    if x is None and table.origin.header_line is None and table.headers == ["column 1", "column 2"]:
        x, y = "1", "2"
    axes = find_plan(table, x, y)
    if len(axes) < 2:
        raise InputError(f"{table.origin.name} has no y. Give each vertex an x and a y.")
    # R and spreadsheets put a row without coordinates between two rings.
    table = table.take(~(table.blank(axes[0]) & table.blank(axes[1])))
    if not len(table):
        raise InputError(f"{table.origin.name} has no vertices. Give at least 3.")
    positions = read_points(table, axes, crs)
    rings = list(_table_rings(table, positions.points, zone, as_zones))
    log.doubts += table.log.warnings
    return table.origin.name, positions, rings


def _gis_file(data: bytes, name: str, encoding: str | None, log: Log) -> GisFile | None:
    if is_gis(data):
        return read_gis(data, name, encoding, log, for_samples=False)
    text = "" if is_workbook(data) else decode(data, name, encoding, log)[0]
    return geojson_file(text, name) if is_json(text) else None


def _one_zone(header: str) -> str:
    return f'The polygons were read as one zone. If {quote(header)} names zones, call it "zone".'


def _table_rings(
    table: Table, points: NDArray[np.float64], zone: str | None, as_zones: bool
) -> Iterator[Ring]:
    def called(spellings: tuple[str, ...]) -> list[Column]:
        return [c for name in spellings for c in table.columns if names.stem(c.header) == name]

    def is_grouping(column: Column) -> bool:
        """A column that gives each vertex its own name names no zone."""
        filled = [cell for cell in column.cells() if cell]
        return 0 < 3 * len(list(groupby(filled))) <= len(table)

    named = [table.column(zone, "zone")] if zone else list(filter(is_grouping, called(_ZONE)))
    labels = _filled_down(named[0].cells()) if named else [UNNAMED] * len(table)
    for (first, _), (second, _) in pairwise(groupby(labels)):
        if first.casefold().rstrip(".") == second.casefold().rstrip("."):
            table.log.doubt(
                f"{quote(first)} and {quote(second)} were read as two zones, each with its own "
                "ring. If they are one, spell them alike."
            )
    parts = [*called(_RING), *filter(is_grouping, called(("id", "fid")))]
    holes = np.full(len(table), BLANK)
    for column in called(_HOLE)[:1]:
        holes = decode_words(table, column, _RING_KINDS, "Write 1 for a hole and 0 otherwise.")
        holes = np.where(holes == BLANK, 0, holes)
    if as_zones and not named:
        free = table.others([*parts, *called(_HOLE)])
        texts = [c for c in free if len(c.distinct) > 1 and not names.axis(c.header)]
        for column in list(filter(is_grouping, texts))[:1]:
            table.log.doubt(_one_zone(column.header))
    keys = zip(labels, holes.tolist(), *(_filled_down(c.cells()) for c in parts), strict=True)
    # Empty lines separate rings, unless they are too many for that, as in a double-spaced file.
    gaps = np.flatnonzero(np.diff(table.lines) > 1) + 1
    if np.diff([0, *gaps, len(table)]).min() < 3:
        gaps = gaps[:0]
    breaks, vertices = set(gaps.tolist()), points.tolist()
    start = 0
    for (label, hole, *_), rows in groupby(keys):
        stop = start + len(list(rows))
        # In a named ring, an empty line is in doubt only if the ring could go on after it.
        doubtful = not (parts or named) or (stop - start > 5 and _is_one_ring(points[start:stop]))
        for row in range(start, stop):
            closes = row > start + 2 and vertices[row] == vertices[start]
            repeats = row + 1 < stop and vertices[row + 1] == vertices[row]
            cut = row + 1 < stop and row + 1 in breaks and not closes
            if cut and (doubtful or vertices[start] in vertices[row + 1 : stop]):
                table.log.doubt(
                    "Empty lines were taken to separate rings. Remove them if there is one, and "
                    "any row without coordinates or line break in a cell."
                )
            if row + 1 == stop or row + 1 in breaks or (closes and not repeats):
                place = f"the ring that starts on {table.place(start)}"
                yield Ring(
                    label, slice(start, row + 1), place, None if hole == BLANK else hole == 1
                )
                start = row + 1


def _is_one_ring(vertices: NDArray[np.float64]) -> bool:
    return bool(shapely.Polygon(vertices[:, :2]).is_valid)


def _filled_down(cells: list[str]) -> list[str]:
    """A name written once holds until the next."""
    filled, last = [], UNNAMED
    for cell in cells:
        last = unicodedata.normalize("NFC", cell) or last
        filled.append(last)
    return filled


def _naming_field(layer: Layer, log: Log) -> str | None:
    """The attribute that tells zones apart, where none has one of the usual names."""
    if len(layer.shapes) < 2 or any(names.key(key) in _ZONE[:-1] for key in layer.fields):
        return None
    telling = [key for key in layer.fields if len(set(map(str, layer.cells(key)))) > 1]
    texts = [key for key in telling if layer.fields[key].dtype == object]
    for found in ([key for key in telling if "zone" in names.key(key)], texts):
        if len(found) == 1:
            return found[0]
    log.doubt(
        f"No attribute names the zones, so the {len(layer.shapes):,} features are one zone. To "
        'keep them apart, add an attribute "zone".'
    )
    return None


def _feature_rings(
    file: GisFile, layer: Layer, name: str, zone: str | None, crs: str | int | None, log: Log
) -> tuple[Positions, list[Ring]]:
    keys = {names.key(key): key for key in layer.fields}
    if zone is not None and names.key(zone) not in keys:
        raise InputError(
            f"{name} has no property {quote(zone)}. Name the zones by one of "
            f"{listing(keys.values()) or 'its properties, after adding one'}."
        )
    key = next((keys[k] for k in ([names.key(zone)] if zone else _ZONE[:-1]) if k in keys), "")
    # An empty cell in a field of numbers is NaN.
    labels = [as_text(cell if cell == cell else None) or UNNAMED for cell in layer.cells(key)]
    rings: list[Ring] = []
    blocks, numbers, others, count = [], [], [], 0
    for number, label, shape in zip(layer.numbers.tolist(), labels, layer.shapes, strict=True):
        polygons = polygons_of(shape)
        if not (polygons or (file.drawing and shapely.get_num_coordinates(shape) == 1)):
            others.append(number)
        for polygon in polygons:
            group = len(rings)
            for i, vertices in enumerate(polygon):
                place = f"{'a hole' if i else 'the outline'} of feature {number}"
                rings.append(Ring(label, slice(count, count + len(vertices)), place, i > 0, group))
                blocks.append(vertices)
                numbers += [number] * len(vertices)
                count += len(vertices)
    if others:
        fate = "is not a polygon, and was" if len(others) == 1 else "are not polygons, and were"
        log.doubt(f"{places('Feature', others)} {fate} left out.")
    if file.drawing:
        doubt_nested_lines(layer, labels, log)
    points = np.concatenate(blocks)
    return vertex_positions(file, layer, name, points, np.array(numbers), crs, log), rings


def vertex_positions(
    file: GisFile,
    layer: Layer,
    name: str,
    points: NDArray[np.float64],
    numbers: NDArray[np.int64],
    crs: str | int | None,
    log: Log,
) -> Positions:
    """Vertices of a layer, each with the number of its feature, in the system that it states."""
    columns = tuple(make_column(i, GEOMETRY_COLUMNS[i], "", points[:, i].tolist()) for i in (0, 1))
    origin = Origin(name, file.format, crs=layer.crs, line_word="feature")
    table = Table(origin, columns, numbers, log, missing=())
    return replace(read_points(table, columns, crs), claimed_unit=file.unit)
