import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import krigbook as kb
from krigbook.variogram import cloud, cross, directional, empirical, shuffled, stationarity, surface
from tests.reference import load

GSTAT = load("gstat_extras")
CASES = {case["name"]: case for case in GSTAT["cases"]}
SURVEY = kb.Survey(GSTAT["inputs"]["coords"], GSTAT["inputs"]["values"])
EDGES = CASES["variogram_cressie"]["inputs"]["boundaries"]


def assert_matches(found, expected):
    assert found.pairs.tolist() == expected["n_pairs"]
    np.testing.assert_allclose(found.distance, expected["distance"], rtol=1e-8)
    np.testing.assert_allclose(found.gamma, expected["gamma"], rtol=1e-8)


def wavy(n, dimensions=2, seed=0):
    generator = np.random.default_rng(seed)
    coords = generator.uniform(0, 10, (n, dimensions))
    return kb.Survey(coords, np.sin(coords[:, 0]) + generator.normal(0, 0.3, n))


def lattice(side, spacing=1.0):
    coords = spacing * np.indices((side, side)).reshape(2, -1).T
    return kb.Survey(coords, np.random.default_rng(0).normal(size=side * side))


@pytest.mark.parametrize(
    ("case", "estimator"),
    [("variogram_omnidirectional", "matheron"), ("variogram_cressie", "cressie")],
)
def test_the_estimators_match_gstat(case, estimator):
    assert_matches(empirical(SURVEY, EDGES, estimator=estimator), CASES[case]["expected"])


def test_directional_variograms_match_gstat():
    expected = CASES["variogram_directional"]["expected"]["directions"]
    for found, wanted in zip(directional(SURVEY, EDGES), expected, strict=True):
        assert_matches(found, wanted)
        assert_matches(empirical(SURVEY, EDGES, azimuth=wanted["azimuth_deg"] + 180), wanted)


def test_the_cross_variogram_matches_gstat_in_any_order_of_rows():
    case = CASES["cross_variogram"]
    second = kb.Survey(SURVEY.coords, case["inputs"]["secondary_values"])
    assert_matches(cross(SURVEY, second, EDGES), case["expected"])
    assert_matches(cross(SURVEY, second.subset(slice(None, None, -1)), EDGES), case["expected"])


@pytest.mark.parametrize("dimensions", [1, 2, 3, 5])
def test_many_tiles_and_uneven_bins_give_the_sums_over_all_pairs(dimensions):
    survey, edges = wavy(1100, dimensions), np.array([0.5, 2.0, 4.0, 4.0004, 4.0008, 4.5])
    distance, half_square = pdist(survey.coords), pdist(survey.values[:, None]) ** 2 / 2
    pairs = np.histogram(distance, edges)[0]
    found = empirical(survey, edges)
    assert found.pairs.tolist() == pairs.tolist()
    sums = np.histogram(distance, edges, weights=half_square)[0]
    np.testing.assert_allclose(found.gamma, sums / pairs, rtol=1e-7)


def test_lags_on_the_edges_of_bins_all_fall_in_the_lower_bin():
    found = empirical(lattice(9, spacing=0.1), [0, 0.1, 0.2, 0.3], azimuth=90, tolerance=0)
    assert found.pairs.tolist() == [72, 63, 54]


def test_repeats_at_one_place_count_in_the_first_bin():
    found = empirical(kb.Survey([0, 0, 2], [1.0, 3.0, 2.0]), [0, 1, 2])
    assert (found.distance.tolist(), found.gamma.tolist()) == ([0, 2], [2, 0.5])


def test_a_dip_and_a_bandwidth_select_the_pairs_inside_the_cut_cone():
    survey = wavy(300, 3)
    i, j = np.triu_indices(300, 1)
    lag = survey.coords[i] - survey.coords[j]
    axis = np.array([np.sqrt(3) / 2, 0, -0.5])
    length, across = np.linalg.norm(lag, axis=1), np.linalg.norm(np.cross(lag, axis), axis=1)
    inside = (across <= np.sin(np.radians(20)) * length) & (across <= 1) & (length <= 8)
    found = empirical(survey, [0, 8], azimuth=90, dip=30, tolerance=20, bandwidth=1)
    assert found.pairs[0] == inside.sum()
    squares = (survey.values[i] - survey.values[j])[inside] ** 2
    assert found.gamma[0] == pytest.approx(squares.mean() / 2)


def test_a_transform_and_a_trend_give_the_variogram_of_the_residuals():
    meuse = kb.datasets.meuse(covariates=["dist"])
    logs, dist = np.log(meuse.values), meuse.covariates["dist"]
    residuals = logs - np.polyval(np.polyfit(dist, logs, 1), dist)
    found = empirical(meuse, transform="log", trend=["dist"])
    np.testing.assert_allclose(found.gamma, empirical(kb.Survey(meuse.coords, residuals)).gamma)
    assert found.name == "log zinc residuals"


def test_thinned_pairs_estimate_the_same_variogram_and_follow_the_seed():
    survey = wavy(3000)
    full, thin = empirical(survey, 6), empirical(survey, 6, max_pairs=450_000)
    np.testing.assert_allclose(thin.pairs / full.pairs, 0.1, rtol=0.05)
    np.testing.assert_allclose(thin.gamma, full.gamma, rtol=0.05)
    assert np.array_equal(thin.gamma, empirical(survey, 6, max_pairs=450_000).gamma)
    assert not np.array_equal(thin.gamma, empirical(survey, 6, max_pairs=450_000, seed=1).gamma)


