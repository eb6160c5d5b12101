"""Markdown as HTML, with its formulas as MathML, which browsers draw by themselves."""

from __future__ import annotations

import html
import re
import threading
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any
from urllib.parse import urlsplit

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexer import Lexer
from pygments.lexers import TextLexer, get_lexer_by_name
from pygments.util import ClassNotFound

from krigbook.core.errors import warn

COLOURING = HtmlFormatter(style="friendly", wrapcode=True)
# The book and the kit are made side by side, and parser and lexers set themselves up on first use.
_ONE_AT_A_TIME = threading.RLock()
_FUNCTION = re.compile(
    r"<mi>(?P<name>log|ln|exp|sinh?|cosh?|tanh?)</mi>(?=(?P<bracket><mo[^>]*>&#x00028;)?)"
)


def to_html(markdown: str) -> str:
    """Render Markdown, with each link to a notebook turned to that notebook's page.

    >>> to_html("[next](04_kriging.ipynb#Summary)")
    '<p><a href="04_kriging.html#Summary">next</a></p>\\n'
    """
    tokens = parse(markdown)
    for token in walk(tokens):
        if token.type == "link_open":
            target = urlsplit(str(token.attrs["href"]))
            if not target.netloc and target.path.endswith(".ipynb"):
                token.attrs["href"] = target._replace(path=page_of(target.path)).geturl()
    return render(tokens)


def parse(markdown: str) -> list[Token]:
    """Markdown as tokens, which can be changed before they are rendered."""
    with _ONE_AT_A_TIME:
        return _parser().parse(markdown)


def render(tokens: Sequence[Token]) -> str:
    """Tokens as HTML."""
    with _ONE_AT_A_TIME:
        return _parser().renderer.render(tokens, _parser().options, {})


def walk(tokens: Sequence[Token]) -> Iterator[Token]:
    """Each block, followed by the words, links and pictures in it."""
    for token in tokens:
        yield token
        if token.type == "inline":
            yield from token.children or ()


def page_of(notebook: str) -> str:
    """The name of a notebook's page in the book. The contents are its front page."""
    return re.sub(r"(^|/)contents\.html$", r"\1index.html", notebook.removesuffix("ipynb") + "html")


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"xhtmlOut": False}).enable(["table", "strikethrough"])
    for kind in ("fence", "code_block"):
        parser.add_render_rule(kind, lambda _, tokens, at, *rest: _code(tokens[at]))
    parser.use(dollarmath_plugin, double_inline=True, allow_labels=False, renderer=_formula)
    parser.use(amsmath_plugin, renderer=lambda tex: _formula(tex, {"display_mode": True}))
    # JupyterLab's own rule, so that one link to a heading serves both.
    return parser.use(anchors_plugin, max_level=4, slug_func=lambda text: text.replace(" ", "-"))


def _code(block: Token) -> str:
    language = "pycon" if block.content.startswith(">>>") else block.info.strip()
    return highlight(block.content, _lexer(language), COLOURING)


@cache
def _lexer(language: str) -> Lexer:
    try:
        return get_lexer_by_name(language or "text")
    except ClassNotFound:
        return TextLexer()


def _formula(tex: str, options: dict[str, Any]) -> str:
    display = "block" if options.get("display_mode") else "inline"
    try:
        # latex2mathml lays out `align*`, but not its twin `aligned`.
        mathml = convert(tex.replace("{aligned}", "{align*}"), display=display)
    except Exception:  # its errors share no base class
        mathml = "\\"
    if re.search(r"\\[A-Za-z]|^\\$", mathml):
        warn(f"The formula {tex.strip()!r} cannot be typeset, so the book shows its source.")
        return f"<code>{html.escape(tex)}</code>"
    return _FUNCTION.sub(_spaced, mathml)


def _spaced(function: re.Match[str]) -> str:
    """Browsers put no space round a function's name, so "log a" would read "loga"."""
    after = "0" if function["bracket"] else "0.17em"
    return f'<mo lspace="0.17em" rspace="{after}">{function["name"]}</mo>'
