"""The small tables of a release: scaled nuclides, area factors, and which samples were planned."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, warn
from krigbook.io.cells import names, units
from krigbook.io.cells.analytes import identity
from krigbook.io.formats import read_table
from krigbook.io.formats.source import Source
from krigbook.io.messages import listing, option, quote
from krigbook.io.numbers import read_labels, read_numbers
from krigbook.io.samples import read_texts
from krigbook.io.table import Column, Table
from krigbook.release.rule import Scaling

_NUCLIDE = ("nuclide", "radionuclide", "analyte", "isotope")
_PLANNED = {"systematic", "planned", "random", "grid", "statistical", "systematique", "aleatoire"}
_CHOSEN = {
    *("judgmental", "judgemental", "judgment", "judgement", "biased", "bias", "chosen"),
    *("targeted", "investigation", "investigative", "hotspot", "elevated", "preferentiel"),
    *("offgrid", "nonrandom", "unplanned", "duplicate"),
    *("additional", "extra", "infill", "follow", "followup", "resample"),
}
_NEGATIONS = {"non", "not", "no", "off"}


def same_nuclide(written: str, known: Collection[str]) -> str | None:
    """The one of the `known` names that is meant, however it is spelt."""
    return next((name for name in known if identity(name) == identity(written)), None)


def _column(table: Table, headers: Sequence[str]) -> Column | None:
    return next((c for c in table.columns if names.stem(c.header) in headers), None)


def _required(table: Table, headers: Sequence[str], wanted: str) -> Column:
    if (column := _column(table, headers)) is None:
        raise InputError(
            f"{table.origin.name} has no column {quote(headers[0])}, only "
            f"{listing(table.headers)}. Give it the columns {wanted}."
        )
    return column


def read_scaling(
    source: Source, measured: Collection[str]
) -> tuple[dict[str, Scaling], dict[str, float]]:
    """Each scaled nuclide's ratio, and its limit if the table has one, in its key's unit."""
    table = read_table(source, expect=["nuclide", "ratio"])
    wanted = '"nuclide", "key", "ratio" and "gsd", the ratio\'s geometric standard deviation'
    nuclide, key, ratio, gsd = (
        _required(table, headers, wanted)
        for headers in (_NUCLIDE, ("key", "keynuclide", "from"), ("ratio",), ("gsd",))
    )
    stated = _column(table, ("limit", "dcgl"))
    levels = read_numbers(table, stated, blanks=True) if stated else np.full(len(table), np.nan)
    if stated and (stated.unit or _column(table, ("unit", "units"))):
        raise InputError(
            f"{table.origin.name}: a limit here is in the unit of the key's results, and is not "
            f"converted. Leave out the unit, or give the limit in the file of {option('criteria')}."
        )
    ratios, spreads = read_numbers(table, ratio), read_numbers(table, gsd)
    keys, scaled, limits = (
        read_labels(table, key).tolist(),
        dict[str, Scaling](),
        dict[str, float](),
    )
    for row, name in enumerate(read_labels(table, nuclide).tolist()):
        if same_nuclide(name, [*measured, *scaled]):
            problem = f"{name} is measured, or scaled already. Keep one of the two."
            raise table.error(row, nuclide, problem)
        if (own := same_nuclide(keys[row], measured)) is None:
            problem = f"{quote(keys[row])} was not measured. Choose among {listing(measured)}."
            raise table.error(row, key, problem)
        if ratios[row] <= 0:
            raise table.error(row, ratio, "a ratio must be above zero. Correct the cell.")
        if spreads[row] < 1:
            problem = "this is a factor of 1 or more: 1.5 for a ratio known to about 50 %."
            raise table.error(row, gsd, problem)
        scaled[name] = Scaling(own, float(ratios[row]), float(spreads[row]))
        limits |= {} if np.isnan(levels[row]) else {name: float(levels[row])}
    table.warn()
    return scaled, limits


def read_area_factors(source: Source, nuclides: Collection[str]) -> dict[str, dict[float, float]]:
    """Rows of `area` in m² and `factor`. Those with no `nuclide` serve all that have none."""
    table = read_table(source, expect=["area", "factor"])
    wanted = '"area" in m², "factor" and, if they differ by nuclide, "nuclide"'
    area, factor = (_required(table, h, wanted) for h in (("area",), ("factor", "areafactor")))
    unit = area.unit or area.header.partition("(")[2].rstrip(") ")
    if unit and units.parse(unit) != units.parse("m²") and names.key(unit) not in ("m2", "sqm"):
        raise InputError(f"{table.origin.name}: the areas are in {quote(unit)}. Give them in m².")
    column = _column(table, _NUCLIDE)
    written = read_texts(column).tolist() if column else [""] * len(table)
    areas, factors = read_numbers(table, area), read_numbers(table, factor)
    found: dict[str, dict[float, float]] = {}
    for row, name in enumerate(written):
        if areas[row] <= 0 or factors[row] < 1:
            problem = "an area is above zero, and its factor is 1 or more. Correct the row."
            raise table.error(row, area if areas[row] <= 0 else factor, problem)
        own = found.setdefault(name and (same_nuclide(name, nuclides) or name), {})
        if own.setdefault(float(areas[row]), float(factors[row])) != factors[row]:
            raise table.error(row, factor, "this area has another factor already. Keep one.")
    if "" in found and (unused := [name for name in found if name and name not in nuclides]):
        warn(f"{table.origin.name}: the factors of {listing(unused)} match no nuclide of the rule.")
    table.warn()
    return {name: found.get(name) or found.get("", {}) for name in nuclides}


def _words(cell: str) -> set[str]:
    return {*names.words(cell), names.key(cell)}


def _kind(cell: str) -> bool | None:
    words = _words(cell)
    return False if words & (_CHOSEN | _NEGATIONS) else True if words & _PLANNED else None


def _tells_kind(column: Column) -> bool:
    """Whether the column says how samples were placed. "Site grid" on every row does not."""
    cells = column.distinct
    if len(cells) == 1 and _kind(cells[0]) and len(column.coded[0]) == 1:
        return bool(_words(cells[0]) & (_PLANNED - {"grid"})) or names.key(cells[0]) == "grid"
    return 0 < len(cells) <= 12 and 2 * sum(_kind(c) is not None for c in cells) >= len(cells)


def planned_lines(table: Table, planned: str | None) -> Array | None:
    """The lines of the samples that the plan placed; None if the file does not say."""
    if planned == "all":
        return table.lines
    if planned is not None:
        header, _, text = planned.partition("=")
        if not text.strip():
            raise InputError(
                "Name the planned samples by a column and its cell, as in "
                f"{option('planned', 'Type=systematic')}, or give {option('planned', 'all')}."
            )
        named = table.column(header.strip(), "planned")
        rows = named.rows(lambda cell: names.key(cell) == names.key(text))
        if not rows.any():
            raise InputError(
                f"{table.origin.name}: no cell of {quote(named.header)} is {quote(text)}. It has "
                f"{listing(named.distinct)}."
            )
        return table.lines[rows]
    if not (telling := [column for column in table.columns if _tells_kind(column)]):
        return None
    # A sample that any column calls chosen is not planned, whatever another says.
    rows = ~np.any(
        [column.rows(lambda cell: bool(_words(cell) & _CHOSEN)) for column in telling], 0
    )
    for column in [c for c in telling if any(map(_kind, c.distinct))] or telling[:1]:
        rows &= column.rows(lambda cell: _kind(cell) is True)
        if unknown := [cell or "an empty cell" for cell in column.coded[0] if _kind(cell) is None]:
            warn(
                f"{table.origin.name}: samples with {listing(unknown)} in {quote(column.header)} "
                f"count as chosen, and not as planned. To change that, give {option('planned')}."
            )
    return table.lines[rows]
