"""Each hard kind of censoring, through each model, from the fit to its validation and map."""

import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.core.errors import holding_warnings
from tests.brute_force import assert_same, field, targets

FULL = field(20, skewed=True)
RANKED, FIRST_HALF = np.sort(FULL.values), np.arange(20) < 10
NET, LARGER = kb.Survey(FULL.coords, FULL.values - 4), field(40, skewed=True)
SHORT = kb.Sampling(4, 30, 60, 60)
MODELS = {
    "SAEM": lambda survey: kb.Kriging(),
    "augmentation": lambda survey: kb.BayesianKriging(sampling=SHORT),
    "default": lambda survey: kb.default_model(survey).replace(sampling=SHORT),
    "imputation": lambda survey: kb.MonteCarloImputation(imputations=3),
}
every_model = pytest.mark.parametrize("model", MODELS)

HARD = {
    "limits above every detected value": (FULL, np.where(np.arange(20) % 4, 0, 100)),
    "detected values below a limit": (FULL, np.where(FIRST_HALF, RANKED[10], 0)),
    "a negative limit": (NET, -1.0),
    "negative results beside a positive limit": (NET, np.where(FIRST_HALF, 0.5, -99)),
    "90 % censored": (LARGER, np.sort(LARGER.values)[36]),
}


@every_model
@pytest.mark.parametrize("case", HARD)
def test_hard_censoring_gives_a_sound_result(case, model):
    complete, limit = HARD[case]
    survey = complete.censor(limit)
    with holding_warnings() as said:
        fit = MODELS[model](survey).fit(survey)
        criteria = fit.leave_one_out(refit=False).criteria()
    assert np.isfinite(list(criteria.values())).all()
    maps = fit.map(kb.Grid.covering(survey, 30), thresholds=[survey.values.max()])
    on_site = np.isfinite(maps["mean"].values)
    assert on_site.sum() > 15 and (maps["sd"].values[on_site] > 0).all()
    assert (np.diff(maps["quantiles"].values[:, on_site], axis=0) > 0).all()
    assert np.median(maps["exceedance"].values[0, on_site]) < 0.2
    assert (fit.hidden_values(50) <= survey.values[survey.censored]).all()
    assert any("% of the samples are censored" in text for text in said) == case.startswith("90")


@every_model
@pytest.mark.parametrize("measured", [0, 1])
def test_no_detected_value_or_only_one_is_refused_with_a_way_out(measured, model):
    survey = FULL.censor(RANKED[-1] + 1 - measured)
    with pytest.raises(kb.InputError, match=f"Only {measured} of 20.*proper priors"):
        MODELS[model](survey).fit(survey)


def test_with_a_proper_prior_a_survey_of_non_detects_matches_rejection_sampling():
    coords, rng = np.array([0.0, 1.0, 3.0, 2.0]), np.random.default_rng(0)
    prior = kb.Prior(2, 0.1, kb.priors.ConjugateNormal(0, 1), kb.priors.ScaledInvChi2(8, 1))
    joint = 1 + np.exp(-np.abs(coords[:, None] - coords) / 2) + 0.1 * np.eye(4)
    draws = stats.multivariate_t(np.zeros(4), joint, df=8).rvs(200_000, rng)
    kept = draws[(draws[:, :3] < 0.5).all(axis=1), 3]
    with pytest.warns(kb.KrigbookWarning, match="100 % of the samples are censored"):
        fit = kb.BayesianKriging(prior=prior).fit(kb.Survey(coords[:3], [0.5] * 3, censored=True))
    levels = [0.05, 0.5, 0.95]
    found = fit.predict([2.0]).cdf(np.quantile(kept, levels)[:, None])
    assert found.ravel() == pytest.approx(levels, abs=0.02)


@pytest.mark.parametrize("model", [kb.Kriging(method="ml"), kb.BayesianKriging()])
def test_a_limit_far_above_every_value_says_nothing(model):
    complete = field(25, 11)
    survey = complete.censor(np.where(np.arange(25) < 4, 1e3, -1e3))
    without = model.fit(survey.drop_censored()).predict(targets())
    assert_same(without, model.fit(survey).predict(targets()), 0.06)


def test_negative_results_under_a_logarithm_are_refused():
    with pytest.raises(kb.InputError, match="needs positive values and limits"):
        kb.Kriging(transform="log").fit(NET.censor(-1.0))
