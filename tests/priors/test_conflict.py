"""The conflict check against the t test that it becomes, and against priors that are true."""

import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.priors import ConjugateNormal, ScaledInvChi2, conflict
from tests.brute_force import exponential, field

SURVEY = field(25, nugget=0)


def check(survey=SURVEY, **parts):
    return conflict(kb.BayesianKriging(prior=kb.Prior(**({"nugget_ratio": 0} | parts))).fit(survey))


def summary():
    """The generalised least-squares mean, its relative variance, and the residual variance."""
    inverse = np.linalg.inv(exponential(SURVEY.coords, SURVEY.coords, 3))
    mean = inverse.sum(0) @ SURVEY.values / inverse.sum()
    return mean, 1 / inverse.sum(), (SURVEY.values - mean) @ inverse @ (SURVEY.values - mean) / 24


@pytest.mark.parametrize("t", [0.5, -2, 5])
def test_for_a_mean_it_is_a_t_test(t):
    mean, relative, variance = summary()
    centre = mean + t * np.sqrt(variance * (relative + 0.1))
    row = check(range=3, mean=ConjugateNormal(centre, 0.1)).table.loc["mean"]
    assert row["p_value"] == pytest.approx(2 * stats.t(24).sf(abs(t)), rel=0.1, abs=0.002)
    assert row["conflict"] == (t == 5)


@pytest.mark.parametrize("ratio", [0.1, 0.6, 2.5])
def test_for_a_variance_it_is_an_f_test(ratio):
    table = check(range=3, variance=ScaledInvChi2(10, ratio * summary()[2])).table
    below = stats.f(10, 24).cdf(ratio)
    expected = 2 * min(below, 1 - below)
    assert table.loc["variance", "p_value"] == pytest.approx(expected, rel=0.1, abs=0.002)


def test_a_wrong_range_is_named_and_does_not_put_the_blame_on_the_variance():
    found = check(
        field(60, nugget=0), range=stats.lognorm(0.2, scale=0.05), variance=ScaledInvChi2(6, 1)
    )
    assert found.table["conflict"].to_dict() == {"range": True, "variance": False}
    assert "conflicts with the data on the range" in found.verdict


def test_a_wrong_nugget_is_found():
    found = check(field(60, nugget=0), nugget_ratio=stats.lognorm(0.2, scale=20))
    assert found.table["conflict"].to_dict() == {"nugget_ratio": True}


def test_widening_ends_a_conflict():
    prior = kb.Prior(range=3, nugget_ratio=0, variance=ScaledInvChi2(50, 5 * summary()[2]))
    fit = kb.BayesianKriging(prior=prior).fit(SURVEY)
    assert conflict(fit).found
    assert not conflict(fit.with_prior(kb.priors.widen(prior, 5))).found


@pytest.mark.slow
def test_a_true_prior_is_seldom_accused():
    reach, rng, alarms = stats.lognorm(0.4, scale=2), np.random.default_rng(0), []
    parts = {"range": reach, "mean": ConjugateNormal(0, 0.5), "variance": ScaledInvChi2(8, 1)}
    for _ in range(30):
        coords, sd = rng.uniform(0, 10, (20, 2)), np.sqrt(8 / rng.chisquare(8))
        matrix = 0.5 + exponential(coords, coords, reach.rvs(random_state=rng))
        values = sd * np.linalg.cholesky(matrix) @ rng.normal(size=20)
        alarms.append(check(kb.Survey(coords, values), **parts).found)
    assert sum(alarms) <= stats.binom(30, 0.05).ppf(0.99)


def test_a_default_prior_has_nothing_to_contradict():
    found = check()
    assert not found.found
    assert "no information" in repr(found)
    with pytest.raises(kb.InputError, match="has no prior"):
        conflict(SURVEY)
