import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import krigbook as kb
from krigbook.core.errors import holding_warnings
from tests.brute_force import assert_same, field

SUPPORT = kb.Prior([0.7, 2, 5, 12], [0.02, 0.3, 2])
CONJUGATE = SUPPORT.replace(
    mean=kb.priors.ConjugateNormal(1, 2), variance=kb.priors.ScaledInvChi2(3, 1)
)


def with_outlier(survey, size):
    return kb.Survey(survey.coords, np.append(size, survey.values[1:]))


def real_refits(model, survey):
    n, parts = len(survey), []
    with holding_warnings():
        for row in range(n):
            fit = model.fit(survey.subset(np.arange(n) != row))
            parts.append(([row], fit.predict_samples(survey.subset([row]))))
    return kb.Prediction([]).replacing(parts)


@pytest.mark.parametrize(
    ("survey", "settings"),
    [
        (field(14), {"trend": "linear"}),
        (field(14, skewed=True), {"transform": kb.BoxCox([0, 0.5, 1])}),
        (field(14, skewed=True), {"transform": kb.SinhLog([0, 0.5]), "trend": [1]}),
        (with_outlier(field(14, skewed=True), 4000), {"transform": kb.BoxCox([0, 1])}),
        (with_outlier(field(14), 1e12), {}),
        (field(14, skewed=True), {"transform": "log", "prior": CONJUGATE}),
        (field(10, skewed=True), {"transform": kb.BoxCox(0.5), "prior": CONJUGATE}),
        (
            field(14),
            {"anisotropy": kb.Anisotropy([0, 60], [1, 0.5]), "prior": SUPPORT.replace(mean=2)},
        ),
        (
            field(14, error_sd=np.linspace(0, 0.5, 14)),
            {"prior": SUPPORT.replace(variance=[0.5, 2])},
        ),
    ],
)
def test_closed_form_leave_one_out_equals_real_refits(survey, settings):
    model = kb.BayesianKriging(**{"prior": SUPPORT} | settings)
    assert_same(model.fit(survey).leave_one_out().prediction, real_refits(model, survey), 1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "ml", "nugget": 0},
        {},
        {"kernel": "matern32", "trend": [0], "method": "ml"},
        {"nugget": 0.2, "mean": 2.0},
        {"variance": 1.0, "range": 2.0},
        {"range": 2.0, "nugget": 0},
    ],
)
def test_plug_in_leave_one_out_refits_its_parameters(settings):
    model, survey = kb.Kriging(**settings), field(25, seed=3)
    fit = model.fit(survey)
    assert_same(fit.leave_one_out().prediction, real_refits(model, survey), 2e-3)
    assert (
        np.abs(
            fit.leave_one_out(refit=False).prediction.sd / fit.leave_one_out().prediction.sd - 1
        ).max()
        > 0.01
    )


def test_plug_in_leave_one_out_with_known_errors_refits_too():
    model, survey = kb.Kriging(nugget=0), field(14, seed=3, error_sd=np.linspace(0.1, 0.5, 14))
    assert_same(model.fit(survey).leave_one_out().prediction, real_refits(model, survey), 2e-3)


def test_n_folds_are_leave_one_out():
    fit = kb.BayesianKriging(prior=SUPPORT).fit(field(12))
    assert_same(fit.k_fold(12).prediction, fit.leave_one_out().prediction)
    with pytest.raises(kb.InputError, match="between 2 and 12"):
        fit.k_fold(13)


def gaussian_validation(sd, n=400, limit=None):
    rng = np.random.default_rng(0)
    means = rng.normal(0, 2, n)
    survey = kb.Survey(np.arange(n), means + rng.normal(size=n))
    survey = survey if limit is None else survey.censor(limit)
    return kb.Validation(survey, kb.Prediction.gaussian(means, sd**2)), means


def test_the_criteria_follow_their_definitions():
    validation, means = gaussian_validation(1.3)
    values, levels = validation.survey.values, np.arange(1, 100) / 100
    t = (values - means) / 1.3
    coverage = (np.abs(t)[:, None] <= stats.norm.ppf((1 + levels) / 2)).mean(axis=0)
    exact_crps = 1.3 * (t * (2 * stats.norm.cdf(t) - 1) + 2 * stats.norm.pdf(t) - np.pi**-0.5)
    assert validation.q2 == pytest.approx(1 - np.mean((values - means) ** 2) / values.var())
    assert validation.pva == pytest.approx(abs(np.log(np.mean(t**2))))
    assert validation.pva - validation.pia == pytest.approx(0.0167, abs=1e-4)
    assert_allclose(validation.coverage(levels), coverage)
    assert validation.mse_alpha == pytest.approx(np.mean((coverage - levels) ** 2))
    assert validation.crps == pytest.approx(exact_crps.mean() * 100 / 99, rel=2e-3)
    assert validation.log_score == pytest.approx(stats.norm.logpdf(values, means, 1.3).mean())


@pytest.mark.parametrize(("sd", "words"), [(1, "hold"), (0.6, "too narrow"), (2, "too wide")])
def test_the_verdict_names_the_fault(sd, words):
    validation, _ = gaussian_validation(sd)
    assert words in repr(validation) and validation.verdict.passed == (sd == 1)
    assert validation.verdict.has_structure


def test_noise_is_said_to_have_no_structure():
    verdict = kb.BayesianKriging().fit(field(60, range=1e-3)).leave_one_out().verdict
    assert verdict.passed and not verdict.has_structure


def test_a_non_detect_is_scored_by_its_interval():
    validation, means = gaussian_validation(1, n=3000, limit=0.5)
    survey = validation.survey
    scores = np.where(
        survey.censored, stats.norm.logcdf(0.5 - means), stats.norm.logpdf(survey.values - means)
    )
    assert validation.log_score == pytest.approx(scores.mean())
    assert stats.kstest(validation.pit, "uniform").pvalue > 0.01
    assert "biased subset" in validation._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize(("day", "crps"), [("routine", 6.75), ("emergency", 13.5)])
def test_the_default_model_predicts_the_sic2004_check_stations(day, crps):
    survey = kb.datasets.sic2004(day)
    validation = kb.default_model(survey).fit(survey).validate(kb.datasets.sic2004(day, check=True))
    assert validation.crps <= crps
    assert day == "emergency" or 0.87 <= validation.coverage(0.9) <= 0.93
