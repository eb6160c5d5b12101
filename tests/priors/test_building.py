"""Priors from a fit, widened priors and the five priors, against conjugate formulas."""

import numpy as np
import pytest
from scipy import special, stats

import krigbook as kb
from krigbook.priors import ConjugateNormal, Discrete, Each, ScaledInvChi2, widen
from tests.brute_force import assert_same, exponential, field, targets

KNOWN = kb.Prior(range=3, nugget_ratio=0)


def test_a_prior_from_a_fit_has_the_moments_of_its_posterior():
    survey = field(20)
    inverse = np.linalg.inv(exponential(survey.coords, survey.coords, 3))
    mean = inverse.sum(0) @ survey.values / inverse.sum()
    squares = (survey.values - mean) @ inverse @ (survey.values - mean)
    prior = kb.priors.from_fit(kb.BayesianKriging(prior=KNOWN).fit(survey))
    assert (prior.range, prior.nugget_ratio) == (3, 0)
    sd = np.sqrt(squares / 17 / inverse.sum())
    assert (prior.mean.mean(), prior.mean.std()) == pytest.approx((mean, sd), abs=0.04 * sd)
    assert prior.variance.dist.name == "lognorm"
    log_median = np.log(squares / 2) - special.digamma(9.5)
    assert np.log(prior.variance.median()) == pytest.approx(log_median, abs=0.015)
    assert prior.variance.args[0] ** 2 == pytest.approx(special.polygamma(1, 9.5), rel=0.06)


def test_a_range_is_normal_and_parts_left_out_keep_their_defaults():
    fit = kb.BayesianKriging().fit(field(30))
    prior, nodes = kb.priors.from_fit(fit, ["range"]), fit.posterior
    assert prior.replace(range=None) == kb.Prior()
    assert prior.range.dist.name == "norm"
    assert prior.range.mean() == pytest.approx(nodes["weight"] @ nodes["range"], rel=0.01)


def test_yesterdays_posterior_as_todays_prior_equals_one_fit_to_both():
    old, new = field(15, seed=1), field(10, seed=2)
    far = kb.Survey(old.coords + np.array([150, 0]), old.values)  # Shares only the parameters.
    both = kb.Survey(np.vstack([far.coords, new.coords]), np.append(far.values, new.values))
    model = kb.BayesianKriging(trend=[1], prior=KNOWN)
    carried = model.replace(prior=kb.priors.conjugate_from_fit(model.fit(far))).fit(new)
    assert carried.method == "grid"
    together = model.fit(both).predict(targets())
    assert_same(carried.predict(targets()), together, tolerance=0.03)
    with pytest.raises(AssertionError):
        assert_same(model.fit(new).predict(targets()), together, tolerance=0.1)


def test_a_fit_that_cannot_lend_a_prior_says_why():
    survey = field(skewed=True)
    averaged = kb.BayesianKriging(transform=kb.BoxCox([0, 1])).fit(survey)
    for build in (kb.priors.from_fit, kb.priors.conjugate_from_fit):
        with pytest.raises(kb.InputError, match="say nothing about another survey"):
            build(averaged)
        with pytest.raises(kb.InputError, match="`parts`"):
            build(averaged, ["sill"])
        with pytest.raises(kb.InputError, match="has no prior"):
            build(kb.Kriging(range=3, variance=1, nugget=0).fit(survey))
        assert build(averaged, "range").mean is None


@pytest.mark.parametrize(
    ("law", "scale"),
    [
        (stats.norm(50, 2), np.array),
        (stats.uniform(40, 10), np.array),
        (stats.lognorm(0.3, scale=7), np.log),
        (stats.lognorm(s=0.3, scale=7), np.log),
        (stats.loguniform(2, 8), np.log),
        (stats.gamma(200, scale=3), np.log),
        (stats.invgamma(200, scale=3), np.log),
    ],
)
def test_a_widened_law_keeps_its_median_and_is_that_much_wider(law, scale):
    wide = widen(kb.Prior(range=Each([law, 5])), 3).range.laws
    assert (wide[0].median(), wide[1]) == pytest.approx((law.median(), 5))
    width, before = (np.ptp(scale(each.interval(0.8))) for each in (wide[0], law))
    assert width == pytest.approx(3 * before, rel=0.02)


def test_a_conjugate_prior_twice_as_wide_is_worth_a_quarter_of_the_samples():
    prior = kb.Prior(mean=ConjugateNormal(2, 1 / 16), variance=ScaledInvChi2(16, 3))
    assert widen(prior) == kb.Prior(mean=ConjugateNormal(2, 1 / 4), variance=ScaledInvChi2(4, 3))
    masses = dict(widen(kb.Prior(range=Discrete([1, 2], [16 / 17, 1 / 17]))).range.items())
    assert masses == pytest.approx({1: 2 / 3, 2: 1 / 3})


def test_widening_keeps_a_range_positive_and_refuses_what_it_cannot_do():
    assert widen(kb.Prior(range=stats.uniform(1, 4)), 5).range.support() == (0, 13)
    for prior, factor, words in [
        (kb.Prior(range=stats.beta(2, 2)), 2, "no rule to widen"),
        (kb.Prior(), 0.5, "`factor`"),
        (stats.norm(), 2, "must be a kb.Prior"),
    ]:
        with pytest.raises(kb.InputError, match=words):
            widen(prior, factor)


def test_the_five_priors_are_those_of_the_thesis():
    options = {"mean": 0.52, "variance": 0.07, "range": 3.33, "wrong_mean": 1.56}
    priors = kb.priors.five_priors(field(21), base=kb.Prior(nugget_ratio=0), **options)
    assert priors.pop("vague") == kb.Prior(nugget_ratio=0)
    published = [
        (0.52, 21, 0.07, 2.33, 4.33),
        (1.56, 21, 0.21, 3, 5),
        (0.52, 7, 0.07, 1.33, 5.33),
        (1.56, 7, 0.21, 2, 6),
    ]
    for prior, row in zip(priors.values(), published, strict=True):
        found = (*prior.mean.mean, prior.variance.df, prior.variance.scale, *prior.range.support())
        assert found == pytest.approx(row, abs=0.01)
        assert (prior.mean.relative_covariance, prior.nugget_ratio) == (((1 / 21,),), 0)


def test_the_five_priors_centre_on_the_survey_and_allow_for_its_non_detects():
    values = np.exp(1 + 0.5 * stats.norm.ppf((np.arange(200) + 0.5) / 200))
    whole = kb.Survey(np.arange(200), values)
    for survey in (whole, whole.censor(np.e)):
        right = kb.priors.five_priors(survey, transform="log")["right, firm"]
        assert (*right.mean.mean, right.variance.scale) == pytest.approx((1, 0.25), abs=0.005)
    with pytest.raises(kb.InputError, match="single transform"):
        kb.priors.five_priors(whole, transform=kb.BoxCox([0, 1]))
