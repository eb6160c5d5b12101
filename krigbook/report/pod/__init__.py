"""The probability-of-detection report, on a physical trial or on the runs of a simulator."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from krigbook.report.control import Control
from krigbook.report.document import MAIN_FILES, Report
from krigbook.report.pod.settings import PodSettings

__all__ = ["FILES", "PodSettings", "pod_report"]

FILES = (*MAIN_FILES, "pod.csv")


def pod_report(file: str | os.PathLike[str] | None = None, **options: Any) -> Report:
    """The POD report on a file of signals, of hits and misses, or of a simulator's runs.

    `options` are the flags of `krigbook pod`, such as `size`, `signal` and `threshold`. With no
    file, the report is on the stand-in simulator. Call `.write(folder)` on the result.
    """
    settings = PodSettings(**options)
    if file is None or settings.simulator:
        from krigbook.report.pod.simulator_report import simulator_report

        report = simulator_report(None if file is None else Path(file), settings)
    else:
        from krigbook.report.pod.trial_report import trial_report

        report = trial_report(Path(file), settings)
    return replace(report, control=Control(prepared_by=settings.author))
