"""Layers of shapes with attributes, and the choice among those of one file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.formats import limits
from krigbook.io.formats.body import check_shape
from krigbook.io.formats.geojson import GEOMETRY_COLUMNS
from krigbook.io.messages import Log, listing, option, quote
from krigbook.io.table import TEXT, Column, Origin, Table, make_column, name_column

Objects = NDArray[np.object_]
Field = NDArray[np.generic]


@dataclass(frozen=True, eq=False)
class Layer:
    """Shapely geometries, None where a feature has none, with one array for each attribute.

    `numbers` are what messages call the features, counted from 1.
    """

    name: str
    shapes: Objects
    fields: dict[str, Field]
    numbers: NDArray[np.int64]
    crs: str | None = None

    def take(self, keep: NDArray[np.bool_]) -> Layer:
        fields = {name: cells[keep] for name, cells in self.fields.items()}
        return replace(self, shapes=self.shapes[keep], fields=fields, numbers=self.numbers[keep])

    def cells(self, name: str) -> list[object]:
        """An attribute of every feature, None where the layer lacks it."""
        return (
            list(self.fields[name].tolist()) if name in self.fields else [None] * len(self.shapes)
        )

    @property
    def is_point(self) -> NDArray[np.bool_]:
        """Which features are one point."""
        return np.asarray(shapely.get_num_coordinates(self.shapes) == 1)


@dataclass(frozen=True)
class GisFile:
    """The layers of a file.

    Those of a `drawing` only sort its shapes, like folders, and can be taken together. `unit` is
    the unit of length that a drawing claims, and `blocks` hold what its unopened blocks draw.
    """

    format: str
    layers: Sequence[Layer]
    drawing: bool = False
    unit: str = ""
    blocks: Sequence[Layer] = ()


def objects(items: Sequence[object]) -> Objects:
    """An array of one dimension, whatever the items are."""
    return np.fromiter(items, dtype=object, count=len(items))


def named_layer(name: str, layers: Sequence[Layer], sheet: str | int) -> Layer:
    """The layer of that name, or of that number counted from 1."""
    titles, wanted = [layer.name for layer in layers], str(sheet)
    alike = [layer for layer in layers if names.key(layer.name) == names.key(wanted)]
    if titles.count(wanted) == 1 or len(alike) == 1:
        return layers[titles.index(wanted)] if wanted in titles else alike[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(layers):
        return layers[int(wanted) - 1]
    raise InputError(
        f"{name} has no single layer {quote(sheet)}. Its layers are {listing(titles)}. Give a "
        f"name, or a number counted from 1, with {option('sheet')}."
    )


def together(layers: Sequence[Layer]) -> Layer:
    """The features of several layers as one, in the file's order, with the attribute "layer"."""
    if len(layers) == 1:
        return layers[0]
    numbers = np.concatenate([layer.numbers for layer in layers])
    order = np.argsort(numbers, kind="stable")
    keys = dict.fromkeys(key for layer in layers for key in layer.fields)
    fields = {key: [cell for layer in layers for cell in layer.cells(key)] for key in keys}
    fields.setdefault("layer", [layer.name for layer in layers for _ in layer.numbers])
    return Layer(
        "",
        np.concatenate([layer.shapes for layer in layers])[order],
        {key: objects(cells)[order] for key, cells in fields.items()},
        numbers[order],
        layers[0].crs,
    )


def point_table(file: GisFile, origin: Origin, sheet: str | int | None, log: Log) -> Table:
    """One row for each point of the layer of samples: its position, then its attributes."""
    layer = _sample_layer(file, origin.name, sheet, log)
    check_shape(origin.name, len(layer.shapes), len(layer.fields) + 3, limits.MAX_SHEET_CELLS)
    others = shapely.get_num_coordinates(layer.shapes) > 1
    if others.any() and (others.all() or not file.drawing):
        row = int(others.argmax())
        raise InputError(
            f"{origin.name}, feature {layer.numbers[row]} is a {quote(layer.shapes[row].geom_type)}"
            " without a single position. Samples must be points: export the layer of sample "
            "locations."
        )
    if others.any():
        log.note(f"Lines and polygons are not samples, and {others.sum():,} were passed over.")
        layer = layer.take(~others)
    points = np.full((len(layer.shapes), 3), np.nan)
    points[layer.is_point] = shapely.get_coordinates(layer.shapes, include_z=True)
    points[np.isinf(points)] = np.nan
    # Many programs write a height of zero where they know none.
    axes = 3 if np.nan_to_num(points[:, 2]).any() else 2
    fields = [*zip(GEOMETRY_COLUMNS[:axes], points.T, strict=False), *layer.fields.items()]
    columns = tuple(_column(position, *field) for position, field in enumerate(fields))
    if file.unit:
        log.note(f"The drawing claims to be in {file.unit}. Its numbers were not converted.")
    chosen = layer.name if sheet is not None or len(file.layers) > 1 else None
    origin = replace(origin, format=file.format, sheet=chosen, crs=layer.crs, line_word="feature")
    return Table(origin, columns, layer.numbers, log)


def _sample_layer(file: GisFile, name: str, sheet: str | int | None, log: Log) -> Layer:
    filled = [layer for layer in file.layers if len(layer.shapes)]
    if not filled:
        raise InputError(f"{name} has no features, so no data rows. Export the layer again.")
    if sheet is not None:
        return named_layer(name, filled, sheet)
    found = [layer for layer in filled if layer.is_point.any()] or filled[:1]
    titles = listing(layer.name for layer in found)
    if len(found) > 1 and not file.drawing:
        raise InputError(
            f"{name} has points in the layers {titles}. Choose one with {option('sheet')}."
        )
    if len(found) > 1:
        log.doubt(
            f"The points of the layers {titles} were taken together. To take only one, give "
            f"{option('sheet', found[0].name)} or the like."
        )
    elif len(filled) > 1:
        others = listing(layer.name for layer in filled if layer is not found[0])
        log.note(f"The points are in the layer {titles}; {others} went unread.")
    return together(found)


def _column(position: int, header: str, cells: Field) -> Column:
    if cells.dtype.kind not in "iuf":
        return make_column(position, header, "", cells.tolist())
    # Through its shortest text, so that a single-precision 0.1 stays 0.1.
    stored = (cells.astype(str) if cells.dtype == np.float32 else cells).astype(float)
    text = np.zeros(len(cells), dtype=TEXT)
    text[np.isinf(stored)], stored[np.isinf(stored)] = "inf", np.nan
    return name_column(position, header, "", text, stored)
