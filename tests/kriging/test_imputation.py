"""Monte Carlo imputation, step by step against fits made by hand."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import krigbook as kb
from tests import brute_force as brute
from tests.brute_force import assert_same, field, targets

FULL = field(30, 11)
SURVEY = FULL.censor(np.quantile(FULL.values, 0.2))
HIDDEN, SEEN = SURVEY.censored, SURVEY.measured
NAMES = ["mean", "variance", "range", "nugget"]
both_ways = pytest.mark.parametrize("use", [False, True])


def row_of(fit):
    return [*fit.parameters.beta, *(getattr(fit.parameters, name) for name in NAMES[1:])]


def completed(values):
    filled = SURVEY.values.copy()
    filled[HIDDEN] = values
    return kb.Survey(SURVEY.coords, filled)


@pytest.mark.parametrize("trend", ["constant", [0]])
def test_it_starts_from_the_measured_samples_and_refits_each_completed_survey(trend):
    fit = kb.MonteCarloImputation(trend=trend, imputations=3).fit(SURVEY)
    plain = kb.Kriging(trend=trend, method="ml")
    surveys = [SURVEY.drop_censored(), *map(completed, fit.imputed)]
    assert_allclose(fit.history, [row_of(plain.fit(s)) for s in surveys], rtol=2e-3, atol=1e-4)


@pytest.mark.slow
def test_the_imputations_follow_the_truncated_law_of_the_first_estimate():
    survey = FULL.censor(np.sort(FULL.values)[3])
    hidden, seen = survey.censored, survey.measured
    fit = kb.MonteCarloImputation(range=3, nugget=0, imputations=1000).fit(survey)
    mean, variance = fit.history.loc[0, ["mean", "variance"]]
    joint = variance * brute.exponential(survey.coords, survey.coords, 3)
    pull = np.linalg.solve(joint[seen][:, seen], joint[seen][:, hidden])
    draws = np.random.default_rng(0).multivariate_normal(
        mean + (survey.values[seen] - mean) @ pull,
        joint[hidden][:, hidden] - joint[hidden][:, seen] @ pull,
        2_000_000,
    )
    kept = draws[(draws < survey.values[hidden]).all(axis=1)]
    assert len(kept) > 500
    gaps = (fit.imputed.mean(axis=0) - kept.mean(axis=0)) / kept.std(axis=0)
    assert np.abs(gaps).max() < 4 * np.sqrt(1 / 1000 + 1 / len(kept))
    assert_allclose(fit.imputed.std(axis=0), kept.std(axis=0), rtol=0.2)


def test_it_predicts_by_simple_kriging_of_the_measured_samples_with_the_averages():
    fit = kb.MonteCarloImputation(imputations=8).fit(SURVEY)
    mean, variance, reach, nugget = averages = fit.history.loc[1:, NAMES].mean()
    assert_allclose(row_of(fit), averages)
    points = SURVEY.coords[SEEN]
    matrix = variance * brute.exponential(points, points, reach) + nugget * np.eye(len(points))
    cross = variance * brute.exponential(points, targets(), reach)
    weights, prediction = np.linalg.solve(matrix, cross), fit.predict(targets())
    assert_allclose(prediction.mean, mean + (SURVEY.values[SEEN] - mean) @ weights)
    assert_allclose(prediction.variance, variance + nugget - (weights * cross).sum(axis=0))
    assert_allclose(fit.weights(targets())[:, SEEN], weights.T, atol=1e-9)
    assert not fit.weights(targets())[:, HIDDEN].any()


def test_with_its_imputations_it_averages_the_kriging_of_the_completed_surveys():
    fit = kb.MonteCarloImputation(imputations=4, use_imputations=True).fit(SURVEY)
    parts = [kb.Kriging(method="ml").fit(completed(row)).predict(targets()) for row in fit.imputed]
    means, variances = np.array([[part.mean, part.variance] for part in parts]).swapaxes(0, 1)
    prediction = fit.predict(targets())
    assert_allclose(prediction.mean, means.mean(axis=0), atol=1e-3)
    assert_allclose(prediction.variance, variances.mean(axis=0) + means.var(axis=0), atol=1e-3)


@both_ways
def test_no_censoring_gives_the_uncensored_fit(use):
    model, plain = kb.MonteCarloImputation(use_imputations=use), kb.Kriging(method="ml").fit(FULL)
    assert_same(model.fit(FULL).predict(targets()), plain.predict(targets()))
    # Intervals of almost no width take the imputing path, and must come to the same parameters.
    blurred = FULL.replace(lower=FULL.values - 1e-7 * HIDDEN)
    fit = model.replace(imputations=2).fit(blurred)
    assert fit.method == "Monte Carlo imputation"
    assert_allclose(row_of(fit), row_of(plain), rtol=2e-3)
    if use:
        assert_same(fit.predict(targets()), plain.predict(targets()), 1e-3)


@both_ways
def test_a_change_of_unit_changes_nothing_under_box_cox(use):
    model = kb.MonteCarloImputation(transform=kb.BoxCox(0.5), imputations=3, use_imputations=use)
    grams = SURVEY.replace(lower=1000 * SURVEY.lower, upper=1000 * SURVEY.upper)
    one, other = model.fit(SURVEY), model.fit(grams)
    assert_allclose(1000 * one.predict(targets()).median, other.predict(targets()).median, 1e-4)
    assert (other.hidden_values(20) <= grams.values[HIDDEN]).all()
    scale = np.exp(np.log(SURVEY.values).mean())
    assert one.parameters.transform.scale == pytest.approx(scale)


@both_ways
@pytest.mark.slow
def test_the_fit_does_what_other_fits_do(use):
    model = kb.MonteCarloImputation(range=3, nugget=0, imputations=3, use_imputations=use)
    fit = pickle.loads(pickle.dumps(model.fit(SURVEY, seed=1)))
    assert eval(repr(model)) == model and len(fit.survey) == 30
    assert (fit.imputed == model.fit(SURVEY, seed=1).imputed).all()
    assert (fit.imputed != model.fit(SURVEY, seed=2).imputed).all()
    assert fit.simulate(targets(), 5).shape == (5, 6)
    assert np.isfinite(fit.map(kb.Grid.covering(SURVEY, 50))["mean"]).any()
    refitted, fixed = (fit.leave_one_out(refit).prediction for refit in (True, False))
    row = np.flatnonzero(HIDDEN)[0]
    fold = model.fit(SURVEY.subset(np.arange(30) != row), seed=1).predict(SURVEY.coords[row])
    assert refitted.mean[row] == pytest.approx(fold.mean[0])
    assert np.corrcoef(refitted.mean, fixed.mean)[0, 1] > 0.95


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"imputations": 0}, "whole number"),
        ({"use_imputations": "yes"}, "True or False"),
        ({"method": "reml"}, "'ml'"),
        ({"neighbours": 10}, "neighbourhoods"),
        ({"transform": kb.NormalScore()}, "normal scores"),
        ({"kernel": ["exponential", "matern32"]}, "one of each"),
    ],
)
def test_what_it_cannot_do_is_refused(settings, words):
    with pytest.raises(kb.InputError, match=words):
        kb.MonteCarloImputation(**settings).fit(SURVEY)


def test_a_survey_of_intervals_has_nothing_to_start_from():
    with pytest.raises(kb.InputError, match=r"measured samples alone.*kb\.Kriging"):
        kb.MonteCarloImputation().fit(FULL.replace(lower=FULL.values - 0.1))
