"""Text tables: CSV and its dialects, aligned columns and GeoEAS."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, dropwhile, islice, repeat

from krigbook.core.errors import InputError
from krigbook.io.cells.numerals import FULL_WIDTH
from krigbook.io.formats import aligned, limits
from krigbook.io.formats.body import BATCH_ROWS, Batch, batched, check_shape, text_table
from krigbook.io.formats.header import (
    SEARCHED_ROWS,
    Header,
    Row,
    find_header,
    is_comment,
    is_empty,
    numeric_cells,
)
from krigbook.io.messages import Log, listing, quote
from krigbook.io.table import Origin, Table

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "spaces": " "}
_ALIASES = {sign: name for name, sign in SEPARATORS.items()} | {"\\t": "tab", "space": "spaces"}
_BLOCK = 1 << 20
_WRAPPED_ROW = re.compile(r'(?m)^"((?:[^"\n]|"")*+)"[,;]*$')


def read_text(
    text: str, origin: Origin, separator: str | None, wanted: Collection[str], log: Log
) -> Table:
    """The table in a text, whose separator is found unless it is given."""
    n_lines = text.count("\n") + (not text.endswith("\n"))
    check_shape(origin.name, n_lines - 1, 1, limits.MAX_TEXT_CELLS)
    if text.lstrip()[:15].lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise InputError(
            f"{origin.name} is a web page or XML. Open it in a spreadsheet and save it as CSV."
        )
    text = _undo_spreadsheet_habits(text, log)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    if geoeas := _geoeas_header(text):
        origin = replace(origin, format="GeoEAS", separator="spaces")
        check_shape(origin.name, n_lines, len(geoeas.names), limits.MAX_TEXT_CELLS)
        rows = _geoeas_rows(text, geoeas, origin.name)
        return text_table(origin, geoeas, batched(rows), len(geoeas.names), log)

    separator = _named(separator) if separator else _detect(text, origin.name, wanted)
    origin = replace(origin, separator=separator)
    head = _head(_rows(text, separator, origin.name))
    header = find_header(head, wanted)
    if separator == "spaces" and header.start < len(head):
        header, batches = _aligned_batches(text, origin.name, head, header)
        origin = replace(origin, format="aligned columns")
    else:
        start = head[header.start][0] if header.start < len(head) else n_lines + 1
        batches = _batches(text, separator, origin.name, start)
    width = len(header.names) or max((len(cells) for _, cells in head[header.start :]), default=1)
    check_shape(origin.name, n_lines - 1, width, limits.MAX_TEXT_CELLS)
    return text_table(origin, header, batches, width, log)


def _undo_spreadsheet_habits(text: str, log: Log) -> str:
    """Remove wrappings that carry no meaning, keeping every line where it is."""
    if any(digit in text for digit in "０１２３４５６７８９"):
        text = text.translate(FULL_WIDTH)
    if '="' in text:  # ="007" keeps a spreadsheet from reformatting a cell.
        text = re.sub(r'(?m)(?<![^,;\t\n])=("[^"\n]*")(?![^,;\t\n])', r"\1", text)
    head = [line for line in islice(_lines(text[:_BLOCK]), 50) if line]
    wrapped = [found[1] for line in head if (found := _WRAPPED_ROW.fullmatch(line))]
    if sum(numeric_cells(re.split('[,;\t"]', row)) > 1 for row in wrapped) > len(head) / 2:
        log.note("Each row was saved as one quoted cell, and was split.")
        text = _WRAPPED_ROW.sub(lambda found: found[1].replace('""', '"'), text)
    return text


def _named(separator: str) -> str:
    name = _ALIASES.get(separator, separator)
    if name not in SEPARATORS and (len(name) != 1 or name in '"\n\r'):
        raise InputError(
            f"{quote(separator)} is not a separator. Give one character or one of "
            f"{listing(SEPARATORS)}."
        )
    return name


def _lines(text: str) -> Iterator[str]:
    """The lines of a text, without holding them all at once."""

    def blocks() -> Iterator[list[str]]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + _BLOCK // 16)
            end = len(text) if end < 0 else end
            yield text[start:end].split("\n")
            start = end + 1

    return chain.from_iterable(blocks())


def _rows(text: str, separator: str, name: str) -> Iterator[Row]:
    """Each record with the line that it starts on."""
    if separator == "spaces":
        return enumerate(map(aligned.split_heading, _lines(text)), 1)
    sign = SEPARATORS.get(separator, separator)
    if '"' not in text:
        return enumerate(map(str.split, _lines(text), repeat(sign)), 1)
    return _quoted_rows(text, sign, name)


def _batches(text: str, separator: str, name: str, start: int) -> Iterator[Batch]:
    """What `_rows` gives from line `start` on, faster for as long as each line is one record."""
    sign = SEPARATORS.get(separator, separator)
    lines = islice(_lines(text), start - 1, None)
    while block := list(islice(lines, BATCH_ROWS)):
        numbers, joined = range(start, start + len(block)), sign.join(block)
        if '"' not in joined:
            yield Batch(numbers, [line.count(sign) + 1 for line in block], joined.split(sign))
        else:
            rows: list[list[str]] = []
            with suppress(csv.Error):  # A quote left open takes in the empty line added here.
                rows = list(csv.reader([*block, ""], delimiter=sign, skipinitialspace=True))
            if len(rows) != len(block) + 1:
                break
            yield Batch.of(numbers, rows[:-1])
        start += len(block)
    if block:
        yield from batched(dropwhile(lambda row: row[0] < start, _rows(text, separator, name)))


def _quoted_rows(text: str, sign: str, name: str) -> Iterator[Row]:
    done = 0

    def feed() -> Iterator[str]:
        for number, line in enumerate(_lines(text)):
            # A lone quote in a comment opens nothing.
            lone = number == done and line.startswith("#") and line.count('"') % 2
            yield (line.replace('"', "'") if lone else line) + "\n"

    lines = feed() if "#" in text else map(str.__add__, _lines(text), repeat("\n"))
    reader = csv.reader(lines, delimiter=sign, skipinitialspace=True)
    try:
        for cells in reader:
            if reader.line_num > done + 1 and _swallows_rows(cells, sign):
                break
            line, done = done + 1, reader.line_num
            yield line, cells
        else:
            return
    except csv.Error:
        pass
    raise InputError(
        f"{name}, line {done + 1}: a quote opens here and is not closed, so the rows after it "
        "would be lost. Close it or remove it."
    )


def _swallows_rows(cells: list[str], sign: str) -> bool:
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return any(numeric_cells([c.strip() for c in line.split(sign)]) > 1 for line in inner)


def _head(rows: Iterable[Row]) -> list[Row]:
    filled = ((line, cells) for line, cells in rows if not is_empty(cells))
    return [
        (line, [cell.strip() for cell in cells[: limits.MAX_COLUMNS + 1]])
        for line, cells in islice(filled, SEARCHED_ROWS)
    ]


def _detect(text: str, name: str, wanted: Collection[str]) -> str:
    """The separator that gives a header with known names, and the most numbers under it."""
    text = text[:_BLOCK]
    scores, heads = {}, {}
    for separator, sign in SEPARATORS.items():
        if sign not in text and separator != "comma":
            continue
        # Quotes are left to the real reading, which reports those that are not closed.
        try:
            head = _head(_rows(text, separator, name))
        except InputError:
            head = _head(_rows(text.replace('"', ""), separator, name))
        header = find_header(head, wanted)
        body = [cells for _, cells in head[header.start :] if not is_comment(cells[0])]
        numbers = sum(numeric_cells(cells) for cells in body if len(cells) > 1)
        # Spaces also occur inside cells, so they must do far better than a real separator.
        weight = 0.4 if separator == "spaces" else 1.0
        lone = separator == "spaces" and {len(cells) for cells in body} == {1}
        several = len(header.names) > 1 and not lone
        # Angles written "70 36 00" have more numbers between spaces than between the commas.
        even = separator != "spaces" and {len(cells) for cells in body} == {len(header.names)}
        numbers = max(numbers, 1) if even and header.recognised > 1 else numbers
        weight *= 10 if even and header.recognised > 1 else 1
        scores[separator] = (numbers > 0, header.recognised > 1, several, weight * numbers)
        heads[separator] = header, body
    best = max(scores, key=lambda separator: scores[separator])
    return "spaces" if best == "tab" and _tabs_are_padding(*heads[best]) else best


def _tabs_are_padding(header: Header, body: list[list[str]]) -> bool:
    """Whether tabs were repeated to line up the columns, rather than to leave cells empty."""
    rows = [header.names, *body] if header.names else body
    patterns = {tuple(i for i, cell in enumerate(cells) if cell) for cells in rows}
    # Every row starts at the same tab and has as many cells, but they end at different tabs.
    alike = len({(pattern[0], len(pattern)) for pattern in patterns}) == 1
    return alike and len({pattern[-1] for pattern in patterns}) > 1 and len(set(map(len, rows))) > 1


def _aligned_batches(
    text: str, name: str, head: list[Row], header: Header
) -> tuple[Header, Iterator[Batch]]:
    above = head[header.start - 1][0] if header.start else 0
    numbers = [line for line, _ in head[: header.start] if header.line and line >= header.line]
    top = list(islice(_lines(text), above))
    heading = [top[number - 1] for number in numbers]

    def body() -> Iterator[tuple[int, str]]:
        return islice(enumerate(_lines(text), 1), above, None)

    # Most files are words and nothing else, and are split at the speed of `str.split`.
    start = sum(map(len, top)) + len(top)
    widths = {len(aligned.split_heading(line)) for line in heading}
    if len(widths) == 1 and aligned.is_plain(text, start):
        found = list(map(len, map(str.split, islice(_lines(text), above, None))))
        if set(found) - {0} == widths:
            return header, _word_batches(text, above, found)
    split = aligned.choose_splitter(name, heading, body, header)
    if heading:
        header = header.with_cells([split(line) for line in heading])
    return header, batched((number, split(line)) for number, line in body())


def _word_batches(text: str, above: int, widths: list[int]) -> Iterator[Batch]:
    lines = islice(_lines(text), above, None)
    for start in range(0, len(widths), BATCH_ROWS):
        part, first = widths[start : start + BATCH_ROWS], above + start + 1
        words = " ".join(islice(lines, BATCH_ROWS)).split()
        yield Batch(range(first, first + len(part)), part, words)


def _geoeas_header(text: str) -> Header | None:
    """A title, the number of variables, one name per line, then rows of that many numbers."""
    head = list(islice(_lines(text[:_BLOCK]), 1000))
    count = (
        re.fullmatch(r"\s*([0-9]{1,3})(?:\s+[-+.0-9eE\s]*)?", head[1]) if len(head) > 3 else None
    )
    if not count or not 2 <= (width := int(count[1])) < len(head) - 2:
        return None
    labels = [line.strip() for line in head[2 : 2 + width]]
    if not all(labels) or any(numeric_cells(label.split()[:1]) for label in labels):
        return None
    first = next((line for line in head[2 + width :] if line.strip()), "")
    if numeric_cells(_geoeas_cells(first)) < 2:
        return None
    parts = [[*re.split(r"\s{2,}|\t", label, maxsplit=1), ""] for label in labels]
    units = [part[1].strip("()[] ") for part in parts]
    return Header(2 + width, 3, [part[0] for part in parts], units, [head[0].strip()], 0)


def _geoeas_cells(line: str) -> list[str]:
    cells = aligned.split_words(line)
    return line.split(",") if len(cells) == 1 else [cell.rstrip(",") for cell in cells]


def _geoeas_rows(text: str, header: Header, name: str) -> Iterator[Row]:
    for number, line in islice(enumerate(_lines(text), 1), header.start, None):
        cells = _geoeas_cells(line)
        if cells and len(cells) != len(header.names) and not is_comment(cells[0]):
            raise InputError(
                f"{name}, line {number} has {len(cells)} cells, but line 2 of this GeoEAS file "
                f"announces {len(header.names)}. Give every row one value for each variable."
            )
        yield number, cells
