"""With nothing censored, each method gives its uncensored result."""

import numpy as np
import pytest
from scipy import stats

from krigbook import censored

VALUES = np.random.default_rng(0).lognormal(1, 0.6, 24)
FLAGS = np.zeros(24, bool)


@pytest.mark.parametrize(
    ("method", "ddof"),
    [("substitution", 1), ("measured_only", 1), ("ros", 1), ("kaplan_meier", 0), ("turnbull", 0)],
)
def test_methods_without_a_law_give_the_sample_statistics(method, ddof):
    fit = getattr(censored, method)(VALUES, FLAGS)
    expected = VALUES.mean(), VALUES.std(ddof=ddof), np.median(VALUES)
    assert (fit.mean, fit.sd, fit.median) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("method", ["mle", "em", "mcem", "saem"])
@pytest.mark.parametrize(("family", "scaled"), [("normal", VALUES), ("lognormal", np.log(VALUES))])
def test_likelihood_methods_give_the_closed_form(method, family, scaled):
    fit = getattr(censored, method)(VALUES, FLAGS, family)
    assert (fit.mu, fit.sigma) == pytest.approx((scaled.mean(), scaled.std()), rel=1e-7)


def test_the_gamma_fit_is_the_ordinary_one():
    shape, _, scale = stats.gamma.fit(VALUES, floc=0)
    fit, law = censored.mle(VALUES, family="gamma"), stats.gamma(shape, scale=scale)
    assert (fit.mean, fit.sd, fit.median) == pytest.approx((law.mean(), law.std(), law.median()))
    assert fit.mu == pytest.approx(np.log(VALUES).mean())
    assert fit.sigma**2 == pytest.approx(law.expect(lambda x: (np.log(x) - fit.mu) ** 2))


def test_data_augmentation_gives_students_posterior():
    draws = censored.data_augmentation(VALUES, FLAGS, "normal").draws("mean")
    assert stats.kstest(draws, stats.t(23, VALUES.mean(), stats.sem(VALUES)).cdf).pvalue > 0.01


@pytest.mark.parametrize("method", ["student", "normal"])
def test_the_upper_limit_is_students(method):
    expected = stats.t.ppf(0.9, 23, VALUES.mean(), stats.sem(VALUES))
    limit = censored.upper_confidence_limit(VALUES, FLAGS, 0.9, method=method)
    assert limit == pytest.approx(expected, rel=1e-7)


def test_the_simultaneous_band_is_kolmogorovs():
    low, _ = censored.kaplan_meier(VALUES).simultaneous_band()
    expected = np.arange(1, 25) / 24 - stats.kstwobign.ppf(0.95) / np.sqrt(24)
    assert low == pytest.approx(np.maximum(expected, 0))
