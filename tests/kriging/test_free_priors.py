"""A prior that no formula integrates out, against direct integration."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import krigbook as kb
from tests import brute_force as brute


@pytest.mark.slow
def test_a_lognormal_variance_is_sampled_and_matches_direct_integration():
    survey, law = brute.field(12), stats.lognorm(0.6, scale=3)
    ranges, variances = np.meshgrid([1.0, 3.0, 8.0], law.ppf((np.arange(300) + 0.5) / 300))
    covariances = (
        variance * (brute.exponential(survey.coords, survey.coords, reach) + 0.1 * np.eye(12))
        for reach, variance in zip(ranges.flat, variances.flat, strict=True)
    )
    weight = softmax([brute.flat_mean_likelihood(each, survey.values) for each in covariances])

    fit = kb.BayesianKriging(prior=kb.Prior([1.0, 3.0, 8.0], 0.1, variance=law)).fit(survey)
    assert fit.method == "MCMC" and fit.chains.converged
    for name, values in (("range", ranges), ("variance", variances)):
        error = kb.mcmc.monte_carlo_error(fit.chains[name])
        assert fit.chains[name].mean() == pytest.approx(weight @ values.ravel(), abs=4 * error)
