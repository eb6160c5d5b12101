import numpy as np
import pytest
from scipy import integrate, stats

import krigbook as kb
from krigbook.stats import (
    BetaBinomial,
    GammaExponential,
    GammaPoisson,
    NormalMean,
    NormalMeanVariance,
    NormalVariance,
)

CASES = [
    (BetaBinomial(2, 3), [1, 0, 0, 1, 1], stats.bernoulli.pmf, (0, 1)),
    (GammaPoisson(3, 2), [4, 0, 2], stats.poisson.pmf, (0, 15)),
    (GammaExponential(3, 2), [0.5, 2.0], lambda x, t: stats.expon.pdf(x, scale=1 / t), (1e-6, 12)),
    (NormalMean(1, 2, 0.7), [2.5, 3.1], lambda x, t: stats.norm.pdf(x, t, 0.7), (-5, 10)),
    (NormalVariance(9, 2, 1), [3, -1, 0], lambda x, t: stats.norm.pdf(x, 1, t**0.5), (1e-3, 200)),
]


@pytest.mark.parametrize(("prior", "values", "density", "span"), CASES)
def test_posterior_and_predictive_match_numerical_integration(prior, values, density, span):
    theta = np.linspace(*span, 20001)
    joint = prior.parameter().pdf(theta) * np.prod([density(x, theta) for x in values], axis=0)
    joint /= integrate.simpson(joint, x=theta)
    posterior = prior.update(values)
    assert np.allclose(posterior.parameter().pdf(theta), joint, atol=1e-6)
    law = posterior.predictive()
    next_is_one = law.pmf(1) if hasattr(law, "pmf") else law.pdf(1)
    assert next_is_one == pytest.approx(integrate.simpson(joint * density(1, theta), x=theta))


def test_unknown_mean_and_variance_match_a_double_integral():
    values = [4.0, 7.5, 6.1]
    mean, variance = np.linspace(-20, 30, 801)[:, None], np.geomspace(0.05, 500, 600)
    joint = stats.invgamma.pdf(variance, 3, scale=6) * stats.norm.pdf(
        mean, 2, np.sqrt(variance / 1.5)
    )
    for x in values:
        joint = joint * stats.norm.pdf(x, mean, np.sqrt(variance))

    def total(f):
        return integrate.simpson(integrate.simpson(joint * f, x=variance), x=mean[:, 0])

    posterior = NormalMeanVariance(2, 1.5, 6, 2).update(values[:1]).update(values[1:])
    expected = [
        (posterior.parameter().mean(), mean),
        (posterior.parameter().moment(2), mean**2),
        (posterior.parameter("variance").mean(), variance),
        (posterior.predictive().pdf(9), stats.norm.pdf(9, mean, np.sqrt(variance))),
    ]
    for mine, f in expected:
        assert mine == pytest.approx(total(f) / total(1), rel=1e-4)


def test_the_flat_prior_gives_students_interval():
    values = [4.0, 7.5, 6.1, 5.2]
    assert NormalMeanVariance().update(values).parameter().interval(0.95) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )


def test_counts_may_be_pooled_over_trials_or_exposure():
    assert BetaBinomial().update([1, 0, 1]) == BetaBinomial().update(2, trials=3)
    pooled = GammaPoisson(1, 1).update(9, exposure=5)
    assert GammaPoisson(1, 1).update([2, 7], exposure=[1, 4]) == pooled
    assert pooled.predictive(exposure=3).mean() == pytest.approx(3 * 10 / 6)
    assert BetaBinomial(2, 6).predictive(20).mean() == pytest.approx(5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: BetaBinomial(0, 1), "`a` must be"),
        (lambda: BetaBinomial().update(3), "3 successes in 1 trials"),
        (lambda: GammaPoisson(1, 1).update([2.5]), "not a count"),
        (lambda: GammaPoisson(1, 1).update([2], exposure=0), "exposure"),
        (lambda: GammaPoisson(1, 1).update([2, 3, 4], exposure=[1, 2]), "2 entries for 3"),
        (lambda: GammaExponential(1, 1).update([-1]), "above zero"),
        (lambda: NormalMeanVariance().predictive(), "not a probability distribution"),
        (lambda: NormalMeanVariance().update([3]), "two different values"),
        (lambda: NormalMeanVariance(weight=2), "`df` must be"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(kb.InputError, match=words):
        call()
