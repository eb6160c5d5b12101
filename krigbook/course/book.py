"""The course as linked HTML pages that need no network, no Python and no JavaScript."""

from __future__ import annotations

import html
import re
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import nbformat
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from krigbook.core.errors import InputError, warn
from krigbook.course import materials, prose

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("krigbook.course"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)
_COLOURING = HtmlFormatter(cssclass="code", style="friendly")
_TERMINAL_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


class _Page(NamedTuple):
    name: str
    title: str
    body: str


def build(source: Path) -> dict[str, bytes]:
    """The book's files by name, from the notebooks in `source` and their stored outputs."""
    if not (source / materials.CONTENTS).is_file():
        raise InputError(
            f"{source} holds no course: {materials.CONTENTS} is not there. "
            "Leave the folder out to use the original notebooks."
        )
    names = [name for name in materials.files_in(source) if name.endswith(".ipynb")]
    pages = [_read(source, name) for name in names]
    chapters = [page for page in pages if re.match(r"\d\d_[^/]*$", page.name)]
    sheet = _TEMPLATES.get_template("book.css").render() + _COLOURING.get_style_defs(".code pre")
    files = {"book.css": sheet}
    for page in pages:
        place = chapters.index(page) if page in chapters else None
        lesson = [c for c in chapters if page.name == f"solutions/{c.name}"]
        before = lesson if place is None else chapters[:place][-1:]
        after = chapters[:1] if page.name == "index.html" else []
        files[page.name] = _TEMPLATES.get_template("book.html").render(
            page=page,
            root="../" * page.name.count("/"),
            before=before,
            after=after if place is None else chapters[place + 1 :][:1],
        )
    return {name: text.encode() for name, text in files.items()}


def _read(source: Path, name: str) -> _Page:
    try:
        cells = nbformat.read(source / name, as_version=4).cells
    except (ValueError, AttributeError, OSError, nbformat.ValidationError) as error:
        raise InputError(
            f"{source / name} cannot be read as a notebook. Mend it, or move it out of the folder."
        ) from error
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    title = re.search(r"^# (.+)", text, re.MULTILINE)
    body = "\n".join(_cell(cell, name) for cell in cells)
    return _Page(prose.page_of(name), title[1] if title else Path(name).stem, body)


def _cell(cell: Any, name: str) -> str:
    if cell.cell_type == "markdown":
        return prose.to_html(cell.source)
    if not cell.source.strip():
        return ""
    outputs = "".join(_output(output, name) for output in cell.get("outputs", ()))
    code = highlight(cell.source, PythonLexer(), _COLOURING)
    return code + (f'<div class="output">{outputs}</div>' if outputs else "")


def _output(output: Any, name: str) -> str:
    data = output.get("data", {})
    if any(kind.startswith("application/vnd.holoviews_exec") for kind in data):
        warn(
            f"{name} holds interactive figures, which a book cannot show. "
            "Run it again with kb.course.setup(interactive=False)."
        )
        return _text("An interactive figure: open the notebook to see it.")
    if "image/png" in data:
        picture, words = "".join(data["image/png"].split()), data.get("text/plain", "Figure")
        return f'<img src="data:image/png;base64,{picture}" alt="{html.escape(words)}">'
    if "text/html" in data:
        return data["text/html"]
    if "text/markdown" in data:
        return prose.to_html(data["text/markdown"])
    if output.output_type == "error":
        return _text(f"{output.ename}: {output.evalue}")
    return _text(output.get("text") or data.get("text/plain", ""))


def _text(text: str) -> str:
    return f"<pre>{html.escape(_TERMINAL_COLOURS.sub('', text))}</pre>" if text else ""
