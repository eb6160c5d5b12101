"""The wheel holds all that the commands need, and runs outside the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def run(installed, folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(installed)}
    command = [sys.executable, *arguments]
    found = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert found.returncode == 0, found.stderr
    return found.stdout


def test_the_course_and_the_apps_are_found_inside_the_package(installed, tmp_path):
    code = "from krigbook.server import apps; print(apps.folder())"
    apps = Path(run(installed, tmp_path, "-c", code).strip())
    assert apps == installed / "krigbook" / "dashboards"
    assert (apps / "prior_sensitivity.py").exists()
    for pattern in ("*.ipynb", "solutions/*.ipynb", "appendices/*.ipynb", "diagrams/*.svg"):
        shipped = {path.name for path in (installed / "krigbook" / "notebooks").glob(pattern)}
        assert shipped == {path.name for path in (ROOT / "notebooks").glob(pattern)}


def test_the_example_report_is_written_from_the_wheel(installed, tmp_path):
    run(installed, tmp_path, "-m", "krigbook", "report", "--cells", "300", "--draws", "200")
    summary = json.loads((tmp_path / "report" / "summary.json").read_text(encoding="utf-8"))
    assert (summary["samples"], summary["verdict"]["passed"]) == (155, True)
