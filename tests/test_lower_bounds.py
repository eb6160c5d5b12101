"""The script that tests the oldest dependencies sees every one of them."""

import tomllib

import pytest

from benchmarks.lower_bounds import ROOT, oldest


def test_every_dependency_states_a_bound_that_can_be_installed_and_tested():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert len(oldest(project)) >= len(project["dependencies"])
    assert {"sphinx", "distributed", "rasterio"} <= oldest(project).keys()
    with pytest.raises(SystemExit, match="no lower bound"):
        oldest(project | {"dependencies": ["shapely"]})
