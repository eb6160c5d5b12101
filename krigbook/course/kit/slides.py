"""A deck of slides for each chapter, as one HTML file that needs no other."""

from __future__ import annotations

from pathlib import Path

import jinja2

from krigbook.course import materials, prose
from krigbook.course.book import links, notebooks
from krigbook.course.book.page import Page, words_of
from krigbook.course.kit import lesson, questions

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("krigbook.course.kit"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.filters |= {"markdown": prose.to_html, "words": words_of}


def build(source: Path) -> dict[str, bytes]:
    """``slides/index.html``, and a deck that has the name of each chapter's page."""
    course, asked = notebooks.read(source), questions.by_chapter()
    parts: dict[str, dict[str, Page]] = {}
    for part in course.parts:
        names = [name for name in part.names if "/" not in name and materials.number_of(name)]
        if names:
            parts.setdefault(part.title, {}).update((name, course.pages[name]) for name in names)
    files = {"slides/index.html": _TEMPLATES.get_template("index.html").render(parts=parts)}
    for title, pages in parts.items():
        for name, page in pages.items():
            # With no page to lead to, a link becomes its words. The book reports lost pictures.
            links.connect(page, {}, {"notebooks": source})
            files[f"slides/{page.address}"] = _TEMPLATES.get_template("deck.html").render(
                page=page,
                part=title,
                lesson=lesson.read(page),
                questions=asked.get(materials.number_of(name) or "", []),
            )
    return {name: text.encode() for name, text in files.items()}
