"""Handing freed memory back to the system."""

import contextlib
import ctypes
import sys

_M_ARENA_MAX = -8


def trim() -> None:
    """Give back what glibc keeps of freed arrays, for each thread, in case it needs it again."""
    _glibc("malloc_trim", 0)


def share_one_heap() -> None:
    """From now on, let new threads reuse what others have freed, and keep no store of their own.

    This holds for the whole process, so it is for a command and not for the library.
    """
    _glibc("mallopt", _M_ARENA_MAX, 1)


def _glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError, OSError):  # Other C libraries have no such call.
            getattr(ctypes.CDLL(None), function)(*arguments)
