"""A wrong kriging variance fails a chapter, under the options with which the suite runs nbval."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import nbformat
import pytest

from krigbook.course import materials

SETTINGS = Path(__file__).parents[2] / "pyproject.toml"

# It changes the library only in the memory of the notebook's own kernel.
FAULT = """
from krigbook.kriging.solvers.dense import Equations

def faulty(*args, sound=Equations.solve, **kwargs):
    location, variance = sound(*args, **kwargs)
    return location, {factor} * variance

Equations.solve = faulty
"""


def opening_of_the_kriging_chapter():
    """Its code cells, as far as the figure that follows the first prediction."""
    chapter = nbformat.read(materials.original() / "04_kriging.ipynb", as_version=4)
    cells = [cell for cell in chapter.cells if cell.cell_type == "code"]
    predicts = [".predict(" in cell.source for cell in cells]
    chapter.cells = cells[: predicts.index(True) + 2]
    return chapter


def failures(folder, factor):
    """What nbval says of each cell, with the variance multiplied by `factor`: None if it passes."""
    chapter = opening_of_the_kriging_chapter()
    chapter.cells[0].source += FAULT.format(factor=factor)
    nbformat.write(chapter, folder / "chapter.ipynb")
    options = ["-c", SETTINGS, "--rootdir=.", "--junitxml=results.xml", "--color=no"]
    command = [sys.executable, "-m", "pytest", *options, "chapter.ipynb"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    cells = list(ElementTree.parse(folder / "results.xml").iter("testcase"))
    assert len(cells) == len(chapter.cells), run.stdout
    said = ["".join(cell.itertext()) if len(cell) else None for cell in cells]
    assert run.returncode == any(said), run.stdout
    return said


@pytest.mark.slow
def test_the_right_variance_passes(tmp_path):
    assert set(failures(tmp_path, 1.0)) == {None}


@pytest.mark.slow
def test_a_variance_5_percent_too_large_fails_a_number_and_a_figure(tmp_path):
    *before, number, figure = failures(tmp_path, 1.05)
    assert set(before) == {None}
    assert "Cell outputs differ" in number
    assert "59.0 ± 6.7" in number and "59.0 ± 6.8" in number
    assert "Cell outputs differ" in figure
    assert "Figure, with means" in figure
