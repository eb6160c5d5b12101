"""Finding the header among titles, comments and units."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from krigbook.io.cells import names
from krigbook.io.cells.analytes import are_analytes, is_analyte
from krigbook.io.cells.numerals import is_blank, looks_numeric, proven_mark, to_float

Row = tuple[int, list[str]]
SEARCHED_ROWS = 300
_COMMENT = re.compile(r"#|//|%(?:%|\s)|!(?:\s|$)")
HASHED_NAME = re.compile(r"#(?:\w| \d)")
_RULE = re.compile(r"[-=_+|:\s]*")
_SIZES = frozenset(("a", "size", "length", "depth"))
_BRACKETED = re.compile(r"[(\[].*[)\]]")


@dataclass(frozen=True)
class Header:
    """Where the data start in a list of rows, and what stands above them."""

    start: int
    line: int | None
    names: list[str]
    units: list[str]
    titles: list[str]
    recognised: int
    above: Sequence[Row] = ()

    def with_cells(self, rows: Sequence[list[str]]) -> Header:
        """This header with its names, and its units if there is a second row, taken from `rows`."""
        cells = _uncommented(rows[1]) if len(rows) > 1 else []
        units = [cell[1:-1].strip() if _BRACKETED.fullmatch(cell) else cell for cell in cells]
        units = ["" if is_blank(unit) else unit for unit in units]
        return replace(self, names=_uncommented(rows[0]), units=units)


def is_comment(first_cell: str) -> bool:
    """Whether a row that starts this way is a comment; "#N/A" is a value."""
    return _COMMENT.match(first_cell) is not None and not is_blank(first_cell)


def is_empty(cells: Sequence[str]) -> bool:
    """Whether a row is empty, or a rule drawn with dashes."""
    return _RULE.fullmatch("".join(cells)) is not None


def numeric_cells(cells: Sequence[str]) -> int:
    """How many of the cells seem to hold numbers."""
    return sum(map(looks_numeric, cells))


def find_header(rows: Sequence[Row], wanted: Collection[str] = ()) -> Header:
    """The header among the first rows that are not empty.

    It is the row that names the most coordinates and `wanted` columns, if that is two or more,
    and otherwise the last full row of text above the numbers.
    """
    keys = {names.stem(name) for name in wanted}
    scores = [_recognised(cells, keys) for _, cells in rows]
    first_data = _first_data_row(rows)
    best = max(scores, default=0)
    if best >= 2:
        # A comment may describe the columns before the real header names them.
        tied = [i for i, score in enumerate(scores) if score == best]
        at = next((i for i in tied if not is_comment(rows[i][1][0])), tied[-1])
    elif (across := _first_row_across(rows, wanted)) is not None:
        at = across
    elif _heads_numbered_columns(rows[first_data:]) and not _follows_header(rows, first_data):
        at = first_data
    elif (above := _text_row_above(rows, first_data)) is not None:
        at = above
    else:
        while first_data and _is_hashed_row(rows[first_data - 1][1]):
            first_data -= 1
        return Header(first_data, None, [], [], _titles(rows[:first_data]), 0)

    if at + 1 < len(rows) and _gives_widths(rows[at + 1][1]):
        header = Header(at + 2, rows[at][0], [], [], _titles(rows[:at]), scores[at])
        return header.with_cells([rows[at][1]])
    has_units = at + 1 < len(rows) and _is_units_row(rows[at + 1][1])
    titles = _titles(rows[:at])
    header = Header(at + 1 + has_units, rows[at][0], [], [], titles, scores[at], rows[:at])
    return header.with_cells([cells for _, cells in rows[at : header.start]])


def _is_hashed_row(cells: list[str]) -> bool:
    return HASHED_NAME.match(cells[0]) is not None and numeric_cells(cells[1:]) > 2


def _uncommented(cells: list[str]) -> list[str]:
    found = _COMMENT.match(cells[0]) if cells else None
    first = cells[0][found.end() :].lstrip("# ") if found else ""
    return [names.tidy(cell) for cell in ([first, *cells[1:]] if first else cells)]


def _recognised(cells: list[str], keys: set[str]) -> int:
    numbers = list(filter(looks_numeric, cells))
    if not all(map(str.isdigit, numbers)):  # Years can be headers; other numbers are data.
        return 0
    cells = _uncommented(cells)
    text = [cell for cell in cells if cell and len(cell) < 100 and not cell.isdigit()]
    if 2 * len(text) <= sum(map(bool, cells)) and not any(map(names.axis, text[:1])):
        return 0
    axes = {names.axis(cell) for cell in text if names.stem(cell) not in keys}
    if numbers:
        # "N" and "east" are also things that data rows say.
        axes = {names.axis(cell) for cell in text if names.stem(cell) in ("x", "y", "lon", "lat")}
    return len(axes - {None, "east", "north"}) + len(keys & {names.stem(cell) for cell in text})


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _first_data_row(rows: Sequence[Row]) -> int:
    data = [
        (i, _filled(cells), count)
        for i, (_, cells) in enumerate(rows)
        if (count := numeric_cells(cells)) and not is_comment(cells[0])
    ]
    if not data:
        return len(rows)
    width = sorted(filled for _, filled, _ in data)[len(data) // 2]
    numbers = sorted(count for _, _, count in data)[len(data) // 2]
    full = (i for i, filled, count in data if filled >= 0.7 * width and count >= min(numbers, 2))
    return next(full, data[0][0])


def _text_row_above(rows: Sequence[Row], first_data: int) -> int | None:
    width = _filled(rows[first_data][1]) if first_data < len(rows) else 1
    above = [
        i
        for i, (_, cells) in enumerate(rows[:first_data])
        if _filled(cells) >= max(0.6 * width, min(width, 2))
        and 2 * numeric_cells(cells) < _filled(cells)
        and not (i and (_is_units_row(cells) or _gives_widths(cells)))
    ]
    plain = [i for i in above if not is_comment(rows[i][1][0])] or above
    # A first row without results is text too, but has fewer names than the header.
    named = {i: sum(not (is_blank(c) or looks_numeric(c)) for c in rows[i][1]) for i in plain}
    return max(reversed(plain), key=lambda i: min(named[i], width), default=None)


def labels_rows(cells: Sequence[str], wanted: Collection[str] = ()) -> bool:
    """Whether a column's cells are what a header would be: coordinates or analytes, each once."""
    filled = [cell for cell in cells if cell and len(cell) < 100]
    if len(filled) < 2 or len(set(filled)) < 0.8 * len(filled):
        return False
    axes = set(map(names.axis, filled))
    asked = {names.stem(name) for name in wanted} & set(map(names.stem, filter(is_analyte, filled)))
    return axes >= {"x", "y"} or axes >= {"lon", "lat"} or bool(asked) or are_analytes(filled)


