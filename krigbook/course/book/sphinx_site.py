"""Hand finished pages to Sphinx, for its theme, its tables of contents and its search.

Sphinx does not read the sources itself. Its Markdown is not JupyterLab's, so a learner's text would
change its meaning and a link to a heading would break, and the two books would differ.
"""

from __future__ import annotations

import copy
import html
import io
import json
import re
import tempfile
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from docutils import nodes
from markdown_it.token import Token
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx.parsers import Parser
from sphinx.search.en import SearchEnglish
from sphinx.util.docutils import docutils_namespace, patch_docutils

import krigbook
from krigbook.core.errors import InputError
from krigbook.course import prose
from krigbook.course.book.glossary import Term
from krigbook.course.book.navigation import Menu
from krigbook.course.book.page import TEMPLATES, Page, words_of
from krigbook.course.book.public import Name

_THEME = Path(__file__).parents[1] / "templates" / "theme"
_SETTINGS: dict[str, Any] = {
    "project": "krigbook",
    "version": krigbook.__version__,
    "source_suffix": {".page": "page"},
    "smartquotes": False,
    "templates_path": [str(_THEME)],
    "html_theme": "pydata_sphinx_theme",
    "html_title": "krigbook",
    "html_static_path": [str(_THEME / "static")],
    "html_favicon": str(_THEME / "static" / "mark.svg"),
    "html_css_files": ["content.css", "site.css"],
    "html_js_files": [("site.js", {"defer": "defer"})],
    "html_copy_source": False,
    "html_use_index": False,
    "html_domain_indices": False,
    # Sphinx fetches each page to quote it, which a browser forbids in a folder. See search.js.
    "html_show_search_summary": False,
    "html_sidebars": {"**": ["menu.html"]},
    "html_context": {"default_mode": "auto"},
    "html_theme_options": {
        "navbar_start": ["brand"],
        "navbar_center": ["volumes"],
        "navbar_end": ["theme-switcher"],
        "navbar_align": "left",
        "article_header_start": [],
        "primary_sidebar_end": [],
        "secondary_sidebar_items": ["page-toc"],
        "footer_start": ["edition"],
        "footer_end": [],
        "search_bar_text": "Search the course and the manual",
        "back_to_top_button": False,
        "shorten_urls": False,
        "templates_skip_empty_check": ["menu.html"],
    },
}
_ENTRY = re.compile(r'<(?:dt|div) id="((?:term-|kb\.)[^"]*)">')
_UNQUOTED = re.compile(
    r'<(pre|script)\b.*?</\1>|<(p|div) class="(?:companions|signature|defined)">.*?</\2>'
    r"|<summary>.*?</summary>|<p><b>A figure to drag.*?</p>",
    re.DOTALL,
)
_UNUSED = (".map", ".buildinfo", "objects.inv", "webpack-macros.html", ".gitignore")


class Index(NamedTuple):
    """What the search offers before any text, and the pages that it leaves out."""

    glossary: Page
    terms: Sequence[Term]
    library: Name
    unsearched: Collection[Page]


class _English(SearchEnglish):
    """Remembers stems from page to page, where Sphinx would find them all again."""

    def __init__(self, options: dict[str, str]) -> None:
        super().__init__(options)
        self._stem = cache(super().stem)

    def stem(self, word: str) -> str:
        return self._stem(word)


class _Section(NamedTuple):
    level: int
    anchor: str
    title: Token | None
    body: str


