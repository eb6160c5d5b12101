"""The ways from page to page: the sidebar, the previous and the next, the solutions, the slides."""

from __future__ import annotations

import html
from collections.abc import Collection, Sequence
from typing import NamedTuple

from krigbook.course.book.notebooks import Course
from krigbook.course.book.page import FRONT, Page, raw

_KIT = {"slides/index.html": "Slides", "course.pdf": "The course as a PDF"}


class Volume(NamedTuple):
    """The course or the manual: its own contents page, and its pages under each part's title."""

    title: str
    contents: Page
    parts: Sequence[tuple[str, list[Page]]]

    def in_order(self) -> list[Page]:
        """Its pages, from the contents on."""
        return [self.contents, *(page for _, pages in self.parts for page in pages)]


class Menu:
    """Where each page stands in a book of the course, the trainer's `kit` and `more` volumes."""

    def __init__(self, course: Course, kit: Collection[str], more: Sequence[Volume] = ()) -> None:
        parts = [(part.title, [course.pages[name] for name in part.names]) for part in course.parts]
        self.volumes = [Volume("Course", course.front, parts), *more]
        self.kit = {address: title for address, title in _KIT.items() if address in kit}
        self._course, self._kit_files = course, kit
        self._solved = {course.solutions(page): page for page in self.volumes[0].in_order()}

    def listed_as(self, page: Page) -> Page:
        """The page that the sidebar marks while this one is read."""
        return self._solved.get(page, page)

    def volume_of(self, page: Page) -> Volume | None:
        """The volume that lists a page."""
        return next((v for v in self.volumes if self.listed_as(page) in v.in_order()), None)

    def neighbours(self, page: Page) -> tuple[Page | None, Page | None]:
        """The pages before and after. Solutions lead back to their chapter, and on to the next."""
        if (volume := self.volume_of(page)) is None:
            return None, None
        order = [None, *volume.in_order()[1:], None]
        if page is volume.contents:
            return None, order[1]
        at = order.index(self.listed_as(page))
        return self._solved.get(page, order[at - 1]), order[at + 1]

    def add_companions(self, page: Page) -> None:
        """Put links to a chapter's solutions and slides under its title."""
        found = dict(self.kit) if page.address == FRONT else {}
        if solutions := self._course.solutions(page):
            found[solutions.address] = "Solutions"
        if page.address != FRONT and f"slides/{page.address}" in self._kit_files:
            found[f"slides/{page.address}"] = "Slides"
        links = [f'<a href="{html.escape(page.link_to(to))}">{n}</a>' for to, n in found.items()]
        if links:
            at = next(n for n, token in enumerate(page.tokens) if token.type == "heading_close")
            page.tokens.insert(at + 1, raw(f'<p class="companions">{" ".join(links)}</p>\n'))
