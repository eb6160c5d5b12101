"""The process that makes one report, in an empty folder beside its inputs.

It writes a line of JSON for each step of progress, and its outcome to a file. It ends, with any
process of its own, as soon as its standard input is closed, so that it never outlives the server.
"""

from __future__ import annotations

import base64
import gc
import json
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dashboard_parts.own_site.controls import Job
from krigbook.core import progress
from krigbook.core.advice import on_command_line, recording, without_advice
from krigbook.core.errors import InputError, holding_warnings

if TYPE_CHECKING:
    from krigbook.report.document import Report
    from krigbook.report.drawing import Drawings

# Not the working folder itself, from which libraries would load a dropped file as their own code.
INPUTS = Path("inputs")
SETTINGS = INPUTS / ".settings.toml"
OUT, ZIP, OUTCOME = Path("report"), Path("report.zip"), Path("outcome.json")
_SECONDS_BETWEEN_LINES = 0.3


def main() -> None:
    lifeline = os.dup(sys.stdin.fileno())
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())  # No library may wait on it.
    threading.Thread(target=_end_with, args=[lifeline], daemon=True).start()
    gc.set_threshold(100_000)
    outcome: dict[str, Any]
    # Messages are worded as the command's are, since the report keeps them.
    with on_command_line(), recording() as named, holding_warnings() as warnings:
        try:
            with progress.listening(_telling()):
                outcome = _make(Job(sys.argv[1]), warnings)
        except InputError as error:
            outcome = {"problem": str(error)}
        except MemoryError:
            outcome = {"problem": "The server ran out of memory. Ask for fewer cells or draws."}
    OUTCOME.write_text(json.dumps(outcome | {"advice": named}, default=str), encoding="utf-8")
    gc.freeze()


def _end_with(lifeline: int) -> None:
    while os.read(lifeline, 1):
        pass
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def _telling() -> progress.Listener:
    lines = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A stray print must not pass for progress.
    told: dict[str, float] = {}

    def tell(label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if done == total or now - told.get(label, -_SECONDS_BETWEEN_LINES) > _SECONDS_BETWEEN_LINES:
            told[label] = now
            lines.write(json.dumps([label, int(done), int(total)]) + "\n")

    return tell


def _make(job: Job, warnings: list[str]) -> dict[str, Any]:
    from krigbook.course.archive import zipped
    from krigbook.report import drawing

    with ExitStack() as stack:
        # Only the report on one analyte draws while it computes.
        if job is Job.ANALYTE:
            stack.enter_context(drawing.ahead(printed=True))
        report, control = _report(job)
        if job is not Job.ANALYTE:
            stack.enter_context(drawing.ahead(printed=True))
        report.write(OUT, **control)
        blocks = list(_answer(report, drawing.for_report(printed=True)))
    ZIP.write_bytes(zipped(OUT))
    return {
        "title": report.title,
        "subtitle": report.subtitle,
        "blocks": blocks,
        "warnings": [*warnings, *_other_alerts(report, warnings)],
    }


def _report(job: Job) -> tuple[Report, dict[str, Any]]:
    """The report that the command makes from the same settings, and the options of its `write`."""
    from krigbook.report.saved import with_saved
    from krigbook.report.settings import read_settings

    if job.command == "report":
        from krigbook.report.kinds import from_file

        return from_file(**read_settings(SETTINGS)), {}
    options, control = with_saved(SETTINGS, job.command, {})
    if job is Job.RELEASE:
        from krigbook.report.release.build import release_report

        return release_report(**options), control
    from krigbook.report.pod import pod_report

    return pod_report(**options), control


def _answer(report: Report, drawings: Drawings) -> Iterator[dict[str, Any]]:
    """The blocks of the report's conclusion, with its first figure if that has none."""
    from krigbook.report import arrangement
    from krigbook.report import blocks as b

    first, *rest = (section.blocks for _, section in arrangement.numbered(report.sections))
    figures = [
        block for blocks in (first, *rest) for block in blocks if isinstance(block, b.Figure)
    ]
    for block in (*first, *(one for one in figures[:1] if not any(one is own for own in first))):
        kind = {"kind": type(block).__name__}
        if isinstance(block, b.Table):
            yield kind | {"caption": block.caption, **arrangement.cells(block)}
        elif isinstance(block, b.Figure):
            drawn = (panel.picture for panel in drawings.panels(block))
            pictures = [base64.b64encode(picture.svg).decode() for picture in drawn if picture]
            yield kind | {"caption": block.caption, "pictures": pictures}
        elif not isinstance(block, b.Code):
            yield kind | vars(block)


def _other_alerts(report: Report, warnings: list[str]) -> list[str]:
    """What the later sections put in a warning box, and is not among the warnings."""
    from krigbook.report.blocks import Paragraph

    blocks = (block for section in report.sections[1:] for block in section.blocks)
    alerts = (f"{b.lead} {b.text}".strip() for b in blocks if isinstance(b, Paragraph) and b.alert)
    known = {*warnings, *map(without_advice, warnings)}
    return [text for text in dict.fromkeys(alerts) if text not in known]