def build(pages: Sequence[Page], menu: Menu, index: Index) -> dict[str, bytes]:
    """The site's files by name."""
    named = {page.address.removesuffix(".html"): page for page in pages}
    sections = {name: list(_sections(page)) for name, page in named.items()}

    class Finished(Parser):
        supported = ("page",)

        def parse(self, inputstring: Any, document: nodes.document) -> None:
            name = document.settings.env.docname
            _fill(document, sections[name])
            _index(document, named[name], index)

    def navigate(_: Sphinx, name: str, template: str, context: dict[str, Any], tree: Any) -> None:
        page = named.get(name, named["index"])
        context |= {"menu": menu, "glossary": index.glossary, "link_to": page.link_to}
        context |= {"current": menu.listed_as(page) if name in named else None}
        context |= {"volume": menu.volume_of(page) if name in named else None}
        for way, other in zip(("prev", "next"), menu.neighbours(page), strict=True):
            if other and name in named:
                title = html.escape(other.title)
                context[way] = {"link": page.link_to(other.address), "title": title}

    with tempfile.TemporaryDirectory(prefix="krigbook-") as scratch:
        sources, out = Path(scratch, "sources"), Path(scratch, "out")
        try:
            for name in named:
                (sources / name).parent.mkdir(parents=True, exist_ok=True)
                (sources / f"{name}.page").touch()
            with patch_docutils(), docutils_namespace():
                trees, quiet = Path(scratch, "trees"), io.StringIO()
                settings = copy.deepcopy(_SETTINGS)  # Sphinx changes what it is given
                app = Sphinx(sources, None, out, trees, "html", settings, None, quiet)
                app.add_source_parser(Finished)
                app.add_search_language(_English)
                app.connect("html-page-context", navigate, priority=100)
                app.build()
        except (OSError, SphinxError) as error:
            raise InputError(
                f"Sphinx could not make the book: {error}. Check that the temporary folder has "
                'room, or bring Sphinx up to date with pip install --upgrade "krigbook[book]".'
            ) from error
        made = (path for path in sorted(out.rglob("*")) if not path.name.endswith(_UNUSED))
        files = {p.relative_to(out).as_posix(): p.read_bytes() for p in made if p.is_file()}
    passages = {
        page.address: dict(found for section in sections[name] for found in _passages(section))
        for name, page in named.items()
        if page not in index.unsearched
    }
    return files | {
        "_static/content.css": TEMPLATES.get_template("content.css").render().encode(),
        "_static/passages.js": f"const PASSAGES = {json.dumps(passages)};\n".encode(),
        # Without this, GitHub Pages leaves out the folder _static.
        ".nojekyll": b"",
    }


def _sections(page: Page) -> Iterator[_Section]:
    """A page cut at its headings. What comes before the first has level 0."""
    tokens = page.tokens
    cuts = [at for at, t in enumerate(tokens) if t.type == "heading_open" and t.level == 0]
    yield _Section(0, "", None, prose.render(tokens[: cuts[0] if cuts else None]))
    for start, end in zip(cuts, [*cuts[1:], None], strict=False):
        opening, title, _, *body = tokens[start:end]
        yield _Section(int(opening.tag[1]), str(opening.attrs["id"]), title, prose.render(body))


def _fill(document: nodes.document, sections: list[_Section]) -> None:
    above: list[tuple[int, nodes.Element]] = [(0, document)]
    for level, anchor, title, body in sections:
        if title is not None:
            section = nodes.section("", nodes.title("", "", *_title(title)), ids=[anchor])
            above = [(height, node) for height, node in above if height < level]
            above[-1][1].append(section)
            above.append((level, section))
        if body:
            above[-1][1].append(nodes.raw("", body, format="html"))


def _title(title: Token) -> Iterator[nodes.Node]:
    for run in title.children or ():
        if run.type == "code_inline":
            yield nodes.literal("", run.content)
        else:
            yield nodes.Text(run.content if run.type == "text" else words_of(run))


def _index(document: nodes.document, page: Page, index: Index) -> None:
    environment = document.settings.env
    environment.metadata[environment.docname]["orphan"] = ""  # the menu lists it, not a toctree
    if page in index.unsearched:
        environment.metadata[environment.docname]["nosearch"] = ""
    if page is index.glossary:
        entries = [("single", n, t.anchor, "main", None) for t in index.terms for n in t.names]
        document += addnodes.index(entries=entries)
    if page.address.startswith("reference/"):
        for name in index.library.descendants():
            called = name.kind in ("class", "function", "method")
            if name.address == page.address and called and name.path in page.anchors:
                environment.domains["py"].note_object(name.path, name.kind, name.path)


def _passages(section: _Section) -> Iterator[tuple[str, tuple[str, str]]]:
    """By anchor, the title and the prose of a section and of each entry in it, to be quoted."""
    body, *entries = _ENTRY.split(_UNQUOTED.sub(" ", section.body))
    yield section.anchor, (words_of(section.title or ""), words_of(body))
    for anchor, entry in zip(entries[::2], entries[1::2], strict=True):
        title, _, words = entry.partition("</dt>")
        yield anchor, (words_of(title), words_of(words))
