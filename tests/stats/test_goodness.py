import numpy as np
import pytest
from scipy import stats

import krigbook as kb

VALUES = np.random.default_rng(0).gamma(6, 1, 40)
TESTS = [kb.stats.kolmogorov_smirnov, kb.stats.anderson_darling, kb.stats.chi_square]


@pytest.mark.parametrize(("test", "name"), [(TESTS[0], "ks"), (TESTS[1], "ad")])
def test_a_fitted_family_agrees_with_scipys_monte_carlo_test(test, name):
    theirs = stats.goodness_of_fit(stats.gumbel_r, VALUES, statistic=name, n_mc_samples=399, rng=1)
    mine = test(VALUES, "gumbel", resamples=4999)
    assert mine.statistic == pytest.approx(theirs.statistic)
    assert mine.p_value == pytest.approx(theirs.pvalue, abs=0.07)


def test_a_given_law_agrees_with_the_textbook_tests():
    law = stats.norm(5.5, 2.5)
    assert kb.stats.kolmogorov_smirnov(VALUES, law).p_value == pytest.approx(
        stats.kstest(VALUES, law.cdf).pvalue
    )
    theirs = stats.chisquare(np.histogram(VALUES, law.ppf(np.linspace(0, 1, 9)))[0])
    mine = kb.stats.chi_square(VALUES, law, resamples=4999)
    assert mine.statistic == pytest.approx(theirs.statistic)
    assert mine.p_value == pytest.approx(theirs.pvalue, abs=0.05)
    assert kb.stats.shapiro_wilk(VALUES).p_value == pytest.approx(stats.shapiro(VALUES).pvalue)


@pytest.mark.slow
@pytest.mark.parametrize("test", TESTS)
def test_a_true_family_is_rejected_at_the_stated_risk(test):
    samples = np.random.default_rng(1).weibull(1.5, (120, 30))
    rejected = [
        test(x, "weibull", resamples=39, seed=i).rejects(0.2) for i, x in enumerate(samples)
    ]
    assert 0.08 < np.mean(rejected) < 0.3


@pytest.mark.parametrize("test", TESTS)
def test_a_wrong_family_is_rejected_and_the_seed_fixes_the_result(test):
    assert test(VALUES, "exponential").rejects(0.01)
    assert test(VALUES, "normal", seed=4) == test(VALUES, "normal", seed=4)


def test_a_value_that_the_law_cannot_produce_rejects_it():
    assert kb.stats.anderson_darling([0.2, 0.5, 1.5], stats.uniform()).p_value == 0.001


def test_values_over_many_decades_can_be_tested():
    values = 10 ** np.random.default_rng(2).uniform(-60, 3, 30)
    assert 0 < kb.stats.anderson_darling(values, "gamma").p_value <= 1


@pytest.mark.parametrize("law", [stats.poisson(3), stats.norm, stats.norm(0, -1), 3])
def test_what_is_not_a_continuous_law_is_refused(law):
    with pytest.raises(kb.InputError, match="continuous SciPy distribution"):
        kb.stats.kolmogorov_smirnov(VALUES, law)
