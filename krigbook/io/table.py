"""A table of cells with its provenance: what every format is read into."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError, warn
from krigbook.io.cells import names
from krigbook.io.cells.numerals import BLANKS, FULL_WIDTH, is_blank, proven_mark, to_float
from krigbook.io.cells.roles import Meaning, Role
from krigbook.io.messages import LeftOut, Log, Unplaced, listing, option, quote

if TYPE_CHECKING:
    from krigbook.io.formats.boreholes import Borehole

TEXT = np.dtypes.StringDType()


@dataclass(frozen=True, eq=False)
class Column:
    """One column. Numbers that the format stores as numbers are in `stored`, NaN elsewhere.

    `role` is set where a layout declares it, and `codes` then say what its cells mean.
    """

    position: int
    header: str
    unit: str | None
    text: NDArray[Any]
    stored: NDArray[np.float64] | None = None
    role: Role | None = None
    codes: tuple[tuple[str, Meaning], ...] = ()

    @property
    def name(self) -> str:
        """The header without its unit."""
        return names.split_unit(self.header)[0]

    def cells(self, rows: slice = slice(None)) -> list[str]:
        """The cells as text."""
        text = self.text[rows].tolist()
        if self.stored is None:
            return text
        pairs = zip(text, self.stored[rows].tolist(), strict=True)
        return [cell if number != number else f"{number:.15g}" for cell, number in pairs]

    def cell(self, row: int) -> str:
        """One cell as text."""
        return self.cells(slice(row, row + 1))[0]

    def sample(self, size: int = 2000) -> list[str]:
        """Evenly spaced cells, enough to tell what the column holds."""
        return self.cells(slice(None, None, max(1, len(self.text) // size)))

    @cached_property
    def coded(self) -> tuple[list[str], NDArray[np.intp]]:
        """The distinct cells in their order, and which of them each row has."""
        cells = self.cells()
        numbers = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
        return list(numbers), np.fromiter(map(numbers.__getitem__, cells), np.intp, len(cells))

    @property
    def distinct(self) -> list[str]:
        """The distinct cells that say something."""
        return [cell for cell in self.coded[0] if not is_blank(cell)]

    @cached_property
    def examples(self) -> list[str]:
        """The distinct cells of a sample that say something: quicker, but may miss a rare one."""
        return [cell for cell in dict.fromkeys(self.sample()) if not is_blank(cell)]

    def rows(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Which rows have a cell that passes the test, which sees each distinct cell once."""
        cells, which = self.coded
        return np.array([bool(test(cell)) for cell in cells], dtype=bool)[which]

    def meaning(self, cell: str) -> Meaning | None:
        """What the first of `codes` that fits a cell says; * stands for any text."""
        plain = re.sub(r"^(\d+)[.,]0+$", r"\1", names.tidy(cell).casefold())  # 10.0 is the code 10.
        fitting = (m for code, m in self.codes if fnmatchcase(plain, code.replace("[", "[[]")))
        return next(fitting, None)

    def take(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> Column:
        stored = None if self.stored is None else self.stored[keep]
        return replace(self, text=self.text[keep], stored=stored)


@dataclass(frozen=True)
class Origin:
    """Where a table came from, and how it was saved."""

    name: str
    format: str
    sha256: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    titles: tuple[str, ...] = ()
    crs: str | None = None
    line_word: str = "line"
    sheets: tuple[str, ...] = ()
    layout: str | None = None
    locations: str | None = None


@dataclass(frozen=True)
class Heading:
    """A row of limits or of criteria beside the samples: its cell for each column, by position."""

    role: Role
    label: str
    line: int
    cells: Mapping[int, str]


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of cells, with the line of the file that each row came from.

    A selection of rows shares its log with the table it was taken from. `usual` names the cell
    whose rows are taken unless `where` asks for another, and `logs` are the file's boreholes.
    `unplaced` names, by line, the places that the file lists without a position. `above` are
    the rows over the header, each with its line, and `headings` the rows of limits and criteria.
    """

    origin: Origin
    columns: tuple[Column, ...]
    lines: NDArray[np.int64]
    log: Log = field(default_factory=Log)
    decimal: str | None = None
    missing: tuple[str, ...] | None = None
    marks_read: set[str] = field(default_factory=set)
    unplaced: Mapping[int, str] = field(default_factory=dict)
    usual: Mapping[str, str] = field(default_factory=dict)
    logs: tuple[Borehole, ...] = ()
    headings: tuple[Heading, ...] = ()
    above: tuple[tuple[int, list[str]], ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def headers(self) -> list[str]:
        """The header of each column, from left to right."""
        return [column.header for column in self.columns]

    def matches(self, name: str) -> list[Column]:
        """The columns that a name fits best: as typed, then whatever the case, accents or unit."""
        wanted = names.tidy(str(name))
        tests = (
            lambda column: wanted in (column.header, column.name),
            lambda column: column.header.casefold() == wanted.casefold(),
            lambda column: names.key(wanted) in {names.key(column.header), names.key(column.name)},
            lambda column: names.stem(column.header) == names.key(wanted),
            lambda column: (
                wanted.isdecimal() and self._plain_number(column.header) == float(wanted)
            ),
            lambda column: wanted == str(column.position + 1),
        )
        for test in tests if names.key(wanted) else tests[:1]:
            if found := [column for column in self.columns if test(column)]:
                exact = [column for column in found if column.header == wanted]
                return exact or found
        return []

    def column(self, name: str | Column, role: str | None = None) -> Column:
        """The column of that name, or of that number counted from 1."""
        if isinstance(name, Column):
            return next(column for column in self.columns if column.position == name.position)
        found = self.matches(str(name))
        how = f" with {option(role)}" if role else ""
        if len(found) > 1:
            numbered = ", ".join(f"{c.position + 1} ({quote(c.header)})" for c in found[:10])
            raise InputError(
                f"{self.origin.name}: {quote(name)} could be any of columns {numbered}. "
                f"Give the column's number{how}, or rename the others."
            )
        if not found:
            close = get_close_matches(str(name), self.headers, n=1)
            hint = f"Did you mean {quote(close[0])}?" if close else f"Name one of them{how}."
            raise InputError(
                f"{self.origin.name} has no column {quote(name)}. "
                f"Its columns are {listing(self.headers)}. {hint}"
            )
        return found[0]

    def with_role(self, *roles: Role) -> list[Column]:
        """The columns that are declared to have one of these roles."""
        return [column for column in self.columns if column.role in roles]

    def others(self, columns: Iterable[Column | None]) -> list[Column]:
        """The columns that are not among these."""
        taken = {column.position for column in columns if column}
        return [column for column in self.columns if column.position not in taken]

    def with_columns(self, *columns: Column) -> Table:
        """The table with these columns, in place of any that have their positions."""
        merged = {column.position: column for column in (*self.columns, *columns)}
        return replace(self, columns=tuple(merged.values()))

    @property
    def next_position(self) -> int:
        """A position for a new column, beside none of the others."""
        return max(column.position for column in self.columns) + 2

    def place(self, row: int) -> str:
        """The line of a row, in words."""
        return f"{self.origin.line_word} {self.lines[row]}"

    def error(self, row: int, column: Column, problem: str) -> InputError:
        """An error that points at one cell."""
        across = "row" if self.origin.line_word == "column" else "column"
        return InputError(
            f"{self.origin.name}, {self.place(row)}, {across} {quote(column.header)}: {problem}"
        )

    def blank(self, name: str | Column) -> NDArray[np.bool_]:
        """Which cells of a column are empty, or spell a missing value such as NA."""
        column = self.column(name)
        blanks = BLANKS | {code.casefold() for code in self.missing or ()}
        codes = [n for c in self.missing or () if (n := self._plain_number(c)) is not None]
        # No word for "nothing" starts with a digit, which spares looking at most cells.
        initials = column.text.astype("U1")
        unsure = (initials != "") & ((initials < "0") | (initials > "9") | bool(self.missing))
        cells = column.text[unsure].tolist()
        words = {
            cell
            for cell in set(cells)
            if cell.casefold() in blanks or (codes and self._plain_number(cell) in codes)
        }
        blank = initials == ""
        if words:
            blank[unsure] = list(map(words.__contains__, cells))
        if column.stored is None:
            return blank
        return (blank & np.isnan(column.stored)) | np.isin(column.stored, codes)

    def _plain_number(self, cell: str) -> float | None:
        return to_float(cell, proven_mark(cell) or self.decimal or ".")

    def take(self, keep: NDArray[np.bool_]) -> Table:
        """The rows marked true."""
        if keep.all():
            return self
        return self.pick(keep)

    def pick(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Table:
        """The rows with these numbers, in that order."""
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])

    def leave_out(
        self, rows: NDArray[np.bool_], reason: str, kind: type[LeftOut] = LeftOut
    ) -> Table:
        """The table without the rows marked true, which are logged with the reason."""
        if rows.any():
            lines = tuple(self.lines[rows].tolist())
            self.log.left_out.append(kind(reason, lines, self.origin.line_word))
        return self.take(~rows)

    def placed(self) -> Table:
        """Without the rows of `unplaced`. Call it on the chosen rows, so as to list only those."""
        rows = np.isin(self.lines, list(self.unplaced))
        lost = listing(dict.fromkeys(self.unplaced[line] for line in self.lines[rows].tolist()))
        if len(self) and rows.all():
            raise InputError(
                f"{self.origin.name} gives no position for {lost}, where these samples are from. "
                "Add their coordinates, or spell the names as in the list of places."
            )
        return self.leave_out(rows, f"the file gives no position for {lost}", Unplaced)

    def warn(self) -> None:
        """Issue a `KrigbookWarning` for each doubt and each group of rows left out so far."""
        for message in self.log.warnings:
            warn(f"{self.origin.name}: {message}")


def make_column(position: int, header: str, unit: str, cells: Sequence[object]) -> Column:
    """A column from typed cells: numbers stay numbers, and everything else becomes text."""
    stored = np.full(len(cells), np.nan)
    text = [""] * len(cells)
    for row, cell in enumerate(cells):
        if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e308:
            stored[row] = cell
        else:
            text[row] = as_text(cell)
    return name_column(position, header, unit, np.array(text, dtype=TEXT), stored)


def name_column(
    position: int,
    header: str,
    unit: str,
    text: NDArray[Any],
    stored: NDArray[np.float64] | None = None,
) -> Column:
    """A column with its unit taken from the units row or the header, and a name if it has none."""
    header = names.tidy(as_text(header)) or f"column {position + 1}"
    return Column(position, header, unit or names.split_unit(header)[1], text, stored)


def as_text(cell: object) -> str:
    """A typed cell as a person would see it."""
    if cell is None:
        return ""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
    return text if text.isascii() else text.translate(FULL_WIDTH).encode(errors="replace").decode()
