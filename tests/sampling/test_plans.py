import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import krigbook as kb
from krigbook.sampling import latin_hypercube, preferential, random, regular, stratified

SQUARE = [(0, 1), (0, 1)]
ELL = shapely.Polygon([(0, 0), (4, 0), (4, 1), (1, 1), (1, 4), (0, 4)])


@pytest.mark.parametrize("plan", [regular, random, stratified, latin_hypercube])
@pytest.mark.parametrize("box", [[(2, 5)], [(0, 4), (-2, 2)], [(0, 1), (1, 2), (2, 3)]])
def test_plans_stay_in_their_box_and_follow_their_seed(plan, box):
    points = plan(box, 64, seed=1)
    low, high = np.transpose(box)
    assert points.shape == (64, len(box))
    assert ((points >= low) & (points <= high)).all()
    assert np.array_equal(points, plan(box, 64, seed=1))
    assert not np.array_equal(points, plan(box, 64, seed=2))


@pytest.mark.parametrize("plan", [regular, random, stratified])
def test_plans_cover_an_outline_without_bias(plan):
    points = np.vstack([plan(ELL, 12, seed=seed) for seed in range(60)])
    assert shapely.intersects_xy(ELL, points).all()
    np.testing.assert_allclose(points.mean(axis=0), ELL.centroid.coords[0], atol=0.12)


def test_a_stratified_plan_of_a_square_has_one_point_in_each_cell():
    assert (np.histogramdd(stratified(SQUARE, 25), 5, SQUARE)[0] == 1).all()


def test_a_stratified_plan_gives_a_steadier_mean_than_a_random_one():
    means = [
        [plan(SQUARE, 16, seed=s)[:, 0].mean() for s in range(300)] for plan in (random, stratified)
    ]
    # A uniform coordinate has variance 1/12 over the site, and 1/16 of that within a stratum.
    np.testing.assert_allclose(np.var(means, axis=1), [1 / 12 / 16, 1 / 12 / 256], rtol=0.25)


def test_a_stratified_plan_fills_the_meuse_outline():
    outline = kb.datasets.meuse_outline()
    points = stratified(outline, 37)
    assert len(points) == shapely.intersects_xy(outline, points).sum() == 37


@pytest.mark.parametrize("seed", [None, 3])
def test_a_triangular_plan_has_six_neighbours_at_its_spacing(seed):
    points = regular([(0, 10), (0, 10)], spacing=1, triangular=True, seed=seed)
    middle = points[np.argmin(np.linalg.norm(points - 5, axis=1))]
    assert np.isclose(np.linalg.norm(points - middle, axis=1), 1).sum() == 6
    assert len(points) == pytest.approx(100 / np.sqrt(0.75), rel=0.05)


def test_maximin_spreads_a_latin_hypercube_and_keeps_it_latin():
    points = latin_hypercube(SQUARE, 20, maximin=True)
    assert (np.arange(20) == np.sort((20 * points).astype(int), axis=0).T).all()
    plain = [pdist(latin_hypercube(SQUARE, 20, seed=seed)).min() for seed in range(50)]
    assert pdist(points).min() > max(plain)


def test_a_preferential_plan_follows_its_density():
    points = preferential(SQUARE, 2000, lambda points: points[:, 0])
    np.testing.assert_allclose(points.mean(axis=0), [2 / 3, 1 / 2], atol=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: random([(1, 0)], 5), "low < high"),
        (lambda: random([(0, 0), (1, 0), (0, 1)], 5), "shapely.Polygon"),
        (lambda: random(SQUARE, 0), "`n`"),
        (lambda: regular(SQUARE), "either"),
        (lambda: regular(SQUARE, spacing=1e-6), "wider"),
        (lambda: regular(ELL, spacing=10), "closer spacing"),
        (lambda: latin_hypercube(ELL, 5), "stratified"),
        (lambda: preferential(SQUARE, 5, lambda points: points[:, 0] - 1), "0 or more"),
    ],
)
def test_impossible_plans_are_refused(call, message):
    with pytest.raises(kb.InputError, match=message):
        call()
