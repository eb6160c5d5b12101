"""Choosing rows: one analyte among several, one layer or campaign, and only field samples."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import chain

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.cells.analytes import analyte_key, are_analytes, identity, substance
from krigbook.io.cells.dates import period, read_dates
from krigbook.io.cells.numerals import proven_mark, to_float
from krigbook.io.cells.roles import Role
from krigbook.io.laboratory.ancillary import holds_results
from krigbook.io.laboratory.controls import without_controls
from krigbook.io.laboratory.matrices import matrix, require_one_matrix
from krigbook.io.messages import counted, listing, option, quote
from krigbook.io.naming import find_location, find_sample
from krigbook.io.options import Reading
from krigbook.io.table import Column, Table, as_text


def select(table: Table, where: Mapping[str, object]) -> Table:
    """The rows whose cells equal the given ones."""
    asked = [table.column(name, "where") for name in where]
    usual = {n: cell for n, cell in table.usual.items() if table.column(n) not in asked}
    for name, taken in usual.items():
        if odd := [c for c in table.column(name).distinct if c != taken and not matrix(c)]:
            table.log.doubt(
                f"Only the results for {quote(taken)} were read, and not those for "
                f"{listing(odd, 5)}, which is no known matrix. If they belong together, correct "
                f"the code; to confirm, give {option('where', {name: taken})}."
            )
    for name, wanted in {**usual, **where}.items():
        table = _rows_with(table, table.column(name, "where"), as_text(wanted))
    return table


def field_samples(table: Table, reading: Reading) -> tuple[Table, list[tuple[str, Column]]]:
    """The table without blanks and spikes, if it is of one matrix, and the columns that tell."""
    asked = [table.column(name, "where") for name in reading.where or {}]
    named = (find_location(table.columns), find_sample(table.columns))
    labels = [column for column in dict.fromkeys(named) if column]
    table, types = without_controls(table, reading.sample_type, labels, asked)
    explaining = [table.column(name, "covariates") for name in reading.several("covariates")]
    matrices = require_one_matrix(table, table.others([*labels, *explaining]))
    return table, [*(("sample type", c) for c in types), *(("matrix", c) for c in matrices)]


def analyte_columns(table: Table) -> list[Column]:
    """The columns that say which analyte a row is for; one of names comes before one of codes."""
    found = table.with_role(Role.ANALYTE) or [
        column
        for column in table.columns
        if not column.role and names.stem(column.header) in names.ANALYTE
    ]
    found = (
        found or table.with_role(Role.ANALYTE_CODE) or list(filter(_holds_analytes, table.columns))
    )
    return sorted(found, key=lambda column: -sum(map(len, column.sample(200))))


def _holds_analytes(column: Column) -> bool:
    cells = column.examples
    few = len(cells) <= max(50, len(column.sample()) / 2)
    return (
        not column.role
        and few
        and bool(cells)
        and not holds_results(column)
        and are_analytes(column.distinct)
    )


def select_analyte(
    table: Table, value: str | None, analyte: str | None
) -> tuple[Table, str | None]:
    """The rows of one analyte, where the file has a row for each sample and analyte.

    Also gives that analyte's name. `value` may name it, when it names no column.
    """
    columns = analyte_columns(table)
    named = analyte if analyte is not None or value is None or table.matches(value) else str(value)
    if named is not None:
        texts = (c for c in table.columns if (analyte and not columns) or not holds_results(c))
        searched = chain(columns, table.with_role(Role.ANALYTE_CODE), texts)
        holding = next((column for column in searched if _spellings(column, named)), None)
        if holding or columns:
            column = holding or columns[0]
            table = _rows_with(table, column, named)
            if columns and column not in columns:
                return select_analyte(table, None, None)
            return table, table.column(column).cell(0)
        if analyte is not None:
            raise InputError(
                f"{table.origin.name}: no column holds the analyte {quote(analyte)}. The columns "
                f"are {listing(table.headers)}; choose one with {option('value')}."
            )
    for column in columns:
        if len({analyte_key(cell) for cell in column.distinct}) > 1:
            headed = column.role or names.stem(column.header) in names.ANALYTE
            raise InputError(
                f"{table.origin.name} has results for {listing(column.distinct)} in the column "
                f"{quote(column.header)}. Choose one with {option('analyte')}."
                + f" If they are no analytes, give {option('ignore', column.header)}."
                * (not headed)
            )
    return table, next(iter(columns[0].distinct), None) if columns else None


def _spellings(column: Column, wanted: str) -> list[str]:
    """The cells that mean `wanted`: the same number, or the same word whatever its case."""

    def number(text: str) -> float | None:
        return to_float(text, proven_mark(text) or ".")

    cells, target = column.coded[0], number(wanted)
    if target is not None:
        return [cell for cell in cells if number(cell) == target]
    if not wanted[:1].isalpha():
        return [c for c in cells if c.removesuffix(" 00:00:00").casefold() == wanted.casefold()]
    key = analyte_key(wanted)
    return [cell for cell in cells if cell[:1].isalpha() and analyte_key(cell) == key]


def _resembles(cell: str, wanted: str) -> bool:
    """Whether a cell that is not spelt as `wanted` may mean it, as "Pb" and "Lead (rerun)" do."""
    key, ours, theirs = names.key(wanted), names.words(wanted), names.words(cell)
    if not re.search(r"[^\W\d]{2}", wanted):  # "0-0.5" and "0.0 - 0.50 m" are one interval.
        ends = [re.findall(r"\d+(?:\.\d+)?", text.replace(",", ".")) for text in (wanted, cell)]
        return len(ends[0]) == 2 and list(map(float, ends[0])) == list(map(float, ends[1]))
    return (
        (len(key) > 3 and key.isalpha() and key in names.key(cell))
        or theirs[: len(ours)] == ours
        or sorted(theirs) == sorted(ours)
        or identity(wanted) in (identity(cell), substance(cell))
        or (len(ours) == 1 and matrix(wanted) is not None and matrix(cell) == matrix(wanted))
    )


def _in_period(table: Table, column: Column, wanted: str) -> list[str]:
    """The dates within "2024", "2024-05" or "2024-05-01..2024-06-30", however they are written."""
    if not ((span := period(wanted)) and (dates := read_dates(column.distinct, column.name))):
        return []
    if odd := [cell for cell in column.distinct if cell not in dates.days]:
        table.log.doubt(
            f"Rows with {listing(odd, 5)} in {quote(column.header)} were not taken, since that "
            "could not be read as a date. Write it like the others."
        )
    if dates.guessed and len(wanted) > 4:
        cell, day = next(iter(dates.days.items()))
        table.log.doubt(
            f"No date in {quote(column.header)} shows whether the day or the month comes first. "
            f"{quote(cell)} was read as {day}: check that it is."
        )
    return [cell for cell, day in dates.days.items() if span[0] <= day <= span[1]]


def _rows_with(table: Table, column: Column, wanted: str) -> Table:
    spellings = set(_in_period(table, column, wanted) or _spellings(column, wanted))
    if not spellings:
        raise InputError(
            f"{table.origin.name}: no row has {quote(wanted)} in {quote(column.header)}. "
            f"Choose among {listing(column.distinct)}."
        )
    blank = table.blank(column)
    keep = column.rows(spellings.__contains__)
    others = [cell for cell in column.distinct if cell not in spellings]
    if others:
        table.log.note(
            f"The rows with {quote(wanted)} in {quote(column.header)} were chosen, and "
            f"{counted(int((~keep & ~blank).sum()), 'row')} with {listing(others, 8)} passed over."
        )
    if alike := [cell for cell in others if _resembles(cell, wanted)]:
        table.log.doubt(
            f"Rows with {listing(alike, 5)} in {quote(column.header)} were not taken for "
            f"{quote(wanted)}. If they are the same thing, spell them alike."
        )
    table = table.leave_out(blank & ~keep, f"nothing in {quote(column.header)}")
    return table.take(keep[keep | ~blank])
