"""The glossary's tables as a list of terms, and a link to each from its first mention on a page."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from markdown_it.token import Token

from krigbook.course.book.page import Page, link, raw, text, words_of

# These have an everyday meaning too, so they are linked only where the text stresses them.
_EVERYDAY = frozenset(
    {"field", "node", "range", "support", "survey", "threshold", "trend", "zone", "substitution"}
    | {"sample", "site", "chain", "draw", "cell", "block", "class", "scan", "unit", "weight"}
    | {"distribution", "density", "grid", "release", "background"}
)


class Term(NamedTuple):
    """An entry of the glossary, under each of the `names` that it goes by."""

    names: list[str]
    anchor: str
    meaning: str


def arrange(glossary: Page, chapters: Mapping[str, Page]) -> list[Term]:
    """Make a list of definitions of each table of terms, with links to `chapters` by number."""
    tokens: list[Token] = []
    terms: list[Term] = []
    for table in _blocks(glossary.tokens):
        rows = _rows(table)
        headers = [cell.content for cell in rows[0]] if rows else []
        if headers[:1] != ["term"] or "meaning" not in headers:
            tokens += table
            continue
        tokens.append(raw('<dl class="terms">'))
        for row in rows[1:]:
            cells = dict(zip(headers, row, strict=True))
            name, meaning = cells.pop("term"), cells.pop("meaning")
            anchor = "term-" + re.sub(r"\W+", "-", words_of(name).lower()).strip("-")
            terms.append(Term(words_of(name).split(", "), anchor, words_of(meaning)))
            notes = [_note(glossary, *cell, chapters) for cell in cells.items() if cell[1].content]
            tokens += [raw(f'<div id="{anchor}"><dt>'), name, raw("</dt><dd>"), meaning]
            tokens.append(raw(f" <small>{' · '.join(notes)}</small></dd></div>\n"))
        tokens.append(raw("</dl>\n"))
    glossary.tokens = tokens
    return terms


def link_terms(page: Page, glossary: Page, terms: list[Term]) -> None:
    """Link the first mention of each term, with its meaning to show under the pointer."""
    named = {name.lower(): (name, term) for term in terms for name in term.names}
    # An acronym is matched in capitals only, and the longest name first.
    names = sorted((name for name, _ in named.values()), key=len, reverse=True)
    choices = (f"(?i:{re.escape(n)})" if n[1:].islower() else re.escape(n) for n in names)
    pattern = re.compile(rf"(?<![\w/.-])({'|'.join(choices)})s?(?![\w/-])")
    seen: set[str] = set()

    def rewrite(run: Token, before: Token | None) -> list[Token]:
        stressed = before is not None and before.type in ("em_open", "strong_open")
        pieces, done = [], 0
        for found in pattern.finditer(run.content if run.type == "text" else ""):
            name, term = named.get(found[1].lower(), ("", None))
            meant = name not in _EVERYDAY or (stressed and found[0] == run.content)
            if term and meant and term.anchor not in seen:
                seen.add(term.anchor)
                href = page.link_to(glossary.address, term.anchor)
                tip = {"class": "term", "title": term.meaning, "data-bs-toggle": "tooltip"}
                pieces += [text(run.content[done : found.start()])]
                pieces += link(text(found[0]), href, tip)
                done = found.end()
        return [*pieces, text(run.content[done:])] if pieces else [run]

    if terms:
        page.rewrite_prose(rewrite)


def _blocks(tokens: list[Token]) -> Iterator[list[Token]]:
    """The tokens of each table together, and of what lies between the tables."""
    start = 0
    for at, token in enumerate(tokens):
        if token.tag == "table":
            end = at + (token.type == "table_close")
            yield tokens[start:end]
            start = end
    yield tokens[start:]


def _rows(table: list[Token]) -> list[list[Token]]:
    rows: list[list[Token]] = []
    for token in table:
        if token.type == "tr_open":
            rows.append([])
        elif token.type == "inline" and rows:
            rows[-1].append(token)
    return rows


def _note(glossary: Page, header: str, cell: Token, chapters: Mapping[str, Page]) -> str:
    def linked(number: str) -> str:
        name = f"{'appendix' if number.isalpha() else 'chapter'} {html.escape(number)}"
        if number not in chapters:
            return name
        return f'<a href="{html.escape(glossary.link_to(chapters[number].address))}">{name}</a>'

    if header == "chapter":
        return ", ".join(map(linked, words_of(cell).split(", ")))
    return f"{html.escape(header)}: <i>{html.escape(words_of(cell))}</i>"
