"""CAD drawings in DXF: points and blocks as samples, closed lines as polygons, texts as labels."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import shapely

from krigbook.core.errors import InputError
from krigbook.io.cells.numerals import looks_numeric
from krigbook.io.formats.gis.gdal import copied, read_layer
from krigbook.io.formats.gis.layers import Field, GisFile, Layer, objects
from krigbook.io.messages import Log, quote

_UNITS = {b"1": "in", b"2": "ft", b"4": "mm", b"5": "cm", b"6": "m", b"21": "US ft"}
_INSUNITS = re.compile(rb"\$INSUNITS\s+70\s+([0-9]+)")
_UNREAD_AREAS = re.compile(rb"\n *0\r?\n(MPOLYGON|REGION)\r?\n")


def read_dxf(data: bytes, name: str, for_samples: bool, log: Log) -> GisFile:
    """The layers of the drawing's model space.

    Texts name the points beside them where samples are wanted, and otherwise the closed lines
    around them.
    """
    drawn = _model_space(_entities(data, name, log, INLINE_BLOCKS="NO"))
    is_text = drawn.is_point & np.array([bool(text) for text in drawn.cells("Text")], dtype=bool)
    texts, rest = drawn.take(is_text), drawn.take(~is_text)
    blocks = []
    if not for_samples:
        layers = [_named_by_texts(_closed(layer), texts) for layer in _by_layer(rest)]
        blocks = _by_layer(_opened_blocks(data, name, drawn))
        if unread := _UNREAD_AREAS.search(data.rpartition(b"\nENTITIES")[2]):
            log.doubt(
                f"Areas drawn as a {unread[1].decode()} cannot be read, and were left out. If they "
                "are part of the site, draw them as closed polylines or hatches."
            )
    elif rest.is_point.any():
        marks = _by_layer(rest.take(rest.is_point))
        layers = [_labelled(layer, _by_layer(texts), log) for layer in marks]
    else:
        layers = [replace(t, fields={_header(t): t.fields["Text"]}) for t in _by_layer(texts)]
    if not layers:
        raise InputError(f"{name} has nothing to read in its model space. Export it again.")
    return replace(_drawing(data, layers), blocks=blocks)


def read_as_drawn(data: bytes, name: str, log: Log) -> GisFile:
    """Every line, point and text of the model space, with the blocks opened."""
    drawn = _entities(data, name, log, INLINE_BLOCKS="YES", MERGE_BLOCK_GEOMETRIES="NO")
    on_paper = np.array([space == 1 for space in drawn.cells("PaperSpace")], dtype=bool)
    return _drawing(data, [drawn.take(~on_paper)])


def _entities(data: bytes, name: str, log: Log, **options: str) -> Layer:
    # GDAL would hand a drawing that opens with markup to a driver that follows links.
    if re.search(rb'<[A-Za-z?]|\{\s*"', data[:2048]):
        raise InputError(f"{name} starts like a DXF file, but holds other markup. Export it again.")
    if not data.rstrip(b"\r\n\t \x1a\0").endswith(b"EOF"):
        raise InputError(f"{name} is damaged: the drawing ends early. Export it again.")
    with copied({".dxf": data}, name, log) as path:
        return read_layer(path, "entities", name, ENCODING=_encoding(data), **options)


def _drawing(data: bytes, layers: list[Layer]) -> GisFile:
    unit = _INSUNITS.search(data)
    return GisFile("DXF", layers, drawing=True, unit=_UNITS.get(unit[1], "") if unit else "")


def _encoding(data: bytes) -> str | None:
    """Drawings since 2007 are UTF-8, but still name a code page, which GDAL believes."""
    try:
        data.decode()
    except UnicodeError:
        return None
    return "UTF-8"


def _model_space(drawn: Layer) -> Layer:
    """Without the sheets' frames, or the dimensions and leaders, which come in several pieces."""
    handles = drawn.cells("EntityHandle")
    pieces = Counter(filter(None, handles))
    rows = zip(drawn.cells("PaperSpace"), handles, strict=True)
    return drawn.take(np.array([on != 1 and pieces[h] < 2 for on, h in rows], dtype=bool))


