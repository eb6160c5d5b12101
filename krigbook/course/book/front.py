"""What the front page adds to the course's contents: ways in, and a few of its own figures."""

from __future__ import annotations

from collections.abc import Mapping

from krigbook.course.book.navigation import Menu
from krigbook.course.book.page import TEMPLATES, Page, raw

# A chapter, the job that it stands for, and a word in the description of the figure to show.
_JOBS = (
    ("0", "Map a site", "map"),
    ("10", "Use results under the limit", "limit"),
    ("14", "Qualify an inspection", "POD"),
)


def invite(menu: Menu, chapters: Mapping[str, Page]) -> None:
    """Put the invitation after the first paragraph. `chapters` are the course's, by number."""
    page, cards = menu.volumes[0].contents, []
    for number, job, word in _JOBS:
        tokens = chapters[number].tokens if number in chapters else []
        figures = [(t, t.children[0].content) for t in tokens if "address" in t.meta and t.children]
        if figures:
            figure, alt = max(figures, key=lambda f: (word in f[1], bool(f[0].meta["claim"])))
            picture = figure.meta["address"]
            cards.append({"job": job, "page": chapters[number], "picture": picture, "alt": alt})
    invitation = TEMPLATES.get_template("invitation.html").render(
        page=page, menu=menu, first=menu.neighbours(page)[1], cards=cards
    )
    kinds = [token.type if token.level == 0 else "" for token in page.tokens]
    at = kinds.index("heading_close") + 1
    if kinds[at : at + 1] == ["paragraph_open"]:
        page.tokens[at].attrs["class"] = "opening"
        at = kinds.index("paragraph_close", at) + 1
    page.tokens.insert(at, raw(invitation))
