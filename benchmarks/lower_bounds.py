"""`python -m benchmarks.lower_bounds FOLDER [PYTEST ARGUMENTS]`: test on the oldest dependencies.

It makes a virtual environment in FOLDER, installs each dependency at exactly the lower bound that
pyproject.toml states, and runs the tests there. A bound that cannot be installed beside the others
fails too. The tools of the tests, and what the dependencies need in turn, are at their newest.
"""

import os
import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXTRAS = ("book", "cluster", "gis")


def oldest(project: dict) -> dict[str, str]:
    """The lower bound of everything that krigbook imports, by name."""
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    bounds = {}
    for line in [*project["dependencies"], *extras]:
        if not (found := re.fullmatch(r"([\w-]+)>=([\d.]+)(,.*)?", line)):
            raise SystemExit(f"{line!r} states no lower bound. Write it as NAME>=VERSION.")
        bounds[found[1]] = found[2]
    return bounds


def main(folder: Path, arguments: list[str]) -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = [f"{name}=={version}" for name, version in oldest(project).items()]
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (folder / "pyvenv.cfg").exists():
        venv.create(folder, with_pip=True)
    # uv takes seconds where pip would search for minutes among versions that do not fit the pins.
    steps = [
        ["pip", "install", "--quiet", "--disable-pip-version-check", "uv"],
        ["uv", "pip", "install", "--quiet", f"--python={python}", "--editable=.[test]", *pins],
        ["pytest", *(arguments or ["tests", "krigbook"])],
    ]
    for step in steps:
        if code := subprocess.run([python, "-m", *step], cwd=ROOT).returncode:
            return code
    print("The tests pass with", ", ".join(pins))
    return 0


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    sys.exit(main(Path(sys.argv[1]).absolute(), sys.argv[2:]))
