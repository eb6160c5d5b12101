"""`krigbook course`: the notebooks in JupyterLab, or as a book."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from krigbook.cli import terminal
from krigbook.core.errors import InputError, listing

DEFAULT_FOLDER = Path("krigbook-course")


def course(
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DIR]", help=f"Your copy of the course [default: {DEFAULT_FOLDER}]."
        ),
    ] = None,
    html: Annotated[
        Path | None,
        typer.Option(
            metavar="BOOK",
            help="Write the course and the manual as an offline site in this folder instead, "
            "from DIR if it is given.",
        ),
    ] = None,
    copy_only: Annotated[
        bool, typer.Option("--copy-only", help="Copy the notebooks, and start nothing.")
    ] = False,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="JupyterLab's port.")] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the address, and open no browser.")
    ] = False,
) -> None:
    """Open the course in JupyterLab, in a folder of your own.

    Run it again to carry on: a file that is already there is never overwritten. After an
    upgrade, it adds the new chapters.
    """
    from krigbook.course import lab, materials

    if html is not None:
        if copy_only or port is not None:
            raise InputError("--html only writes a book. Leave out --copy-only and --port.")
        _write_book(folder or materials.original(), html)
        return
    folder = folder or DEFAULT_FOLDER
    added, kept = materials.copy_to(folder)
    news = f"{len(added)} file{'s' * (len(added) != 1)} added" if added else "nothing to add"
    terminal.say(f"The course is in {folder} ({news}).")
    if len(added) < len(materials.files_in(materials.original())):
        _say_what_is_new(added, materials.contents_in(folder))
    if kept:
        terminal.say(
            f"Kept your version of {listing(kept)}. "
            "For a fresh copy of a file, rename yours and run this command again."
        )
    if not copy_only:
        terminal.say("Starting JupyterLab. To stop it, press Ctrl-C twice here.")
        lab.serve(folder, port=port, browser=not no_browser)


def _say_what_is_new(added: list[str], contents: str) -> None:
    from krigbook.course import materials

    numbers = [number for name in added if (number := materials.number_of(name))]
    chapters = [number for number in numbers if not number.isalpha()]
    appendices = [number for number in numbers if number.isalpha()]
    news = [
        f"{one if len(found) == 1 else several} {listing(found, most=len(found))}"
        for found, one, several in (
            (chapters, "chapter", "chapters"),
            (appendices, "appendix", "appendices"),
        )
        if found
    ]
    if news:
        terminal.say(f"New in your folder: {'; '.join(news)}.")
    if contents in added and contents != materials.CONTENTS:
        terminal.say(f"Your contents page is as you left it. {contents} lists the whole course.")


def _write_book(source: Path, out: Path) -> None:
    from krigbook.course import edition
    from krigbook.report import folder

    # Writing replaces whatever krigbook last wrote in a folder, and a report is not ours to drop.
    if (out / "report.html").exists():
        raise InputError(f"{out} holds a report. Choose another folder with --html.")
    with _in_the_books_words():
        folder.check(out, ["index.html"])
    files = edition.build(source)
    with _in_the_books_words():
        folder.write(out, files)
    pages = sum(name.endswith(".html") for name in files)
    terminal.say(f"The book has {pages} pages. Open {out / 'index.html'} in a browser.")
    if not edition.is_full():
        terminal.say(
            "This is the plain book. For the sidebar, the search, the manual and the reference, "
            'install the extra (pip install "krigbook[book]") and run this command again.'
        )


@contextmanager
def _in_the_books_words() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = str(error).replace("--out", "--html").replace("The report", "The book")
        raise InputError(message) from error
