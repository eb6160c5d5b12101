"""What the front page adds to the course's contents: ways in, and a few of its own figures."""

from __future__ import annotations

from collections.abc import Mapping

from markdown_it.token import Token

from krigbook.course.book.navigation import Menu
from krigbook.course.book.page import TEMPLATES, Page, raw

# A chapter, the job that it stands for, and a word in the description of the figure to show.
_JOBS = (
    ("0", "Map a site", "map"),
    ("10", "Use non-detects", "limit"),
    ("14", "Qualify an inspection", "POD"),
    ("19", "Test your judgement", "map"),
)
_LENDER, _TO_DRAG = "4", '<div data-explorable="weights"'
_WIDEST = 1.6  # A wider figure has two panels, too small to be read on a card.


def invite(menu: Menu, chapters: Mapping[str, Page]) -> None:
    """Put the invitation after the first paragraph. `chapters` are the course's, by number."""
    page, lender = menu.volumes[0].contents, chapters.get(_LENDER)
    cards = [
        {
            "job": job,
            "page": chapters[number],
            "picture": figure.meta["address"],
            "alt": figure.content,
        }
        for number, job, word in _JOBS
        if number in chapters and (figure := _emblem(chapters[number], word))
    ]
    outputs = (token.content for token in lender.tokens) if lender else ()
    invitation = TEMPLATES.get_template("invitation.html").render(
        page=page,
        menu=menu,
        first=menu.neighbours(page)[1],
        cards=cards,
        lender=lender,
        to_drag=next((output for output in outputs if output.startswith(_TO_DRAG)), ""),
    )
    kinds = [token.type if token.level == 0 else "" for token in page.tokens]
    at = kinds.index("heading_close") + 1
    if kinds[at : at + 1] == ["paragraph_open"]:
        page.tokens[at].attrs["class"] = "opening"
        at = kinds.index("paragraph_close", at) + 1
    page.tokens.insert(at, raw(invitation))


def _emblem(chapter: Page, word: str) -> Token | None:
    """The first figure that fits a card, has the word and carries a claim, or the nearest to it."""

    def merit(figure: Token) -> tuple[bool, ...]:
        fits = int(figure.attrs["width"]) < _WIDEST * int(figure.attrs["height"])
        return fits, word.lower() in figure.content.lower(), bool(figure.meta["claim"])

    figures = (t for t in chapter.tokens if "address" in t.meta and "width" in t.attrs)
    return max(figures, key=merit, default=None)
