import numpy as np
import pytest
from scipy import stats

import krigbook as kb

SCIPY = {
    "normal": (stats.norm, {}),
    "lognormal": (stats.lognorm, {"floc": 0}),
    "gamma": (stats.gamma, {"floc": 0}),
    "weibull": (stats.weibull_min, {"floc": 0}),
    "exponential": (stats.expon, {"floc": 0}),
    "gumbel": (stats.gumbel_r, {}),
}


@pytest.mark.parametrize("family", SCIPY)
@pytest.mark.parametrize("shape", [0.2, 3, 400])
def test_the_fit_is_scipys(family, shape):
    values = np.random.default_rng(0).gamma(shape, 2, 40)
    law, fixed = SCIPY[family]
    theirs = law(*law.fit(values, **fixed))
    fit = kb.stats.fit_law(values, family)
    assert fit.log_likelihood >= theirs.logpdf(values).sum() - 1e-9
    assert fit.law.ppf([0.2, 0.9]) == pytest.approx(theirs.ppf([0.2, 0.9]), rel=2e-3)


@pytest.mark.parametrize("family", SCIPY)
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_fit_does_not_depend_on_the_unit(family, unit):
    values = np.r_[np.random.default_rng(1).lognormal(0, 1, 30), 500]
    assert kb.stats.fit_law(unit * values, family).law.median() / unit == pytest.approx(
        kb.stats.fit_law(values, family).law.median()
    )


def test_a_nearly_constant_sample_gives_a_gamma_law_like_the_normal():
    values = np.random.default_rng(2).normal(1e5, 1, 30)
    assert kb.stats.fit_law(values, "gamma").law.std() == pytest.approx(values.std(), rel=1e-3)


def test_criteria_follow_the_closed_form():
    fit = kb.stats.fit_law([1, 2, 3], "exponential")
    deviance = 6 * (np.log(2) + 1)
    assert (fit.aic, fit.bic) == pytest.approx((deviance + 2, deviance + np.log(3)))


def test_the_true_family_comes_first_and_a_wrong_one_is_rejected():
    table = kb.stats.compare_laws(np.random.default_rng(3).lognormal(0, 1, 200), resamples=199)
    assert table.index[0] == "lognormal"
    assert table.loc["lognormal", "weight"] > 0.9
    assert table.loc["normal", "p_value"] < 0.01 < table.loc["lognormal", "p_value"]


def test_families_that_cannot_fit_are_not_left_out_in_silence():
    with pytest.warns(kb.KrigbookWarning, match="left out"):
        assert set(kb.stats.compare_laws([-1, 2, 3, 7]).index) == {"normal", "gumbel"}
    with pytest.raises(kb.InputError, match=r"values\[0\] is 0.*gamma"):
        kb.stats.compare_laws([0, 2, 3, 7], ["gamma"])
    with pytest.raises(kb.InputError, match="must be one of 'normal'"):
        kb.stats.fit_law([1, 2], "gauss")
