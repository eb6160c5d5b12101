import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import krigbook as kb
from krigbook.core.kernels import NAMED
from krigbook.core.trends import Trend
from tests.brute_force import field

U = np.array([0, 1e-12, 0.01, 0.4, 0.9, 2.5, 40])
NESTED = kb.Nested([("spherical", 2, 0.5), ("exponential", 1, 3)])


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5])
def test_the_bessel_form_of_matern_meets_its_closed_forms(nu):
    assert_allclose(kb.Matern(nu + 1e-9)(U), kb.Matern(nu)(U), atol=1e-8)


def test_a_very_smooth_matern_nears_the_gaussian_kernel():
    assert_allclose(kb.Matern(50)(U), np.exp(-(U**2) / 2), atol=0.006)


@pytest.mark.parametrize("kernel", [*NAMED.values(), kb.Matern(0.2), kb.Matern(7), NESTED])
def test_kernels_are_correlations_with_the_slope_they_claim(kernel):
    points = field(40, dimensions=3).coords
    assert kernel(0) == pytest.approx(1)
    assert (
        np.linalg.eigvalsh(kernel(np.linalg.norm(points[:, None] - points, axis=-1), 6)).min() > 0
    )
    differences = (kernel(U, np.exp(1e-6)) - kernel(U, np.exp(-1e-6))) / 2e-6
    assert_allclose(kernel.range_slope(U), differences, atol=1e-6)


@pytest.mark.parametrize(
    "setting", [kb.BoxCox(0), kb.BoxCox(0.3), kb.SinhLog(0.4, scale=2), kb.NormalScore()]
)
def test_transforms_invert_and_have_the_slope_they_claim(setting):
    transform, x = setting.for_survey(field(skewed=True)), np.geomspace(0.01, 300, 30)
    assert_allclose(transform.inverse(transform.forward(x)), x)
    slope = (transform.forward(x * (1 + 1e-7)) - transform.forward(x * (1 - 1e-7))) / (2e-7 * x)
    assert_allclose(transform.log_slope(x), np.log(slope), atol=1e-6)


def test_box_cox_acts_on_values_over_their_geometric_mean():
    survey = field(skewed=True)
    expected = stats.boxcox(survey.values / stats.gmean(survey.values), 0.3)
    assert_allclose(kb.BoxCox(0.3).for_survey(survey).forward(survey.values), expected)


def test_normal_scores_are_the_normal_quantiles_of_the_ranks():
    survey = kb.Survey(np.arange(5), [3, -1, 8, 3, 20])
    expected = stats.norm.ppf((stats.rankdata(survey.values) - 0.5) / 5)
    assert_allclose(kb.NormalScore().for_survey(survey).forward(survey.values), expected)


def test_scaled_trend_coefficients_map_back_to_the_raw_variables():
    survey = field()
    trend, (x, y), beta = Trend("quadratic", survey), survey.coords.T, np.arange(1.0, 7)
    raw = np.column_stack([x**0, x, y, x * x, x * y, y * y])
    assert_allclose(trend.columns(survey.coords, {}) @ beta, raw @ trend.to_raw @ beta)
