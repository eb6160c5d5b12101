"""Awkward surveys give a sound answer or a named cause, through every model."""

import numpy as np
import pytest

import krigbook as kb
from krigbook.core.errors import holding_warnings
from tests.brute_force import field, targets

BASE = field(12, skewed=True)
X, Z = BASE.coords, BASE.values
MODELS = {
    "kriging": lambda _: kb.Kriging(),
    "gaussian, no nugget": lambda _: kb.Kriging("gaussian", nugget=0),
    "bayesian": lambda _: kb.BayesianKriging(),
    "bayesian gaussian": lambda _: kb.BayesianKriging("gaussian", prior=kb.Prior(nugget_ratio=0)),
    "mcmc": lambda _: kb.BayesianKriging(method="mcmc", sampling=kb.Sampling(2, 6, 40, 40)),
    "default": kb.default_model,
}
HARD = {
    "nearly duplicate": kb.Survey(np.vstack([X[1] + 1e-9, X[1:]]), Z),
    "integers": kb.Survey(np.indices((3, 4)).reshape(2, -1).T, np.round(Z * 3).astype(int)),
    "national grid": kb.Survey(X + 6e6, Z),
    "a line": kb.Survey(np.outer(X[:, 0], [1, 2]), Z),
    "three": BASE.subset([0, 1, 2]),
    "tiny": kb.Survey(X, Z * 1e-12),
    "huge": kb.Survey(X, Z * 1e12),
    "offset": kb.Survey(X, Z + 1e12),
    "outlier": kb.Survey(X, np.append(1e9, Z[1:])),
    "negative": kb.Survey(X, Z - np.median(Z)),
}


def assert_sound(prediction):
    quantiles = prediction.quantile([0.05, 0.5, 0.95])
    assert np.isfinite([prediction.mean, prediction.sd, *quantiles]).all()
    assert (np.diff(quantiles, axis=0) >= 0).all() and (prediction.variance >= 0).all()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", HARD)
def test_hard_data_give_finite_ordered_predictions(name, model):
    survey = HARD[name]
    with holding_warnings():
        fit = MODELS[model](survey).fit(survey)
        assert_sound(fit.predict(np.vstack([survey.coords[:2], survey.coords.mean(axis=0)])))
        assert np.isfinite([fit.parameters.variance, fit.parameters.range]).all()
        try:
            validation = fit.leave_one_out()
        except kb.InputError as error:
            assert name == "three" and "too few" in str(error)
        else:
            assert np.isfinite(list(validation.criteria().values())).all()


@pytest.mark.parametrize("model", MODELS)
def test_no_targets_give_empty_results(model):
    with holding_warnings():
        fit = MODELS[model](BASE).fit(BASE)
    nothing = fit.predict(np.empty((0, 2)))
    assert nothing.mean.shape == nothing.sf(1).shape == (0,)
    assert nothing.quantile([0.1, 0.9]).shape == (2, 0)
    assert fit.simulate([], 3).shape == (3, 0)


@pytest.mark.parametrize("model", MODELS)
def test_two_samples_at_one_place_are_replicates_or_an_error_naming_both(model):
    survey = kb.Survey(np.vstack([X, X[4]]), np.append(Z, Z[4] + 1))
    if "gaussian" in model:
        with pytest.raises(kb.InputError, match=r"rows 4 and 12 .* nugget"):
            MODELS[model](survey).fit(survey)
        return
    with holding_warnings():
        fit = MODELS[model](survey).fit(survey)
    assert fit.parameters.nugget > 0.001
    assert_sound(fit.predict(X[4]))


def test_a_copied_row_is_pointed_out():
    with pytest.warns(kb.KrigbookWarning, match="rows 2 and 12 .* copy"):
        kb.BayesianKriging().fit(BASE.subset([*range(12), 2]))


def test_jitter_is_reported():
    with pytest.warns(kb.KrigbookWarning, match="jitter of 1e-10"):
        fit = kb.Kriging("gaussian", range=200, variance=1, nugget=0).fit(BASE)
    assert "jitter" in fit.notes[0]


def test_an_optimum_on_a_bound_is_reported():
    chequered = kb.Survey(np.arange(20), np.arange(20) % 2 + np.arange(20) * 1e-3)
    with pytest.warns(kb.KrigbookWarning, match="bound.* no spatial structure"):
        kb.Kriging().fit(chequered)
    with pytest.warns(kb.KrigbookWarning, match="upper bound"):
        kb.Kriging().fit(kb.Survey(X, X[:, 0] + Z / 1000))


def test_errors_too_large_for_the_slope_of_a_transform_are_reported():
    with pytest.warns(kb.KrigbookWarning, match="over 30 % of the value in row 0"):
        survey = BASE.replace(error_sd=np.append(Z[0], 0.01 * Z[1:]))
        kb.Kriging(range=2, variance=1, nugget=0, transform="log").fit(survey)


