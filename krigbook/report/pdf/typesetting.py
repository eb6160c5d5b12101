"""Sections as a PDF file, set by Typst.

The template is fixed and reads the words from a JSON file, so none of them is ever markup.
"""

from __future__ import annotations

import json
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import matplotlib as mpl
import typst
from matplotlib.ft2font import FT2Font

from krigbook.core.errors import listing, warn
from krigbook.report import arrangement
from krigbook.report import blocks as b
from krigbook.report.control import Control
from krigbook.report.drawing import Drawings

_FONTS = Path(mpl.get_data_path(), "fonts", "ttf")
_FACES = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf")
# The width of the text in the pixels of the page's figures, and how far a row may shrink to fit.
_COLUMN, _GAP, _SQUEEZE = 860, 18, 1.22
_TALLEST = 1050
_INVISIBLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def render(
    title: str, subtitle: str, sections: Sequence[b.Section], control: Control, drawings: Drawings
) -> bytes:
    """The bytes of the file. They depend on nothing but the arguments and the versions."""
    files: dict[str, bytes] = {}
    if control.logo is not None:
        files["logo.png"] = control.logo_png()

    def stored(picture: b.Picture) -> str:
        files[name := f"picture-{len(files)}.svg"] = picture.svg
        return name

    def described(block: b.Block) -> dict[str, Any]:
        if isinstance(block, b.Figure):
            pictures = [panel.picture for panel in drawings.panels(block) if panel.picture]
            rows = [
                [{"file": stored(picture), "share": share} for picture, share in row]
                for row in _rows(pictures)
            ]
            return {"kind": "Figure", "caption": block.caption, "rows": rows}
        if isinstance(block, b.Table):
            return {"kind": "Table", "caption": block.caption, **arrangement.cells(block)}
        if isinstance(block, b.Listing):
            return {"kind": "Listing", "text": block.text}
        return {"kind": type(block).__name__, **vars(block)}

    report = {
        "title": title,
        "subtitle": subtitle,
        "facts": control.facts,
        "signatures": control.signatures,
        "reference": control.reference,
        "logo": control.logo is not None,
        "sections": [
            {
                "title": section.title,
                "number": number,
                "appendix": section.appendix,
                "blocks": [described(x) for x in section.blocks if not isinstance(x, b.Code)],
            }
            for number, section in arrangement.numbered(sections)
        ],
    }
    files["report.json"] = json.dumps(_printable(report), ensure_ascii=False).encode()
    template = resources.files("krigbook.report") / "templates" / "report.typ"
    return compiled(template.read_bytes(), files)


def _rows(pictures: list[b.Picture]) -> list[list[tuple[b.Picture, float]]]:
    """Pictures side by side and all to one scale, each with its share of the text's width."""
    rows: list[list[b.Picture]] = []

    def width(row: list[b.Picture]) -> float:
        return sum(picture.width + _GAP for picture in row)

    for picture in pictures:
        if not rows or width([*rows[-1], picture]) > _SQUEEZE * _COLUMN:
            rows.append([])
        rows[-1].append(picture)
    heights = (picture.height * _COLUMN / _TALLEST for picture in pictures)
    full = max([_COLUMN, *map(width, rows), *heights])
    return [[(picture, picture.width / full) for picture in row] for row in rows]


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return arrangement.unbroken(_INVISIBLE.sub(" ", value))
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    return list(map(_printable, value)) if isinstance(value, list | tuple) else value


def compiled(template: bytes, files: dict[str, bytes]) -> bytes:
    """The PDF that a Typst template makes of these files, which it opens by their names."""
    texts = (content for name, content in files.items() if name.endswith((".json", ".svg")))
    words = (content.decode(errors="ignore") for content in texts)
    with tempfile.TemporaryDirectory(prefix="krigbook-") as scratch:
        folder = Path(scratch)
        for name, content in (files | {"main.typ": template}).items():
            (folder / name).write_bytes(content)
        for face in _FACES:
            shutil.copyfile(_FONTS / face, folder / face)
        fonts = _fonts(folder, set().union(*words))
        pdf = typst.compile(folder / "main.typ", root=folder, font_paths=fonts, format="pdf")
    assert isinstance(pdf, bytes)
    return pdf


def _fonts(folder: Path, characters: set[str]) -> typst.Fonts:
    """The fonts that come with the libraries, and the computer's only if those lack a sign."""

    def lacking(signs: set[str], paths: set[str]) -> set[str]:
        for path in paths:
            try:
                face = FT2Font(path)
            except (OSError, RuntimeError):
                continue
            signs = {sign for sign in signs if not face.get_char_index(ord(sign))}
        return signs

    visible = {sign for sign in characters if unicodedata.category(sign)[0] not in "CZM"}
    rare = lacking(visible, {str(_FONTS / _FACES[0])})
    fonts = typst.Fonts(include_system_fonts=bool(rare), font_paths=[folder])
    if rare and (rare := lacking(rare, {font.path for font in fonts.fonts() if font.path})):
        warn(
            f"No font on this computer has {listing(sorted(rare))}, so the PDF shows boxes "
            "there. Install a font for that script, such as one of the Noto family, and run again."
        )
    return fonts
