"""`krigbook report` from the command line to the written folder, each run in a fresh process.

The times include starting Python and importing the libraries. Name cases to run only those:
`python -m benchmarks.report zinc large`.
"""

import contextlib
import io
import json
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import QUICK, alone, show, timed

LARGE = 3_000 if QUICK else 100_000


def _command(arguments: list[str]) -> None:
    from krigbook.cli import main

    sys.argv = ["krigbook", "report", *arguments]
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            main()
    except SystemExit as stopped:
        if stopped.code:
            raise RuntimeError(f"krigbook report exited with {stopped.code}") from None


def _drive_over(path: Path) -> None:
    """A simulated survey of dose rates: a lognormal field of 2 by 1.5 km, with noise."""
    import numpy as np

    import krigbook as kb

    points = (np.random.default_rng(0).random((LARGE, 2)) * [2000, 1500]).round(2)
    field = kb.simulate_field(points, range=150, variance=0.3, nugget=0.03, mean=4.5, seed=1)
    kb.io.write_table({"x": points[:, 0], "y": points[:, 1], "dose": np.exp(field).round(2)}, path)


def _measure(label: str, out: Path, arguments: list[str], seconds: float, memory: float) -> float:
    small = ["--cells", "300", "--draws", "100"] if QUICK else []
    wall, (_, peak) = timed(lambda: alone(_command, [*arguments, *small, "--out", str(out)]))
    show(f"{label}: time", wall, "s", at_most=seconds)
    show(f"{label}: peak memory", peak, "MB", at_most=memory)
    return wall


def _large(root: Path) -> None:
    label, file, out = f"{LARGE:,} simulated points", root / "large.csv", root / "large"
    alone(_drive_over, file)
    _measure(label, out, [str(file), "--threshold", "200"], 180, 3000)
    show(f"{label}: page", (out / "report.html").stat().st_size / 1e6, "MB", at_most=15)
    summary = json.loads((out / "summary.json").read_bytes())
    show(f"{label}: neighbours", summary["neighbours"] or 0, at_least=1)
    coverage = summary["validation"]["coverage_90"]
    show(f"{label}: 90 % coverage", coverage, at_least=0.85, at_most=0.95)


def main() -> None:
    wanted = [word for word in sys.argv[1:] if word != "--quick"] or ["zinc", "cadmium", "large"]
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        if "zinc" in wanted:
            wall = _measure("Meuse zinc, 10,000 cells", root / "zinc", [], 15, 1000)
            show("The same run, as the complete report with decisions", wall, "s", at_most=25)
        if "cadmium" in wanted:
            _measure("Meuse cadmium", root / "cadmium", ["--value", "cadmium"], 30, 1500)
        if "large" in wanted:
            _large(root)


if __name__ == "__main__":
    main()
