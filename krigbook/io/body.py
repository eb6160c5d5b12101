"""From rows of cells to columns, setting aside what is not a row of the table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError
from krigbook.io import limits, names
from krigbook.io.header import Header, Row, is_comment, is_empty, numeric_cells
from krigbook.io.messages import Log, counted, option, places, quote
from krigbook.io.numerals import looks_numeric
from krigbook.io.table import TEXT, Column, Origin, Table, name_column

_CHUNK = 500  # Rows that die young cost the garbage collector nothing.
_SUMMARY = re.compile(
    r"(?:grand|sub|sous)?(?:total|totals|totaux|sum|somme|mean|average|avg|moyenne|median|mediane"
    r"|min|minimum|max|maximum|sd|stdev|stddev|std|standarddeviation|ecarttype|count|n|variance)"
)


def check_shape(name: str, rows: int, columns: int, most_cells: int) -> None:
    """Refuse a table that is too long, too wide or too large."""
    for size, most, noun in (
        (rows, limits.MAX_ROWS, "rows"),
        (columns, limits.MAX_COLUMNS, "columns"),
        (rows * columns, most_cells, "cells"),
    ):
        if size > most:
            raise InputError(
                f"{name} spans {size:,} {noun}, and the limit is {most:,}. "
                "Copy the rows and columns that you need to a new file."
            )


def text_table(origin: Origin, header: Header, rows: Iterable[Row], width: int, log: Log) -> Table:
    """The table of the rows under a header, gathered a few at a time to keep memory low."""
    lines: list[NDArray[np.int64]] = [np.empty(0, dtype=np.int64)]
    blocks: list[list[NDArray[Any]]] = [[np.empty(0, dtype=TEXT)] for _ in range(width)]
    uneven: dict[int, list[int]] = {}
    rest = iter(rows)
    while chunk := list(islice(rest, _CHUNK)):
        kept = []
        for line, cells in chunk:
            if len(cells) != width:
                if is_empty(cells):
                    continue
                if numeric_cells(cells) > 1 and not is_comment(cells[0]):
                    uneven.setdefault(len(cells), []).append(line)
                cells = _fitted(origin, line, cells, width)
            kept.append((line, cells))
        lines.append(np.array([line for line, _ in kept], dtype=np.int64))
        for block, part in zip(blocks, zip(*(c for _, c in kept), strict=True), strict=False):
            block.append(np.array([cell.strip() for cell in part], dtype=TEXT))

    columns = []
    for position, (name, unit) in enumerate(headings(header, width)):
        columns.append(name_column(position, name, unit, np.concatenate(blocks[position])))
        blocks[position].clear()
    table = finish(origin, header, columns, np.concatenate(lines), log)
    _doubt_uneven_rows(table, uneven, width)
    return table


def headings(header: Header, width: int) -> list[tuple[str, str]]:
    """The name and the unit written above each of `width` columns."""
    padding = [""] * width
    return list(zip(header.names + padding, header.units + padding, strict=False))[:width]


def finish(
    origin: Origin, header: Header, columns: Sequence[Column], lines: NDArray[np.int64], log: Log
) -> Table:
    """Drop empty rows and columns, and set aside comments, repeated headers and totals."""
    filled = np.zeros(len(lines), dtype=np.int32)
    kept = []
    for column, (name, _) in zip(columns, headings(header, len(columns)), strict=True):
        has_cell = column.text != ""
        if column.stored is not None:
            has_cell |= ~np.isnan(column.stored)
        filled += has_cell
        if name or has_cell.any():
            kept.append(column)
    origin = replace(origin, header_line=header.line, titles=tuple(header.titles))
    table = Table(origin, tuple(kept), lines, log)
    if kept:
        table = _without_asides(table.take(filled > 0), filled[filled > 0], header)
        table = _without_totals(table)
    if not len(table):
        raise InputError(f"{origin.name} has no data rows. Put one sample per row under a header.")
    if header.line is None:
        log.note("There is no header, so the columns go by their numbers.")
    return table


def _fitted(origin: Origin, line: int, cells: list[str], width: int) -> list[str]:
    extra = [cell for cell in cells[width:] if cell.strip()]
    if extra and (is_comment(cells[0]) or not numeric_cells(cells)):
        return [" ".join(cells)] + [""] * (width - 1)
    if extra:
        cause = (
            "A number with a comma in it needs quotes, or semicolons between the columns."
            if origin.separator == "comma"
            else "Give every column a name, and quote cells that hold the separator."
        )
        raise InputError(
            f"{origin.name}, line {line} has {len(cells)} cells where {width} are expected: "
            f"{quote(extra[0])} belongs to no column. {cause} If the separator is not "
            f"{quote(origin.separator)}, give {option('separator')}."
        )
    return cells[:width] + [""] * (width - len(cells))


def _doubt_uneven_rows(table: Table, uneven: dict[int, list[int]], width: int) -> None:
    """A cell too few or too many may have moved a row's numbers into the wrong columns."""
    for length, lines in uneven.items():
        absent = [column for column in table.columns if column.position >= length]
        if length > width:
            suspect = len(lines) < len(table)
        else:
            suspect = any(numeric_cells(column.sample()) for column in absent)
        if suspect:
            table.log.doubt(
                f"There are {counted(length, 'cell')} instead of {width} on "
                f"{places('line', lines)}. They were read from the left: check that none has "
                "slipped into the wrong column."
            )


