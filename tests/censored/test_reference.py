"""Against NADA, EnvStats and survival, whose results are in censored_iid.json."""

import numpy as np
import pytest

from krigbook import Survey, censored
from tests.reference import cases

CASES = cases("censored_iid")
NON_DETECT_CASES = [name for name, (inputs, _) in CASES.items() if "values" in inputs]


def arguments(case):
    inputs, _ = CASES[case]
    if "values" in inputs:
        return inputs["values"], inputs["censored"]
    return censored.Sample(inputs["lower"], inputs["upper"]), None


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("case", NON_DETECT_CASES)
def test_kaplan_meier_matches_nada_and_envstats(case):
    expected = CASES[case][1]
    fit, nada = censored.kaplan_meier(*arguments(case)), expected["km"]
    assert fit.support == close(nada["detected_values"])
    assert fit.cdf(fit.support) == close(nada["cdf"])
    assert fit.unplaced == close(nada["prob_below"][0])
    assert (fit.mean, fit.mean_se, fit.median) == close(
        (nada["mean"], nada["mean_se"], nada["median"])
    )
    assert fit.sd == close(expected["km_envstats"]["sd"])


@pytest.mark.parametrize("case", NON_DETECT_CASES)
def test_restricted_kaplan_meier_and_turnbull_match_envstats(case):
    expected = CASES[case][1]["km_envstats_restricted"]
    fit = censored.kaplan_meier(*arguments(case), restricted=True)
    assert {name: getattr(fit, name) for name in expected} == close(expected)
    general = censored.turnbull(*arguments(case))
    assert (general.mean, general.sd) == pytest.approx((expected["mean"], expected["sd"]), rel=1e-8)


@pytest.mark.parametrize("case", NON_DETECT_CASES)
def test_ros_matches_nada(case):
    expected = CASES[case][1]["ros"]
    values, flags = arguments(case)
    fit = censored.ros(values, flags)
    order = np.lexsort((np.logical_not(flags), values))
    assert fit.plotting_positions[order] == close(expected["plotting_positions"])
    assert fit.modelled[order] == close(expected["modelled"])
    for name in ("mean", "sd", "median", "intercept", "slope"):
        assert getattr(fit, name) == close(expected[name])


@pytest.mark.parametrize("family", ["normal", "lognormal"])
@pytest.mark.parametrize("case", CASES)
def test_likelihood_and_em_match_survreg(case, family):
    expected = CASES[case][1][f"mle_{family}"]
    direct = censored.mle(*arguments(case), family)
    for fit in (direct, censored.em(*arguments(case), family)):
        assert (fit.mu, fit.sigma, fit.log_likelihood) == pytest.approx(
            (expected["mu"], expected["sigma"], expected["loglik"]), rel=1e-6
        )
    assert direct.standard_errors == pytest.approx(
        {"mu": expected["se_mu"], "log_sigma": expected["se_log_sigma"]}, rel=1e-5
    )


@pytest.mark.parametrize("method", [censored.kaplan_meier, censored.ros, censored.mle])
def test_a_survey_gives_the_same_as_its_columns(method):
    values, flags = arguments("twenty_values")
    survey = Survey(np.arange(20), values, censored=flags)
    assert method(survey).mean == method(values, flags).mean
