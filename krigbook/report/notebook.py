"""Sections as a Jupyter notebook, in which every table and figure is a call to run."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from krigbook.report import blocks as b

_OPENING = (
    "Run all cells, from this folder, to re-create the tables and figures of `report.html`. "
    "The prose is that of the page: it does not follow changes that you make to the code."
)
_SETUP = "import krigbook as kb\n\nkb.course.setup()  # interactive=True gives zoom and hover"


def render(title: str, subtitle: str, sections: Sequence[b.Section]) -> bytes:
    """The bytes of an ``.ipynb`` file that has not been run."""
    parts = [("markdown", f"# {escape(title)}\n\n{escape(subtitle)}\n\n{_OPENING}")]
    parts.append(("code", _SETUP))
    for section in sections:
        parts.append(("markdown", f"## {escape(section.title)}"))
        for kind, source in (part for block in section.blocks for part in _parts(block)):
            if kind == parts[-1][0] == "markdown":
                source = f"{parts.pop()[1]}\n\n{source}"
            parts.append((kind, source))
    notebook = {
        "cells": [_cell(index, *part) for index, part in enumerate(parts)],
        "metadata": {
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
            "language_info": {"name": "python"},
        },
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode(errors="replace")


def escape(text: str) -> str:
    r"""Plain text as Markdown that shows that text: no markup, link, HTML or formula.

    >>> print(escape("<b>*a*</b> [x](y)"))
    &lt;b&gt;\*a\*&lt;/b&gt; \[x\](y)
    """
    text = re.sub(r"[ \t\r\n\f\v]+", " ", text).strip()
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    text = re.sub(r"[`*_\[\]#|~@]|:(?=//)|(?<=www)\.|^[-+=]", r"\\\g<0>", text.replace("\\", "\0"))
    text = re.sub(r"^(\d+)([.)] )", r"\1\\\2", text)
    # Jupyter looks for formulas both before and after Markdown; a span hides a delimiter from both.
    return text.replace("$", "<span>&#36;</span>").replace("\0", "<span>&#92;</span>")


def _parts(block: b.Block) -> Iterator[tuple[str, str]]:
    match block:
        case b.Paragraph(text, lead, alert):
            bold = f"**{escape(lead)}** " if lead else ""
            yield "markdown", f"{'> ' if alert else ''}{bold}{escape(text)}"
        case b.Bullets(items):
            yield "markdown", "\n".join(f"- {escape(item)}" for item in items)
        case b.Facts(rows):
            yield "markdown", "\n".join(f"- **{escape(k)}:** {escape(v)}" for k, v in rows)
        case b.Headlines(items):
            lines = (f"- {escape(k)}: **{escape(v)}** ({escape(note)})" for k, v, note in items)
            yield "markdown", "\n".join(lines)
        case b.Listing(text):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            yield "markdown", f"{fence}text\n{text}\n{fence}"
        case b.Code(source):
            yield "code", source
        case b.Table(shown, caption):
            yield "markdown", f"*{escape(caption)}*"
            yield "code", shown.code
        case b.Figure(page_only=False):
            yield "markdown", f"*{escape(block.caption)}*"
            yield from (("code", part.code) for part in block.parts)


def _cell(index: int, kind: str, source: str) -> dict[str, Any]:
    cell: dict[str, Any] = {"cell_type": kind, "id": f"cell-{index}", "metadata": {}}
    if kind == "code":
        cell |= {"execution_count": None, "outputs": []}
    return cell | {"source": source.splitlines(keepends=True)}
