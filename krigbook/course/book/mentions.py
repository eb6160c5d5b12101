"""Link each mention of a function, a class, a command or a module to the page that describes it."""

from __future__ import annotations

import html
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from markdown_it.token import Token

import krigbook
from krigbook.course import prose
from krigbook.course.book import links, reference
from krigbook.course.book.page import Page, code, heading, link, raw
from krigbook.course.book.public import Name

_PROJECT = Path(krigbook.__file__).parents[1]
_CALL = re.compile(r"([A-Za-z_][\w.]*)(?:\(.*\)|\?\?)?", re.DOTALL)
_STEP = r'<span class="o">\.</span><span class="n">(\w+)</span>'
_HIGHLIGHTED = re.compile(rf'(?<!\.</span>)<span class="n">kb</span>(?:{_STEP})+')


def modules_named(pages: Iterable[Page]) -> list[Page]:
    """A page with the source of each module of the library that `pages` name or link to."""
    paths = set()
    for page in pages:
        for token in prose.walk(page.tokens):
            if token.type == "code_inline":
                paths.add(_as_file(token.content))
            elif token.type == "link_open":
                paths.add(links.target_of(page, str(token.attrs["href"])) or "")
    ours = (path for path in sorted(paths) if re.fullmatch(r"krigbook(/[a-z]\w*)+\.py", path))
    return [_source(path) for path in ours if (_PROJECT / path).is_file()]


def _as_file(mention: str) -> str:
    return mention if "/" in mention else f"{mention.replace('.', '/')}.py"


def _source(path: str) -> Page:
    source = code((_PROJECT / path).read_text(encoding="utf-8"))
    address = f"reference/source/{path.removeprefix('krigbook/').removesuffix('.py')}.html"
    return Page(path, address, [*heading(1, path), source])


class Mentions:
    """Finds what is meant among the `library`'s names and the book's `pages`, by origin."""

    def __init__(self, library: Name, pages: Mapping[str, Page]) -> None:
        self._pages = pages
        self._names: dict[str, Name] = {}
        for name in library.descendants():
            # The members of a kept class have no entries.
            for inner in name.members:
                kept_class = name.kept and name.kind == "class"
                self._names[inner.path] = name if kept_class else inner.same_as or inner
        for fit in ("BayesianFit", "kb.Fit"):
            self._names |= {f"fit.{m.short}": m.same_as or m for m in self._names[fit].members}
        # A bare word is taken for a name only if it is no plain word and means one thing.
        kinds = ("class", "function", "method")
        called = [n for n in dict.fromkeys(self._names.values()) if n.kind in kinds and not n.kept]
        counts = Counter(name.short for name in called)
        self._names = {
            name.short: name
            for name in called
            if counts[name.short] == 1 and re.fullmatch(r"[A-Z][a-z]\w+|\w+_\w+", name.short)
        } | self._names

    def link(self, page: Page) -> None:
        """Link the names in a page's prose and in its code."""

        def in_prose(run: Token, _: Token | None) -> list[Token]:
            place = self._place(run.content) if run.type == "code_inline" else None
            if place is None or place == (page.address, ""):
                return [run]
            return link(run, page.link_to(*place), {"class": "mention"})

        def in_code(found: re.Match[str]) -> str:
            steps = list(re.finditer(_STEP, found[0]))
            for count in range(len(steps), 0, -1):
                path = ".".join(["kb", *(step[1] for step in steps[:count])])
                if place := self._place(path):
                    href, end = html.escape(page.link_to(*place)), steps[count - 1].end()
                    return f'<a href="{href}" tabindex="-1">{found[0][:end]}</a>{found[0][end:]}'
            return found[0]

        page.rewrite_prose(in_prose)
        for at, token in enumerate(page.tokens):
            if token.type == "fence" and "kb." in token.content:
                page.tokens[at] = raw(_HIGHLIGHTED.sub(in_code, prose.render([token])))

    def _place(self, mention: str) -> tuple[str, str] | None:
        """The address and the anchor of what a mention means."""
        if mention.startswith("krigbook") and (source := self._pages.get(_as_file(mention))):
            return source.address, ""
        if command := re.match(r"krigbook ([a-z]+)", mention):
            page = self._pages.get("docs/commands.md")
            anchor = page and (
                page.anchors.get(f"krigbook-{command[1]}") or page.anchors.get(command[1])
            )
            return (page.address, anchor) if page and anchor else None
        if package := re.fullmatch(r"krigbook/(\w+)/?", mention):
            mention = f"kb.{package[1]}"
        call = _CALL.fullmatch(re.sub(r"^krigbook\.", "kb.", mention))
        name = self._names.get(call[1]) if call else None
        return (name.address, reference.anchor(name)) if name else None
