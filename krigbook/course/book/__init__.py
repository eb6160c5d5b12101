"""The course as a book for a browser, made from the outputs that its notebooks store.

Notebooks, the manual and docstrings all become one kind of `page`, in JupyterLab's Markdown.
`plain` puts the course's pages in a bare template. `full` adds the manual and the reference, and
hands them all to Sphinx.
"""

from importlib.util import find_spec
from pathlib import Path


def has_extra() -> bool:
    """Whether the extra `book` is installed, without which there is only the plain book."""
    return all(find_spec(name) for name in ("sphinx", "pydata_sphinx_theme"))


def build(source: Path) -> dict[str, bytes]:
    """The files, by name, of the best book that can be made here of the notebooks in `source`."""
    if has_extra():
        from krigbook.course.book.full import build as pages
    else:
        from krigbook.course.book.plain import build as pages
    return pages(source)
