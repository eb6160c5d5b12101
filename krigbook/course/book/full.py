"""The full book: the course, the manual and the reference as one site."""

from __future__ import annotations

import base64
import itertools
import mimetypes
import posixpath
import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import krigbook
from krigbook.course import materials, outline, prose
from krigbook.course.book import (
    front,
    glossary,
    links,
    mentions,
    notebooks,
    public,
    reference,
    sphinx_site,
)
from krigbook.course.book.navigation import Menu, Volume
from krigbook.course.book.page import Page

_CREDITS = "krigbook/datasets/README.md"


def build(source: Path, kit: Callable[[], Collection[str]] = tuple) -> dict[str, bytes]:
    """The book's files by name. `kit` names the trainer's files, for the pages to link to."""
    course, manual = notebooks.read(source), _manual()
    guide = next(page for page in manual.in_order() if page.origin == "docs/api.md")
    library = public.library(reference.kept_names(guide))
    described = reference.pages(library)
    written = [*dict.fromkeys(course.pages.values()), *manual.in_order(), _credits()]
    sources = mentions.modules_named(written)
    pages = [*written, *described, *sources]
    by_origin = {page.origin: page for page in pages} | course.by_origin()
    by_origin["README.md"] = course.front

    for page in written:
        lost = links.connect(page, by_origin, {"notebooks": source, "docs": materials.manual()})
        # The manual is about today's course, of which a learner's folder may hold only some.
        if page.origin.startswith("notebooks/"):
            links.report(page, lost)
        elif source.resolve() == materials.original():
            links.report(page, (to for to in lost if not _only_in_a_checkout(page, to)))
    pictures = {name: content for page in written for name, content in _pictures(page).items()}

    numbered = {materials.number_of(name) or "": page for name, page in course.pages.items()}
    terms_page = by_origin["docs/glossary.md"]
    terms = glossary.arrange(terms_page, numbered)
    named = mentions.Mentions(library, by_origin)
    for page in [*written, *described]:
        named.link(page)
    for page in written:
        if page not in (course.front, manual.contents, terms_page):
            glossary.link_terms(page, terms_page, terms)

    api = Volume("API reference", described[0], [("Modules", described[1:])])
    menu = Menu(course, kit(), [manual, api])
    for page in written:
        if page is not course.front:
            menu.add_companions(page)
    front.invite(menu, numbered)
    index = sphinx_site.Index(terms_page, terms, library, unsearched=sources)
    return sphinx_site.build(pages, menu, index) | pictures


def _manual() -> Volume:
    folder = materials.manual()
    texts = {path.name: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.md"))}
    pages = {
        name: Page(f"docs/{name}", f"manual/{_stem(name)}.html", prose.parse(text))
        for name, text in texts.items()
    }
    for token in (token for page in pages.values() for token in prose.walk(page.tokens)):
        # A browser would end a line between a flag's hyphens and its name.
        if token.type == "code_inline" and re.fullmatch(r"--.{,30}", token.content):
            token.attrs["class"] = "unbroken"
    contents = pages.pop("README.md")
    parts = outline.listed(texts["README.md"], pages)
    if rest := sorted(set(pages).difference(*(part.names for part in parts))):
        parts.append(outline.Part("More", rest))
    return Volume("Manual", contents, [(p.title, [pages[n] for n in p.names]) for p in parts])


def _stem(name: str) -> str:
    return "index" if name == "README.md" else name.removesuffix(".md")


def _credits() -> Page:
    text = (Path(krigbook.__file__).parents[1] / _CREDITS).read_text(encoding="utf-8")
    return Page(_CREDITS, "manual/example-data.html", prose.parse(text))


def _only_in_a_checkout(page: Page, href: str) -> bool:
    """The tests and the benchmarks are not installed, and the README is the front page."""
    target = links.target_of(page, href) or "docs/"
    return not target.startswith(("docs/", "notebooks/"))


def _pictures(page: Page) -> Mapping[str, bytes]:
    """Move a page's pictures into files, so that its text need not wait for them."""
    files, numbers = {}, itertools.count(1)
    for token in prose.walk(page.tokens):
        kind, _, content = str(token.attrs.get("src", "")).partition(";base64,")
        ending = mimetypes.guess_extension(kind.removeprefix("data:"))
        if token.type == "image" and ending:
            name = f"figures/{posixpath.splitext(page.address)[0]}-{next(numbers)}{ending}"
            try:
                files[name] = base64.b64decode(content)
            except ValueError:
                continue
            token.meta["address"] = name
            token.attrs["src"] = page.link_to(name)
            if "height" in token.attrs:
                token.attrs["loading"] = "lazy"
    return files
