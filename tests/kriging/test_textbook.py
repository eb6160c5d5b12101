"""The thesis's three samplers, against the exact grid and against direct integration."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import softmax

import krigbook as kb
from krigbook.priors import ConjugateNormal, Each, ScaledInvChi2
from tests import brute_force as brute
from tests.brute_force import assert_same, field, targets

CHAINS = [kb.gibbs_kriging, kb.latent_field_kriging]
CONJUGATE = kb.Prior(
    range=stats.invgamma(4, scale=6), variance=ScaledInvChi2(6, 0.7), nugget=ScaledInvChi2(6, 0.4)
)
SHORT = {"chains": 2, "warmup": 20, "draws": 30}


def assert_within_error(draws, exact):
    error = kb.mcmc.monte_carlo_error(draws)
    assert error < 0.08 * draws.std(), "too few effective draws for the comparison to mean much"
    assert abs(draws.mean() - exact) < 4 * error


def assert_matches_the_grid(fit, logged, plain=("mean",)):
    grid = fit.model.replace(method="grid", refine=1).fit(fit.survey)
    exact = grid.sample_parameters(40_000)
    for name in logged:
        assert_within_error(np.log(fit.chains[name]), np.log(exact[name]).mean())
    for name in plain:
        assert_within_error(fit.chains[name], exact[name].mean())
        assert fit.chains[name].std() == pytest.approx(exact[name].std(), rel=0.15)
    assert_same(grid.predict(targets()), fit.predict(targets()), 0.15)


def test_monte_carlo_picks_each_range_as_often_as_its_exact_posterior_says():
    survey, ranges = field(15), [0.5, 2.0, 8.0]
    model = kb.BayesianKriging(prior=kb.Prior(ranges, 0.1))
    matrices = [brute.exponential(survey.coords, survey.coords, each) for each in ranges]
    exact = softmax([brute.log_evidence(m + 0.1 * np.eye(15), survey.values) for m in matrices])
    picks = kb.monte_carlo_kriging(model, survey, draws=4000).posterior["range"]
    counts = [(picks == each).sum() for each in ranges]
    assert stats.chisquare(counts, 4000 * exact).pvalue > 0.001


def test_the_error_of_monte_carlo_falls_as_the_root_of_its_draws():
    survey, model = field(12), kb.BayesianKriging(prior=kb.Prior([0.5, 2.0, 8.0], [0.05, 0.5]))
    exact = model.fit(survey).predict([5, 5]).mean

    def error(draws):
        fits = (kb.monte_carlo_kriging(model, survey, draws=draws, seed=s) for s in range(25))
        return np.sqrt(np.mean([(fit.predict([5, 5]).mean - exact) ** 2 for fit in fits]))

    assert 5 < error(8) / error(800) < 20


@pytest.mark.slow
@pytest.mark.parametrize("sampler", CHAINS)
def test_each_chain_agrees_with_the_grid_under_the_priors_of_the_thesis(sampler):
    fit = sampler(kb.BayesianKriging(prior=CONJUGATE), field(15), draws=2000)
    assert_matches_the_grid(fit, ["range", "variance", "nugget"])


@pytest.mark.slow
def test_gibbs_runs_until_it_agrees_with_the_grid_with_a_nugget_ratio_a_trend_and_logs():
    prior = kb.Prior(nugget_ratio=stats.lognorm(0.5, scale=0.3))
    model = kb.BayesianKriging(trend=[0], transform="log", prior=prior)
    fit = kb.gibbs_kriging(model, field(20, skewed=True))
    assert fit.chains.converged
    assert_matches_the_grid(fit, ["range", "variance", "nugget_ratio"], ["mean", "beta_x"])


def test_without_a_nugget_the_map_passes_through_the_samples():
    survey, model = field(12), kb.BayesianKriging(prior=kb.Prior(nugget_ratio=0))
    fit = kb.gibbs_kriging(model, survey, **SHORT)
    assert_allclose(fit.predict(survey.coords).mean, survey.values)
    assert np.ptp(fit.chains["range"]) > 0


@pytest.mark.slow
@pytest.mark.parametrize("sampler", CHAINS)
def test_a_normal_prior_and_a_non_detect_match_importance_sampling_from_the_prior(sampler):
    complete, rng, size = field(5, seed=3), np.random.default_rng(0), 100_000
    order = np.argsort(complete.values)
    coords, values = complete.coords[order], complete.values[order]
    limit = values[:2].mean()
    laws = {"mean": stats.norm(1, 0.5), "beta_x": stats.norm(0.1, 0.05)}
    prior = CONJUGATE.replace(range=3.0, mean=Each(list(laws.values())))
    laws |= {"variance": prior.variance.law, "nugget": prior.nugget.law}
    drawn = {name: law.rvs(size, random_state=rng) for name, law in laws.items()}

    trend = drawn["mean"][:, None] + drawn["beta_x"][:, None] * coords[:, 0]
    covariance = np.multiply.outer(drawn["variance"], brute.exponential(coords, coords, 3.0))
    covariance += np.multiply.outer(drawn["nugget"], np.eye(5))
    seen, cross, residual = covariance[:, 1:, 1:], covariance[:, 0, 1:], (values - trend)[:, 1:]
    solved = np.linalg.solve(seen, np.stack([residual, cross], axis=-1))
    centre = trend[:, 0] + (cross * solved[..., 0]).sum(axis=1)
    sd = np.sqrt(covariance[:, 0, 0] - (cross * solved[..., 1]).sum(axis=1))
    score = (limit - centre) / sd
    density = -(np.linalg.slogdet(seen)[1] + (residual * solved[..., 0]).sum(axis=1)) / 2
    weight = softmax(density + stats.norm.logcdf(score))
    drawn["hidden_score"] = centre - sd * stats.norm.pdf(score) / stats.norm.cdf(score)

    survey = kb.Survey(coords, values).censor(limit)
    fit = sampler(kb.BayesianKriging(trend=[0], prior=prior), survey, warmup=100, draws=1200)
    for name, values in drawn.items():
        assert_within_error(fit.chains[name].reshape(4, -1), weight @ values)
    assert (fit.hidden_values() < limit).all()


@pytest.mark.slow
def test_the_latent_field_warns_that_it_is_stuck_under_a_tiny_nugget():
    model = kb.BayesianKriging(prior=CONJUGATE.replace(nugget=ScaledInvChi2(6, 1e-4)))
    with pytest.warns(kb.KrigbookWarning, match="not converged.*mean has R-hat"):
        fit = kb.latent_field_kriging(model, field(15), warmup=100, max_draws=500)
    assert "not converged" in fit.notes[0]
    plain = kb.gibbs_kriging(model, field(15), warmup=100, draws=500)
    assert kb.mcmc.ess(plain.chains["mean"]) > 50 * kb.mcmc.ess(fit.chains["mean"])


@pytest.mark.parametrize("sampler", [*CHAINS, kb.monte_carlo_kriging])
def test_the_seed_fixes_a_fit_that_can_be_pickled(sampler):
    model, survey = kb.BayesianKriging(prior=CONJUGATE), field(8)
    options = SHORT if sampler in CHAINS else {"draws": 20}
    one, again, other = (sampler(model, survey, seed=seed, **options) for seed in (1, 1, 2))
    mean = pickle.loads(pickle.dumps(one)).predict(targets()).mean
    assert_array_equal(mean, again.predict(targets()).mean)
    assert (mean != other.predict(targets()).mean).all()


@pytest.mark.slow
@pytest.mark.parametrize("sampler", [kb.gibbs_kriging, kb.monte_carlo_kriging])
def test_leave_one_out_from_the_draws_agrees_with_the_grid(sampler):
    model, survey = kb.BayesianKriging(), field(15)
    folds = sampler(model, survey, draws=800).leave_one_out()
    assert_same(model.fit(survey).leave_one_out().prediction, folds.prediction, 0.3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"kernel": ["exponential", "matern32"]}, "one kernel"),
        ({"transform": kb.BoxCox([0, 1])}, "one transform"),
        ({"neighbours": 5}, "neighbours"),
        ({"prior": kb.Prior(range=[1, 2])}, "`range`"),
        ({"prior": kb.Prior(nugget_ratio="reference")}, "`nugget_ratio`"),
        ({"prior": kb.Prior(variance=stats.lognorm(1))}, "ScaledInvChi2"),
        ({"prior": kb.Prior(nugget=ScaledInvChi2(3, 1))}, "to go with"),
        ({"prior": kb.Prior(mean=ConjugateNormal(0, 1))}, "scipy.stats.norm"),
        ({"prior": kb.Prior(mean=stats.norm()), "trend": "linear"}, "each trend term"),
    ],
)
def test_a_model_that_the_chains_cannot_sample_is_refused(settings, message):
    with pytest.raises(kb.InputError, match=f"{message}.*model.fit"):
        kb.gibbs_kriging(kb.BayesianKriging(**settings), field(10, skewed=True))


@pytest.mark.parametrize(
    ("sampler", "model", "survey", "message"),
    [
        (kb.latent_field_kriging, kb.BayesianKriging(), field(8), "needs a nugget"),
        (kb.gibbs_kriging, kb.BayesianKriging(), field(8, error_sd=0.1), "error_sd"),
        (kb.gibbs_kriging, kb.BayesianKriging(), field(8).censor(99), "0 of 8 samples"),
        (kb.gibbs_kriging, kb.Kriging(), field(8), "must be a kb.BayesianKriging"),
        (kb.monte_carlo_kriging, kb.BayesianKriging(), field(8).censor(2.5), "non-detects"),
    ],
)
def test_other_mistakes_are_explained(sampler, model, survey, message):
    with pytest.raises(kb.InputError, match=message):
        sampler(model, survey)
