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
from krigbook.io.cells import names, units
from krigbook.io.cells.analytes import identity, is_analyte
from krigbook.io.cells.dates import read_dates
from krigbook.io.cells.numerals import is_blank
from krigbook.io.formats import limits
from krigbook.io.formats.header import HASHED_NAME, Header, Row, is_comment, is_empty, numeric_cells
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
    stated = [(c, header.units[c.position]) for c in named if c.position < len(header.units)]
    if repeats.any() and any(unit for _, unit in stated):
        same = np.logical_and.reduce([np.strings.strip(c.text, "()[]") == u for c, u in stated])
        repeats[1:] |= repeats[:-1] & same[1:]
    if repeats.any():
        _require_same_header(table, repeats)
    if (marked & (initials == "#")).any():
        marked &= ~_hashed_samples(table, marked & ~repeats, filled)

    comments, disabled = np.zeros_like(marked), np.zeros_like(marked)
    for row in np.flatnonzero(marked & ~repeats).tolist():
        cells = _row(table, row)
        numbers = numeric_cells([cells[0].lstrip("#/%! "), *cells[1:]])
        if is_comment(cells[0]) and (numbers > 1 or _is_run_together(cells)):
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


def _require_same_header(table: Table, repeats: NDArray[np.bool_]) -> None:
    """The rows under a second header are read by the first, so the two must agree on numbers."""
    for column in table.columns[1:]:
        for cell in column.take(repeats).distinct:
            name, unit = names.split_unit(cell)
            if names.is_unit(bare := cell.strip("()[]")):
                name, unit = column.name, bare
            renamed = identity(name) != identity(column.name) and (
                is_analyte(name) or any(other.name == name for other in table.columns)
            )
            if (renamed or units.differ(unit, column.unit)) and numeric_cells(column.sample()):
                raise table.error(
                    int((repeats & column.rows(cell.__eq__)).argmax()),
                    column,
                    f"the header is repeated here with {quote(cell)}, so the rows under it hold "
                    "something else. Give all rows one order of columns and one unit for each, or "
                    "save the two tables apart.",
                )


def _hashed_samples(
    table: Table, marked: NDArray[np.bool_], filled: NDArray[np.int32]
) -> NDArray[np.bool_]:
    """Which of the `marked` rows are samples with a name such as #12, and no comments."""
    samples, first = np.zeros_like(marked), table.columns[0]
    if not _may_hold_names(first.take(~marked)):
        return samples
    usual = filled[~marked & (filled > 1)]
    fewest = usual.min() if len(usual) else 2
    for row in np.flatnonzero(marked).tolist():
        name, *rest = cells = _row(table, row)
        if not HASHED_NAME.match(name) or is_blank(name) or is_analyte(name[1:]):
            continue
        if _is_run_together(cells):
            raise InputError(
                f"{table.origin.name}, {table.place(row)} looks like a sample, but starts with # "
                "and does not fit the columns. Take the # off and give it one cell for each "
                "column, or delete it."
            )
        numbers = numeric_cells(rest)
        samples[row] = numbers > 1 or (filled[row] >= fewest and (numbers or name[1].isdigit()))
    if samples.any() and len(usual):
        table.log.doubt(
            f"The names on {places(table.origin.line_word, table.lines[samples])} start with #, "
            "and those rows were kept as samples. Delete any that was meant as a comment."
        )
    return samples


def _may_hold_names(column: Column) -> bool:
    """Before a coordinate, a date or any other quantity, # can only mark a comment."""
    if names.axis(column.header) or column.unit or read_dates(column.examples):
        return False
    words = names.words(column.header)
    if "#" in column.header or not (names.LABEL | names.LOCATION).isdisjoint(words):
        return True
    counted_up = column.examples[:3] == ["1", "2", "3"]
    return counted_up or 2 * numeric_cells(column.examples) <= len(column.examples)


def _is_run_together(cells: list[str]) -> bool:
    """Whether a row of numbers stands in one cell, as a comment does that fits no columns."""
    words = cells[0].split()[1:]
    is_row = numeric_cells(words) >= max(2, len(words) / 2)
    return is_row and not any(cells[1:]) and HASHED_NAME.match(cells[0]) is not None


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
        if _is_named_sample(table, cells, labels):
            break
        totals[row] = True
    table = table.leave_out(totals, "a total or other summary, not a sample")
    return table.leave_out(prose[~totals], "a remark under the table")


def _is_named_sample(table: Table, cells: list[str], labels: list[int]) -> bool:
    """Whether "Total" or "Maximum" is said of a row that has its own name and position."""
    headers = table.headers
    if any(i == 0 or names.stem(headers[i]) in names.LABEL | names.LOCATION for i in labels):
        return False
    needed = [cell for i, cell in enumerate(cells) if i == 0 or names.axis(headers[i])]
    rest = [cell for i, cell in enumerate(cells) if cell and i not in labels]
    return all(needed) and numeric_cells(rest) < len(rest)
