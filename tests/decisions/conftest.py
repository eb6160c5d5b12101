import numpy as np
import pytest

import krigbook as kb
from krigbook.core.survey import Description
from krigbook.decisions import Assessment
from krigbook.decisions.measure import Measure


@pytest.fixture(scope="package")
def ramp():
    """101 draws on 6 × 4 cells of 2 m × 5 m. In draw i, a cell reads x + 10 y + i."""
    grid = kb.Grid([np.arange(1, 12, 2), np.arange(2.5, 20, 5)])
    draws = grid.points @ [1, 10] + np.arange(101.0)[:, None]
    about = Description(name="lead", unit="mg/kg", coord_unit="m")
    return Assessment(grid, draws, 150.5, Measure(about, 2))
