"""Each figure of a report is drawn once, and where it pays in a second process.

Loading HoloViews and drawing take half as long as a usual report's calculation, and hold the
interpreter's lock throughout. So a command starts `ahead` a process that loads them at once, and
draws each `Sketch` while the calculation goes on. What that process cannot draw is drawn here.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any

from krigbook.core import memory
from krigbook.core.errors import warn
from krigbook.core.parallel import cores
from krigbook.report.blocks import Figure, Panel, Runtime, Section, Shown, Sketch

Reply = tuple[Any, list[str]] | None
"""What a call gave, and its warnings; None if it failed."""

_MODULE = "krigbook.report.drawing_process"
# A larger call costs more in memory, for its copies, than it saves in time.
_MOST_BYTES = 30_000_000
_current: ContextVar[Drawings | None] = ContextVar("drawings", default=None)


class _Process:
    """The other end of `krigbook.report.drawing_process`. It ends when its input is closed."""

    def __init__(self, printed: bool) -> None:
        settings = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        settings |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        settings["MALLOC_MMAP_THRESHOLD_"] = "2000000"  # glibc then gives large arrays back.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", _MODULE, *["--printed"] * printed],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | settings,
        )
        self._queue = ThreadPoolExecutor(1)

    def submit(self, function: str, *arguments: object) -> Future[Reply] | None:
        """The reply to a call of `report.panels`; None if it is too large or cannot be sent."""
        request, sizes = (function, arguments), []
        try:
            rest = pickle.dumps(request, 5, buffer_callback=lambda b: sizes.append(b.raw().nbytes))
            if len(rest) + sum(sizes) > _MOST_BYTES:
                return None
            return self._queue.submit(self._ask, pickle.dumps(request, 5))
        except (pickle.PicklingError, TypeError, AttributeError):
            return None

    def _ask(self, request: bytes) -> Reply:
        assert self._child.stdin is not None and self._child.stdout is not None
        try:
            pickle.dump(request, self._child.stdin)
            self._child.stdin.flush()
            return pickle.load(self._child.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._child.kill()
            return None

    def close(self) -> None:
        self._child.kill()
        self._queue.shutdown(cancel_futures=True)
        with contextlib.suppress(OSError), self._child:  # This closes its pipes, and waits.
            pass


def _answered(reply: Future[Reply] | None, function: str, *arguments: object) -> Any:
    """What the drawing process replied to this call of `report.panels`; or else the call, here."""
    if reply is not None and (answer := reply.result()) is not None:
        for message in answer[1]:
            warn(message)
        return answer[0]
    from krigbook.report import panels

    return getattr(panels, function)(*arguments)


class Drawings:
    """The panels of a report's figures, with their pictures if it is `printed`.

    A part that stands in two figures is drawn once, at the size that suits the first.
    """

    def __init__(self, printed: bool = False, process: _Process | None = None) -> None:
        self.printed, self._process = printed, process
        # Holding each part keeps its id from being reused.
        self._begun: dict[int, tuple[Shown | Sketch, int, Future[Reply] | None]] = {}
        self._done: dict[int, list[Panel]] = {}
        self._runtime = None if process is None else process.submit("runtime")

    def begin(self, *sections: Section) -> None:
        """Hand the sections' figures to the drawing process, if there is one."""
        for block in (block for s in sections if not s.notebook_only for block in s.blocks):
            if isinstance(block, Figure):
                self._begin(block)

    def _begin(self, figure: Figure) -> None:
        parts = figure.parts
        for part in (part for part in parts if id(part) not in self._begun):
            reply = None
            if self._process is not None and isinstance(part, Sketch):
                reply = self._process.submit("draw_part", part, len(parts), self.printed)
            self._begun[id(part)] = part, len(parts), reply

    def panels(self, figure: Figure) -> list[Panel]:
        """The figure's panels, once they are drawn."""
        self._begin(figure)
        for key in map(id, figure.parts):
            if key not in self._done:
                self._done[key] = self._finish(*self._begun[key])
        return [panel for part in figure.parts for panel in self._done[id(part)]]

    def _finish(self, part: Shown | Sketch, parts: int, reply: Future[Reply] | None) -> list[Panel]:
        return _answered(reply, "draw_part", part, parts, self.printed)

    def runtime(self) -> Runtime:
        """Bokeh's part of the page, which this process then need not load Bokeh for."""
        return _answered(self._runtime, "runtime")

    def release(self) -> None:
        """End the drawing process, and so free its memory."""
        if self._process is not None:
            self._process.close()
            self._process = self._runtime = None


def load_xarray_alone() -> None:
    """Load xarray without dask and pint, which it would load to ask if an array is theirs.

    It remembers that they are not there, so this is for a process that holds no such array.
    """
    unloaded = [name for name in ("dask", "pint") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(unloaded))  # type: ignore[arg-type]
    try:
        import xarray as xr

        xr.DataArray([0.0], coords={"x": [0.0]})
    finally:
        for name in unloaded:
            del sys.modules[name]


@contextlib.contextmanager
def ahead(printed: bool) -> Iterator[None]:
    """Within this block, a second process draws the figures of a report.

    There is none on one core, or where HoloViews is loaded already and so less is to be gained.
    """
    process = None
    if cores() > 1 and "holoviews" not in sys.modules:
        memory.share_one_heap()
        with contextlib.suppress(OSError):
            process = _Process(printed)
    token = _current.set(drawings := Drawings(printed, process))
    try:
        if process is not None:
            load_xarray_alone()
        yield
    finally:
        _current.reset(token)
        drawings.release()


def begin(section: Section) -> Section:
    """Start on the figures of a section while later ones are being computed. Gives it back."""
    if (drawings := _current.get()) is not None:
        drawings.begin(section)
    return section


def for_report(printed: bool) -> Drawings:
    """The drawings that `ahead` has begun, if they will serve; or else new ones."""
    begun = _current.get()
    return begun if begun is not None and begun.printed >= printed else Drawings(printed)