@pytest.mark.parametrize("model", [kb.Kriging, kb.BayesianKriging])
@pytest.mark.parametrize(
    ("survey", "settings", "words"),
    [
        (kb.Survey(X, np.full(12, 4.0)), {}, "constant"),
        (BASE.subset([0, 1]), {}, "too few"),
        (BASE.subset([0, 1, 2, 3]), {"trend": "linear"}, "at least 5"),
        (HARD["a line"], {"trend": "linear"}, "'y' cannot be estimated.*collinear"),
        (kb.Survey(X, 2 * X[:, 0]), {"trend": "linear"}, "exactly on the trend"),
        (kb.Survey(0 * X, Z), {}, "one location"),
        (BASE, {"kernel": "exp"}, "'exp' is unknown.*'exponential'"),
        (BASE, {"trend": ["depth"]}, "covariate 'depth'"),
        (BASE, {"trend": [2]}, "coordinate 2"),
        (BASE, {"trend": "cubic"}, "unknown"),
        (BASE, {"transform": "sqrt"}, "unknown"),
        (BASE, {"method": "best"}, "`method` is one of"),
        (BASE, {"anisotropy": (30, 0.5)}, "kb.Anisotropy"),
        (HARD["negative"], {"transform": "log"}, "positive values"),
        (field(dimensions=1), {"anisotropy": kb.Anisotropy(30, 0.5)}, "2 or 3 coordinates"),
        (field(dimensions=4), {"kernel": "spherical"}, "not valid in 4"),
        (kb.Survey(np.arange(20_000), np.arange(20_000)), {}, "neighbours=32"),
        ((X, Z), {}, "not a Survey"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(model, survey, settings, words):
    with pytest.raises(kb.InputError, match=words):
        model(**settings).fit(survey)


def test_bad_targets_are_refused_by_name():
    fit = kb.BayesianKriging(trend=["d"]).fit(BASE.replace(covariates={"d": X[:, 0] ** 2}))
    for arguments, words in [
        ({"targets": targets(dimensions=3)}, r"shape \(points, 2\)"),
        ({"targets": [[1, np.nan]]}, "NaN"),
        ({"targets": targets(2)}, "covariate 'd' for the targets"),
        ({"targets": targets(2), "covariates": {"d": [1, np.nan]}}, "covariate d.* row 1"),
        ({"targets": targets(2), "covariates": {"d": [1, 2, 3]}}, "2 points"),
    ]:
        with pytest.raises(kb.InputError, match=words):
            fit.predict(**arguments)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: kb.Prior(range=-1), "above 0"),
        (lambda: kb.Prior(range="wide"), "no prior for `range`"),
        (lambda: kb.Prior(nugget=1, nugget_ratio=1), "not on both"),
        (lambda: kb.priors.ConjugateNormal([0, 0], [[1, 2], [2, 1]]), "positive definite"),
        (lambda: kb.Kriging(range=[1, 2]), "BayesianKriging"),
        (lambda: kb.Kriging(variance=0), "above 0"),
        (lambda: kb.BayesianKriging(prior={"range": 1}), "kb.Prior"),
        (lambda: kb.BayesianKriging(prior=kb.Prior(mean=0), transform=kb.BoxCox([0, 1])), "single"),
        (lambda: kb.Kriging(mean=1, trend="linear").fit(BASE), "the trend has 3"),
        (lambda: kb.BayesianKriging(method="grid").fit(BASE.censor(np.median(Z))), "non-detects"),
    ],
)
def test_bad_settings_are_refused_by_name(make, words):
    with pytest.raises(kb.InputError, match=words):
        make()


def test_errors_that_are_a_share_of_skewed_results_are_warned_of_without_a_transform():
    rng = np.random.default_rng(3)
    coords, values = rng.random((40, 2)), rng.lognormal(0, 1.5, 40)
    survey = kb.Survey(coords, values, error_sd=0.25 * values)
    with pytest.warns(kb.KrigbookWarning, match="known errors grow with the results"):
        fit = kb.Kriging(range=0.1, nugget=0).fit(survey)
    assert fit.predict([[50, 50]]).mean[0] < 0.7 * values.mean()
    assert not kb.Kriging(range=0.1, nugget=0, transform="log").fit(survey).notes
    for errors in 0.02 * values, rng.permutation(0.25 * values):
        assert not kb.Kriging(range=0.1, nugget=0).fit(survey.replace(error_sd=errors)).notes


def test_a_covariate_far_outside_its_sampled_values_is_warned_of():
    rng = np.random.default_rng(0)
    clay = np.linspace(10, 30, 20)
    values = clay + rng.normal(size=20)
    survey = kb.Survey(rng.random((20, 2)), values, covariates={"clay": clay})
    fit = kb.Kriging(range=0.2, nugget=0, trend=["clay"]).fit(survey)
    grid = kb.Grid.covering(survey, cells=25)
    fit.predict([[0.5, 0.5]] * 2, covariates={"clay": [-9, 49]})
    for ask in fit.predict, fit.map, lambda cells: fit.simulate(cells, 1):
        for far in -11.0, 51.0:
            with pytest.warns(kb.KrigbookWarning, match="'clay' lies far outside.*10 to 30"):
                ask(grid.with_covariates({"clay": np.full(len(grid.points), far)}))
