"""What a chapter gives to its slides: its question, its aims, its pictures and its summary."""

from __future__ import annotations

import base64
import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from markdown_it.token import Token

from krigbook.course import prose
from krigbook.course.book.page import Page, words_of
from krigbook.course.explorables.catalogue import FIGURES

_DRAWING = "data:image/svg+xml;base64,"
_NOTES = 2  # paragraphs


class Exhibit(NamedTuple):
    """A "figure", a "diagram" or an "explorable", and the chapter's next words about it.

    `markup` and `notes` are HTML. A figure that makes no claim has an empty `claim`.
    """

    kind: str
    section: str
    claim: str
    markup: str
    notes: list[str]
    invitation: str = ""


class Lesson(NamedTuple):
    """`story`, `aims` and `summary` are HTML, and are empty if the chapter lacks them."""

    story: str
    aims: str
    exhibits: list[Exhibit]
    summary: str


def read(page: Page) -> Lesson:
    """The lesson in a chapter whose pictures have been embedded."""
    lists: dict[str, str] = {}
    opening: list[str] = []
    exhibits: list[Exhibit] = []
    section, notes = "", None
    for block in _blocks(page.tokens):
        first = block[0]
        if first.type == "heading_open" and first.tag != "h1":
            section, notes = words_of(block[1]), None
            if section == "Exercises":
                break
        elif found := list(_exhibits(block, section or page.title)):
            exhibits += found
            notes = found[-1].notes
        elif first.type == "bullet_list_open":
            lists.setdefault(section, prose.render(block))
        elif first.type == "paragraph_open":
            if notes is not None and len(notes) < _NOTES:
                notes.append(prose.render(block))
            if not section:
                opening.append(prose.render(block))
    return Lesson(_story(opening), lists.get("", ""), _chosen(exhibits), lists.get("Summary", ""))


def _blocks(tokens: list[Token]) -> Iterator[list[Token]]:
    """Each whole paragraph, heading, list or output."""
    start = depth = 0
    for end, token in enumerate(tokens, start=1):
        depth += token.nesting
        if depth == 0:
            yield tokens[start:end]
            start = end


def _exhibits(block: list[Token], section: str) -> Iterator[Exhibit]:
    for token in prose.walk(block):
        if token.type == "image" and token is block[0]:
            yield Exhibit("figure", section, token.meta.get("claim", ""), prose.render([token]), [])
        elif token.type == "image":
            claim = _title_of(str(token.attrs["src"]))
            yield Exhibit("diagram", section, claim, prose.render([token]), [])
        elif token.type == "html_block":
            found = re.match(r'<div data-explorable="(\w+)"', token.content)
            if found and (entry := FIGURES.get(found[1])):
                yield Exhibit(
                    "explorable", section, entry.title, token.content, [], entry.invitation
                )


def _title_of(picture: str) -> str:
    if not picture.startswith(_DRAWING):
        return ""
    drawing = base64.b64decode(picture.removeprefix(_DRAWING)).decode(errors="replace")
    title = re.search(r"<title>([^<]*)</title>", drawing)
    return html.unescape(title[1]) if title else ""


def _story(paragraphs: list[str]) -> str:
    """The opening, as far as its question in bold. What follows would give the answer away."""
    story, question, _ = "".join(paragraphs).partition("?</strong>")
    return f"{story}{question}</p>" if question else "".join(paragraphs[:1])


def _chosen(exhibits: list[Exhibit]) -> list[Exhibit]:
    """The figures that make a claim or, where none does, the first of each section."""
    figures = [each for each in exhibits if each.kind == "figure"]
    firsts = {each.section: each for each in reversed(figures)}
    kept = [each for each in figures if each.claim] or list(firsts.values())
    return [each for each in exhibits if each.kind != "figure" or each in kept]
