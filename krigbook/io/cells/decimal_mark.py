"""Turning a column's numerals into numbers, under the one decimal mark that the file supports."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from krigbook.io.cells.numerals import (
    MARK_NAMES,
    OTHER_MARK,
    looks_numeric,
    proven_mark,
    proven_marks,
    to_float,
)
from krigbook.io.messages import option, quote
from krigbook.io.table import Column, Table

_SIMPLE = {mark: re.compile(rf"[-+]?[0-9]+(?:[{mark}][0-9]+)?").fullmatch for mark in ".,"}
# These search a column's numerals joined into lines. "1,250" reads two ways; "0,250" does not.
_THOUSANDS = r"[-+−–]?[1-9][0-9]{0,2}"
_TWO_WAYS = {mark: re.compile(rf"\n{_THOUSANDS}[{mark}][0-9]{{3}}\n") for mark in ".,"}
_ONE_WAY = re.compile(rf"\n(?!{_THOUSANDS}[.,][0-9]{{3}}\n)[^\n.,]*+[.,]")


def convert(
    table: Table, column: Column, numerals: Sequence[str], rows: NDArray[np.intp]
) -> NDArray[np.float64]:
    """The values of numerals found in one column; `rows` says in which row each was."""
    text = "\n".join(["", *numerals, ""])

    def first(pattern: re.Pattern[str]) -> int | None:
        found = pattern.search(text)
        return text.count("\n", 0, found.start()) if found else None

    present = [mark for mark in ".," if mark in text]
    two_ways = {m: i for m in present if (i := first(_TWO_WAYS[m])) is not None}
    clear = first(_ONE_WAY) if present else None
    proofs = () if clear is None else range(clear, len(numerals))
    proof = next((i for i in proofs if proven_mark(numerals[i])), None)
    proven = None if proof is None else proven_mark(numerals[proof])
    if table.decimal and (two_ways or not proven):
        mark = table.decimal
    elif proven or not two_ways:
        mark = proven or "."
    else:
        mark = _borrowed_mark(table, column, numerals, rows, two_ways)
        _doubt_thousands(table, column, numerals, rows, two_ways[mark])

    values = _floats(numerals, text, mark)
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

    if mark in present:
        table.marks_read.add(MARK_NAMES[mark])
    grouped = two_ways.get(OTHER_MARK[mark])
    if grouped is not None and not table.decimal:
        # Thousands that are marked in some cells only, or unlike the other columns, may be slips.
        unmarked = re.search(r"\n[-+]?[0-9]{4}", text)
        doubtful = unmarked or OTHER_MARK[mark] in _marks_elsewhere(table, column)
        (table.log.doubt if doubtful else table.log.note)(
            f"{quote(numerals[grouped])} on {table.place(rows[grouped])} was read as "
            f"{values[grouped]:g}, since other cells of {quote(column.header)} have a decimal "
            f"{MARK_NAMES[mark]}."
        )
    return values


def _doubt_thousands(
    table: Table, column: Column, numerals: Sequence[str], rows: NDArray[np.intp], first: int
) -> None:
    """Whole hundreds beside numbers that all have three decimals are how thousands look."""
    small = float(numerals[first].replace(",", ".").translate(str.maketrans("−–", "--")))
    hundreds = (n for n in numerals if len(n) == 3 and n.isdecimal() and int(n) > 10 * abs(small))
    if whole := next(hundreds, None):
        mark = numerals[first][-4]
        table.log.doubt(
            f"{quote(numerals[first])} on {table.place(rows[first])} was read as {small:g}, though "
            f"{quote(column.header)} also has whole numbers such as {whole}. If its "
            f"{MARK_NAMES[mark]} marks thousands, give "
            f"{option('decimal', MARK_NAMES[OTHER_MARK[mark]])}; if not, "
            f"{option('decimal', MARK_NAMES[mark])}."
        )


def _floats(numerals: Sequence[str], text: str, mark: str) -> NDArray[np.float64]:
    """The values under one mark, NaN where a numeral does not fit it."""
    if OTHER_MARK[mark] not in text:
        plain = text.replace(",", ".").split("\n")[1:-1] if mark == "," else numerals
        with suppress(ValueError):
            return np.fromiter(map(float, plain), dtype=float, count=len(numerals))
    simple = _SIMPLE[mark]
    numbers = [float(n.replace(",", ".")) if simple(n) else to_float(n, mark) for n in numerals]
    return np.array(numbers, dtype=float)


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
    two_ways: dict[str, int],
) -> str:
    """The mark of a column that proves none itself.

    Other columns can show that its mark stands for decimals, but never that it stands for
    thousands: coordinates and results often come from different programs.
    """
    marks = set(two_ways)
    elsewhere = _marks_elsewhere(table, column)
    first = min(two_ways.values())
    if marks == elsewhere == {","}:
        table.log.note(
            f"{quote(numerals[first])} on {table.place(rows[first])} was read with a decimal "
            "comma, like the other columns."
        )
        return ","
    if marks == {"."} and "," not in elsewhere:
        # "980" beside "1.250" is how a German spreadsheet shows whole numbers.
        separator = table.origin.separator
        mixed = separator == "tab" and any("." not in n and n.strip("0") for n in numerals)
        german = separator == "semicolon" or mixed
        if elsewhere or not german:
            return "."
    readings = sorted(to_float(numerals[first], mark) or 0.0 for mark in ".,")
    raise table.error(
        rows[first],
        column,
        f"{quote(numerals[first])} could be {readings[0]:g} or {readings[1]:g}, and no other cell "
        f"of the column tells which. Give {option('decimal', 'comma')} or "
        f"{option('decimal', 'point')}.",
    )
