"""The engine against gstat, geoR, DiceKriging and mvtnorm."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import krigbook as kb
from tests.reference import cases, load

PLUGIN, LIKELIHOOD, BAYES = cases("plugin_kriging"), cases("likelihood_fit"), cases("bayes_grid")
EXTRAS = cases("gstat_extras")


def close(actual, expected, tolerance=1e-8):
    assert_allclose(actual, np.reshape(expected, np.shape(actual)), tolerance, tolerance)


def plugin(given, **changes):
    settings = {k: given.get(k) for k in ("kernel", "trend", "range", "variance", "nugget", "mean")}
    if "anisotropy_ratio" in given:
        angle, ratio = given["anisotropy_azimuth_deg"], given["anisotropy_ratio"]
        settings["anisotropy"] = kb.Anisotropy(angle, ratio)
    return kb.Kriging(**settings | {"trend": given.get("trend") or "constant"} | changes)


def check(prediction, expected):
    close(prediction.mean, expected["mean"])
    close(prediction.variance, expected["variance"])


@pytest.mark.parametrize("name", PLUGIN)
def test_kriging_with_given_parameters_matches_gstat(name):
    given, expected = PLUGIN[name]
    fit = plugin(given).fit(kb.Survey(given["coords"], given["values"]))
    if "mean" in expected:
        check(fit.predict(given["targets"]), expected)
    if "loo_mean" in expected:
        left_out = fit.leave_one_out().prediction
        check(left_out, {"mean": expected["loo_mean"], "variance": expected["loo_variance"]})


@pytest.mark.parametrize("name", LIKELIHOOD)
def test_likelihood_fits_match_geor(name):
    given, expected = LIKELIHOOD[name]
    nugget = None if given["estimate_nugget"] else 0
    model = plugin(given, nugget=nugget, method=given["method"].lower())
    fit = model.fit(kb.Survey(given["coords"], given["values"]))
    assert fit.log_likelihood == pytest.approx(np.ravel(expected["loglik"])[0], abs=1e-4)
    for parameter in ("beta", "variance", "range", "nugget"):
        assert_allclose(getattr(fit.parameters, parameter), expected[parameter], 0.01, 1e-9)


@pytest.mark.parametrize("name", BAYES)
def test_bayesian_kriging_matches_geor(name):
    given, expected = BAYES[name]
    ranges = np.array(given["range_support"])
    masses = 1 / ranges if given["range_prior"] == "reciprocal" else None
    prior = kb.Prior(kb.priors.Discrete(ranges, masses), given["nugget_ratio_support"])
    if given["beta_prior"] == "normal":
        prior = prior.replace(
            mean=kb.priors.ConjugateNormal(given["beta_mean"], given["beta_var_std"]),
            variance=kb.priors.ScaledInvChi2(given["variance_df"], given["variance_scale"]),
        )
    survey = kb.Survey(given["coords"], given["values"])
    fit = kb.BayesianKriging(given["kernel"], trend=given["trend"], prior=prior).fit(survey)

    joint = fit.posterior.pivot(index="range", columns="nugget_ratio", values="weight")
    close(joint.sum(axis=1).to_numpy(), expected["range_posterior"])
    close(joint.to_numpy(), expected.get("joint_posterior", expected["range_posterior"]))
    prediction = fit.predict(given["targets"], nugget=given["predict"] == "observation")
    check(prediction, expected)
    close(prediction.quantile(given["quantile_levels"]), expected["formula_quantiles"])
    if "loo_mean" in expected:
        left_out = fit.leave_one_out().prediction
        check(left_out, {"mean": expected["loo_mean"], "variance": expected["loo_variance"]})
        close(left_out.cdf(survey.values), expected["formula_loo_cdf"])
        close(left_out.logpdf(survey.values), expected["formula_loo_logpdf"])


def test_external_drift_matches_gstat():
    given, expected = EXTRAS["external_drift"]
    survey = kb.Survey(given["coords"], given["values"], covariates={"d": given["drift"]})
    fit = plugin(given, trend=["d"]).fit(survey)
    check(fit.predict(given["targets"], covariates={"d": given["target_drift"]}), expected)


@pytest.mark.parametrize("name", ["block_no_nugget", "block_nugget"])
def test_block_kriging_matches_gstat(name):
    given, expected = EXTRAS[name]
    fit = plugin(given).fit(kb.Survey(given["coords"], given["values"]))
    check(fit.predict(given["targets"], block=given["block_offsets"]), expected)


@pytest.mark.parametrize("name", ["measurement_error_no_nugget", "measurement_error_nugget"])
def test_known_errors_match_gstat_in_both_models(name):
    given, expected = EXTRAS[name]
    survey = kb.Survey(given["coords"], given["values"], error_sd=np.sqrt(given["error_variances"]))
    prior = kb.Prior(**{k: given[k] for k in ("range", "variance", "nugget")})
    for model in (plugin(given), kb.BayesianKriging(prior=prior)):
        check(model.fit(survey).predict(given["targets"]), expected)


def test_a_product_kernel_matches_dicekriging():
    given, expected = (load("dicekriging")[key] for key in ("inputs", "expected"))
    model = plugin(given, anisotropy=kb.PerInput(product=True))
    fit = model.fit(kb.Survey(given["coords"], given["values"]))
    check(fit.predict(given["targets"]), expected | {"variance": np.square(expected["sd"])})
    close(fit.parameters.beta, expected["beta"])


def censored_survey():
    given = load("censored_spatial")["inputs"]
    return kb.Survey(given["coords"], given["values"], censored=given["censored"])


@pytest.mark.parametrize("index", range(3))
def test_the_censored_likelihood_matches_mvtnorm(index):
    data = load("censored_spatial")
    fit = kb.Kriging(**data["inputs"]["fixed_parameters"][index]).fit(censored_survey())
    expected = data["expected"]["at_fixed_parameters"][index]["loglik"]
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", [0, 1])
def test_saem_reaches_the_censored_maximum(seed):
    expected = load("censored_spatial")["expected"]["mle"]
    fit = kb.Kriging().fit(censored_survey(), seed=seed)
    assert fit.log_likelihood == pytest.approx(expected["loglik"], abs=1e-3)
    assert fit.parameters.beta[0] == pytest.approx(expected["mean"], rel=0.02)
    for name in ("variance", "range", "nugget"):
        assert getattr(fit.parameters, name) == pytest.approx(expected[name], rel=0.02)
