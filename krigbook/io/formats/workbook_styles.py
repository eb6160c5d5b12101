"""Finding a sheet's number formats and merged, hidden or struck cells, which calamine omits."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from krigbook.io.formats.appearance import (
    Appearance,
    Cell,
    format_has_mark,
    format_matters,
    has_mark,
)
from krigbook.io.formats.workbook_guard import column_number, xml_blocks
from krigbook.io.messages import Log

_TAG = re.compile(rb"<(?:\w+:)?(row|c|mergeCell)(\s[^<>]*)?/?>")
_ATTRIBUTE = re.compile(rb"""([\w:]+)=["']([^"']*)""")
_REFERENCE = re.compile(rb"([A-Za-z]+)([0-9]+)")
_BUILT_IN: dict[str | None, str] = {"9": "0%", "10": "0.00%"}
_HIDES_OR_MERGES = re.compile(rb"""hidden=["'][1t]|mergeCell\s""")


def read_appearance(data: bytes, kind: str, title: str, log: Log) -> Appearance:
    """The appearance of one sheet in a workbook that `inspect_workbook` has let through."""
    if kind == "xls":
        return _xls(data, title)
    if kind == "xlsb":
        log.doubt(
            "Number formats, merged cells and hidden rows cannot be read from an xlsb workbook. "
            'If any "<" is only a number format, save it as xlsx.'
        )
        return Appearance()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return _xlsx(archive, title, log) if kind == "xlsx" else _ods(archive, title)


def _xls(data: bytes, title: str) -> Appearance:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    )
    sheet = book.sheet_by_name(title)
    codes = {key: found.format_str for key, found in book.format_map.items() if found.format_str}
    styles = {i: codes.get(style.format_key, "") for i, style in enumerate(book.xf_list)}
    marked = {i: code for i, code in styles.items() if format_matters(code)}
    fonts = {i for i, font in enumerate(book.font_list) if font.struck_out}
    struck = {i for i, style in enumerate(book.xf_list) if style.font_index in fonts}

    def styled(wanted: Collection[int]) -> Iterator[tuple[Cell, int]]:
        for row in range(sheet.nrows if wanted else 0):
            for column in range(sheet.row_len(row)):
                if (style := sheet.cell_xf_index(row, column)) in wanted:
                    yield (row, column), style

    return Appearance(
        formats={cell: marked[style] for cell, style in styled(marked)},
        struck=[cell for cell, _ in styled(struck)],
        merged=[
            ((top, left), (end - 1, right - 1)) for top, end, left, right in sheet.merged_cells
        ],
        hidden_rows=[range(r, r + 1) for r, row in sorted(sheet.rowinfo_map.items()) if row.hidden],
    )


