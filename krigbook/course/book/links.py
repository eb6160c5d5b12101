"""Turn the links and pictures of the sources into those of the book, so that none is broken."""

from __future__ import annotations

import base64
import html
import mimetypes
import posixpath
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it.token import Token

from krigbook.core.errors import listing, warn
from krigbook.course import prose
from krigbook.course.book.page import Page, words_of

_RAW_PICTURE = re.compile(r"""(<img\b[^<>]*?\bsrc=)(["'])(?!data:)(.*?)\2""", re.IGNORECASE)


def target_of(page: Page, href: str) -> str | None:
    """The path in the project that a link means, or None if it leads to another site."""
    try:
        link = urlsplit(href)
    except ValueError:
        return None
    if link.scheme or link.netloc:
        return None
    path = posixpath.join(posixpath.dirname(page.origin), unquote(link.path))
    return posixpath.normpath(path) if link.path else page.origin


def connect(page: Page, pages: Mapping[str, Page], folders: Mapping[str, Path]) -> list[str]:
    """Point a page's links at `pages`, by origin, and embed its pictures from `folders`, by name.

    A link that leads nowhere becomes plain text, and a missing picture its description. Gives the
    addresses of both.
    """
    lost: list[str] = []

    def embedded(source: str) -> str | None:
        found = source if source.startswith("data:") else _picture(page, source, folders)
        lost.extend([] if found else [unquote(source)])
        return found

    def in_raw_html(found: re.Match[str]) -> str:
        return f'{found[1]}"{embedded(html.unescape(found[3])) or "data:,"}"'

    opening = None
    for token in prose.walk(page.tokens):
        if token.type == "link_open":
            opening = token
            lost += _redirect(token, page, pages)
        elif token.type == "link_close" and opening:
            token.hidden = opening.hidden
        elif token.type == "image":
            if source := embedded(str(token.attrs["src"])):
                token.attrs["src"] = source
            else:
                token.type, token.content = "text", words_of(prose.render(token.children or ()))
        elif token.type.startswith("html_") and "<script" not in token.content:
            token.content = _RAW_PICTURE.sub(in_raw_html, token.content)
    return lost


def report(page: Page, lost: Iterable[str]) -> None:
    """Warn of what `connect` could not find."""
    if missing := list(dict.fromkeys(lost)):
        name = page.origin.removeprefix("notebooks/")
        warn(f"{name} refers to {listing(missing)}, which the book does not hold.")


def _redirect(link: Token, page: Page, pages: Mapping[str, Page]) -> list[str]:
    href = str(link.attrs["href"])
    if (origin := target_of(page, href)) is None:
        return []
    if (target := pages.get(origin)) is None:
        link.hidden = True
        return [unquote(href)]
    wanted = unquote(urlsplit(href).fragment)
    anchor = target.anchors.get(wanted, "")
    link.attrs["href"] = page.link_to(target.address, anchor)
    return [unquote(href)] if wanted and not anchor else []


def _picture(page: Page, source: str, folders: Mapping[str, Path]) -> str | None:
    """Only pictures inside the folders are taken, since the book may be published."""
    top, _, name = (target_of(page, source) or "").partition("/")
    kind = mimetypes.guess_type(name)[0] or ""
    if top not in folders or not kind.startswith("image/"):
        return None
    try:
        return f"data:{kind};base64,{base64.b64encode((folders[top] / name).read_bytes()).decode()}"
    except (OSError, ValueError):
        return None
