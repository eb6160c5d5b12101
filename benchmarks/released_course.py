"""`python -m benchmarks.released_course FOLDER [PATTERN ...]`: old notebooks on today's library.

FOLDER is the `notebooks` folder of an earlier release, and is left as it is. Each of its notebooks,
or each whose name matches a pattern such as `solutions/04*`, is run from top to bottom. A cell that
raises is a fault, and so is a check in a solution that does not say "right". The exit code is 1 if
there is any fault.
"""

import re
import sys
import tempfile
import time
from fnmatch import fnmatch
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError

import krigbook
from krigbook.course import materials

LONGEST_CELL = 600  # seconds
_CHECK = re.compile(r"""\bcheck\(\s*["']([\w.]+)["']""")


def faults(notebook: nbformat.NotebookNode, *, solved: bool) -> list[str]:
    """What went wrong in a notebook that has been run. Cells are counted from 0."""
    found = []
    for number, cell in enumerate(notebook.cells):
        outputs = cell.get("outputs", ())
        errors = (output for output in outputs if output.output_type == "error")
        found += [f"cell {number}: {error.ename}: {error.evalue}" for error in errors]
        printed = "".join(output.get("text", "") for output in outputs)
        replies = dict(re.findall(r"^Exercise (\S+): (.*)", printed, re.MULTILINE))
        checked = _CHECK.findall(cell.source) if solved and cell.cell_type == "code" else []
        for name in checked:
            if not replies.get(name, "").startswith("right"):
                found.append(f"cell {number}: exercise {name}: {replies.get(name, 'no reply')}")
    return found


def run(path: Path, *, solved: bool) -> list[str]:
    """Run a notebook in an empty folder, and give its faults."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as scratch:
        client = NotebookClient(notebook, timeout=LONGEST_CELL, allow_errors=True)
        client.extra_arguments = ["--log-level=ERROR"]
        try:
            client.execute(cwd=scratch)
        except (CellTimeoutError, DeadKernelError) as error:
            return [f"it did not finish: {str(error).splitlines()[0]}"]
    return faults(notebook, solved=solved)


def main(folder: Path, patterns: list[str]) -> int:
    names = [name for name in materials.files_in(folder) if name.endswith(".ipynb")]
    names = [name for name in names if any(fnmatch(name, each) for each in patterns or ["*"])]
    if not names:
        raise SystemExit(f"No such notebook is in {folder}. Name a release's `notebooks` folder.")
    print(f"The library is {Path(krigbook.__file__).parent}")
    failed = 0
    for name in names:
        start = time.perf_counter()
        found = run(folder / name, solved=name.startswith("solutions/"))
        seconds = time.perf_counter() - start
        print(f"{name:<52}{seconds:>5.0f} s  {'FAULTS' if found else 'runs'}", flush=True)
        for fault in found:
            print(f"    {fault}")
        failed += bool(found)
    print(f"{len(names) - failed} of {len(names)} notebooks ran without a fault.")
    return int(failed > 0)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
