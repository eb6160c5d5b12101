"""Files and settings to try each kind of report on. All but the last are the commands' own."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from dashboard_parts.own_site.controls import Job
from krigbook.report.release import build as release
from krigbook.report.site import example as site
from krigbook.report.whole import example as whole

NAMES = {
    Job.ANALYTE: "zinc on the Meuse flood plain",
    Job.WHOLE: "a simulated brownfield",
    Job.RELEASE: "a simulated floor",
    Job.TRIAL: "a simulated trial",
}


def example(job: Job) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The content of each file by its name, and the settings."""
    with tempfile.TemporaryDirectory(prefix="krigbook-") as name:
        scratch = Path(name)
        match job:
            case Job.ANALYTE:
                settings = site.example_settings({})
            case Job.WHOLE:
                settings = whole.example_settings({"example": "boreholes"}, scratch)
            case Job.RELEASE:
                settings = release._example(release.ReleaseSettings(), scratch).given()
            case Job.TRIAL:
                settings = _trial(scratch / "simulated_trial.csv")
        files = {x.name: x.read_bytes() for x in settings.values() if isinstance(x, Path)}
    return files, settings | {"command": job.command}


def _trial(path: Path) -> dict[str, Any]:
    """Sixty flaws, each read once, with a signal that grows in proportion to their depth."""
    sizes = np.geomspace(0.2, 4, 60)
    signals = 30 * sizes * np.exp(0.3 * np.random.default_rng(0).standard_normal(len(sizes)))
    rows = (f"F{i + 1:02},{sizes[i]:.2f},{signals[i]:.1f}\n" for i in range(len(sizes)))
    path.write_text("Flaw,Depth (mm),Amplitude (mV)\n" + "".join(rows), encoding="utf-8")
    return {"file": path, "threshold": 20, "title": "A simulated trial"}