def _row(table: Table, row: int) -> list[str]:
    return [column.cell(row) for column in table.columns]


def _without_asides(table: Table, filled: NDArray[np.int32], header: Header) -> Table:
    first = table.columns[0].text
    marked = np.zeros(len(table), dtype=bool)
    for start in ("#", "//", "%", "!", "--", "==", "__", ":-"):
        marked |= np.strings.startswith(first, start)
    if np.strings.startswith(first[filled > 2], "#").sum() > 0.9 * max((filled > 2).sum(), 1):
        marked &= filled <= 2  # The samples are called #1, #2, ...
    # A header may be repeated where files were joined or pages break.
    named = [column for column in table.columns if column.header in header.names][-2:]
    repeats = np.full(len(table), bool(named))
    for column in named:
        repeats &= column.text == column.header
    units = [(c, header.units[c.position]) for c in named if c.position < len(header.units)]
    if any(unit for _, unit in units):
        same = np.logical_and.reduce([np.strings.strip(c.text, "()[]") == u for c, u in units])
        repeats[1:] |= repeats[:-1] & same[1:]

    comments, disabled = np.zeros_like(marked), np.zeros_like(marked)
    for row in np.flatnonzero(marked & ~repeats).tolist():
        cells = _row(table, row)
        if is_comment(cells[0]) and numeric_cells([cells[0].lstrip("#/%! "), *cells[1:]]) > 1:
            disabled[row] = True
        else:
            comments[row] = is_comment(cells[0]) or is_empty(cells)
    if comments.any():
        where = places(table.origin.line_word, table.lines[comments])
        table.log.note(f"Comments or rules on {where} were passed over.")
    table = table.take(~comments)
    repeats, disabled = repeats[~comments], disabled[~comments]
    table = table.leave_out(repeats, "a repeat of the header")
    return table.leave_out(disabled[~repeats], "marked as a comment")


def _without_totals(table: Table) -> Table:
    """Totals and means under a table have numbers where samples do, and would pass for samples."""
    totals = np.zeros(len(table), dtype=bool)
    for row in range(len(table) - 1, max(len(table) - 15, 0), -1):
        cells = _row(table, row)
        at = next(i for i, cell in enumerate(cells) if cell)
        if not numeric_cells(cells):
            continue
        if looks_numeric(cells[at]) or not _SUMMARY.fullmatch(names.stem(cells[at])):
            break
        if (table.columns[at].text[:row] == cells[at]).any() or cells[at] == "N":
            break
        totals[row] = True
    return table.leave_out(totals, "a total or other summary, not a sample")
