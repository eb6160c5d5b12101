import numpy as np
import pytest
from scipy import stats

from krigbook import KrigbookWarning, censored
from krigbook.mcmc import monte_carlo_error

LOWER = np.array([-np.inf, -np.inf, -np.inf, 0.2, 0.5, 0.9, 1.4, 0.1, 2.2, 1.0, 2.0, 0.7])
UPPER = np.array([0.0, 0.0, 0.6, 0.2, 0.5, 0.9, 1.4, 0.1, 2.2, 1.5, np.inf, 0.7])
MU, SIGMA = np.meshgrid(np.linspace(-8, 6, 281), np.geomspace(0.1, 12, 161))


def grid_posterior(lower, upper, prior=1.0):
    """Weights on a grid that is even in mu and log sigma, straight from the definition."""
    weights, law = np.ones_like(MU) * prior, stats.norm(MU, SIGMA)
    for low, high in zip(lower, upper, strict=True):
        weights *= law.pdf(low) if low == high else law.cdf(high) - law.cdf(low)
    return weights / weights.sum()


def assert_matches(chains, weights):
    for draws, grid in (chains["mu"], MU), (np.log(chains["sigma"]), np.log(SIGMA)):
        for power in (1, 2):
            exact = (weights * grid**power).sum()
            assert abs((draws**power).mean() - exact) < 4 * monte_carlo_error(draws**power)


def test_the_posterior_matches_direct_integration():
    fit = censored.data_augmentation(censored.Sample(np.exp(LOWER), np.exp(UPPER)), chains=40)
    assert_matches(fit.chains, grid_posterior(LOWER, UPPER))
    assert fit.interval(0.9, "mu") == pytest.approx(
        np.quantile(fit.chains["mu"], [0.05, 0.95]), abs=0.01
    )
    assert len(fit.history) == 300 + fit.chains.n_draws


def test_a_prior_gives_a_posterior_when_every_value_is_censored():
    prior = censored.ConjugatePrior(mu=1.0, sigma=0.8, mu_weight=2, sigma_weight=9)
    density = stats.norm.pdf(MU, 1.0, SIGMA / np.sqrt(2))
    density *= stats.invgamma.pdf(SIGMA**2, 4.5, scale=4.5 * 0.8**2) * SIGMA**2
    with pytest.warns(KrigbookWarning, match="5 of the 5 values are censored"):
        fit = censored.data_augmentation([0.5] * 5, [True] * 5, "normal", prior=prior, chains=40)
    assert_matches(fit.chains, grid_posterior([-np.inf] * 5, [0.5] * 5, density))


def test_imputed_values_keep_to_their_bounds_and_follow_the_posterior():
    fit = censored.data_augmentation(censored.Sample(LOWER, UPPER), family="normal", chains=20)
    completed = fit.impute(20_000)
    assert np.all((completed >= LOWER) & (completed <= UPPER))
    hidden_mean = MU - SIGMA * np.exp(stats.norm.logpdf(MU / SIGMA) - stats.norm.logsf(MU / SIGMA))
    exact = (grid_posterior(LOWER, UPPER) * hidden_mean).sum()
    assert completed[:, 0].mean() == pytest.approx(exact, abs=0.03)
