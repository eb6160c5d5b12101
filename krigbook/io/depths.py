"""Depth intervals, in two columns or in one cell, and the level of the ground."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from krigbook.io.cells import names, units
from krigbook.io.cells.numerals import looks_numeric
from krigbook.io.cells.roles import Role
from krigbook.io.laboratory.ancillary import is_none
from krigbook.io.messages import quote
from krigbook.io.numbers import RowUnits, in_one_unit, read_numbers, with_cell_unit
from krigbook.io.table import TEXT, Column, Table

Floats = NDArray[np.float64]

_ENDS = {
    Role.TOP: {"from", "top", "start", "upper", "min", "de", "debut", "haut", "sup", "begin"},
    Role.BASE: {"to", "base", "bottom", "bot", "end", "lower", "max", "a", "fin", "bas", "inf"},
}
_ALONE = {"from", "top", "to", "base", "bottom"}
_FILLER = {
    "sample",
    "samp",
    "spec",
    "interval",
    "of",
    "m",
    "cm",
    "ft",
    "bgl",
    "bgs",
    "mbgl",
    "mbgs",
}
# These are depths of the hole or of the water, and not of a sample.
_NOT_OF_SAMPLES = {"total", "final", "hole", "well", "borehole", "water", "groundwater", "casing"}
_GROUND = re.compile(
    r"(?:ground|surface|collar)(?:surface)?(?:level|elev|elevation|height|rl|z)|gl"
)
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+"
_UNIT = r"[cm]?m|ft|feet|in|'|\""
_RANGE = re.compile(
    rf"({_NUMBER})\s*({_UNIT})?\s*(?:[-–—]|to|à|bis|tot)\s*({_NUMBER})\s*({_UNIT})?(?: ?bg[ls])?",
    re.IGNORECASE,
)
_IN_HEADER = re.compile(
    r"(?:^|[\s(\[_])([kcm]?m|ft|feet|foot|inch(?:es)?|in(?=\.?[)\]]|[ _.]*bg[ls])"
    r"|(?:centi|kilo)met(?:er|re)s?)(?:[\s)\]_.,-]|$|bg?[ls]|a?od)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class DepthColumns:
    """Where a table gives its depths: `top` may hold whole intervals, and `base` be absent."""

    top: Column
    base: Column | None
    unit: Column | None

    @property
    def roles(self) -> list[tuple[str, Column]]:
        named = {"depth top" if self.base else "depth": self.top, "depth base": self.base}
        return [(role, c) for role, c in (named | {"depth unit": self.unit}).items() if c]

    @property
    def are_intervals(self) -> bool:
        return self.base is not None or has_range(self.top)


@dataclass(frozen=True, eq=False)
class Depths:
    """The two ends of each sample below the ground, NaN where one is not given, in `unit`."""

    top: Floats
    base: Floats
    unit: str | None

    @property
    def middle(self) -> Floats:
        """Halfway down each interval; the one end that is known, where the other is not."""
        ends = np.fmin(self.top, self.base), np.fmax(self.top, self.base)
        return (ends[0] + ends[1]) / 2


def find_depths(
    table: Table, free: list[Column], top: str | None, base: str | None
) -> DepthColumns | None:
    """The columns of depths: those named, those of the layout, or those that headers announce."""
    if is_none(top):
        return None
    ends = {}
    for role, setting in ((Role.TOP, top), (Role.BASE, base)):
        found = [table.column(setting, str(role))] if setting and not is_none(setting) else []
        found = found or ([] if setting else [c for c in free if _is_end(c, role)])
        ends[role] = found[0] if len(found) == 1 else None
    first, last = ends[Role.TOP], ends[Role.BASE]
    if first and not (last or top or first.role or is_depth(first)):
        first = None  # A lone "Top" or "From" could be anything.
    if first is None:
        single = [c for c in free if c.role is Role.DEPTH and c.examples]
        single = single or [c for c in free if is_depth(c) and c is not last and _holds_depths(c)]
        if len(single) != 1:
            return None
        first, last = single[0], last if last and (base or is_depth(last)) else None
    unit = table.with_role(Role.DEPTH_UNIT) or [
        c for c in free if _holds_depth_units(c, first, last)
    ]
    return DepthColumns(first, last, unit[0] if unit else None)


def is_depth(column: Column) -> bool:
    """Whether a header speaks of the depth of samples."""
    words = set(names.words(names.spaced(column.name)))
    return not column.role and bool(words & names.DEPTH) and not words & _NOT_OF_SAMPLES


def holds_ranges(column: Column) -> bool:
    """Whether most cells are like "0.5-1.0"; "1-2" and "2-1" are more likely names."""
    found = [_RANGE.fullmatch(cell) for cell in column.examples]
    ends = [[float(match[i].replace(",", ".")) for i in (1, 3)] for match in found if match]
    rising = sum(top < base for top, base in ends)
    return rising > 0.8 * len(ends) and len(ends) >= 0.3 * len(found)


def has_range(column: Column) -> bool:
    """Whether any cell is like "0.5-1.0"."""
    return any(map(_RANGE.fullmatch, column.examples))


def read_depths(table: Table, columns: DepthColumns) -> Depths:
    """The depths in one unit. An interval that ends above its top is an error."""
    top = table.column(columns.top)
    if columns.base is None and has_range(top):
        ends = _split(top)
    else:
        ends = [top, *([table.column(columns.base)] if columns.base else [])]
    ends = [with_cell_unit(replace(end, unit=length_unit(end))) for end in ends]
    listed = RowUnits.of_column(table.column(columns.unit)) if columns.unit else None
    unit = next((end.unit for end in ends if end.unit), listed.commonest() if listed else None)
    numbers = []
    for end in ends:
        read = read_numbers(table.with_columns(end), end, blanks=True)
        written = (listed or RowUnits.of_rows({}, len(table))).over(end.unit)
        numbers.append(in_one_unit(table, end, read, written, unit))
    depths = Depths(numbers[0], numbers[1] if len(ends) > 1 else np.full(len(table), np.nan), unit)
    if (upturned := depths.base < depths.top).any():
        row = int(upturned.argmax())
        raise table.error(
            row,
            ends[-1],
            f"the interval ends at {depths.base[row]:g}, above its top at {depths.top[row]:g}. "
            "Give both as depths below the ground, the smaller one first.",
        )
    return depths


def with_middles(table: Table, columns: DepthColumns) -> tuple[Table, Column]:
    """The table with a column of the middles of its intervals, to serve as a coordinate."""
    depths = read_depths(table, columns)
    header = "depth" if columns.base else columns.top.header
    text = np.zeros(len(table), dtype=TEXT)
    middles = Column(table.next_position, header, depths.unit, text, depths.middle, Role.DEPTH)
    if columns.are_intervals:
        given = " and ".join(quote(end.header) for end in (columns.top, columns.base) if end)
        lone = (
            ", or at its one end where the other is not given" * np.isnan(depths.base).any().item()
        )
        table.log.note(f"Each sample lies at the middle of its interval in {given}{lone}.")
    return table.with_columns(middles), middles


def find_ground(free: list[Column]) -> Column | None:
    """The level of the ground, beside depths; there a bare "elevation" is taken for it too."""
    tests = (
        lambda column: column.role is Role.GROUND_LEVEL,
        lambda column: _GROUND.fullmatch(
            re.sub("(?:m|ft)?(?:a?od)?$", "", names.stem(column.header))
        ),
        lambda column: names.stem(column.header) in ("elev", "elevation", "altitude"),
    )
    return next((c for test in tests for c in free if test(c) and _holds_depths(c)), None)


def length_unit(column: Column) -> str | None:
    """The unit of length in a header, also in "Depth (ft bgs)" and "Level (mAOD)"."""
    found = _IN_HEADER.search(column.header) or _IN_HEADER.search(names.spaced(column.header))
    if column.unit and units.is_length(column.unit):
        return column.unit
    unit = found[1].casefold() if found else ""
    return {"inc": "in", "cen": "cm", "kil": "km", "foo": "ft"}.get(unit[:3], unit) or None


def _is_end(column: Column, role: Role) -> bool:
    if column.role:
        return column.role is role and bool(column.examples)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", column.name))
    words = set(names.words(name)) - _FILLER
    told = words - names.DEPTH
    if len(told) != 1 or not told <= _ENDS[role] or not (told <= _ALONE or told != words):
        return False
    # Levels above a datum are no depths.
    return _holds_depths(column) and not re.search(
        r"(?i)\bm?(?:a?od|ahd|ngf|nap|a?m?sl)\b", column.header
    )


def _holds_depths(column: Column) -> bool:
    cells = column.examples
    return sum(bool(looks_numeric(c) or _RANGE.fullmatch(c)) for c in cells) > len(cells) / 2


def _holds_depth_units(column: Column, *ends: Column | None) -> bool:
    near = any(end and column.position == end.position + 1 for end in ends)
    cells = column.examples
    lengths = bool(cells) and all(map(units.is_length, cells))
    # After a depth, M alone may be anything; the header must then speak of units.
    headed = not names.ANCILLARY["unit"].isdisjoint(names.words(column.name))
    return lengths and ((headed and (near or is_depth(column))) or (near and cells != ["M"]))


def _split(column: Column) -> list[Column]:
    """A column of intervals as two of their ends; a single depth is a top without a base."""

    def ends(cell: str) -> tuple[str, str]:
        if not (found := _RANGE.fullmatch(cell)):
            return cell, ""
        first, last = ({"'": "ft", '"': "in"}.get(u, u) for u in (found[2], found[4]))
        return (
            f"{found[1]} {first or last or ''}".strip(),
            f"{found[3]} {last or first or ''}".strip(),
        )

    cells, which = column.coded
    halves = np.array(list(map(ends, cells)), dtype=TEXT)
    return [replace(column, text=halves[:, end][which], stored=None) for end in (0, 1)]
