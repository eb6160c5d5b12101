"""Guideline values that a laboratory's file carries beside its results, and its rows of limits."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.cells.numerals import is_blank, looks_numeric
from krigbook.io.cells.roles import Role
from krigbook.io.laboratory.ancillary import Ancillary
from krigbook.io.laboratory.conversion import Scale
from krigbook.io.messages import quote
from krigbook.io.numbers import read_numbers, with_cell_unit
from krigbook.io.table import TEXT, Column, Table


def with_headings(table: Table, value: Column) -> Table:
    """The table with a column for each row of limits or criteria that has a cell above `value`."""
    for heading in table.headings:
        if not is_blank(cell := heading.cells.get(value.position, "")):
            text = np.full(len(table), cell, dtype=TEXT)
            unit = names.split_unit(heading.label)[1]
            column = Column(table.next_position, heading.label, unit, text, role=heading.role)
            table = table.with_columns(column)
    return table


def is_criterion(column: Column) -> bool:
    """Whether a column holds guideline values: its header says so, and they are few."""
    if column.role:
        return column.role is Role.CRITERION
    if not names.CRITERION.search(names.stem(column.header)):
        return False
    cells = column.examples
    return len(cells) <= max(1, len(column.sample()) / 2) and any(map(looks_numeric, cells))


def criterion_columns(around: Ancillary) -> list[Column]:
    """The columns of criteria for these results; among several analytes, only those named."""
    declared = around.table.with_role(Role.CRITERION)
    headed = list(filter(is_criterion, around.unknown))
    if not around.is_general and any(column not in headed for column in around.rivals):
        own = set(names.words(around.value.name))
        # "Benzo(a)pyrene guideline" has the name of pyrene in it too.
        rivals = (set(names.words(c.name)) for c in around.rivals if c not in headed)
        longer = [words for words in rivals if own < words]
        headed = [
            column
            for column in headed
            if own <= (words := set(names.words(column.name)))
            and not any(other <= words for other in longer)
        ]
    return [column for column in (*declared, *headed) if column.position != around.value.position]


def read_criteria(scale: Scale, columns: list[Column]) -> tuple[dict[str, float], dict[str, str]]:
    """The one value of each column, in the unit of the results, by the column's header.

    A criterion changes no result, so one that cannot be read gets a warning, and its error
    comes second.
    """
    criteria, faults = {}, {}
    for column in columns:
        try:
            if (level := read_criterion(scale, column)) is not None:
                criteria[column.header] = level
        except InputError as error:
            faults[column.header] = str(error)
            cause = str(error).removeprefix(f"{scale.table.origin.name}, ")
            scale.table.log.doubt(f"{quote(column.header)} was not kept as a criterion: {cause}")
    return criteria, faults


def read_criterion(scale: Scale, column: Column) -> float | None:
    """The value that all filled cells of a column agree on, in the unit of the results."""
    table = scale.table
    column = with_cell_unit(table.column(column))
    if not column.unit:  # A long label may have its unit anywhere.
        words = re.split(r"[\s(),\[\]]+", column.header)
        unit = next((word for word in words if "/" in word and names.is_unit(word)), None)
        column = replace(column, unit=unit)
    levels = read_numbers(table, column, blanks=True)
    levels = scale.convert(column, levels, scale.own_units(column, {}))
    rows = np.flatnonzero(~np.isnan(levels))
    if not len(rows):
        return None
    if (differs := ~np.isclose(levels[rows], levels[rows[0]], rtol=1e-9, atol=0)).any():
        row = int(rows[differs.argmax()])
        raise table.error(
            row,
            column,
            f"the criterion is {levels[row]:g}, but {levels[rows[0]]:g} on {table.place(rows[0])}. "
            "Give each analyte one.",
        )
    return float(levels[rows[0]])
