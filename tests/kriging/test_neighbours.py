"""Moving neighbourhoods, against gstat and against exact kriging of each neighbourhood."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import krigbook as kb
from tests.brute_force import assert_same, field, targets
from tests.reference import cases

GIVEN = {"range": 3.0, "variance": 1.0, "nugget": 0.15}
BLOCK = np.array([[-0.2, -0.2], [-0.2, 0.2], [0.2, -0.2], [0.2, 0.3]])


def nearest(survey, place, count):
    return survey.subset(np.argsort(np.linalg.norm(survey.coords - place, axis=1))[:count])


def test_a_moving_neighbourhood_matches_gstat():
    given, expected = cases("gstat_extras")["local_neighbourhood"]
    settings = {name: given[name] for name in ("kernel", "range", "variance", "nugget")}
    model = kb.Kriging(**settings, neighbours=given["nmax"])
    prediction = model.fit(kb.Survey(given["coords"], given["values"])).predict(given["targets"])
    assert_allclose(prediction.mean, expected["mean"], 1e-8)
    assert_allclose(prediction.variance, expected["variance"], 1e-8)


@pytest.mark.parametrize(
    ("settings", "details", "options"),
    [
        ({}, {}, {"nugget": False}),
        ({"mean": 1.5}, {}, {}),
        ({"trend": "linear"}, {}, {}),
        ({"trend": "quadratic", "kernel": "matern52"}, {}, {}),
        ({"trend": "linear"}, {}, {"block": BLOCK}),
        ({"transform": "log"}, {"skewed": True}, {}),
        ({"transform": "log"}, {"skewed": True}, {"block": BLOCK}),
        ({}, {"error_sd": np.linspace(0.1, 0.9, 60)}, {}),
        ({"anisotropy": kb.PerInput(product=True)}, {}, {}),
    ],
)
def test_each_target_is_kriged_exactly_from_its_nearest_samples(settings, details, options):
    survey, model = field(60, **details), kb.Kriging(**GIVEN | settings)
    fit = model.replace(neighbours=12).fit(survey)
    for place in targets(3):
        alone = model.fit(nearest(survey, place, 12)).predict([place], **options)
        assert_same(fit.predict([place], **options), alone, 1e-3 if "block" in options else 1e-7)


def test_nearness_follows_the_anisotropy():
    survey = kb.Survey([[0, 3], [1, 0], [9, 9]], [1.0, 2.0, 3.0])
    model = kb.Kriging(**GIVEN, anisotropy=kb.Anisotropy(0, 0.1), neighbours=1)
    assert_allclose(model.fit(survey).weights([[0, 0]]), [[1, 0, 0]])


def test_leave_one_out_leaves_the_sample_out_even_beside_a_replicate():
    survey = field(30)
    survey = kb.Survey(np.vstack([survey.coords, survey.coords[:1]]), [*survey.values, 5.0])
    model = kb.Kriging(**GIVEN, neighbours=9)
    folds = model.fit(survey).leave_one_out().prediction
    for row in (0, 30):
        others = survey.subset(np.delete(np.arange(31), row))
        assert folds.mean[row] == pytest.approx(model.fit(others).predict(survey).mean[row])


def test_a_small_survey_refits_its_parameters_in_each_fold():
    fit = kb.Kriging(nugget=0.15, variance=1, neighbours=6).fit(field(14))
    assert_same(fit.leave_one_out().prediction, fit.k_fold(14).prediction)
    assert "fixed" in fit.leave_one_out(refit=False).kind


def test_bayesian_neighbours_approach_the_exact_posterior_prediction():
    survey, model = field(70, skewed=True), kb.BayesianKriging(transform=kb.BoxCox([0, 0.5]))
    exact, local = model.fit(survey), model.replace(neighbours=60).fit(survey)
    assert_same(local.predict(targets()), exact.predict(targets()), 0.05)
    assert local.parameters.range == exact.parameters.range
    prior = kb.Prior(range=[2.0, 4.0], nugget_ratio=0.2)
    assert_same(*(fit.with_prior(prior).predict(targets()) for fit in (local, exact)), 0.02)


@pytest.mark.parametrize(
    "model", [kb.Kriging(**GIVEN, neighbours=8), kb.BayesianKriging(trend=[0], neighbours=8)]
)
def test_draws_follow_the_local_prediction(model):
    fit, places = model.fit(field(40, error_sd=np.full(40, 0.3))), targets() * 1.5
    draws, prediction = fit.simulate(places, 8000), fit.predict(places)
    assert np.abs((draws.mean(axis=0) - prediction.mean) / prediction.sd).max() < 0.05
    assert_allclose(draws.std(axis=0), prediction.sd, rtol=0.05)


def test_a_trend_that_the_neighbours_cannot_fix_is_refused_with_the_place():
    coords = [[x, y] for y in (0, 50) for x in range(8)]
    survey = kb.Survey(coords, np.sin(np.arange(16)))
    fit = kb.Kriging(**GIVEN, trend="linear", neighbours=5).fit(survey)
    with pytest.raises(kb.InputError, match=r"nearest to \(2, 1\).*line"):
        fit.predict([[2, 1]])


def test_jitter_in_a_neighbourhood_is_reported():
    survey = kb.Survey(np.linspace(0, 1, 30), np.linspace(0, 1, 30) ** 2)
    fit = kb.Kriging("gaussian", range=3, variance=1, nugget=0, neighbours=12).fit(survey)
    with pytest.warns(kb.KrigbookWarning, match="jitter"):
        assert fit.predict([0.51]).mean[0] == pytest.approx(0.51**2, abs=1e-3)


def test_a_local_fit_pickles_and_maps():
    fit = kb.Kriging(**GIVEN, neighbours=8).fit(field(30))
    grid = kb.Grid.covering(fit.survey, 100)
    layer = pickle.loads(pickle.dumps(fit)).map(grid)["mean"].to_numpy()
    assert_allclose(np.sort(layer[np.isfinite(layer)]), np.sort(fit.predict(grid).mean))
    assert fit.simulate(np.empty((0, 2)), 3).shape == (3, 0)
