"""What a sheet shows and its stored values do not say: signs, merged, hidden or struck cells."""

from __future__ import annotations

import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from krigbook.io.cells import names
from krigbook.io.cells.units import differ
from krigbook.io.messages import Log, places, quote

Cell = tuple[int, int]
_TOKEN = re.compile(
    r'"([^"]*)"|\\(.)|(\[[^\]]*\]|[_*].)|((?i:general)|[0#?][0#?.,]*(?:[Ee][-+]0+)?)|(.)'
)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?[0-9.]+(?:E[-+]?[0-9]+)?)\]")
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TESTS |= {"=": operator.eq, "<>": operator.ne}
_MARK = re.compile(
    r"[<>≤≥＜＞]|(?<![A-Za-z/µ])(?:UJ?|R|(?i:n\.?d|bdl|[lb]o[dq]|l[dq]|nq))(?![A-Za-z/])"
)
_NUMBER, _PERCENT = "\0", "\1"


@dataclass
class Appearance:
    """Rows and columns count from 0.

    `formats` are the number formats that may show a mark or a percentage, and `shown` the text of
    such cells where the file stores it. Each of `merged` is a first and a last cell.
    """

    formats: dict[Cell, str] = field(default_factory=dict)
    shown: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    struck: list[Cell] = field(default_factory=list)


def has_mark(text: str) -> bool:
    """Whether a text has a sign or a qualifier that changes what a number means."""
    return _MARK.search(text) is not None


def format_has_mark(code: str) -> bool:
    """Whether a number format can show such a mark."""
    return any(has_mark(text) for _, text in _sections(code))


def format_matters(code: str) -> bool:
    """Whether a number format can show a mark, or a hundred times the number that is stored."""
    return any(has_mark(text) or _PERCENT in text for _, text in _sections(code))


def formatted(number: float, code: str, mark: str = ".") -> str | None:
    """A number with all its digits and the mark that its format shows, or None if it shows none.

    >>> formatted(0.5, '[Red]"<"0.0'), formatted(-5, '0;"<"0'), formatted(5, '0;"<"0')
    ('<0.5', '<5', None)
    >>> formatted(0.2, '[<0.5]"<0.5";0.0'), formatted(2, '0.0" U"'), formatted(2, '0" ug/l"')
    ('<0.5', '2 U', None)
    >>> formatted(0.015, "0%"), formatted(1.5, '0.0"%"')
    ('1.5%', None)
    """
    sections = _sections(code)[:3]
    defaults = [(">=" if len(sections) == 2 else ">", 0.0), ("<", 0.0)][: len(sections) - 1]
    if sections[0][0] and len(sections) == 2:
        defaults = []
    for place, (condition, text) in enumerate(sections):
        test = condition or (defaults[place] if place < len(defaults) else None)
        if test is None or _TESTS[test[0]](number, test[1]):
            if _PERCENT in text:
                number, text = 100 * number, text.replace(_PERCENT, "%")
            elif not has_mark(text):
                return None
            # The section for negative numbers writes its own sign, or none.
            unsigned = place == 1 and not (condition or sections[0][0])
            digits = f"{abs(number) if unsigned else number:.15g}"
            # Three decimals could be taken for thousands.
            digits += "0" * bool(re.search(r"\.[0-9]{3}$", digits))
            return text.replace(_NUMBER, digits.replace(".", mark), 1).replace(_NUMBER, "").strip()
    return None


def _sections(code: str) -> list[tuple[tuple[str, float] | None, str]]:
    """The parts of a format between semicolons: the condition of each, and what it writes."""
    sections: list[tuple[tuple[str, float] | None, str]] = [(None, "")]
    for quoted, escaped, control, digits, other in _TOKEN.findall(code):
        condition, text = sections[-1]
        if other == ";":
            sections.append((None, ""))
        elif found := _CONDITION.fullmatch(control):
            sections[-1] = ((found[1], float(found[2])), text)
        else:
            written = _NUMBER if digits or other == "@" else quoted + escaped + other
            sections[-1] = (condition, text + (_PERCENT if other == "%" else written))
    return sections


def as_shown(
    cells: list[list[Any]], first: int, headers: Sequence[str], appearance: Appearance, log: Log
) -> None:
    """Make the rows of `cells` from `first` on say what a person sees in them."""
    headers = [header or f"column {i + 1}" for i, header in enumerate(headers)]
    _show_marks(cells, first, headers, appearance, log)
    _fill_merged(cells, first, headers, appearance, log)
    hidden = [
        row + 1
        for rows in appearance.hidden_rows
        for row in range(max(rows.start, first), min(rows.stop, len(cells)))
        if any(cell != "" for cell in cells[row])
    ]
    if hidden:
        log.doubt(
            f"The sheet has hidden rows ({places('row', hidden)}), which were read like the "
            "others. Delete them if they do not belong, and otherwise unhide them."
        )
    struck = {
        row + 1
        for row, column in appearance.struck
        if first <= row < len(cells) and column < len(headers) and cells[row][column] != ""
    }
    if struck:
        log.doubt(
            f"The sheet has struck-through cells ({places('row', sorted(struck))}), which were "
            "read like the others. Delete what does not belong, and otherwise remove the stroke."
        )


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _show_marks(
    cells: list[list[Any]], first: int, headers: list[str], appearance: Appearance, log: Log
) -> None:
    marks: dict[int, str] = {}
    changed: dict[int, list[int]] = {}
    for row, column in sorted({*appearance.formats, *appearance.shown}):
        if not (first <= row < len(cells) and column < len(headers)):
            continue
        if not _is_number(number := cells[row][column]):
            continue
        if column not in marks:
            typed = (line[column] for line in cells[first:] if isinstance(line[column], str))
            marks[column] = "," if any(re.search("[0-9],[0-9]{1,2}$", c) for c in typed) else "."
        code = appearance.formats.get((row, column))
        text = formatted(number, code, marks[column]) if code else appearance.shown[row, column]
        if text and has_mark(text):
            cells[row][column] = text
            changed.setdefault(column, []).append(row)
        elif text and not differ(names.split_unit(headers[column])[1], "%"):
            cells[row][column] = text
            log.note(f"Percentages in {quote(headers[column])} were read as they are shown.")
    for column, rows in changed.items():
        log.doubt(
            f"In {quote(headers[column])}, only a number format marks the numbers on "
            f"{places('row', [row + 1 for row in rows])}. They were read as they are shown, as in "
            f"{quote(cells[rows[0]][column])}."
        )


def _fill_merged(
    cells: list[list[Any]], first: int, headers: list[str], appearance: Appearance, log: Log
) -> None:
    # A row with no cell of its own is only the lower half of a tall row.
    spans = [
        (
            top,
            column,
            [r for r in range(top + 1, min(bottom + 1, len(cells))) if set(cells[r]) != {""}],
        )
        for (top, column), (bottom, _) in appearance.merged
        if first <= top < len(cells) and column < len(headers) and cells[top][column] != ""
    ]
    filled: dict[int, list[int]] = {}
    for top, column, rows in spans:
        for row in rows:
            cells[row][column] = cells[top][column]
            filled.setdefault(column, []).append(row)
    for column, rows in filled.items():
        text = (
            f"Merged cells in {quote(headers[column])} were read for each row that they cover "
            f"({places('row', sorted(row + 1 for row in rows))})."
        )
        header = headers[column]
        is_place = names.axis(header) or names.stem(header) in names.LABEL
        if not is_place and any(_is_number(cells[row][column]) for row in rows):
            log.doubt(f"{text} If they hold results, each now counts more than once.")
        else:
            log.note(text)
