"""The order and the parts of the course and of the manual, as their contents pages give them."""

from __future__ import annotations

import posixpath
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import nbformat
from markdown_it.token import Token

from krigbook.core.errors import InputError
from krigbook.course import materials, prose


class Part(NamedTuple):
    """A heading of a contents page, and the files under it in order."""

    title: str
    names: list[str]


def notebook(path: Path) -> nbformat.NotebookNode:
    """Read a notebook, or say that it cannot be read."""
    try:
        found = nbformat.read(path, as_version=4)
        # Jupyter opens a notebook with small faults, but these two every cell must have.
        if not all(cell.cell_type and isinstance(cell.source, str) for cell in found.cells):
            raise ValueError("a cell has no text")
    except (ValueError, AttributeError, TypeError, OSError, nbformat.ValidationError) as error:
        raise InputError(
            f"{path} cannot be read as a notebook. Mend it, or move it out of the folder."
        ) from error
    return found


def parts(source: Path) -> list[Part]:
    """The course in `source`, without its solutions. What its contents leave out comes last."""
    contents = source / materials.contents_in(source)
    if not contents.is_file():
        raise InputError(
            f"{source} holds no course: {materials.CONTENTS} is not there. "
            "Leave the folder out to use the original notebooks."
        )
    cells = [cell.source for cell in notebook(contents).cells if cell.cell_type == "markdown"]
    files = [name for name in materials.files_in(source) if name.endswith(".ipynb")]
    apart = {*materials.contents_pages(source), *(n for n in files if n.startswith("solutions/"))}
    names = [name for name in files if name not in apart]
    found = listed("\n\n".join(cells), names)
    more: dict[str, list[str]] = {"More chapters": [], "Appendices": [], "Other notebooks": []}
    for name in sorted(set(names).difference(*(part.names for part in found))):
        chapter = "Appendices" if "/" in name else "More chapters"
        more[chapter if materials.number_of(name) else "Other notebooks"].append(name)
    if not found:
        more = {"Chapters": more.pop("More chapters"), **more}
    return found + [Part(title, rest) for title, rest in more.items() if rest]


def listed(markdown: str, names: Collection[str]) -> list[Part]:
    """The parts of a contents page. Each of `names` belongs to the first part that links it.

    >>> listed("[b](b.md)\\n## One\\n[a](a.md) [b](b.md)\\n## Two\\n[a](a.md)", ["a.md", "b.md"])
    [Part(title='One', names=['a.md', 'b.md'])]
    """
    tokens, left = prose.parse(markdown), set(names)
    found: list[Part] = []
    for at, token in enumerate(tokens):
        if token.type == "inline" and _opens_a_part(tokens, at):
            words = (child.content for child in token.children or ())
            found.append(Part("".join(words), []))
        for link in (child for child in token.children or () if child.type == "link_open"):
            name = posixpath.normpath(unquote(urlsplit(str(link.attrs["href"])).path))
            if found and name in left:
                found[-1].names.append(name)
                left.remove(name)
    return [part for part in found if part.names]


def _opens_a_part(tokens: list[Token], at: int) -> bool:
    """A part opens with a heading or, in the first release, with a row of the table in bold."""
    text = tokens[at].content
    in_bold = text.startswith("**") and text.endswith("**") and "](" not in text
    return tokens[at - 1].tag == "h2" or (in_bold and tokens[at - 2].type == "tr_open")
