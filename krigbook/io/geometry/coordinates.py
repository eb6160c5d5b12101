"""Reading coordinates, and telling lengths from degrees."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError
from krigbook.io import depths
from krigbook.io.cells import names
from krigbook.io.formats.geojson import GEOMETRY_COLUMNS, has_geometry
from krigbook.io.geometry.angles import are_gps_fields, has_angles, is_sexagesimal, read_degrees
from krigbook.io.geometry.distortion import (
    Distortion,
    calls_northing_x,
    distortion,
    is_web_mercator,
    lies_in_area,
)
from krigbook.io.geometry.projection import WGS84, as_crs, crs_code, length_unit, moved, transform
from krigbook.io.messages import listing, option, places, quote
from krigbook.io.numbers import read_numbers, with_cell_unit
from krigbook.io.table import Column, Table

if TYPE_CHECKING:
    import pyproj

Floats = NDArray[np.float64]
LOCAL = "local"
_US_FEET = re.compile(r" (?:(?:us|survey) f(?:t|eet|oot)|ft ?us|(?:us)?sft|usft)\b")
_OF_COORDINATES = re.compile("(?:coord(?:inate)?s?|xy)units?")


@dataclass(frozen=True, eq=False)
class Positions:
    """Points as the file gives them. `crs` is empty where their system is not known.

    `claimed_unit` is what a drawing says of itself, which is often only its template's setting.
    `were_degrees` marks longitude and latitude that have been projected as the caller asked.
    """

    points: Floats
    crs: str
    geographic: bool
    unit: str
    claimed_unit: str = ""
    were_degrees: bool = False


def read_positions(table: Table, columns: Sequence[Column], crs: str | int | None) -> Positions:
    """The places of samples, in a system that suits their site or with a warning that it does not.

    Those of a world map come back as longitude and latitude, for `project` to choose a better one.
    """
    positions = read_points(table, columns, crs)
    if not positions.crs or positions.geographic:
        return positions
    points, code, system = positions.points, positions.crs, as_crs(positions.crs)
    called = f"{system.name} ({code})" if len(code) < 20 else quote(system.name)
    if not _hold_degrees(table, columns, _own_system(table, columns, crs)):
        if look_like_degrees(points) and not any(column.unit for column in columns[:2]):
            return positions  # `doubt_degrees` names the cause.
        if _doubt_order(table, columns, positions, called):
            return positions
    stretch = distortion(points, code)
    if stretch is None or not lies_in_area(points, code, margin=10):
        table.log.doubt(
            f"The samples lie far outside the region that {called} is meant for, so maps in GIS "
            f"formats will be misplaced. Name their true system with {option('crs')}, or give "
            f"{option('crs', LOCAL)} for a site's own grid."
        )
    elif stretch.matters and (is_web_mercator(system) or abs(stretch.area - 1) > 0.1):
        if lies_in_area(points, code):
            table.log.note(f"{called} draws {stretch} at this site, so it was not kept.")
            return Positions(transform(points, code, WGS84), WGS84, True, "m")
        table.log.doubt(stretched(called, stretch))
    elif stretch.matters:
        table.log.doubt(stretched(called, stretch))
    return positions


def stretched(called: str, stretch: Distortion) -> str:
    """The warning about a system that distorts the site."""
    return (
        f"{called} draws {stretch} at this site, and results have the same error. Check that it "
        "is the right system, and if so export the samples in longitude and latitude."
    )


def read_points(table: Table, columns: Sequence[Column], crs: str | int | None) -> Positions:
    """The points in these columns, in the system that `crs`, the file or the headers state."""
    columns = [with_cell_unit(table.column(column)) for column in columns]
    if len({column.position for column in columns}) < len(columns):
        raise InputError(f"{table.origin.name}: one column was named as two coordinates.")
    own = _own_system(table, columns, crs)
    stated = crs or own
    system = as_crs(stated) if stated and stated != LOCAL else None
    if system and system.is_projected and crs and _hold_degrees(table, columns, own):
        return _projected_into(table, read_points(table, columns, own or WGS84), system)
    if (
        system
        and crs
        and own
        and len(columns) > 1
        and not as_crs(own).equals(system, ignore_axis_order=True)
    ):
        written = read_points(table, columns, None)
        if system.is_projected and _is_elsewhere(written, crs_code(system)):
            return _projected_into(table, written, system)
        table.log.doubt(
            f"The file says that it is in {quote(as_crs(own).name)}, but its numbers were read as "
            f"{quote(system.name)}. To believe the file, leave out {option('crs')}."
        )
    if system:
        geographic = system.is_geographic
    else:
        geographic = stated != LOCAL and (
            _is_geojson(table, columns) or _say_degrees(table, columns)
        )
    if (geographic or system) and len(columns) < 2:
        raise InputError(
            f"{table.origin.name}: a position on a map needs two coordinates. Name the second "
            f"with {option('y')}, or give {option('crs', LOCAL)}."
        )
    if geographic and _is_geojson(table, columns) and not system:
        geographic = fit_degrees(_numbers(table, columns))
        if not geographic:
            table.log.doubt(
                "GeoJSON is meant to hold longitude and latitude, but these coordinates are too "
                f"large and were read as lengths. Name their system with {option('crs')}."
            )
    if geographic:
        if (_angle_named(columns[0]), _angle_named(columns[1])) == ("lat", "lon"):
            raise InputError(
                f"{table.origin.name}: x is the longitude and y the latitude. Swap them."
            )
        third = [replace(c, unit=c.unit or depths.length_unit(c)) for c in columns[2:]]
        depth = [in_unit(table, column, "m") for column in third]
        code = crs_code(system) if system else WGS84
        return Positions(
            np.column_stack([read_degrees(table, columns[:2]), *depth]), code, True, "m"
        )
    _require_one_system(table)
    columns = _with_stated_units(table, columns)
    unit, metres = next((column.unit for column in columns[:2] if column.unit), ""), None
    if system and (not unit or unit.casefold() in names.METRES):
        label, metres = length_unit(system)
        unit = unit if names.METRES.get(unit.casefold(), 0) == names.METRES.get(label) else label
    points = np.column_stack([in_unit(table, column, unit, metres) for column in columns])
    return Positions(points, crs_code(system) if system else "", False, unit)


def _with_stated_units(table: Table, columns: list[Column]) -> list[Column]:
    """With units that stand among other words, as in "Easting (ft, NAD83)", or in a column."""

    def worded(column: Column) -> str | None:
        in_us_feet = _US_FEET.search(" ".join(names.words(column.header)))
        return "US ft" if in_us_feet else depths.length_unit(column)

    listed = [c.distinct for c in table.columns if _OF_COORDINATES.fullmatch(names.key(c.header))]
    shared = next((u[0] for u in listed if len(u) == 1 and u[0].casefold() in names.METRES), None)
    plan = [replace(c, unit=c.unit or worded(c) or shared) for c in columns[:2]]
    if not any(column.unit for column in plan):
        return columns
    return [*plan, *(replace(c, unit=c.unit or worded(c)) for c in columns[2:])]


def unit_ratio(own: str | None, unit: str, metres: float | None = None) -> float:
    """What turns lengths in `own` into `unit`; 1 where either is not known.

    `metres` is the length of `unit` in a system that defines it. Feet beside such a system's feet
    are its own, although the two kinds differ by two parts in a million.
    """
    written, wanted = (names.METRES.get((text or "").casefold()) for text in (own, unit))
    if not written or written == wanted or np.isclose(written, metres or 0, rtol=1e-9, atol=0):
        return 1.0
    return written / (metres or wanted or written)


def in_unit(table: Table, column: Column, unit: str, metres: float | None = None) -> Floats:
    """A column of lengths in the unit of the other coordinates."""
    values = read_numbers(table, column)
    if (ratio := unit_ratio(column.unit, unit, metres)) != 1:
        table.log.doubt(f"{quote(column.header)} was converted from {column.unit} to {unit}.")
        return values * ratio
    if column.unit and not unit:
        table.log.doubt(
            f"{quote(column.header)} is in {quote(column.unit)}, and the other coordinates state "
            "no unit. They were taken to be in the same one."
        )
    return values


def fit_degrees(points: Floats) -> bool:
    """Whether the first two coordinates lie within the range of longitude and latitude."""
    return points.shape[1] > 1 and bool((np.abs(points[:, :2]) <= (180, 90)).all())


def look_like_degrees(points: Floats) -> bool:
    """Whether lengths are as degrees would be: small, close together and far from the origin."""
    plan = points[:, :2]
    if not (fit_degrees(plan) or fit_degrees(plan[:, ::-1])):
        return False
    extent, distance = np.ptp(plan, axis=0).max(), np.abs(plan).min(axis=0).max()
    fine = (np.abs(plan * 10 - np.round(plan * 10)) > 1e-6).mean() > 0.5
    return bool(distance > 1 and 0 < extent < min(distance / 2, 20) and (fine or extent < 1))


def doubt_degrees(table: Table, columns: Sequence[Column], points: Floats) -> None:
    """Warn of lengths that look like degrees, unless their headers give a unit."""
    if not any(column.unit for column in columns[:2]) and look_like_degrees(points):
        table.log.doubt(
            f"{listing(column.header for column in columns[:2])} look like degrees of longitude "
            "and latitude, but were read as lengths, which would distort distances. Give "
            f"{option('crs', WGS84)} to project them, with longitude as x, or "
            f"{option('crs', LOCAL)} if they are lengths."
        )


def doubt_strays(table: Table, points: Floats) -> None:
    """Warn of a few samples far from all the others, as a lost digit, a swap or (0, 0) does."""
    halves = points / 2
    unsurveyed = ~points[:, :2].any(axis=1)
    if (~unsurveyed).sum() < 4:
        return
    offsets = halves - (centre := np.median(halves[~unsurveyed], axis=0))
    distances = np.abs(offsets).max(axis=1)
    swapped = np.abs(halves[:, 1::-1] - centre[:2]).max(axis=1) < distances / 30
    # Rows with a known slip may be many, and must not set the scale.
    slips = unsurveyed | (swapped & (points.shape[1] > 1))
    if slips.all():
        return
    usual = np.quantile(distances[~slips], 0.9, method="lower")
    if usual > 0 and (far := (distances / 30 > usual) & (slips | (len(points) >= 8))).any():
        table.log.doubt(
            f"The position on {places(table.origin.line_word, table.lines[far])} is more than 30 "
            "times as far from the centre as most are. Check its coordinates."
        )


def _doubt_order(
    table: Table, columns: Sequence[Column], positions: Positions, called: str
) -> bool:
    """Warn where the northing may have been taken for x, and say whether it did."""
    if columns[0].header == GEOMETRY_COLUMNS[0]:
        return False
    points, code = positions.points, positions.crs
    first, second = (column.header for column in columns[:2])
    swap = f"give {option('x', second)} and {option('y', first)}."
    fits, fits_swapped = lies_in_area(points, code), lies_in_area(points[:, 1::-1], code)
    lettered = "x" in names.words(first) and not any("east" in word for word in names.words(first))
    if lettered and calls_northing_x(as_crs(code)) and (fits_swapped or not fits):
        table.log.doubt(
            f"{called} calls the northing X, but {quote(first)} was read as the easting, which "
            f"may mirror the site. If it is the northing, {swap} If not, head the columns "
            '"easting" and "northing".'
        )
        return True
    if fits_swapped and not fits:
        table.log.doubt(
            f"The samples lie outside the region that {called} is meant for, and inside it if "
            f"{quote(first)} is the northing. If so, {swap}"
        )
        return True
    return False


def _own_system(table: Table, columns: Sequence[Column], crs: str | int | None) -> str | None:
    """The system that the file states, which holds for its own positions and no other columns."""
    its_own = GEOMETRY_COLUMNS[0] if has_geometry(table) else "easting"
    own = table.origin.crs if columns[0].header in (GEOMETRY_COLUMNS[0], its_own) else None
    if not (own and (crs or _is_geojson(table, columns))):
        return own
    # Programs write longitude and latitude where they know no system, or one that cannot be read.
    try:
        in_degrees = as_crs(own).is_geographic
    except InputError:
        return None if crs else own
    return None if in_degrees and np.abs(_numbers(table, columns)).max(axis=1).min() > 360 else own


def _is_geojson(table: Table, columns: Sequence[Column]) -> bool:
    return table.origin.format == "GeoJSON" and columns[0].header == GEOMETRY_COLUMNS[0]


def _is_elsewhere(written: Positions, code: str) -> bool:
    """Whether points are to be taken into a system, rather than being in it already.

    They are if their own system puts them in its region, and their numbers alone do not. A world
    map's numbers may do so by chance.
    """
    points, own = written.points, written.crs
    there = moved(points, own, code)
    if not (np.isfinite(there).all() and lies_in_area(points, own) and lies_in_area(there, code)):
        return False
    return is_web_mercator(as_crs(own)) or not lies_in_area(points, code, margin=0)


def _hold_degrees(table: Table, columns: Sequence[Column], own: str | None) -> bool:
    """Whether the headers or the format say degrees, and the numbers agree."""
    if len(columns) < 2:
        return False
    if own:
        said = as_crs(own).is_geographic
    else:
        said = _is_geojson(table, columns) or _say_degrees(table, columns)
    return said and (
        has_angles(table, columns[:2]) or bool((np.abs(_numbers(table, columns)) <= 360).all())
    )


def _projected_into(table: Table, written: Positions, system: pyproj.CRS) -> Positions:
    """A map projection named for a file that is in another system is where the points are to go."""
    target, source = crs_code(system), as_crs(written.crs).name
    what = "Longitude and latitude" if written.geographic else "The coordinates"
    table.log.note(f"{what} ({source}) were projected to {system.name} ({target}).")
    points = transform(written.points, written.crs, target)
    return Positions(points, target, False, length_unit(system)[0], were_degrees=written.geographic)


def _require_one_system(table: Table) -> None:
    """Eastings from two UTM zones look like eastings from one."""
    for column in table.columns:
        if names.stem(column.header) in ("utmzone", "zoneutm", "fuseau", "epsg", "srid", "crs"):
            cells = column.cells()
            # The letter after a zone's number is a band of latitude, in the same system.
            systems = [re.sub(r"(?<=[0-9]) ?[C-X]$", "", cell) for cell in cells]
            stated = [row for row, system in enumerate(systems) if system]
            if (row := next((r for r in stated if systems[r] != systems[stated[0]]), -1)) >= 0:
                raise table.error(
                    row,
                    column,
                    f"{quote(cells[row])} is another coordinate system than "
                    f"{quote(cells[stated[0]])}. Bring all rows into one, or give longitude and "
                    f"latitude with {option('x')} and {option('y')}.",
                )


def _angle_named(column: Column) -> str | None:
    """Whether a header says "lon" or "lat", in those words or in full among others."""
    spelt = re.search("(lon)gitude|(lat)itude", names.key(column.header))
    axis = names.axis(column.header) or (spelt and (spelt[1] or spelt[2]))
    return axis if axis in ("lon", "lat") else None


def _say_degrees(table: Table, columns: Sequence[Column]) -> bool:
    columns = columns[:2]
    if len(columns) < 2 or any((c.unit or "").casefold() in names.METRES for c in columns):
        return False
    return are_gps_fields(table, columns) or all(
        _angle_named(column)
        or (column.unit or "").casefold().startswith(("°", "deg"))
        or is_sexagesimal(column)
        for column in columns
    )


def _numbers(table: Table, columns: Sequence[Column]) -> Floats:
    return np.column_stack([read_numbers(table, column) for column in columns[:2]])
