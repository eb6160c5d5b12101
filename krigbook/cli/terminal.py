"""What the commands show while they work: plain lines, warnings and progress bars."""

import contextlib
import re
import shutil
import sys
import textwrap
import time
import warnings
from collections.abc import Iterator
from typing import Any

import typer

from krigbook.core import progress
from krigbook.core.errors import KrigbookWarning

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_LONG_STEP_SECONDS = 2.0


def say(text: str = "", *, err: bool = False) -> None:
    """Print text, wrapped on a terminal. Control characters from a user's file are spelt out."""
    text = _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
    stream = sys.stderr if err else sys.stdout
    if stream.isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        text = "\n".join(
            textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
            for line in text.split("\n")
        )
    typer.echo(text, file=stream)


def show_warnings_plainly() -> None:
    """Show each `KrigbookWarning` as its message alone, with no file name or line of source."""
    others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, KrigbookWarning):
            say(f"Warning: {message}", err=True)
        else:
            others(message, category, *where, **more)

    warnings.simplefilter("default", KrigbookWarning)
    warnings.showwarning = show


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """Show long steps as bars on a terminal, and as one line each in a log."""
    with _bars() if sys.stderr.isatty() else progress.listening(_log_lines()):
        yield


def _log_lines() -> progress.Listener:
    starts: dict[str, float] = {}

    def listen(label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if now - starts.setdefault(label, now) > _LONG_STEP_SECONDS and done < total:
            say(f"{label}: {done} of {total}", err=True)
            starts[label] = now + 5 * _LONG_STEP_SECONDS
        elif done == total:
            del starts[label]

    return listen


@contextlib.contextmanager
def _bars() -> Iterator[None]:
    from rich import progress as rich
    from rich.console import Console

    bars = rich.Progress(
        rich.SpinnerColumn(),
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    )
    tasks: dict[str, rich.TaskID] = {}

    def listen(label: str, done: int, total: int) -> None:
        if label not in tasks:
            tasks[label] = bars.add_task(label)
        bars.update(tasks[label], completed=done, total=total)
        if done == total:
            bars.remove_task(tasks.pop(label))

    with bars, progress.listening(listen):
        yield
