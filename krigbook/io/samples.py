"""Where each sample was taken: its location, its depths, the ground above it and its stratum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from krigbook.io.cells import units
from krigbook.io.cells.numerals import is_blank
from krigbook.io.depths import DepthColumns, length_unit, read_depths
from krigbook.io.messages import places, quote
from krigbook.io.numbers import read_numbers, with_cell_unit
from krigbook.io.table import Column, Table

Floats = NDArray[np.float64]
Texts = NDArray[np.str_]


@dataclass(frozen=True)
class SampleColumns:
    """The columns that describe the samples and change no result."""

    name: Column | None
    location: Column | None
    depths: DepthColumns | None
    ground: Column | None
    stratum: Column | None

    @property
    def of_lengths(self) -> list[Column]:
        """The columns of depths and levels, which hold numbers but no results."""
        ends = [self.depths.top, self.depths.base] if self.depths else []
        return [column for column in (*ends, self.ground) if column]

    @property
    def roles(self) -> list[tuple[str, Column]]:
        named = {"ground level": self.ground, "stratum": self.stratum, "sample name": self.name}
        if self.location and not (self.name and self.name.position == self.location.position):
            named["location"] = self.location
        found = [(role, column) for role, column in named.items() if column]
        return [*(self.depths.roles if self.depths else ()), *found]


@dataclass(frozen=True, eq=False)
class Samples:
    """One entry for each sample of a survey, in its order; None where the file has no such column.

    `top` and `base` are metres below the ground, and `ground` is its level in metres. An empty
    cell gives NaN or "": a sample taken at one depth has a `top` and no `base`.
    """

    name: Texts | None
    location: Texts | None
    top: Floats | None
    base: Floats | None
    ground: Floats | None
    stratum: Texts | None

    @property
    def depth(self) -> Floats | None:
        """The middle of each interval, or its one end that is known."""
        if self.top is None or self.base is None:
            return None
        return (np.fmin(self.top, self.base) + np.fmax(self.top, self.base)) / 2


def read_samples(table: Table, columns: SampleColumns, plan_unit: str) -> Samples:
    """The description of a table's rows. Lengths without a unit are in feet if the plan is."""
    top = base = ground = None
    if columns.depths:
        depths = read_depths(table, columns.depths)
        scale = _in_metres(table, columns.depths.top, depths.unit, plan_unit)
        top, base = units.scaled(depths.top, scale), units.scaled(depths.base, scale)
        if (above := top < 0).any():
            table.log.doubt(
                f"{quote(columns.depths.top.header)} is negative on "
                f"{places(table.origin.line_word, table.lines[above])}, which puts those samples "
                "above the ground. If they are below it, write their depths without the sign."
            )
    if columns.ground:
        column = table.column(columns.ground)
        scale = _in_metres(table, column, length_unit(with_cell_unit(column)), plan_unit)
        ground = units.scaled(read_numbers(table, column, blanks=True), scale)
    name, location, stratum = (
        read_texts(table.column(column)) if column else None
        for column in (columns.name, columns.location, columns.stratum)
    )
    return Samples(name, location, top, base, ground, stratum)


def read_texts(column: Column) -> Texts:
    """A column's cells, with "" for any that says nothing."""
    cells, which = column.coded
    return np.array(["" if is_blank(cell) else cell for cell in cells], dtype=str)[which]


def _in_metres(table: Table, column: Column, unit: str | None, plan_unit: str) -> float:
    if unit is None and "ft" in plan_unit.casefold().replace("feet", "ft"):
        table.log.doubt(
            f"{quote(column.header)} states no unit, and was taken to be in feet like the "
            "coordinates. If it is not, add the unit to its header."
        )
        unit = "ft"
    elif unit is None:
        table.log.note(f"{quote(column.header)} states no unit, and was taken to be in metres.")
    return units.factor(unit or "m", "m")
