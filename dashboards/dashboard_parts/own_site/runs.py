"""Each report is made by a process of its own. A few run at once, and the rest wait in line."""

from __future__ import annotations

import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dashboard_parts.own_site import worker
from dashboard_parts.own_site.entries import Filled
from dashboard_parts.own_site.messages import Message
from krigbook.core.advice import Advice
from krigbook.core.parallel import cores

AT_ONCE = max(2, cores() // 2)

_START = "from krigbook.server import apps; apps.part('own_site.worker').main()"
_FAULT = (
    "The calculation stopped unexpectedly. The server may have run out of memory; otherwise this "
    "is a fault in krigbook, and the server's terminal has the details."
)
_line: list[Run] = []
_turn = threading.Condition()


@dataclass(frozen=True)
class Answer:
    """The report's conclusion as plain blocks, and every one of its warnings."""

    title: str
    subtitle: str
    blocks: list[dict[str, Any]]
    warnings: list[Message]


class Run:
    """One report on copies of `files`, in a new folder within `parent`.

    `changed` is called, from another thread, whenever there is news: a `place` in the line, more
    `progress`, and at last an `answer` or a `problem`.
    """

    def __init__(
        self, filled: Filled, files: Sequence[Path], parent: Path, changed: Callable[[], None]
    ) -> None:
        self.settings = filled.toml()
        self.folder = Path(tempfile.mkdtemp(prefix="run-", dir=parent))
        self.place = 0
        self.progress: dict[str, tuple[int, int]] = {}
        self.answer: Answer | None = None
        self.problem: Message | None = None
        self._job, self._files, self._changed = filled.job, files, changed
        self._process: subprocess.Popen[bytes] | None = None
        self._is_discarded = False
        with _turn:
            _line.append(self)
        self._thread = threading.Thread(target=self._work, name="krigbook-run", daemon=True)
        self._thread.start()

    @property
    def is_working(self) -> bool:
        return self.answer is None and self.problem is None

    def discard(self) -> None:
        """Stop the process if there is one, and remove the copies and the report."""
        with _turn:
            self._is_discarded = True
            if self._process is not None:
                _kill(self._process)
            _turn.notify_all()
        self._thread.join(5)
        shutil.rmtree(self.folder, ignore_errors=True)

    def _work(self) -> None:
        try:
            if self._wait() and (process := self._start()):
                self._follow(process)
                self._conclude()
        except (OSError, ValueError):
            if not self._is_discarded:
                logging.getLogger("krigbook").exception("A report could not be made.")
                self.problem = Message(_FAULT)
        finally:
            with _turn:
                _line.remove(self)
                _turn.notify_all()
            if self.answer is None:
                shutil.rmtree(self.folder, ignore_errors=True)
            self._changed()

    def _wait(self) -> bool:
        with _turn:
            while not self._is_discarded:
                self.place = max(_line.index(self) + 1 - AT_ONCE, 0)
                self._changed()
                if not self.place:
                    return True
                _turn.wait()
        return False

    def _start(self) -> subprocess.Popen[bytes] | None:
        for name in (worker.INPUTS, "scratch"):
            (self.folder / name).mkdir()
        for file in self._files:
            shutil.copyfile(file, self.folder / worker.INPUTS / file.name)
        (self.folder / worker.SETTINGS).write_bytes(self.settings)
        # A process that is killed cannot remove its temporary files, so they lie in the folder.
        places = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.folder / "scratch"))
        places["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        with _turn:
            if not self._is_discarded:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, self._job],
                    cwd=self.folder,
                    env=os.environ | places,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,
                )
        return self._process

    def _follow(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout is not None
        with process:
            for line in process.stdout:
                label, done, total = json.loads(line)
                self.progress = self.progress | {label: (done, total)}
                self._changed()
            process.wait()

    def _conclude(self) -> None:
        outcome = json.loads((self.folder / worker.OUTCOME).read_text(encoding="utf-8"))
        named = [Advice(*one) for one in outcome["advice"]]

        def message(text: str) -> Message:
            return Message.of(text, named, self.folder, worker.INPUTS)

        if "problem" in outcome:
            self.problem = message(outcome["problem"])
        else:
            warnings = list(map(message, outcome["warnings"]))
            self.answer = Answer(outcome["title"], outcome["subtitle"], outcome["blocks"], warnings)


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End the process at once, and with it those that it started."""
    if process.poll() is None:
        with suppress(OSError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