def _xlsx(archive: zipfile.ZipFile, title: str, log: Log) -> Appearance:
    members = {member.lower().replace("\\", "/"): member for member in archive.namelist()}

    def part(path: str) -> Element:
        return ElementTree.fromstring(archive.read(members[path]) if path in members else "<none/>")

    sheet = next(
        s for s in part("xl/workbook.xml").iterfind(".//{*}sheet") if s.get("name") == title
    )
    links = {link.get("Id"): link.get("Target", "") for link in part("xl/_rels/workbook.xml.rels")}
    path = links[_attribute(sheet, "id")].lower().lstrip("/").removeprefix("xl/")
    styles = part("xl/styles.xml")
    if any(
        format_has_mark(f.get("formatCode", "")) for f in styles.iterfind(".//{*}dxf/{*}numFmt")
    ):
        log.doubt(
            'A conditional number format in this workbook shows a mark such as "<". Conditions '
            "are not read, so its cells count as measured. Save the sheet as CSV to keep the marks."
        )
    listed = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN | {found.get("numFmtId"): found.get("formatCode", "") for found in listed}
    used = {str(i).encode(): xf for i, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))}
    formats = {i: codes.get(style.get("numFmtId"), "") for i, style in used.items()}
    marked = {i: code for i, code in formats.items() if format_matters(code)}
    fonts = {
        str(i)
        for i, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(s.get("val") not in ("0", "false") for s in font.iterfind("{*}strike"))
    }
    struck = {i for i, style in used.items() if style.get("fontId") in fonts}

    appearance, member = Appearance(), members[f"xl/{path}"]
    if not (marked or struck or any(map(_HIDES_OR_MERGES.search, xml_blocks(archive, member)))):
        return appearance
    row = column = -1
    for tag, attributes in _tags(xml_blocks(archive, member), cells=bool(marked or struck)):
        # A row or a cell that gives no reference follows the one before it.
        if tag == b"row":
            row, column = int(attributes.get(b"r", row + 2)) - 1, -1
            if attributes.get(b"hidden") in (b"1", b"true"):
                appearance.hidden_rows.append(range(row, row + 1))
        elif tag == b"c":
            row, column = _cell(attributes[b"r"]) if b"r" in attributes else (row, column + 1)
            if code := marked.get(attributes.get(b"s", b"0")):
                appearance.formats[row, column] = code
            if attributes.get(b"s", b"0") in struck:
                appearance.struck.append((row, column))
        else:
            corners = attributes[b"ref"].split(b":")
            appearance.merged.append((_cell(corners[0]), _cell(corners[-1])))
    return appearance


def _tags(blocks: Iterator[bytes], cells: bool) -> Iterator[tuple[bytes, dict[bytes, bytes]]]:
    for block in blocks:
        for tag, attributes in _TAG.findall(block):
            if cells or tag != b"c":
                yield tag, dict(_ATTRIBUTE.findall(attributes))


def _cell(reference: bytes) -> Cell:
    ((letters, digits),) = _REFERENCE.findall(reference)
    return int(digits) - 1, column_number(letters) - 1


def _attribute(element: Element, name: str, default: str = "") -> str:
    """An attribute, whatever its namespace."""
    return next((v for key, v in element.items() if key.endswith(f"}}{name}")), default)


def _ods(archive: zipfile.ZipFile, title: str) -> Appearance:
    """OpenDocument stores each cell's text as shown, beside its value."""
    appearance, row, is_wanted = Appearance(), 0, False
    struck: set[str] = set()
    with archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if element.tag.endswith("}table") and event == "start":
                is_wanted = _attribute(element, "name") == title
            elif element.tag.endswith("}style") and event == "end":
                if any(_attribute(p, "text-line-through-style", "none") != "none" for p in element):
                    struck.add(_attribute(element, "name"))
            elif element.tag.endswith("}table-row") and event == "end":
                if is_wanted:
                    rows = range(row, row + int(_attribute(element, "number-rows-repeated", "1")))
                    _add_ods_row(appearance, element, rows, struck)
                    row = rows.stop
                element.clear()
    return appearance


def _add_ods_row(appearance: Appearance, element: Element, rows: range, struck: set[str]) -> None:
    if _attribute(element, "visibility") in ("collapse", "filter"):
        appearance.hidden_rows.append(rows)
    column = 0
    for cell in element:
        columns = range(column, column + int(_attribute(cell, "number-columns-repeated", "1")))
        text = "".join(part for p in cell.iterfind("{*}p") for part in p.itertext())
        if has_mark(text) and _attribute(cell, "value"):
            appearance.shown |= {(r, c): text for r in rows for c in columns}
        elif _attribute(cell, "value-type") == "percentage":
            appearance.formats |= {(r, c): "0%" for r in rows for c in columns}
        if text and _attribute(cell, "style-name") in struck:
            appearance.struck += [(r, columns.start) for r in rows]
        if (height := int(_attribute(cell, "number-rows-spanned", "1"))) > 1:
            appearance.merged.append(((rows.start, column), (rows.start + height - 1, column)))
        column = columns.stop
