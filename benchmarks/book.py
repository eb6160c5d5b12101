"""`krigbook course --html`, from the command line to the written folder, in a fresh process."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import show, timed

RUN = "from krigbook.cli import main; main()"
HIDE_SPHINX = "import sys; sys.modules['sphinx'] = None; "
COMMANDS = {
    "the full book": RUN,
    "the plain book": HIDE_SPHINX + RUN,
}


def measure(label: str, code: str, out: Path) -> None:
    command, before = [sys.executable, "-c", code, "course", "--html", str(out)], os.times()
    seconds, _ = timed(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))
    sizes = [path.stat().st_size for path in out.rglob("*") if path.is_file()]
    show(f"{label}, wall time", seconds, "s")
    show(f"{label}, processor time", sum(os.times()[2:4]) - sum(before[2:4]), "s")
    show(f"{label}, size of its {len(sizes)} files", sum(sizes) / 1e6, "MB")


if __name__ == "__main__":
    for label, code in COMMANDS.items():
        with tempfile.TemporaryDirectory() as scratch:
            measure(label, code, Path(scratch))