def test_memory_does_not_grow_with_the_number_of_pairs():
    survey = wavy(4000)
    tracemalloc.start()
    empirical(survey, [0, 5, 15])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6  # The distances alone would take 64 MB.


def test_an_empty_bin_is_named_and_shows_as_nan():
    with pytest.warns(kb.KrigbookWarning, match=r"Empty distance bin.*0 to 0\.5"):
        found = empirical(lattice(5), [0, 0.5, 1.2])
    assert found.pairs.tolist() == [0, 40]
    assert np.isnan(found.gamma[0])


def test_default_bins_are_never_empty_and_lose_no_pair():
    survey = lattice(7)
    found = empirical(survey)
    assert found.pairs.min() > 0
    assert found.pairs.sum() == np.sum(pdist(survey.coords) <= np.hypot(6, 6) / 2 + 1e-9)


@pytest.mark.parametrize("method", [empirical, directional, cloud, surface, stationarity])
def test_non_detects_are_refused_with_the_ways_out(method):
    with pytest.raises(kb.InputError, match=r"21 of the 155.*non-detects.*substitute"):
        method(kb.datasets.meuse("cadmium"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bins": [3, 2, 1]}, "edges that rise"),
        ({"bins": [100, 200]}, "every bin is empty"),
        ({"bins": 2.5}, "whole number"),
        ({"estimator": "median"}, "'matheron' or 'cressie'"),
        ({"azimuth": 0, "tolerance": 120}, "tolerance"),
        ({"dip": 90}, "a dip needs 3"),
        ({"transform": kb.BoxCox([0, 1])}, "single transform"),
        ({"max_pairs": 3}, "max_pairs"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(kb.InputError, match=message):
        empirical(SURVEY, **arguments)


def test_a_cross_variogram_says_when_locations_are_not_shared():
    with pytest.warns(kb.KrigbookWarning, match="share 20 of their 40 and 30"):
        cross(SURVEY.subset(slice(40)), SURVEY.subset(slice(20, 50)))
    with pytest.raises(kb.InputError, match="share 0"):
        cross(SURVEY.subset(slice(20)), SURVEY.subset(slice(20, 50)))


def test_the_shuffled_band_holds_noise_at_its_level_and_not_structure():
    coords, inside = wavy(50).coords, []
    for seed in range(60):
        noise = kb.Survey(coords, np.random.default_rng(seed).normal(size=50))
        found = shuffled(empirical(noise, 6), 39, level=0.8, seed=seed + 100)
        inside.append((found.lower <= found.gamma) & (found.gamma <= found.upper))
    assert np.mean(inside) == pytest.approx(0.8, abs=0.06)
    found = shuffled(empirical(wavy(100)))
    assert found.gamma[0] < found.lower[0]


def test_the_cloud_is_every_pair_in_order():
    survey = wavy(600)
    distance = pdist(survey.coords)
    found = cloud(survey, 3.0)
    np.testing.assert_allclose(found.distance, distance[distance <= 3])
    np.testing.assert_allclose(found.gamma, pdist(survey.values[:, None])[distance <= 3] ** 2 / 2)


def test_the_cloud_points_at_an_outlier():
    survey = wavy(80)
    spoiled = kb.Survey(survey.coords, survey.values + 30 * (np.arange(80) == 17))
    suspects = cloud(spoiled).suspects(2)
    assert suspects.index[0] == 17
    assert suspects["share"].iloc[0] > 0.9


def test_the_variogram_map_of_a_plane_is_half_its_squared_rise():
    coords = lattice(20).coords
    found = surface(kb.Survey(coords, coords @ [2.0, -1.0]), 3, lags=3)
    expected = (2 * found.dx - found.dy) ** 2 / 2
    assert float(abs(found.gamma - expected).max()) < 1e-9
    assert found.pairs.sel(dx=-3, dy=1) == 17 * 19
    assert np.isnan(found.gamma.sel(dx=0, dy=0))


def test_stationarity_slices_of_a_lattice_are_its_rows_and_columns():
    survey = lattice(6)
    table, square = stationarity(survey, 6).set_index("along"), survey.values.reshape(6, 6)
    np.testing.assert_allclose(table.loc["x", "mean"], square.mean(axis=1))
    np.testing.assert_allclose(table.loc["y", "variance"], square.var(axis=0, ddof=1))
    east = stationarity(survey, 4, azimuths=[90])
    np.testing.assert_allclose(east["mean"], stationarity(survey, 4, along=[0])["mean"])


def test_stationarity_along_a_covariate_shows_the_fall_of_zinc_from_the_river():
    meuse = kb.datasets.meuse(covariates=["dist"])
    assert stationarity(meuse, 3, along=["dist"])["mean"].is_monotonic_decreasing
    with pytest.raises(kb.InputError, match="'depth'"):
        stationarity(meuse, along=["depth"])


def test_a_variogram_survives_pickling():
    found = empirical(SURVEY, azimuth=30)
    assert pickle.loads(pickle.dumps(found)).to_frame().equals(found.to_frame())
