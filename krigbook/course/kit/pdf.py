"""The chapters and the appendices as one PDF, set by Typst.

The book's pages become a tree of plain data, which ``templates/course.typ`` lays out.
"""

from __future__ import annotations

import base64
import json
import re
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import TypeAlias
from urllib.parse import unquote, urlsplit
from xml.etree.ElementTree import Element

import typst

from krigbook import __version__
from krigbook.core.errors import InputError
from krigbook.course import materials, prose
from krigbook.course.book import links, notebooks
from krigbook.course.book.page import Page
from krigbook.course.explorables.catalogue import FIGURES
from krigbook.course.explorables.embedding import still
from krigbook.course.kit import elements, formulas
from krigbook.report.pdf.typesetting import compiled

Node: TypeAlias = "str | dict[str, object]"

_SUFFIXES = {"png": "png", "jpeg": "jpg", "gif": "gif", "svg+xml": "svg"}
_STYLED = {"p", "strong", "b", "em", "i", "s", "sub", "sup", "br", "hr", "blockquote", "li"}
_UNPRINTED = {"script", "style", "svg", "button", "iframe"}
_UNANSWERED = re.compile(r"Exercise \S+: not answered yet")


def build(source: Path) -> bytes:
    """The bytes of the file, which are the same each time. The solutions are left out."""
    course = notebooks.read(source)
    parts: dict[str, list[Page]] = {}
    for title, names in course.parts:
        # Appendices that the contents leave out come in a second part of that name.
        parts.setdefault(title, []).extend(course.pages[n] for n in names if materials.number_of(n))
    printed = {page.origin: page for pages in parts.values() for page in pages}
    files: dict[str, bytes] = {}

    def chapter(page: Page) -> list[Node]:
        links.connect(page, printed, {"notebooks": source})
        return _Chapter(page, files).inside(elements.parse(prose.render(page.tokens)))

    described = [
        {"title": title, "chapters": list(map(chapter, pages))}
        for title, pages in parts.items()
        if pages
    ]
    whole = {"version": __version__, "parts": described}
    files["course.json"] = json.dumps(whole, ensure_ascii=False).encode(errors="replace")
    template = resources.files("krigbook.course.kit") / "templates" / "course.typ"
    try:
        return compiled(template.read_bytes(), files)
    except typst.TypstError as error:
        raise InputError(
            f"The notebooks in {source} cannot be set as a PDF: {error}. Look for a damaged "
            "picture or an unusual table in those that you have changed."
        ) from error


class _Chapter:
    """Turns one page's elements into nodes, and adds its pictures to `files`."""

    def __init__(self, page: Page, files: dict[str, bytes]) -> None:
        self.page, self.files = page, files

    def inside(self, element: Element) -> list[Node]:
        nodes: list[Node] = [re.sub(r"[ \t\n]+", " ", element.text or "")]
        for child in element:
            nodes += [*self.nodes(child), re.sub(r"[ \t\n]+", " ", child.tail or "")]
        return [node for node in nodes if node]

    def nodes(self, element: Element) -> Iterator[Node]:
        tag, classes = element.tag, element.get("class", "").split()
        if tag in _UNPRINTED or "folded" in classes:
            return
        if (name := element.get("data-explorable")) in FIGURES:
            yield self.explorable(str(name))
        elif tag == "math":
            block = element.get("display") == "block"
            yield {"tag": "math", "source": formulas.in_typst(element), "block": block}
        elif tag == "img":
            yield self.picture(element)
        elif tag in ("pre", "code"):
            kind = "printed" if "printed" in classes else tag
            words = "".join(element.itertext()).rstrip("\n")
            if words and not _UNANSWERED.match(words):
                yield {"tag": kind, "text": words}
        elif tag == "table":
            yield from self.table(element)
        elif tag in ("ul", "ol"):
            items = [self.inside(item) for item in element.findall("li")]
            yield {"tag": tag, "items": items, "start": _count(element, "start")}
        elif tag == "a":
            yield self.link(element)
        elif re.fullmatch("h[1-6]", tag):
            place = f"{self.page.origin}#{'' if tag == 'h1' else element.get('id')}"
            yield {"tag": "h", "level": int(tag[1]), "place": place, "inside": self.inside(element)}
        elif tag in _STYLED:
            yield {"tag": tag, "inside": self.inside(element)}
        else:
            yield from self.inside(element)

    def stored(self, content: bytes, suffix: str) -> str:
        self.files[name := f"picture-{len(self.files)}.{suffix}"] = content
        return name

    def explorable(self, name: str) -> Node:
        drawing, entry = still(name), FIGURES[name]
        return {
            "tag": "explorable",
            "file": self.stored(drawing.encode(), "svg"),
            "title": entry.title,
            "sentence": elements.parse(drawing).findtext(".//desc"),
        }

    def picture(self, element: Element) -> Node:
        alt = element.get("alt", "")
        found = re.fullmatch(r"data:image/([\w+]+);base64,([\w+/=]*)", element.get("src", ""))
        if not found or found[1] not in _SUFFIXES:
            return alt
        file = self.stored(base64.b64decode(found[2]), _SUFFIXES[found[1]])
        return {"tag": "img", "file": file, "alt": alt, "width": _count(element, "width", 760)}

    def link(self, element: Element) -> Node:
        href, inside = element.get("href", ""), self.inside(element)
        if (origin := links.target_of(self.page, href)) is None:
            return {"tag": "web", "address": href, "inside": inside}
        notebook, anchor = origin.removesuffix("html") + "ipynb", urlsplit(href).fragment
        return {"tag": "a", "place": f"{notebook}#{unquote(anchor)}", "inside": inside}

    def table(self, table: Element) -> Iterator[Node]:
        rows = [[cell for cell in row if cell.tag in ("th", "td")] for row in table.iter("tr")]
        cells = [
            {
                "head": cell.tag == "th",
                "across": _count(cell, "colspan"),
                "down": _count(cell, "rowspan"),
                "inside": self.inside(cell),
            }
            for row in rows
            for cell in row
        ]
        if cells:
            columns = max(sum(_count(cell, "colspan") for cell in row) for row in rows)
            numeric = "dataframe" in table.get("class", "")
            yield {"tag": "table", "columns": columns, "cells": cells, "numeric": numeric}


def _count(element: Element, attribute: str, default: int = 1) -> int:
    value = element.get(attribute, "")
    return max(int(value), 1) if value.isdecimal() else default
