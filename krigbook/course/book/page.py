"""A page of the book: Markdown tokens that know where they came from and where they go."""

from __future__ import annotations

import html
import itertools
import posixpath
import re
from collections.abc import Callable, Iterator
from urllib.parse import quote

import jinja2
from markdown_it.token import Token

from krigbook.course import prose

FRONT = "index.html"
TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("krigbook.course"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)
_UNREAD = re.compile(r"<(script|style|svg)\b.*?</\1>|<[^>]*>", re.DOTALL)
_BLOCK_END = re.compile(r"</(?:p|li|t[dh]|d[dt]|h\d|pre|div|summary)>")


class Page:
    """`origin` is its source's path in the project, and `address` its own path in the book.

    `anchors` maps each way of writing a link to a place on the page to that place's id.
    """

    def __init__(self, origin: str, address: str, tokens: list[Token]) -> None:
        self.origin, self.address, self.tokens = origin, address, tokens
        self.anchors: dict[str, str] = {}
        first = next((token for token in tokens if token.type == "heading_open"), None)
        if first is None or first.tag != "h1" or first.level:
            tokens[:0] = heading(1, posixpath.splitext(posixpath.basename(origin))[0])
        self.title = next(words_of(title) for _, title in self.headings())
        self._name_places()

    def headings(self) -> Iterator[tuple[Token, Token]]:
        """The token that opens each heading, and the one that holds its words."""
        return (pair for pair in itertools.pairwise(self.tokens) if pair[0].type == "heading_open")

    def link_to(self, address: str, anchor: str = "") -> str:
        """How this page refers to another file of the book."""
        path = posixpath.relpath(f"/{address}", posixpath.dirname(f"/{self.address}"))
        return quote(path) + (f"#{quote(anchor)}" if anchor else "")

    def rewrite_prose(self, rewrite: Callable[[Token, Token | None], list[Token]]) -> None:
        """Replace each run of text or code that is neither in a link nor in a heading.

        `rewrite` is given the run and the token before it.
        """
        for opening, block in itertools.pairwise(self.tokens):
            if block.type != "inline" or opening.tag in ("th", "h1", "h2", "h3", "h4", "h5", "h6"):
                continue
            children: list[Token] = []
            linked = False
            for child in block.children or ():
                raw_link = child.type == "html_inline" and re.match(r"</?a\b", child.content)
                if raw_link or child.tag == "a":
                    linked = child.type == "link_open" or child.content.startswith("<a")
                free = child.type in ("text", "code_inline") and not linked
                children += rewrite(child, children[-1] if children else None) if free else [child]
            block.children = children

    def _name_places(self) -> None:
        """Give a heading the id that it has in JupyterLab or, for the manual, in a repository."""
        for opening, title in self.headings():
            runs = (c.content for c in title.children or () if c.type in ("text", "code_inline"))
            jupyter = "".join(runs).replace(" ", "-") or "section"
            slug = re.sub(r"[^\w-]", "", jupyter.lower()) or "section"
            wanted = opening.meta.get("id") or (jupyter if self.origin.endswith("nb") else slug)
            names = itertools.chain([wanted], (f"{wanted}-{n}" for n in itertools.count(1)))
            opening.attrs["id"] = own = next(n for n in names if n not in self.anchors.values())
            self.anchors = {jupyter: own, slug: own, **self.anchors, own: own}
        for token in prose.walk(self.tokens):
            if token.type.startswith("html_"):
                found = re.findall(r'<\w[^<>]* (?:id|name)="([^"]+)"', token.content)
                self.anchors |= {name: name for name in found}


def raw(markup: str) -> Token:
    """HTML, to be put in a page as it is."""
    return Token("html_block", "", 0, content=markup)


def text(words: str) -> Token:
    """Words that mean nothing to Markdown or to HTML."""
    return Token("text", "", 0, content=words)


def code(source: str, language: str = "python") -> Token:
    """A block of code."""
    return Token("fence", "code", 0, content=source, info=language, block=True)


def heading(level: int, words: str, anchor: str = "") -> list[Token]:
    """A heading, with an id of its own if `anchor` gives one."""
    return [
        Token("heading_open", f"h{level}", 1, block=True, meta={"id": anchor}),
        Token("inline", "", 0, content=words, children=[text(words)]),
        Token("heading_close", f"h{level}", -1, block=True),
    ]


def link(inside: Token, href: str, attributes: dict[str, str] | None = None) -> list[Token]:
    """A token inside a link."""
    opening = Token("link_open", "a", 1, attrs={"href": href, **(attributes or {})})
    return [opening, inside, Token("link_close", "a", -1)]


def words_of(source: Token | str) -> str:
    """What a reader sees of a token or of HTML.

    >>> words_of("<td>a &lt; <b>b</b></td><td>c</td><script>d</script>")
    'a < b c'
    """
    markup = source if isinstance(source, str) else prose.render([source])
    return " ".join(html.unescape(_UNREAD.sub("", _BLOCK_END.sub(" ", markup))).split())
