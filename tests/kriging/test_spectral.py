import numpy as np
import pytest
from scipy.spatial.distance import cdist

import krigbook as kb
from krigbook.core.anisotropy import Geometry
from krigbook.kriging.model.covariance import Structure
from krigbook.kriging.simulating.spectral import wave_fields

LAGS = np.array([0.0, 0.02, 0.1, 0.5, 1.0, 2.0])
CLOSED_FORMS = {0.5: np.exp(-LAGS), 1.5: (1 + 3**0.5 * LAGS) * np.exp(-(3**0.5) * LAGS)}


@pytest.mark.parametrize("nu", CLOSED_FORMS)
@pytest.mark.parametrize("step", [[10.0], [0.0, 10.0], [6.0, 8.0, 0.0], [0.0, 0.0, 0.5]])
def test_waves_have_the_matern_variogram_down_to_short_lags(nu, step):
    geometry = Geometry(vertical=0.05 if len(step) == 3 else 1.0)
    structure, rng = Structure(kb.Matern(nu), 10.0, geometry), np.random.default_rng(0)
    points = 3 + np.outer(LAGS, step)
    fields = np.hstack([wave_fields(structure, points, 200, rng) for _ in range(40)])
    assert fields.var(axis=1) == pytest.approx(1, abs=0.05)
    variogram = np.square(fields - fields[0]).mean(axis=1) / 2
    assert variogram == pytest.approx(1 - CLOSED_FORMS[nu], rel=0.08)


def test_cells_in_columns_get_the_same_waves_as_scattered_points():
    cells = kb.Grid([np.arange(5.0), np.arange(4.0), np.arange(3.0)]).points[2:] ** [2, 2, 1]
    structure = Structure(kb.Matern(1.5), 3.0, Geometry(30, 0.5, 0.2))
    by_column, singly = (
        wave_fields(structure, cells, 3, np.random.default_rng(0), first)
        for first in (0, len(cells))
    )
    assert by_column == pytest.approx(singly, abs=1e-4)


def test_under_a_grid_of_samples_most_sets_of_waves_give_the_error_of_the_mean():
    samples, cells = (kb.Grid([(np.arange(n) + 0.5) / n] * 2).points for n in (10, 23))
    points, weights = np.vstack([samples, cells]), np.repeat([1 / 100, -1 / 529], [100, 529])
    exact = weights @ np.exp(-cdist(points, points) / 0.5) @ weights
    structure, rng = Structure(kb.Matern(0.5), 0.5, Geometry()), np.random.default_rng(0)
    sets = [(weights @ wave_fields(structure, points, 100, rng, 100)).var() for _ in range(40)]
    assert np.mean(sets) == pytest.approx(exact, rel=0.15)
    assert np.quantile(sets, 0.25) > 0.65 * exact


def test_cells_in_plan_get_the_same_waves_as_scattered_points():
    cells = np.argwhere(np.random.default_rng(0).random((40, 30)) < 0.8) * [3.0, 2.0]
    structure, order = Structure(kb.Matern(0.5), 30.0, Geometry(30, 0.5)), np.argsort(cells[:, 1])
    lattice, scattered = (
        wave_fields(structure, points, 3, np.random.default_rng(1))
        for points in (cells, cells[order])
    )
    assert 0 < np.abs(lattice[order] - scattered).max() < 1e-4
