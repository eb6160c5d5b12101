"""`krigbook course`: the notebooks in JupyterLab, or as a book."""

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
            help="Write an offline book to this folder instead, from DIR if it is given.",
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

    Run it again to carry on: a file that is already there is never overwritten.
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
    if kept:
        terminal.say(
            f"Kept your version of {listing(kept)}. "
            "For a fresh copy of a file, rename yours and run this command again."
        )
    if not copy_only:
        terminal.say("Starting JupyterLab. To stop it, press Ctrl-C twice here.")
        lab.serve(folder, port=port, browser=not no_browser)


def _write_book(source: Path, out: Path) -> None:
    from krigbook.course import book
    from krigbook.report import folder

    # Writing replaces whatever krigbook last wrote in a folder, and a report is not ours to drop.
    if (out / "report.html").exists():
        raise InputError(f"{out} holds a report. Choose another folder with --html.")
    files = book.build(source)
    try:
        folder.write(out, files)
    except InputError as error:
        message = str(error).replace("--out", "--html").replace("The report", "The book")
        raise InputError(message) from error
    terminal.say(f"The book has {len(files) - 1} pages. Open {out / 'index.html'} in a browser.")
