"""The plain book: the course as linked pages, each with its pictures inside it."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path

from krigbook.course import prose
from krigbook.course.book import links, notebooks
from krigbook.course.book.navigation import Menu
from krigbook.course.book.page import TEMPLATES


def build(source: Path, kit: Callable[[], Collection[str]] = tuple) -> dict[str, bytes]:
    """The book's files by name. `kit` names the trainer's files, for the pages to link to."""
    course = notebooks.read(source)
    menu, pages = Menu(course, kit()), course.by_origin()
    sheet = TEMPLATES.get_template("book.css").render()
    files = {"book.css": sheet + prose.COLOURING.get_style_defs(".highlight pre")}
    for page in dict.fromkeys(pages.values()):
        links.report(page, links.connect(page, pages, {"notebooks": source}))
        menu.add_companions(page)
        before, after = menu.neighbours(page)
        files[page.address] = TEMPLATES.get_template("book.html").render(
            page=page, body=prose.render(page.tokens), before=before, after=after
        )
    return {name: text.encode() for name, text in files.items()}
