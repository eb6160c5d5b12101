"""Folders of notebooks for the tests of `krigbook course`, and what a written book links to."""

import posixpath
import re
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook

from krigbook.cli import main
from krigbook.course import materials


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["course", *map(str, arguments)])
    return stop.value.code


def write(folder, notebooks):
    """Write each list of cells as the notebook of its name. A string is a Markdown cell."""
    for name, cells in notebooks.items():
        path = folder / f"{name}.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
        nbformat.write(new_notebook(cells=cells), path)
    return folder


def first_release(folder):
    """The first release's files, with a learner's words in them, and its form of contents page."""
    chapters = sorted(path.stem for path in materials.original().glob("[01][0-9]_*.ipynb"))[:16]
    rows = "".join(f"| [{name}]({name}.ipynb) | 60 |\n" for name in chapters)
    table = f"# Course\n\n| chapter | minutes |\n| - | - |\n| **All of it** | |\n{rows}"
    names = [*chapters, *(f"solutions/{name}" for name in chapters)]
    return write(folder, {"contents": [table], **{name: ["# My work"] for name in names}})


def contents_of(folder):
    return {name: (folder / name).read_bytes() for name in materials.files_in(folder)}


class Tags(HTMLParser):
    """Each tag of a page with its attributes, and the ids among them."""

    def __init__(self, content):
        super().__init__()
        self.all = []
        self.feed(content.decode())
        self.ids = [attributes["id"] for _, attributes in self.all if "id" in attributes]

    def handle_starttag(self, tag, attributes):
        self.all.append((tag, dict(attributes)))

    def named(self, name):
        return [attributes for tag, attributes in self.all if tag == name]


def parsed(files):
    return {name: Tags(content) for name, content in files.items() if name.endswith(".html")}


def broken(files, pages):
    """The links to no file or no anchor of a book, and whatever it would load from elsewhere."""
    found = []
    for name, page in pages.items():
        for tag, attributes in page.all:
            for address in filter(None, map(attributes.get, ("href", "src", "action"))):
                link = urlsplit(address)
                if link.scheme == "data" or (tag == "a" and re.match("https?:|mailto:", address)):
                    continue
                path = posixpath.join(posixpath.dirname(name), unquote(link.path))
                target = posixpath.normpath(path) if link.path else name
                places = ["", *pages[target].ids] if target in pages else [""]
                there = link.fragment in places or unquote(link.fragment) in places
                if link.netloc or target not in files or not there:
                    found.append((name, address))
    return found
