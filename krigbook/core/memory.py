"""Handing freed memory back to the system."""

import contextlib
import ctypes
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def trim() -> None:
    """Give back what glibc keeps of freed arrays, for each thread, in case it needs it again."""
    _glibc("malloc_trim", 0)


def be_thrifty() -> None:
    """From now on, let new threads reuse what others have freed, and give large arrays back.

    This holds for the whole process, so it is for a command and not for the library.
    """
    _glibc("mallopt", _M_ARENA_MAX, 1)
    _glibc("mallopt", _M_MMAP_THRESHOLD, 6_000_000)
    _glibc("mallopt", _M_TRIM_THRESHOLD, 32_000_000)


def _glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError, OSError):  # Other C libraries have no such call.
            getattr(ctypes.CDLL(None), function)(*arguments)
