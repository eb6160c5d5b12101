"""Rows of units, limits and guideline values that stand above or under the samples."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from krigbook.io.cells import names
from krigbook.io.cells.analytes import is_analyte
from krigbook.io.cells.numerals import is_blank, looks_numeric
from krigbook.io.cells.roles import Role
from krigbook.io.cells.units import differ
from krigbook.io.laboratory.ancillary import limit_role_of
from krigbook.io.laboratory.spellings import Limit, parse_result
from krigbook.io.messages import listing, places, quote
from krigbook.io.table import Column, Heading, Table, name_column

_SEARCHED_ROWS = 15
ABOUT_ANALYTES = re.compile(
    r"cas(?:no|nr|rn|number)?|(?:test|analytical)?methode?(?:code|ref)?|(?:accredit|akkredit)\w*"
    r"|group|suite|(?:note|comment|remark)s?"
)
_LIMIT_ROLES = {
    Limit.DECISION: Role.DECISION_THRESHOLD,
    Limit.DETECTION: Role.DETECTION_LIMIT,
    Limit.QUANTIFICATION: Role.QUANTIFICATION_LIMIT,
}


def heading_role(label: str) -> Role | None:
    """What a row with this label gives for each analyte, if it is no sample.

    >>> [heading_role(label) for label in ("LOR", "Screening value (residential)", "BH1")]
    [<Role.QUANTIFICATION_LIMIT: 'quantification_limit'>, <Role.CRITERION: 'criterion'>, None]
    """
    stem, words = names.stem(label), names.words(label)
    if stem in names.ANCILLARY["unit"]:
        return Role.UNIT
    for key in (stem, stem.removeprefix("laboratory").removeprefix("lab").removesuffix("s")):
        # A bare "limit" could be the laboratory's or the regulator's.
        if key in names.ANCILLARY["limit"] and limit_role_of(key) is not Role.LIMIT:
            return limit_role_of(key)
    keys = (stem, *(word for word in words if word not in ("standard", "norm")))
    return Role.CRITERION if any(map(names.CRITERION.search, keys)) else None


def with_upper_header(table: Table) -> Table:
    """The table with what the rows over its header give: analytes' names, units and headings."""
    headings, unread = [], []
    for line, cells in reversed(table.above):
        row = {c.position: cells[c.position] for c in table.columns if c.position < len(cells)}
        row = {position: cell for position, cell in row.items() if not is_blank(cell)}
        role = heading_role(label := _label(row.values()))
        own = {position: cell for position, cell in row.items() if cell != label}
        units = {position: cell for position, cell in row.items() if names.is_unit(cell)}
        unnamed = [c for c in table.columns if c.header == f"column {c.position + 1}"]
        if role not in (None, Role.UNIT) and _stands_over_results(table, own):
            headings.append(Heading(role, label, line, own))
        elif _is_like_a_sample(table, row):
            unread.append(line)
        elif 2 * len(units) >= len(row) > 0 and min(units) > 1 and role in (None, Role.UNIT):
            table = _with_units(table, units)
        elif unnamed and all(
            c.position in row and not looks_numeric(row[c.position]) for c in unnamed
        ):
            named = (
                name_column(c.position, row[c.position], c.unit or "", c.text, c.stored)
                for c in unnamed
            )
            if len(row) > 1 or is_analyte(label):  # One cell may be a title.
                table = table.with_columns(*named)
    if unread:
        table.log.doubt(
            f"What stands on {places(table.origin.line_word, unread[::-1])} looks like samples, "
            "but is above the header and was not read. If they are samples, move them under it."
        )
    if headings:
        lines = places(table.origin.line_word, [heading.line for heading in headings[::-1]])
        table.log.note(f"The rows over the header give limits or criteria: {lines}.")
    return replace(table, headings=tuple(headings[::-1]))


