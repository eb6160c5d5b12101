"""Results beyond a limit that were saved as plain numbers or empty cells, and the reverse."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from krigbook.io.cells.analytes import is_analyte
from krigbook.io.cells.numerals import is_blank, looks_numeric, proven_mark, to_float
from krigbook.io.cells.roles import Role
from krigbook.io.cells.units import convertible, factor, scaled
from krigbook.io.laboratory.conversion import Scale
from krigbook.io.laboratory.spellings import (
    qualifier_state,
    speaks_of_non_detect,
    speaks_of_over_range,
)
from krigbook.io.messages import option, places, quote
from krigbook.io.table import Column, Table

_FEWEST = 3
_MOST_CODES = 8
_SUBSTITUTES = {1.0: "their limit", 0.5: "half their limit", 0.0: "zero beside a limit"}


def doubt_substitution(
    scale: Scale, values: NDArray[np.float64], limit: float | list[Column]
) -> None:
    """In a column with no non-detect, point out the numbers that may stand for one.

    They stay measurements. `limit` is the number given as an option, or the columns of limits.
    """
    table = scale.table

    def doubt(rows: NDArray[np.bool_], problem: str) -> None:
        table.log.doubt(
            f"The results on {places(table.origin.line_word, table.lines[rows])} {problem}, and "
            "were kept as measured. If they are non-detects, write them as in <0.5, or mark them "
            'with 1 in a column "censored".'
        )

    if not isinstance(limit, list):
        if (under := values < limit).any():
            doubt(under, "are under the limit given, which serves only results written ND")
        return
    for column in limit:
        limits = _plain_numbers(scale, table.column(column))
        if (limits == values).all() and np.ptp(values):
            continue  # This column only repeats the results.
        for share, words in _SUBSTITUTES.items():
            if (same := (limits > 0) & (values == share * limits)).sum() >= _FEWEST:
                doubt(same, f"equal {words} in {quote(column.header)}")
                return
    # Geochemical tables write "<5" as -5. Net results would scatter, and come as near zero above.
    negative = values < 0
    codes = np.unique(values[negative])
    repeated = 0 < len(codes) <= min(3, negative.sum() / _FEWEST)
    if repeated and not negative.all() and values[~negative].min() >= -codes[-1]:
        doubt(negative, f"repeat a negative number, as some laboratories write <{-codes[-1]:g}")


def doubt_high_non_detects(
    scale: Scale,
    values: NDArray[np.float64],
    flagged: NDArray[np.bool_],
    measured: NDArray[np.bool_],
    limits: list[Column],
) -> None:
    """Point out the highest numbers, if only a code makes them non-detects and no limit agrees."""
    table, lowest = scale.table, values[values > 0].min(initial=np.inf)
    rows = flagged & (values > values[measured].max(initial=10 * lowest))
    for column in limits if rows.any() else ():
        rows &= ~(10 * _plain_numbers(scale, table.column(column)) >= values)
    if rows.any():
        table.log.doubt(
            f"The numbers on {places(table.origin.line_word, table.lines[rows])}, up to "
            f"{values[rows].max():g}, are higher than any measured result, but their code made "
            "them non-detects. If it means something else, as U does for an accredited test, "
            "remove it."
        )


def doubt_lost_signs(
    table: Table, value: Column, measured: NDArray[np.bool_], unused: list[Column]
) -> None:
    """Point out a second copy of the results, or a remark, that puts some beyond a limit."""
    own = list(map(_unsigned, value.sample(50)))
    for column in (column for column in unused if column.role in (None, Role.OTHER)):
        if not any(map(looks_numeric, column.examples[:20])):
            _doubt_over_range(table, measured, column)
            continue
        pairs = zip(own, map(_unsigned, column.sample(50)), strict=True)
        if not all(math.isclose(a, b, rel_tol=0.05) for a, b in pairs if a and b):
            continue
        rows = measured & column.rows(lambda cell: cell.startswith(("<", ">", "≤", "≥")))
        first = int(rows.argmax())
        if rows.any() and _unsigned(column.cell(first)) == _unsigned(value.cell(first)):
            table.log.doubt(
                f"{quote(column.header)} repeats the results with signs, as in "
                f"{quote(column.cell(first))}, but they were kept as measured "
                f"({places(table.origin.line_word, table.lines[rows])}). To read the signs, give "
                f"{option('value', column.header)}."
            )


def _doubt_over_range(table: Table, measured: NDArray[np.bool_], column: Column) -> None:
    if len(column.examples) > 200 or not any(map(speaks_of_over_range, column.examples)):
        return
    if (rows := measured & column.rows(speaks_of_over_range)).any():
        table.log.doubt(
            f"{quote(column.header)} says {quote(column.cell(int(rows.argmax())))} of results "
            f"that were kept as measured ({places(table.origin.line_word, table.lines[rows])}). "
            "If they are only lower bounds, write them as in >100."
        )


def _unsigned(cell: str) -> float | None:
    numeral = cell.lstrip("<>≤≥= ")
    return to_float(numeral, proven_mark(numeral) or ".")


def doubt_coded_non_detects(
    table: Table, values: NDArray[np.float64], measured: NDArray[np.bool_], unused: list[Column]
) -> None:
    """Point out a remark or a code that marks as non-detects some results read as measured."""
    if not _doubt_remarks(table, measured, unused):
        _doubt_coded_floor(table, values, measured, unused)


def _doubt_remarks(table: Table, measured: NDArray[np.bool_], unused: list[Column]) -> bool:
    # Where a layout's code has said it already, its wording in the next column adds nothing.
    roles = (None,) if table.with_role(Role.QUALIFIER) else (None, Role.OTHER)
    for column in unused:
        # "Asbestos" has results of its own, in words.
        if column.role not in roles or len(column.examples) > 200 or is_analyte(column.name):
            continue
        for cell in filter(speaks_of_non_detect, column.examples):
            # Known qualifiers in a column that is not used have a warning of their own.
            if (
                qualifier_state(cell) is None
                and (rows := measured & column.rows(cell.__eq__)).any()
            ):
                table.log.doubt(
                    f"{quote(column.header)} says {quote(cell)} of results that were kept as "
                    f"measured ({places(table.origin.line_word, table.lines[rows])}). "
                    + _way_out(column, cell)
                )
                return True
    return False


def _doubt_coded_floor(
    table: Table, values: NDArray[np.float64], measured: NDArray[np.bool_], unused: list[Column]
) -> None:
    if measured.sum() < 5 or (values[measured] == values[measured].min()).sum() < 2:
        return
    lowest = measured & (values == values[measured].min())
    for column in filter(_holds_codes, unused):
        cells, which = column.coded
        code = int(np.bincount(which[lowest]).argmax())
        rows = measured & (which == code)
        coded, rest = values[rows], values[measured & ~rows]
        if len(coded) < 2 or len(rest) < 3 or len(cells) > _MOST_CODES:
            continue
        # There may be several limits, of which a diluted sample's lies among the results.
        repeats = len(np.unique(coded)) <= len(coded) / 2 and len(np.unique(rest)) > 2
        apart = np.isin(rest, coded).mean() <= 0.2 and np.median(coded) <= np.quantile(rest, 0.1)
        if repeats and apart and (len(coded) > 2 or len(cells) == 2):
            table.log.doubt(
                f"{_code(column, cells[code])} goes with the lowest results, which repeat "
                f"({places(table.origin.line_word, table.lines[rows])}). They were kept as "
                f"measured. {_way_out(column, cells[code])}"
            )
            return


def doubt_coded_gaps(
    table: Table,
    value: Column,
    empty: NDArray[np.bool_],
    unused: list[Column],
    limits: list[Column],
) -> None:
    """Point out a code or a limit in the rows without a result: they may be non-detects."""
    for column in filter(_holds_codes, unused) if empty.any() else ():
        cells, which = column.coded
        code = int(np.bincount(which[empty]).argmax())
        rows = which == code
        if rows.sum() > 1 and empty[rows].all() and not is_blank(cells[code]):
            table.log.doubt(
                f"{_code(column, cells[code])} goes with the empty cells of {quote(value.header)} "
                f"({places(table.origin.line_word, table.lines[rows])}). If those are "
                f"non-detects, leaving them out makes the site look worse than it is. "
                f"{_way_out(column, cells[code])}"
            )
            return
    for column in limits if empty.any() else ():
        if (rows := empty & ~table.blank(column)).any():
            where = places(table.origin.line_word, table.lines[rows])
            table.log.doubt(
                f"{quote(value.header)} is empty on {where}, where {quote(column.header)} gives a "
                "limit. If empty cells are non-detects, "
                f"give {option('censored', f'{value.header}=')}."
            )
            return


def _holds_codes(column: Column) -> bool:
    if column.role not in (None, Role.OTHER):
        return False
    return 0 < len(column.examples) <= _MOST_CODES and not any(
        "." in c[1:-1] and looks_numeric(c) for c in column.examples
    )


def _code(column: Column, cell: str) -> str:
    return f"{f'The code {quote(cell)}' if cell else 'An empty cell'} in {quote(column.header)}"


def _way_out(column: Column, cell: str) -> str:
    return (
        f"If it marks non-detects, give {option('censored', f'{column.header}={cell}')}; if not, "
        f"{option('ignore', column.header)}."
    )


def _plain_numbers(scale: Scale, column: Column) -> NDArray[np.float64]:
    """NaN for any other cell: a column that is not needed must not stop the reading."""
    cells, which = column.coded
    numbers = np.array([to_float(cell, proven_mark(cell) or ".") for cell in cells], dtype=float)
    written, unit = scale.own_units(column, {}).over(scale.rows), scale.unit
    factors = [
        1.0 if not (name and unit) else factor(name, unit) if convertible(name, unit) else np.nan
        for name in written.names
    ]
    return scaled(numbers[which], np.array(factors)[written.which])
