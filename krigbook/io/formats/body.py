"""From rows of cells to columns, setting aside what is not a row of the table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.formats import limits
from krigbook.io.formats.header import Header, Row, is_comment, is_empty, numeric_cells
from krigbook.io.messages import Log, counted, option, places, quote
from krigbook.io.table import TEXT, Column, Origin, Table, name_column

BATCH_ROWS = 500  # Rows that die young cost the garbage collector nothing.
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


class Batch(NamedTuple):
    """Some rows: their line numbers, how many cells each has, and all their cells end to end."""

    lines: Sequence[int]
    widths: list[int]
    cells: list[str]

    @classmethod
    def of(cls, lines: Sequence[int], rows: Sequence[list[str]]) -> Batch:
        return cls(lines, list(map(len, rows)), list(chain.from_iterable(rows)))

    def rows(self) -> Iterator[Row]:
        cells = iter(self.cells)
        for line, width in zip(self.lines, self.widths, strict=True):
            yield line, list(islice(cells, width))


def batched(rows: Iterable[Row]) -> Iterator[Batch]:
    """Rows gathered a few hundred at a time."""
    rest = iter(rows)
    while chunk := list(islice(rest, BATCH_ROWS)):
        yield Batch.of(*zip(*chunk, strict=True))


def text_table(
    origin: Origin, header: Header, batches: Iterable[Batch], width: int, log: Log
) -> Table:
    """The table of the rows under a header, packed as they come to keep memory low."""
    lines: list[NDArray[np.int64]] = [np.empty(0, dtype=np.int64)]
    blocks: list[NDArray[Any]] = [np.empty((0, width), dtype=TEXT)]
    uneven: dict[int, list[int]] = {}

    def fitted(batch: Batch) -> Iterator[Row]:
        for line, cells in batch.rows():
            if len(cells) == width:
                yield line, cells
            elif not is_empty(cells):
                if numeric_cells([c.strip() for c in cells]) > 1 and not is_comment(cells[0]):
                    uneven.setdefault(len(cells), []).append(line)
                yield line, _fitted(origin, line, cells, width)

    for batch in batches:
        for even in [batch] if set(batch.widths) == {width} else batched(fitted(batch)):
            lines.append(np.array(even.lines, dtype=np.int64))
            blocks.append(np.array(list(map(str.strip, even.cells)), dtype=TEXT).reshape(-1, width))

    columns = [
        name_column(position, name, unit, np.concatenate([block[:, position] for block in blocks]))
        for position, (name, unit) in enumerate(headings(header, width))
    ]
    blocks.clear()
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
    above = () if origin.separator == "spaces" else tuple(header.above)
    table = Table(origin, tuple(kept), lines, log, above=above)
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
    if extra and (is_comment(cells[0]) or not numeric_cells([c.strip() for c in cells])):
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
    initials = first.astype("U1")
    marked = np.isin(initials, list("#/%!=_:"))
    marked[initials == "-"] = np.strings.startswith(first[initials == "-"], "--")
    if (initials[filled > 2] == "#").sum() > 0.9 * max((filled > 2).sum(), 1):
        marked &= filled <= 2  # The samples are called #1, #2, ...
    # A header may be repeated where files were joined or pages break.
    named = [column for column in table.columns if column.header in header.names][-2:]
    repeats = np.full(len(table), bool(named))
    for column in named:
        repeats &= column.text == column.header
    units = [(c, header.units[c.position]) for c in named if c.position < len(header.units)]
    if repeats.any() and any(unit for _, unit in units):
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
    return table.leave_out(disabled[~repeats], "marked as a comment by a first sign such as #")


def _without_totals(table: Table) -> Table:
    """Totals and means under a table have numbers where samples do, and would pass for samples."""
    totals, prose = np.zeros((2, len(table)), dtype=bool)
    for row in range(len(table) - 1, max(len(table) - 15, 0), -1):
        cells = _row(table, row)
        filled = [i for i, cell in enumerate(cells) if cell]
        if not numeric_cells(cells):
            prose[row] = len(filled) == 1 and cells[filled[0]].count(" ") > 1 and len(cells) > 2
            continue
        # "Max" or "SD" makes a summary only as the first word of a row.
        labels = [
            i
            for i in filled
            if _SUMMARY.fullmatch(names.stem(cells[i]))
            and (len(cells[i]) > 3 or (i == filled[0] and cells[i] != "N"))
        ]
        if all((table.columns[i].text[:row] == cells[i]).any() for i in labels):
            break
        totals[row] = True
    table = table.leave_out(totals, "a total or other summary, not a sample")
    return table.leave_out(prose[~totals], "a remark under the table")
