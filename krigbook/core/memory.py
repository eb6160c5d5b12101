"""Handing freed memory back to the system."""

import contextlib
import ctypes
import sys


def trim() -> None:
    """Give back what glibc keeps of freed arrays, for each thread, in case it needs it again."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError, OSError):  # Other C libraries have no such call.
            ctypes.CDLL(None).malloc_trim(0)
