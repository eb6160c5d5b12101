import numpy as np
import pytest
import shapely

import krigbook as kb
from krigbook.sampling import decluster, decluster_scan, influence, random, regular

SQUARE = [(0, 100), (0, 100)]
TRUE_MEAN = 1 + 10 * 2 * np.pi * 10**2 / 100**2


def hot_spot_survey():
    """A regular plan, and 60 more samples on a Gaussian hot spot whose integral is known."""
    coords = np.vstack([regular(SQUARE, 49), random([(35, 55), (45, 65)], 60)])
    return kb.Survey(coords, 1 + 10 * np.exp(-np.sum((coords - [45, 55]) ** 2, axis=1) / 200))


def test_each_cluster_gets_the_same_weight():
    survey = kb.Survey([[0, 0], [0, 0], [0, 0], [9, 0], [0, 9]], [6.0, 6.0, 6.0, 0.0, 3.0])
    found = decluster(survey, 4)
    np.testing.assert_allclose(found.weights, [1 / 9, 1 / 9, 1 / 9, 1 / 3, 1 / 3])
    assert (found.mean, found.variance) == pytest.approx((3, 6))
    assert found.quantile([0.3, 0.5, 0.9]).tolist() == [0, 3, 6]
    assert found.effective_samples == pytest.approx(27 / 7)


def test_the_default_cell_is_the_spacing_of_a_regular_plan():
    found = decluster(kb.Survey(regular(SQUARE, spacing=10), np.arange(100)))
    assert found.cell_size == pytest.approx((10, 10), rel=0.02)
    np.testing.assert_allclose(found.weights, 0.01, rtol=0.15)


@pytest.mark.parametrize("method", [decluster, influence])
def test_declustering_removes_nine_tenths_of_the_bias_of_a_hot_spot(method):
    survey = hot_spot_survey()
    assert survey.values.mean() > 3 * TRUE_MEAN
    assert abs(method(survey).mean - TRUE_MEAN) < 0.1 * (survey.values.mean() - TRUE_MEAN)


def test_tiny_and_huge_cells_give_the_plain_mean_with_a_dip_between():
    survey = hot_spot_survey()
    means = decluster_scan(survey, [1e-6, 15, 1e6])["mean"]
    np.testing.assert_allclose(means[[0, 2]], survey.values.mean())
    assert means[1] < 2


def test_areas_of_influence_are_those_of_the_voronoi_polygons():
    coords, box = random(SQUARE, 12), shapely.box(0, 0, 100, 100)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(coords), extend_to=box))
    areas = [(cells[shapely.intersects_xy(cells, *point)][0] & box).area for point in coords]
    weights = influence(kb.Survey(coords, np.ones(12)), box).weights
    np.testing.assert_allclose(weights, np.array(areas) / 1e4, atol=5e-4)


def test_non_detects_get_weights_but_no_mean():
    found = decluster(kb.datasets.meuse("cadmium"))
    assert np.array_equal(found.weights, decluster(kb.datasets.meuse("zinc")).weights)
    with pytest.raises(kb.InputError, match="21 samples are non-detects"):
        _ = found.mean


def test_three_dimensions_need_a_cell_size():
    survey = kb.Survey([[0, 0, 0], [0, 0, 1], [0, 0, 1]], [0.0, 2.0, 2.0])
    with pytest.raises(kb.InputError, match="one side per coordinate"):
        decluster(survey)
    with pytest.raises(kb.InputError, match="positive length"):
        decluster(survey, [1, 1])
    assert decluster(survey, [10, 10, 0.5]).mean == pytest.approx(1)