def set_headings_aside(table: Table, axes: list[Column]) -> Table:
    """The table without such rows, which it keeps as `headings`. They have no position."""
    rows = range(len(table))
    ends = sorted({*rows[:_SEARCHED_ROWS], *rows[-_SEARCHED_ROWS:]})
    aside, unread = np.zeros(len(table), dtype=bool), []
    headings: list[Heading] = []
    for row in ends:
        if any(looks_numeric(axis.cell(row)) for axis in axes):
            continue
        cells = {column.position: column.cell(row) for column in table.columns}
        label = _label(cells.values())
        # Without coordinates to tell them apart, RL or DL could be a sample's name in every row.
        role = None if _repeats(table, label, ends) else heading_role(label)
        if role is None and axes and ABOUT_ANALYTES.fullmatch(names.stem(label)):
            if aside[:row].all():
                aside[row] = True
                unread.append(label)
            continue
        role = role or (_limit_in_results(table, label) if axes else None)
        if role is None and axes and headings and aside[:row].all() and _is_prose(label):
            role = Role.CRITERION
            table.log.doubt(
                f"{quote(label)} on {table.place(row)} has no position and follows other such "
                "rows, so it was read as a criterion. If it is a sample, give it coordinates."
            )
        if role is None:
            continue
        cells = {position: cell for position, cell in cells.items() if cell != label}
        aside[row] = True
        if role is Role.UNIT:
            table = _with_units(table, {p: cell for p, cell in cells.items() if not is_blank(cell)})
        else:
            headings.append(Heading(role, label, int(table.lines[row]), cells))
    if not aside.any() or aside.all():
        return table
    given = f" ({listing(heading.label for heading in headings)})" if headings else ""
    table.log.note(
        f"Units, limits or criteria{given}, and no samples, stand on "
        f"{places(table.origin.line_word, table.lines[aside])}."
        + f" Of those rows, {listing(unread)} went unread."
        * bool(unread)
    )
    return replace(table.take(~aside), headings=(*table.headings, *headings))


def _limit_in_results(table: Table, label: str) -> Role | None:
    """BG may be the background, but is a limit where results are written <BG."""
    found = parse_result(f"<{label}")
    if not (label and found) or found.numeral:
        return None
    cells = (cell for column in table.columns for cell in column.examples if cell[0] == "<")
    return _LIMIT_ROLES[found.limit] if names.key(label) in map(names.key, cells) else None


def _label(cells: Iterable[str]) -> str:
    return next(
        (
            cell
            for cell in cells
            if not (is_blank(cell) or looks_numeric(cell) or names.is_unit(cell))
        ),
        "",
    )


def _is_prose(label: str) -> bool:
    """Like "Class II" or "Residential", and unlike a sample's name."""
    return bool(re.search(r"[^\W\d]{5}", label)) and not re.search(r"\d$|(?i:sample|dup)", label)


def _stands_over_results(table: Table, cells: Mapping[int, str]) -> bool:
    """A title such as "LOD, 0.5" in the first two cells says nothing of the second column."""
    under = [column for column in table.columns if looks_numeric(cells.get(column.position, ""))]
    return bool(under) and not any(
        names.axis(column.header) or column.position < 2 for column in under
    )


def _is_like_a_sample(table: Table, cells: Mapping[int, str]) -> bool:
    """Whether a row has numbers over both coordinates, and one more."""
    numbered = [c for c in table.columns if looks_numeric(cells.get(c.position, ""))]
    return len(numbered) > 2 and sum(bool(names.axis(c.header)) for c in numbered) > 1


def doubt_second_units(table: Table, units: Mapping[int, str | None]) -> None:
    """Point out the columns whose unit is not the one in `units`, which go by position."""
    for column in table.columns:
        if differ(column.unit, other := units.get(column.position)):
            table.log.doubt(
                f"{quote(column.header)} is said to be both in {column.unit} and in {other}. All "
                f"its numbers were read in {column.unit}: correct the unit that is wrong."
            )


def _with_units(table: Table, units: Mapping[int, str]) -> Table:
    doubt_second_units(table, units)
    stated = (c for c in table.columns if c.position in units and not c.unit)
    return table.with_columns(*(replace(c, unit=units[c.position]) for c in stated))


def _repeats(table: Table, label: str, rows: list[int]) -> bool:
    return any((column.text[rows] == label).sum() > 1 for column in table.columns[:50])
