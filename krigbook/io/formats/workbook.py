"""Spreadsheets: xlsx, xls and ods."""

from __future__ import annotations

import io
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.cells.analytes import identity, is_analyte
from krigbook.io.formats import limits
from krigbook.io.formats.appearance import as_shown
from krigbook.io.formats.body import check_shape, finish, headings
from krigbook.io.formats.header import SEARCHED_ROWS, Header, find_header, is_empty, numeric_cells
from krigbook.io.formats.workbook_guard import inspect_workbook
from krigbook.io.formats.workbook_styles import read_appearance
from krigbook.io.messages import Log, listing, option, quote
from krigbook.io.table import Origin, Table, as_text, make_column

Grid = list[list[Any]]


def read_workbook(
    data: bytes, origin: Origin, sheet: str | int | None, wanted: Collection[str], log: Log
) -> Table:
    """The table on the named sheet, or on the only visible sheet that can be meant."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damage_reported(origin.name):
        kind = inspect_workbook(data, origin.name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        visible = tuple(s.name for s in sheets if s.visible == SheetVisibleEnum.Visible)
        if sheet is None:
            titles = list(visible)
        else:
            titles = [_named_sheet(origin.name, [s.name for s in sheets], sheet)]

    def grid(title: str, rows: int | None = None) -> Grid:
        with _damage_reported(origin.name):
            found = book.get_sheet_by_name(title)
            height, width = found.end or (0, 0)
            check_shape(origin.name, height, width + 1, limits.MAX_SHEET_CELLS)
            return found.to_python(skip_empty_area=False, nrows=rows)

    if len(titles) != 1:
        heads = {title: grid(title, 2 * SEARCHED_ROWS) for title in titles}
        titles = [_only_table(origin.name, heads, wanted, log)]
    cells = grid(titles[0])
    header, above = _header(cells, wanted)
    width = max(map(len, cells), default=0)
    with _damage_reported(origin.name):
        appearance = read_appearance(data, kind, titles[0], log)
    as_shown(cells, above, [name for name, _ in headings(header, width)], appearance, log)
    columns = [
        make_column(position, name, unit, [row[position] for row in islice(cells, above, None)])
        for position, (name, unit) in enumerate(headings(header, width))
    ]
    origin = replace(origin, format=kind, sheet=titles[0], line_word="row", sheets=visible)
    return finish(origin, header, columns, np.arange(above, len(cells)) + 1, log)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the compiled reader is not an Exception.
        raise InputError(
            f"{name} is damaged, protected by a password or not a workbook ({quote(error)}). "
            "Open it in a spreadsheet and save it again, or save it as CSV."
        ) from None


def _named_sheet(name: str, titles: list[str], sheet: str | int) -> str:
    wanted = str(sheet)
    alike = [title for title in titles if names.key(title) == names.key(wanted)]
    if wanted in titles or len(alike) == 1:
        return wanted if wanted in titles else alike[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise InputError(
        f"{name} has no sheet {quote(sheet)}. Its sheets are {listing(titles)}: give a name, or "
        f"a number counted from 1, with {option('sheet')}."
    )


def _header(cells: Grid, wanted: Collection[str]) -> tuple[Header, int]:
    """The header of a sheet, and the number of rows above the data."""
    rows = ((number, [as_text(cell) for cell in row]) for number, row in enumerate(cells, 1))
    head = list(islice((row for row in rows if not is_empty(row[1])), SEARCHED_ROWS))
    header = find_header(head, wanted)
    return header, head[header.start - 1][0] if header.start else 0


def _only_table(name: str, heads: dict[str, Grid], wanted: Collection[str], log: Log) -> str:
    ranks, measured = {}, {}
    for title, cells in heads.items():
        header, above = _header(cells, wanted)
        measured[title] = set(map(identity, filter(_heads_results, header.names)))
        if any(numeric_cells([as_text(cell) for cell in row]) > 1 for row in cells[above:]):
            ranks[title] = header.recognised > 1
    best = [title for title, rank in ranks.items() if rank == max(ranks.values())]
    if not best:
        raise InputError(
            f"{name} has no data rows on a visible sheet. Choose a sheet with {option('sheet')}."
        )
    if len(best) > 1:
        raise InputError(
            f"{name} has tables on the sheets {listing(best)}. Choose one with {option('sheet')}."
        )
    others = listing(title for title in heads if title != best[0])
    log.note(f"The table is on the sheet {quote(best[0])}; {others} went unread.")
    own = measured.pop(best[0])
    if alike := [title for title, named in measured.items() if named & own]:
        log.doubt(
            f"Only the sheet {quote(best[0])} was read, though the same results are named on "
            f"{listing(alike)}. Move any that belong to it, or confirm with "
            f"{option('sheet', best[0])}."
        )
    return best[0]


def _heads_results(header: str) -> bool:
    return is_analyte(header) or names.stem(header) in names.VALUE
