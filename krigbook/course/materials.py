"""Where the course's notebooks are, and a learner's own copy of them."""

from __future__ import annotations

import itertools
import os
import re
from pathlib import Path
from typing import NamedTuple

from krigbook.core.errors import InputError

CONTENTS = "contents.ipynb"


class Copy(NamedTuple):
    """What `copy_to` did: the files it added, and those it left because they differ."""

    added: list[str]
    kept: list[str]


def original() -> Path:
    """The course's folder: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "notebooks", package.parent / "notebooks"):
        if (folder / CONTENTS).is_file():
            return folder
    raise InputError("The notebooks are missing from this installation. Install krigbook again.")


def manual() -> Path:
    """The folder of the manual's pages, which is shipped beside the course's."""
    folder = original().with_name("docs")
    if not (folder / "README.md").is_file():
        raise InputError("The manual is missing from this installation. Install krigbook again.")
    return folder


def files_in(folder: Path) -> list[str]:
    """The relative names of a course's files, without checkpoints and other hidden ones."""
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(n.as_posix() for n in names if not any(p[0] in "._" for p in n.parts))


def number_of(name: str) -> str | None:
    """What a chapter or an appendix is called for short, or None for any other file.

    >>> [number_of(n) for n in ("01b_x.ipynb", "appendices/c_x.ipynb", "solutions/04_x.ipynb")]
    ['1b', 'C', None]
    """
    if chapter := re.fullmatch(r"(\d\d)([a-z]?)_[^/]*\.ipynb", name):
        return f"{int(chapter[1])}{chapter[2]}"
    appendix = re.fullmatch(r"appendices/([a-z])_[^/]*\.ipynb", name)
    return appendix[1].upper() if appendix else None


def contents_pages(folder: Path) -> list[str]:
    """A folder's contents pages, oldest first. Each upgrade that brings chapters adds one."""
    found = (re.fullmatch(r"contents(?:_(\d+))?\.ipynb", p.name) for p in folder.glob("*.ipynb"))
    return [match[0] for match in sorted(filter(None, found), key=lambda m: int(m[1] or 1))]


def contents_in(folder: Path) -> str:
    """The contents page to open: the first that lists today's whole course, or else the newest."""
    return _complete_contents(folder) or [CONTENTS, *contents_pages(folder)][-1]


def copy_to(folder: Path) -> Copy:
    """Add to `folder` each file of the course that it lacks. Nothing there is ever changed.

    If its contents page leaves chapters out, today's is added beside it under another name.
    """
    source, done = original(), Copy([], [])
    if folder.resolve() != source and folder.resolve().is_relative_to(source):
        raise InputError(f"{folder} is inside the course's own folder. Choose one outside it.")
    try:
        for name in files_in(source):
            content, target = (source / name).read_bytes(), folder / name
            if not os.path.lexists(target):
                _create(target, content)
                done.added.append(name)
            elif not target.is_file() or target.read_bytes() != content:
                done.kept.append(name)
        if _complete_contents(folder) is None:
            names = (f"contents_{number}.ipynb" for number in itertools.count(2))
            name = next(name for name in names if not os.path.lexists(folder / name))
            _create(folder / name, (source / CONTENTS).read_bytes())
            done.added.append(name)
    except OSError as error:
        raise InputError(
            f"The course cannot be copied to {folder} ({error.strerror}: {error.filename}). "
            "Name a folder that you can write in."
        ) from error
    return done


def _complete_contents(folder: Path) -> str | None:
    wanted = _linked(original() / CONTENTS)
    return next((n for n in contents_pages(folder) if wanted <= _linked(folder / n)), None)


def _linked(contents: Path) -> set[str]:
    try:
        text = contents.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return set()
    return set(re.findall(r"\]\(([^()#\s]+\.ipynb)", text))


def _create(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except BaseException:
        # The next run would take half a file for the learner's work. Windows removes no open file.
        path.unlink()
        raise
