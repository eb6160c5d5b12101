"""The third coordinate."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.cells.roles import Role
from krigbook.io.depths import DepthColumns, has_range, is_depth, read_depths, with_middles
from krigbook.io.formats.geojson import GEOMETRY_COLUMNS
from krigbook.io.geometry.axes import named
from krigbook.io.laboratory.ancillary import is_none
from krigbook.io.messages import counted, listing, option, quote
from krigbook.io.table import Column, Table

MIDDLE = "middle"


def is_vertical(column: Column) -> bool:
    """Whether a header speaks of depth or height."""
    if column.role:
        return column.role in (Role.TOP, Role.BASE, Role.DEPTH, Role.GROUND_LEVEL)
    vertical = not (names.DEPTH | names.HEIGHT).isdisjoint(names.words(column.name))
    vertical |= is_depth(column)
    return vertical or names.axis(column.header) == "z" or column.header == GEOMETRY_COLUMNS[2]


def find_z(table: Table, z: str | None, free: Sequence[Column]) -> Column | None:
    """The third coordinate: the column that `z` names, or one called z, which is announced."""
    if z is not None:
        return None if is_none(z) else table.column(z, "z")
    for column in named(table, free, "z"):
        if column.header != GEOMETRY_COLUMNS[2] and _varies(column):
            table.log.doubt(
                f"{quote(column.header)} was taken as a third coordinate, so the survey is 3-D. "
                f"Confirm this with {option('z', column.header)}, or map in plan with "
                f"{option('z', 'none')}."
            )
            return column
    return None


def with_named_z(
    table: Table, z: str | None, depths: DepthColumns | None
) -> tuple[Table, Column | None]:
    """The column that `z` names. For intervals, the table gains one of their middles."""
    if z is None or is_none(z):
        return table, None
    if depths and str(z).casefold() in (MIDDLE, "depth") and not table.matches(z):
        return with_middles(table, depths)
    column = table.column(z, "z")
    own = depths if depths and depths.top is column and not depths.base else None
    if has_range(column) or (own and own.unit):
        return with_middles(table, own or DepthColumns(column, None, None))
    return table, column


def remark_on_intervals(table: Table, columns: DepthColumns, confirmed: bool) -> bool:
    """Say that depth intervals go unused in a plan, and give whether there are several."""
    ends = listing(column.header for column in (columns.top, columns.base) if column)
    try:
        depths = read_depths(table, columns)
    except InputError as error:  # A column that is not needed must not stop the reading.
        cause = str(error).removeprefix(f"{table.origin.name}, ")
        table.log.doubt(f"The depths in {ends} are not used, and cannot be read: {cause}")
        return True
    known = ~np.isnan(depths.middle)
    if not known.any():
        return False
    low, high = np.fmin(depths.top, depths.base)[known], np.fmax(depths.top, depths.base)[known]
    count = len(np.unique(low + 1j * high))
    text = (
        f"The samples come from {counted(count, 'depth interval')} between {low.min():g} and "
        f"{high.max():g}{f' {depths.unit}' if depths.unit else ''} ({ends}), and are mapped in "
        "plan."
    )
    if count > 1 and not confirmed:
        table.log.doubt(
            f"{text} To map in 3-D, give {option('z', MIDDLE)}; to confirm, {option('z', 'none')}."
        )
    else:
        table.log.note(text)
    return count > 1


def remark_on_heights(
    table: Table, dimensions: int, unused: Sequence[Column], tells_apart: Callable[[Column], bool]
) -> bool:
    """Say which depths or heights went unused in a plan, and give whether any matters."""
    doubted = False
    for column in filter(is_vertical, unused):
        # The height of the ground is a fact about the place; a depth is a choice of the sampler.
        worded = is_depth(column) or not names.DEPTH.isdisjoint(names.words(column.name))
        of_depths = column.role is not Role.GROUND_LEVEL if column.role else worded
        if not column.examples:
            continue
        varies = _varies(column)
        matters = varies and (of_depths or tells_apart(column))
        doubted |= matters
        words = (
            f"{quote(column.header)} is not used as a coordinate, so the survey is {dimensions}-D"
        )
        if varies:
            words += f". To use it, give {option('z', column.header)}"
        (table.log.doubt if matters else table.log.note)(
            words + (f"; to confirm, give {option('z', 'none')}." if matters else ".")
        )
    return doubted


def _varies(column: Column) -> bool:
    return len(set(column.sample(20_000)) - {""}) > 1
