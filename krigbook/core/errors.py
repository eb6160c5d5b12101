"""The library's one error and one warning."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the way out."""


class KrigbookWarning(UserWarning):
    """Something doubtful but usable. Reports repeat these."""


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn(message: str) -> None:
    """Issue a `KrigbookWarning` that points at the caller's own line."""
    held = _held.get()
    if held is not None:
        if message not in held:
            held.append(message)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("krigbook.", "functools")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, KrigbookWarning, stacklevel=level)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Gather the messages given to `warn` instead of issuing them; the caller passes them on.

    Unlike `warnings.catch_warnings`, this is safe while other threads run.
    """
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def listing(items: Iterable[object], most: int = 6) -> str:
    """Items as words for a message.

    >>> listing([3, 5, 8]), listing(range(9), most=2)
    ('3, 5 and 8', '0, 1 and 7 more')
    """
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
