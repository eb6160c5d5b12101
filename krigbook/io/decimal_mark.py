"""Turning a column's numerals into numbers, under the one decimal mark that the file supports."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from krigbook.io.messages import option, quote
from krigbook.io.numerals import (
    MARK_NAMES,
    OTHER_MARK,
    looks_numeric,
    proven_mark,
    proven_marks,
    reads_two_ways,
    to_float,
)
from krigbook.io.table import Column, Table

_SIMPLE = {mark: re.compile(rf"[-+]?[0-9]+(?:[{mark}][0-9]+)?").fullmatch for mark in ".,"}
_WAY_OUT = 'Give --decimal comma or --decimal point (decimal="," or "." in Python).'


def convert(
    table: Table, column: Column, numerals: Sequence[str], rows: NDArray[np.intp]
) -> NDArray[np.float64]:
    """The values of numerals found in one column; `rows` says in which row each was."""
    marked = [i for i, numeral in enumerate(numerals) if "." in numeral or "," in numeral]
    two_ways = [i for i in marked if reads_two_ways(numerals[i])]
    proof = None
    if len(two_ways) < len(marked):
        proof = next((i for i in marked if proven_mark(numerals[i])), None)
    proven = None if proof is None else proven_mark(numerals[proof])
    if table.decimal and (two_ways or not proven):
        mark = table.decimal
    elif proven or not two_ways:
        mark = proven or "."
    else:
        mark = _borrowed_mark(table, column, numerals, rows, two_ways)

    simple = _SIMPLE[mark]
    numbers = [float(n.replace(",", ".")) if simple(n) else to_float(n, mark) for n in numerals]
    values = np.array(numbers, dtype=float)
    if not np.isfinite(values).all():
        i = int(np.argmin(np.isfinite(values)))
        problem = "is not a number. Correct the cell."
        if proven_mark(numerals[i]) == OTHER_MARK[mark]:
            reason = option("decimal") + " asks for"
            if proof is not None and proven == mark:
                reason = f"{quote(numerals[proof])} on {table.place(rows[proof])} has"
            problem = (
                f"needs a decimal {MARK_NAMES[OTHER_MARK[mark]]}, but {reason} a decimal "
                f"{MARK_NAMES[mark]}. Use one mark throughout the column."
            )
        raise table.error(rows[i], column, f"{quote(column.cell(rows[i]))} {problem}")

    if marked:
        table.marks_read.add(MARK_NAMES[mark])
    grouped = next((i for i in two_ways if mark not in numerals[i]), None)
    if grouped is not None and not table.decimal:
        # Thousands that are marked in some cells only, or unlike the other columns, may be slips.
        unmarked = any(len(numerals[i]) > 3 and simple(numerals[i]) and mark != numerals[i][-4]
                       for i in np.flatnonzero(np.abs(values) >= 1000).tolist())  # fmt: skip
        doubtful = unmarked or OTHER_MARK[mark] in _marks_elsewhere(table, column)
        (table.log.doubt if doubtful else table.log.note)(
            f"{quote(numerals[grouped])} on {table.place(rows[grouped])} was read as "
            f"{values[grouped]:g}, since other cells of {quote(column.header)} have a decimal "
            f"{MARK_NAMES[mark]}."
        )
    return values


def _marks_elsewhere(table: Table, column: Column) -> set[str]:
    marks: set[str] = set()
    for other in table.columns[:200]:
        cells = [cell for cell in other.text[:: max(1, len(table) // 500)].tolist() if cell]
        if other.position != column.position and sum(map(looks_numeric, cells)) > len(cells) / 2:
            marks |= proven_marks(cells)
    return marks


def _borrowed_mark(
    table: Table,
    column: Column,
    numerals: Sequence[str],
    rows: NDArray[np.intp],
    two_ways: list[int],
) -> str:
    """The mark of a column that proves none itself.

    Other columns can show that its mark stands for decimals, but never that it stands for
    thousands: coordinates and results often come from different programs.
    """
    marks = {numerals[i][-4] for i in two_ways}
    elsewhere = _marks_elsewhere(table, column)
    first = two_ways[0]
    if marks == elsewhere == {","}:
        table.log.note(
            f"{quote(numerals[first])} on {table.place(rows[first])} was read with a decimal "
            "comma, like the other columns."
        )
        return ","
    if marks == {"."} and "," not in elsewhere:
        # "980" beside "1.250" is how a German spreadsheet shows whole numbers.
        separator = table.origin.separator
        german = separator == "semicolon" or (separator == "tab" and len(two_ways) < len(numerals))
        if elsewhere or not german:
            return "."
    readings = sorted(to_float(numerals[first], mark) or 0.0 for mark in ".,")
    raise table.error(
        rows[first],
        column,
        f"{quote(numerals[first])} could be {readings[0]:g} or {readings[1]:g}, and no other cell "
        f"of the column tells which. {_WAY_OUT}",
    )