def _first_row_across(rows: Sequence[Row], wanted: Collection[str]) -> int | None:
    """Where samples run across, the first full row names them, and those under it describe them."""
    width = max((_filled(cells) for _, cells in rows), default=0)
    full = [i for i, (_, cells) in enumerate(rows) if _filled(cells) >= max(4, 0.6 * width)]
    full = [i for i in full if not is_comment(rows[i][1][0])]
    return full[0] if labels_rows([rows[i][1][0] for i in full[1:]], wanted) else None


def _gives_widths(cells: list[str]) -> bool:
    """Whether a row is like "5s 15s 10d 12n", which follows the header of an RDB file."""
    return (
        len(cells) > 1
        and all(re.fullmatch(r"[0-9]{0,4}[sdnSDN]", c) for c in cells)
        and any(c[1:] for c in cells)
    )


def _heads_numbered_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row is like "Length,1,2,3": a word above numbers, and then a count."""
    if len(rows) < 3:
        return False
    first, body = rows[0][1], [cells for _, cells in rows[1:20]]
    numbers = [to_float(c, proven_mark(c) or ".") or 0.5 for c in first if looks_numeric(c)]
    if len(numbers) < 2 or any(number % 1 for number in numbers):
        return False
    over_numbers = [
        cell
        for i, cell in enumerate(first)
        if cell[:1].isalpha()
        and not is_blank(cell)
        and all(i < len(cells) and looks_numeric(cells[i]) for cells in body)
    ]
    if any(_SIZES.intersection(names.words(cell)) for cell in over_numbers):
        return True
    counts_up = all(a < b for a, b in pairwise(numbers))
    return counts_up and any(len(cell) > 2 + cell.isupper() for cell in over_numbers)


def _follows_header(rows: Sequence[Row], at: int) -> bool:
    """Whether the row above has a word of its own for each cell of this one."""
    above = rows[at - 1][1] if at else []
    return not numeric_cells(above) and len(set(above) - {""}) >= _filled(rows[at][1])


def _is_units_row(cells: list[str]) -> bool:
    units = [cell for cell in _uncommented(cells) if not is_blank(cell)]
    known = sum(names.is_unit(cell) or bool(_BRACKETED.fullmatch(cell)) for cell in units)
    return not numeric_cells(cells) and known > 0 and 2 * known >= len(units)


def _titles(rows: Sequence[Row]) -> list[str]:
    return [names.tidy(" ".join(cells)) for _, cells in rows]
