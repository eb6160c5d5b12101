"""Everything that `krigbook course --html` writes: the book, and the trainer's kit beside it."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from krigbook.core.errors import InputError, warn
from krigbook.course import kit


def is_full() -> bool:
    """Whether the extra `book` is installed, without which there is only the plain book."""
    return all(find_spec(name) for name in ("sphinx", "pydata_sphinx_theme"))


def build(source: Path) -> dict[str, bytes]:
    """The files, by name, of the best book that can be made here of the notebooks in `source`."""
    # Typst sets the PDF outside Python, so the book can be written meanwhile.
    with ThreadPoolExecutor(1) as pool:
        making = pool.submit(kit.build, source)

        @cache
        def for_trainers() -> dict[str, bytes]:
            try:
                return making.result()
            except InputError as error:
                warn(f"The book has no slides and no PDF. {error}")
                return {}

        if is_full():
            from krigbook.course.book.full import build as book
        else:
            from krigbook.course.book.plain import build as book
        return book(source, for_trainers) | for_trainers()
