import numpy as np
import pytest
from scipy import integrate, stats

import krigbook as kb


def mean_prior(points=None, prior=None):
    points = np.linspace(-15, 35, 2001) if points is None else points
    return kb.stats.grid_prior(
        lambda mean: stats.norm(mean, 3), {"mean": points}, {"mean": prior or stats.norm(10, 4)}
    )


def test_the_grid_gives_the_normal_posterior_predictive_and_evidence():
    posterior = mean_prior().update([15])
    assert posterior.parameter().interval(0.9) == pytest.approx(
        stats.norm(13.2, 2.4).interval(0.9), abs=1e-3
    )
    assert posterior.mode()["mean"] == pytest.approx(13.2)
    assert posterior.log_evidence == pytest.approx(stats.norm(10, 5).logpdf(15), abs=1e-5)
    mine, exact = posterior.predictive(), stats.norm(13.2, np.hypot(2.4, 3))
    for method, at in [("pdf", [5, 14]), ("cdf", 9), ("sf", 25), ("ppf", [0.01, 0.7])]:
        assert getattr(mine, method)(at) == pytest.approx(getattr(exact, method)(at), rel=1e-3)
    assert (mine.mean(), mine.std()) == pytest.approx((exact.mean(), exact.std()), rel=1e-4)


def test_updating_in_steps_equals_updating_at_once_and_leaves_the_prior_alone():
    prior = mean_prior()
    before = prior.masses
    assert prior.update([9]).update([14, 12]).masses == pytest.approx(
        prior.update([12, 9, 14]).masses
    )
    assert np.array_equal(prior.masses, before)


def test_an_uneven_grid_gives_the_same_posterior():
    posterior = mean_prior(np.geomspace(0.5, 40, 1500)).update([15])
    assert posterior.summary().loc["mean", ["mean", "sd"]].tolist() == pytest.approx(
        [13.2, 2.4], abs=1e-3
    )
    assert posterior.mode()["mean"] == pytest.approx(13.2, abs=0.03)


def test_two_unknowns_give_students_interval():
    values = np.random.default_rng(0).normal(5, 2, 12)
    grid = {"mean": np.linspace(0, 10, 301), "sd": np.geomspace(0.4, 12, 200)}
    prior = kb.stats.grid_prior(
        lambda mean, sd: stats.norm(mean, sd), grid, {"sd": stats.loguniform(0.4, 12)}
    )
    student = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert prior.update(values).parameter("mean").interval(0.9) == pytest.approx(student, abs=2e-3)


def test_separate_hypotheses_follow_the_hand_calculation():
    prior = kb.stats.grid_prior(stats.bernoulli, {"p": [0.1, 0.9]}, {"p": [95, 5]})
    assert prior.update([1]).parameter().pmf(0.9) == pytest.approx(0.045 / 0.14)


def test_counts_give_the_negative_binomial():
    prior = kb.stats.grid_prior(
        stats.poisson, {"mu": np.linspace(0, 30, 3001)}, {"mu": stats.gamma(2)}
    )
    mine, exact = prior.update([7, 4]).predictive(), stats.nbinom(13, 3 / 4)
    assert mine.pmf([0, 4, 9]) == pytest.approx(exact.pmf([0, 4, 9]), rel=1e-3)
    levels = [0.01, 0.3, 0.5, 0.99]
    assert mine.ppf(levels).tolist() == exact.ppf(levels).tolist()
    with pytest.raises(kb.InputError, match="use pmf"):
        mine.pdf(1)


def test_a_prior_with_infinite_density_at_its_ends_works():
    prior = kb.stats.grid_prior(
        stats.bernoulli, {"p": np.linspace(0, 1, 2001)}, {"p": stats.beta(0.5, 0.5)}
    )
    assert prior.update([1, 0, 0]).parameter().mean() == pytest.approx(1.5 / 4, abs=1e-4)


@pytest.mark.parametrize(("lower", "upper"), [(-np.inf, 6), (8, 9), (17, np.inf)])
def test_a_bounded_result_counts_by_the_probability_of_its_interval(lower, upper):
    def weight(mean):
        inside = stats.norm.cdf(upper, mean, 3) - stats.norm.cdf(lower, mean, 3)
        return stats.norm.pdf(mean, 10, 4) * inside

    exact = integrate.quad(lambda m: m * weight(m), -15, 35)[0] / integrate.quad(weight, -15, 35)[0]
    posterior = mean_prior().update(kb.Survey.from_bounds([0], [lower], [upper]))
    assert posterior.parameter().mean() == pytest.approx(exact, abs=1e-4)


def test_a_count_below_a_limit_excludes_the_limit():
    prior = kb.stats.grid_prior(stats.poisson, {"mu": [1, 3]}, {"mu": [1, 1]})
    below_one = kb.Survey([0], [1], censored=[True])
    assert prior.update(below_one).masses == pytest.approx(prior.update([0]).masses)


def test_a_likelihood_that_underflows_still_updates():
    values = np.random.default_rng(1).normal(12, 3, 600)
    assert mean_prior().update(values).mode()["mean"] == pytest.approx(values.mean(), abs=0.02)


def test_a_short_or_coarse_grid_is_reported():
    with pytest.warns(kb.KrigbookWarning, match="cut off by the end of its grid, at 14"):
        mean_prior(np.linspace(0, 14, 100)).update([15])
    with pytest.warns(kb.KrigbookWarning, match="Use more points around 15"):
        mean_prior(np.linspace(-15, 35, 11)).update([15, 15, 15])
    mean_prior(np.linspace(0, 14, 100), stats.uniform(0, 14)).update([15])


@pytest.mark.parametrize(
    ("model", "grid", "prior", "words"),
    [
        (stats.poisson, {"mu": [2, 1]}, None, "must increase"),
        (stats.poisson, {"mu": [-1, 1]}, None, "not a valid distribution at mu = -1"),
        (stats.poisson, {"mu": [1, 2]}, {"rate": [1, 1]}, "must be one of 'mu'"),
        (stats.poisson, {"mu": [1, 2]}, {"mu": [1, 1, 1]}, "2 masses"),
        (stats.poisson, {"mu": [1, 2]}, {"mu": stats.uniform(5, 1)}, "no mass"),
        (stats.poisson, [1, 2], None, "dicts keyed by parameter"),
        (lambda mu: mu, {"mu": [1, 2]}, None, "frozen SciPy distribution"),
    ],
)
def test_a_bad_grid_is_refused(model, grid, prior, words):
    with pytest.raises(kb.InputError, match=words):
        kb.stats.grid_prior(model, grid, prior)


def test_an_impossible_value_is_named():
    with pytest.raises(kb.InputError, match=r"could have produced values\[1\]"):
        kb.stats.grid_prior(stats.poisson, {"mu": [1, 2]}).update([3, 2.5])