def _opened_blocks(data: bytes, name: str, drawn: Layer) -> Layer:
    """The lines of the blocks that `drawn` has only as points."""
    rows = zip(drawn.cells("EntityHandle"), drawn.cells("BlockName"), strict=True)
    if handles := {handle for handle, block in rows if handle and block}:
        drawn = _entities(data, name, Log(), INLINE_BLOCKS="YES")
    return drawn.take(np.array([h in handles for h in drawn.cells("EntityHandle")], dtype=bool))


def _by_layer(drawn: Layer) -> list[Layer]:
    titles = np.array(drawn.cells("Layer"), dtype=str)
    return [replace(drawn.take(titles == t), name=t) for t in dict.fromkeys(titles.tolist())]


def _labelled(marks: Layer, texts: list[Layer], log: Log) -> Layer:
    """Points with their blocks' attributes, or else with the texts that pair off with them."""
    tagged = [
        dict([*str(pair).split(" ", 1), ""][:2] for pair in pairs)
        if isinstance(pairs, np.ndarray)
        else {}
        for pairs in marks.cells("BlockAttributes")
    ]
    tags = dict.fromkeys(tag for found in tagged for tag in found)
    fields: dict[str, Field] = {tag: objects([found.get(tag) for found in tagged]) for tag in tags}
    tree = shapely.STRtree(marks.shapes)
    for layer in [] if tags else texts:
        nearest = tree.nearest(layer.shapes)
        if len(set(nearest.tolist())) == len(nearest) > len(marks.shapes) / 2:
            header = _header(layer) if layer.name == marks.name else layer.name
            fields[header] = objects([None] * len(marks.shapes))
            fields[header][nearest] = layer.fields["Text"]
            log.doubt(
                f"Each text on the layer {quote(layer.name)} was given to the nearest point on "
                f"{quote(marks.name)}. Check that none stands closer to another point than its own."
            )
        else:
            log.note(f"The texts on {quote(layer.name)} do not pair off with {quote(marks.name)}.")
    return replace(marks, fields=fields)


def _header(texts: Layer) -> str:
    """Texts are results if they are numbers, and otherwise the samples' names."""
    words = [str(text) for text in texts.cells("Text")]
    return "text" if 2 * sum(map(looks_numeric, words)) > len(words) else "label"


def _closed(layer: Layer) -> Layer:
    """The hatches and closed lines of a layer, and the rings that its open lines make together."""
    layer = layer.take(~layer.is_point)
    flat = shapely.force_2d(layer.shapes)
    is_open = (shapely.get_dimensions(flat) == 1) & ~shapely.is_closed(flat)
    # The ends of arcs and circles meet only to within rounding.
    lines = shapely.get_parts(shapely.set_precision(flat[is_open], 1e-6))
    faces, *loose = map(shapely.get_parts, shapely.polygonize_full(lines))
    rings = [shapely.LineString(face.exterior) for face in faces]
    made = np.concatenate([objects(rings), *loose])
    numbers = [layer.numbers[~is_open], np.resize(layer.numbers[is_open], len(made))]
    return Layer(layer.name, np.concatenate([flat[~is_open], made]), {}, np.concatenate(numbers))


def _named_by_texts(layer: Layer, texts: Layer) -> Layer:
    """Several shapes on one layer go by the one text inside each, and otherwise by the layer."""
    tree, words = shapely.STRtree(texts.shapes), texts.cells("Text")
    areas = [s if s.area else shapely.build_area(s) for s in layer.shapes]
    inside = [tree.query(area, predicate="contains") for area in areas]
    by_text = len(inside) > 1 and all(len(found) == 1 for found in inside)
    labels = [words[found[0]] if by_text else layer.name for found in inside]
    return replace(layer, fields={"name": objects(labels)})
