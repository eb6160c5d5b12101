import numpy as np
import pytest

import krigbook as kb

METHODS = {
    "fit_law": kb.stats.fit_law,
    "compare_laws": lambda x: kb.stats.compare_laws(x, ["gamma"], resamples=19),
    "kolmogorov_smirnov": lambda x: kb.stats.kolmogorov_smirnov(x, "normal", resamples=19),
    "anderson_darling": lambda x: kb.stats.anderson_darling(x, "normal", resamples=19),
    "chi_square": lambda x: kb.stats.chi_square(x, "normal", resamples=19),
    "shapiro_wilk": kb.stats.shapiro_wilk,
    "jackknife": kb.stats.jackknife,
    "bootstrap": lambda x: kb.stats.bootstrap(x, resamples=20),
    "representativeness": lambda x: kb.stats.representativeness(x, resamples=20),
    "exceedance_bound": lambda x: kb.stats.exceedance_bound(x, 3000, resamples=20),
    "quantile_bound": lambda x: kb.stats.quantile_bound(x, resamples=20),
    "least_squares": lambda x: kb.stats.least_squares(np.arange(155), x),
    "normal_scores": kb.stats.normal_scores,
    "box_cox_power": kb.stats.box_cox_power,
    "conjugate": kb.stats.NormalMeanVariance().update,
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@each_method
def test_a_survey_stands_for_its_values(method):
    survey = kb.datasets.meuse("zinc")
    assert repr(method(survey)) == repr(method(survey.values.tolist()))


@each_method
def test_non_detects_are_refused_with_a_pointer(method):
    with pytest.raises(kb.InputError, match=r"21 of this survey's 155.*kb\.censored"):
        method(kb.datasets.meuse("cadmium"))


@each_method
def test_a_missing_value_is_named_not_dropped(method):
    values = np.arange(1.0, 156)
    values[7] = np.nan
    with pytest.raises(kb.InputError, match="row 7"):
        method(values)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([], "at least 2"),
        ([3, 3, 3], "equals 3"),
        ([[1, 2], [3, 4]], "single column"),
        (["1.2", "<0.4"], r"kb\.censored"),
        (np.ma.masked_equal([1, 2, 9], 9), "row 2"),
    ],
)
def test_what_is_not_a_sample_is_refused(values, words):
    with pytest.raises(kb.InputError, match=words):
        kb.stats.fit_law(values)
