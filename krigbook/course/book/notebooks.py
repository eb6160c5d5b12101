"""A folder's notebooks as pages, with the outputs that they store. Nothing is run."""

from __future__ import annotations

import base64
import html
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from markdown_it.token import Token
from PIL import Image

from krigbook.core.errors import warn
from krigbook.course import materials, outline, prose
from krigbook.course.book.page import FRONT, Page, code, raw, text, words_of

# A learner's notebook must not take the address of a page that the book makes itself.
_RESERVED = re.compile(r"(index|search)\.html|(manual|reference|slides)/.*", re.IGNORECASE)
_PICTURES = ("image/png", "image/jpeg", "image/gif", "image/svg+xml")
_NO_DESCRIPTION = ("Figure, with means", "<", ":")
_TERMINAL_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


class Course(NamedTuple):
    """The page of each notebook by its name in the folder, and the order in which to read them."""

    front: Page
    pages: dict[str, Page]
    parts: list[outline.Part]

    def by_origin(self) -> dict[str, Page]:
        """The pages by the paths that links give them."""
        return {f"notebooks/{name}": page for name, page in self.pages.items()}

    def solutions(self, chapter: Page) -> Page | None:
        """The page that solves a chapter's exercises."""
        return self.pages.get(chapter.origin.replace("notebooks/", "solutions/", 1))


def read(source: Path) -> Course:
    """The course in `source`. Its newest contents page stands in for the earlier ones."""
    parts = outline.parts(source)
    front = _page(source, materials.contents_in(source), FRONT)
    pages = dict.fromkeys([materials.CONTENTS, *materials.contents_pages(source)], front)
    for name in materials.files_in(source):
        if name.endswith(".ipynb") and name not in pages:
            address = unicodedata.normalize("NFC", name.removesuffix("ipynb") + "html")
            if _RESERVED.fullmatch(address):
                address = f"notebooks/{address}"
            pages[name] = _page(source, name, address)
    return Course(front, pages, parts)


def _page(source: Path, name: str, address: str) -> Page:
    tokens: list[Token] = []
    for cell in outline.notebook(source / name).cells:
        if cell.cell_type == "markdown":
            tokens += _markdown(cell)
        elif cell.source.strip():
            tokens += _input(cell)
            shown = [t for output in cell.get("outputs", ()) for t in _output(output, cell, name)]
            tokens += [raw('<div class="output">'), *shown, raw("</div>\n")] if shown else []
    page = Page(f"notebooks/{name}", address, tokens)
    _describe_figures(page)
    return page


def _markdown(cell: Any) -> list[Token]:
    tokens = prose.parse(cell.source)
    pasted = {f"attachment:{name}": data for name, data in cell.get("attachments", {}).items()}
    for token in prose.walk(tokens):
        data = pasted.get(unquote(str(token.attrs.get("src", ""))), {})
        if kind := next((kind for kind in _PICTURES if kind in data), None):
            token.attrs["src"] = _embedded(kind, data[kind])
    return tokens


def _input(cell: Any) -> list[Token]:
    block = code(cell.source, "python" if cell.cell_type == "code" else "text")
    if "hide-input" not in cell.metadata.get("tags", ()):
        return [block]
    return [raw('<details class="folded"><summary>Code</summary>'), block, raw("</details>\n")]


def _output(output: Any, cell: Any, name: str) -> Iterator[Token]:
    data = output.get("data", {})
    if any(kind.startswith("application/vnd.holoviews_load") for kind in data):
        return
    if any(kind.startswith("application/vnd.holoviews_exec") for kind in data):
        warn(
            f"{name} holds interactive figures, which a book cannot show. "
            "Run it again with kb.course.setup(interactive=False)."
        )
        yield _printed("An interactive figure: open the notebook to see it.")
    elif kind := next((kind for kind in _PICTURES if kind in data), None):
        yield _figure(kind, output, cell)
    elif "text/html" in data:
        yield raw(data["text/html"])
    elif markdown := data.get("text/markdown") or data.get("text/latex"):
        yield from prose.parse(markdown)
    elif output.output_type == "error":
        yield _printed(f"{output.ename}: {output.evalue}")
    elif printed := output.get("text") or data.get("text/plain"):
        yield _printed(printed)


def _printed(words: str) -> Token:
    return raw(f'<pre class="printed">{html.escape(_TERMINAL_COLOURS.sub("", words))}</pre>')


def _figure(kind: str, output: Any, cell: Any) -> Token:
    caption = output.data.get("text/plain", "")
    alt = cell.metadata.get("alt") or ("" if caption.startswith(_NO_DESCRIPTION) else caption)
    source = _embedded(kind, output.data[kind])
    figure = Token("image", "img", 0, attrs={"src": source, "alt": ""}, content=str(alt))
    figure.meta["claim"] = cell.metadata.get("slide", "")
    try:
        width, height = Image.open(io.BytesIO(base64.b64decode(source.partition(",")[2]))).size
    except (OSError, ValueError):  # a drawing, which states its own size
        return figure
    shown = output.metadata.get(kind, {}).get("width")
    shown = shown if isinstance(shown, int) else width
    figure.attrs |= {"width": shown, "height": round(height * shown / width)}
    return figure


def _embedded(kind: str, content: str) -> str:
    if content.lstrip().startswith("<"):  # a drawing is stored as text
        content = base64.b64encode(content.encode()).decode()
    return f"data:{kind};base64,{''.join(content.split())}"


def _describe_figures(page: Page) -> None:
    """Give each figure its alternative text: what it shows or, failing that, where it is."""
    section = page.title
    for before, token in itertools.pairwise(page.tokens):
        if before.type == "heading_open":
            section = words_of(token)
        elif token.type == "image":
            token.content = token.content or f"A figure in the section “{section}”."
            token.children = [text(token.content)]
