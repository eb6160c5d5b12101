"""Helbert et al., section 3: where Bayesian kriging becomes simple and universal kriging."""

import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from tests.brute_force import exponential, field, targets

SURVEY, POINTS = field(12), targets()
CENTRE, SHAPE = np.array([3.0, 0.2, -0.1]), np.array([[1, 0.1, 0], [0.1, 0.2, 0], [0, 0, 0.1]])
F, f = (np.column_stack([np.ones(len(at)), at]) for at in (SURVEY.coords, POINTS))
R, r = (exponential(SURVEY.coords, at, 3) for at in (SURVEY.coords, POINTS))


def fitted(mean, variance, **options):
    prior = kb.Prior(range=3, nugget_ratio=0, mean=mean, variance=variance)
    return kb.BayesianKriging(trend="linear", prior=prior, **options).fit(SURVEY)


def with_breadth(breadth):
    return fitted(kb.priors.ConjugateNormal(CENTRE, breadth * SHAPE), 2).predict(POINTS)


def conditioned(breadth):
    """A normal prior on the trend is one more covariance: plain Gaussian conditioning."""
    among, across = R + breadth * F @ SHAPE @ F.T, r + breadth * F @ SHAPE @ f.T
    weights = np.linalg.solve(among, across)
    own = 1 + breadth * np.diag(f @ SHAPE @ f.T)
    mean = f @ CENTRE + (SURVEY.values - F @ CENTRE) @ weights
    return mean, own - (weights * across).sum(axis=0), among


def universal():
    system = np.block([[R, F], [F.T, np.zeros((3, 3))]])
    solved = np.linalg.solve(system, right := np.vstack([r, f.T]))
    return SURVEY.values @ solved[:12], 1 - (solved * right).sum(axis=0)


@pytest.mark.parametrize("breadth", [0.01, 1, 100])
def test_a_normal_prior_on_the_trend_is_gaussian_conditioning(breadth):
    found, (mean, variance, _) = with_breadth(breadth), conditioned(breadth)
    assert found.mean == pytest.approx(mean)
    assert found.variance == pytest.approx(2 * variance)


def test_a_certain_prior_gives_simple_kriging():
    weights, found = np.linalg.solve(R, r), with_breadth(1e-12)
    assert found.mean == pytest.approx(f @ CENTRE + (SURVEY.values - F @ CENTRE) @ weights)
    assert found.variance == pytest.approx(2 * (1 - (weights * r).sum(axis=0)))


def test_an_ever_wider_prior_gives_universal_kriging():
    mean, variance = universal()
    for found in (with_breadth(1e10), fitted(None, 2).predict(POINTS)):
        assert found.mean == pytest.approx(mean)
        assert found.variance == pytest.approx(2 * variance)


def test_an_unknown_variance_keeps_the_universal_mean_and_widens_its_error_bars():
    plug_in = kb.Kriging(trend="linear", range=3, nugget=0).fit(SURVEY).predict(POINTS)
    found = fitted(None, None).predict(POINTS)
    assert found.mean == pytest.approx(universal()[0])
    assert found.variance == pytest.approx(plug_in.variance * 9 / 7, rel=1e-4)  # Student-t, 12 - 3


def test_the_chains_find_the_conjugate_posterior():
    # Given as a SciPy distribution, this prior is not recognised as conjugate, and so is sampled.
    prior = kb.priors.ConjugateNormal(CENTRE, SHAPE), stats.invgamma(3, scale=4)
    fit = fitted(*prior, method="mcmc")
    mean, variance, among = conditioned(1)
    residual = SURVEY.values - F @ CENTRE
    squares = 8 + residual @ np.linalg.solve(among, residual)
    law = stats.invgamma(9, scale=squares / 2)
    levels = [0.1, 0.5, 0.9]
    assert law.cdf(np.quantile(fit.chains["variance"], levels)) == pytest.approx(levels, abs=0.035)
    bound = stats.t(18, mean, np.sqrt(variance * squares / 18)).ppf(0.95)
    assert fit.predict(POINTS).cdf(bound) == pytest.approx(0.95, abs=0.005)
