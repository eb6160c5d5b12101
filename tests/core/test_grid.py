import numpy as np
import pytest
import shapely

import krigbook as kb
from tests.brute_force import field

SQUARE = [[0, 0], [10, 0], [10, 10], [0, 10]]


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_a_covering_grid_has_about_the_cells_asked_for(dimensions):
    grid = kb.Grid.covering(field(40, dimensions=dimensions), 3000)
    assert grid.points.shape[1] == dimensions and len(grid) == pytest.approx(3000, rel=0.08)


def test_cells_fill_an_outline_and_leave_out_its_hole():
    outline = shapely.Polygon(SQUARE, [[[2, 2], [6, 2], [6, 5], [2, 5]]])
    grid = kb.Grid.covering(field(), 5000, outline)
    assert len(grid) * grid.cell_volume == pytest.approx(88, rel=0.02)
    assert shapely.contains_xy(outline, *grid.points.T).all()


def test_with_no_outline_a_wide_gap_between_samples_is_left_out():
    coords = field(100).coords * [0.1, 1]
    coords[50:, 0] += 30
    grid = kb.Grid.covering(kb.Survey(coords, np.zeros(100)), 2000)
    assert not (np.abs(grid.points[:, 0] - 15) < 8).any()


def test_covariates_follow_their_points_into_a_grid():
    points = np.random.default_rng(0).permutation(np.indices((4, 3)).reshape(2, -1).T[1:]) * 40.0
    grid = kb.Grid.from_points(points, covariates={"d": points @ [1, 100]})
    layer = grid.to_array(grid.covariates["d"])
    assert layer.sel(x=120, y=40) == 4120 and np.isnan(layer.sel(x=0, y=0))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"outline": np.add(SQUARE, 500)}, "holds none of the samples"),
        ({"outline": [[0, 0], [10, 10], [10, 0], [0, 10]]}, "crosses itself"),
        ({"cells": 10**9}, "over the limit"),
        ({"cell_size": 1e-5}, "over the limit"),
        ({"cells": 0}, "at least 1"),
    ],
)
def test_a_grid_that_cannot_be_made_says_why(arguments, words):
    with pytest.raises(kb.InputError, match=words):
        kb.Grid.covering(field(), **arguments)
