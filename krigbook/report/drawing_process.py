"""The drawing process of `krigbook.report.drawing`: sketches come in, and panels go out."""

from __future__ import annotations

import gc
import importlib
import os
import pickle
import sys

from krigbook.core import memory
from krigbook.core.errors import holding_warnings
from krigbook.report.drawing import Reply, load_xarray_alone
from krigbook.report.lean_holoviews import load_holoviews_lean


def serve(printed: bool) -> None:
    """Answer each request on the standard input, until that is closed."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A stray print must not pass for a reply.
    gc.disable()
    load_xarray_alone()
    load_holoviews_lean()
    for module in ("report.panels", "plots.maps", *["report.pdf.charts"] * printed):
        importlib.import_module(f"krigbook.{module}")
    gc.freeze()
    while True:
        try:
            request = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        pickle.dump(_answer(request), replies)
        replies.flush()
        # Once for each figure, and only among its own objects.
        gc.collect()
        gc.freeze()
        memory.trim()


def _answer(request: bytes) -> Reply:
    from krigbook.report import panels

    try:
        function, arguments = pickle.loads(request)
        with holding_warnings() as messages:
            return getattr(panels, function)(*arguments), messages
    except Exception:  # The caller then draws it, and meets any real fault with its traceback.
        return None


if __name__ == "__main__":
    serve("--printed" in sys.argv)
