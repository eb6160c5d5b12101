from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import krigbook as kb
from krigbook.core import student
from krigbook.core.transforms import IDENTITY, LOG, Transform
from krigbook.kriging.predicting.distribution import FINE, Distribution
from krigbook.kriging.solvers.targets import Targets
from tests.brute_force import assert_same, field, targets

ROOT = kb.BoxCox(0.5, scale=1)


def mixture(transforms, df, seed=0, nodes=6, m=3, spread=0.3, classes=None):
    rng = np.random.default_rng(seed)
    arrays = (
        np.arange(nodes) % len(transforms),
        rng.dirichlet(np.ones(nodes))[:, None],
        rng.normal(0.5, spread, (nodes, m)),
        rng.lognormal(-0.8, spread, (nodes, m)),
    )
    return kb.Prediction.in_order([Distribution.of(transforms, *arrays, df, classes)]), arrays


@pytest.mark.parametrize("df", [1, 2.5, 19, 500, np.inf])
def test_the_tabulated_t_law_matches_scipy(df):
    t = np.concatenate([np.linspace(-12, 12, 2001), [-1e6, 1e6]])
    cdf, pdf = student.fast_cdf_and_pdf(t, df)
    assert_allclose(cdf, stats.t.cdf(t, df), atol=1e-10)
    assert_allclose(pdf, stats.t.pdf(t, df), atol=1e-6)
    assert_allclose(student.pdf(t, df), stats.t.pdf(t, df), rtol=1e-11)


@given(
    st.sampled_from([(IDENTITY,), (LOG,), (LOG, ROOT), (kb.SinhLog(0.3), kb.SinhLog(0.8))]),
    st.sampled_from([1, 3, 30, np.inf]),
    st.sampled_from([0.01, 0.3, 1.5]),
    st.integers(0, 1000),
)
def test_quantile_and_cdf_invert_each_other(transforms, df, spread, seed):
    prediction, _ = mixture(transforms, df, seed, spread=spread)
    levels = np.array([1e-6, *np.linspace(0.01, 0.99, 25), 1 - 1e-6])
    values = prediction.quantile(levels)
    clear = (np.abs(values) > 1e-9) & (values < 1e90)
    assert (np.diff(values, axis=0) >= 0).all()
    assert np.abs(prediction.cdf(values) - levels[:, None])[clear].max() < 1e-8
    assert_allclose(prediction.sf(values), 1 - prediction.cdf(values), atol=1e-12)


def test_box_cox_mass_below_its_lower_end_is_a_value_of_zero():
    prediction = kb.Prediction.gaussian([-1.5], [1.0], ROOT)
    assert prediction.cdf(0) == pytest.approx(stats.norm.cdf(-0.5))
    assert prediction.cdf(-1) == 0 and prediction.quantile(0.2) == 0 < prediction.quantile(0.4)


@pytest.mark.parametrize(
    ("transforms", "df", "clipped"),
    [
        ((LOG, ROOT), np.inf, False),
        ((kb.SinhLog(0.4),), np.inf, False),
        ((ROOT,), 7, False),
        ((IDENTITY,), 5, False),
        ((LOG, ROOT), 12, True),
        ((LOG,), 4, True),
        ((IDENTITY,), 1, True),
    ],
)
def test_moments_are_exact_where_they_exist_and_else_clipped(transforms, df, clipped):
    prediction, (which, weight, location, scale) = mixture(transforms, df, m=1)
    ends = prediction.quantile([0.001, 0.999])[:, 0] if clipped else (-np.inf, np.inf)
    raw = np.zeros(2)
    for t, w, centre, width in zip(which, weight, location[:, 0], scale[:, 0], strict=True):
        u = np.linspace(-9, 9, 200_001)
        values = np.clip(transforms[t].inverse(centre + width * np.sinh(u)), *ends)
        density = stats.t.pdf(np.sinh(u), df) * np.cosh(u)
        if np.isinf(df):
            values = np.where(density > 0, values, 0)
        raw += w * integrate.trapezoid([density * values, density * values**2], u)
        if clipped:
            raw += w * stats.t.sf(np.sinh(9), df) * np.array([np.sum(ends), np.sum(ends**2)])
    assert prediction.moments_are_clipped == clipped
    assert prediction.mean[0] == pytest.approx(raw[0], rel=2e-4)
    assert prediction.variance[0] == pytest.approx(raw[1] - raw[0] ** 2, rel=2e-4)


def test_the_density_integrates_to_the_cdf():
    prediction, _ = mixture((LOG, ROOT), 9, m=1)
    x = np.linspace(0.5, 4, 2001)
    area = integrate.simpson(prediction.pdf(x), x=x)
    assert area == pytest.approx((prediction.cdf(4) - prediction.cdf(0.5))[0], rel=1e-8)


def test_merging_near_equal_nodes_moves_little():
    whole, merged = (
        mixture((LOG, ROOT), 20, nodes=3000, spread=0.2, classes=c)[0] for c in (None, FINE)
    )
    assert_same(whole, merged, 0.003)


def test_shapes_follow_the_arguments():
    fit = kb.BayesianKriging().fit(field())
    prediction = fit.predict(targets(4))
    assert prediction.quantile(0.5).shape == prediction.cdf(1).shape == (4,)
    assert prediction.quantile([0.1]).shape == (1, 4) and prediction.interval(0.9).shape == (2, 4)
    assert prediction.sf([[1], [2], [3]]).shape == (3, 4)
    assert fit.predict([1, 2]).mean.shape == (1,)
    with pytest.raises(kb.InputError, match="one for each of the 4"):
        prediction.cdf([1, 2])
    with pytest.raises(kb.InputError, match="between 0 and 1"):
        prediction.quantile(95)


@dataclass(frozen=True)
class Asinh(Transform):
    width: float

    def forward(self, values):
        return np.arcsinh(np.asarray(values) / self.width)

    def inverse(self, scores):
        return self.width * np.sinh(scores)

    def log_slope(self, values):
        return -np.log(np.hypot(values, self.width))


def test_quantiles_under_several_transforms_of_the_whole_line_may_be_negative():
    rng, transforms = np.random.default_rng(0), (Asinh(0.1), Asinh(1.0), Asinh(30.0))
    which, weight = np.arange(9) % 3, rng.random((9, 1))
    location, scale = rng.normal(0, 1, (9, 20)), rng.uniform(0.05, 1, (9, 20))
    found = Distribution.of(transforms, which, weight, location, scale, 12.0)
    levels = np.array([1e-5, 0.05, 0.5, 0.95, 1 - 1e-5])
    quantiles = kb.Prediction.in_order([found]).quantile(levels)
    scores = np.array([transforms[t].forward(quantiles) for t in which])
    cdf = stats.t(12).cdf((scores - location[:, None]) / scale[:, None])
    assert (quantiles[1] < 0).all()
    assert np.abs(np.average(cdf, 0, weight[:, 0]) / levels[:, None] - 1).max() < 1e-5


@pytest.mark.parametrize(
    ("kernel", "nugget", "is_rough"),
    [("exponential", 0.05, True), ("matern32", 0.05, True), ("matern52", 1e-6, False)],
)
def test_conditioning_is_in_single_precision_only_where_that_is_harmless(kernel, nugget, is_rough):
    rng = np.random.default_rng(0)
    survey = kb.Survey(rng.random((40, 2)), 1e6 + rng.normal(size=40))
    model = kb.Kriging(kernel=kernel, range=2, variance=1, nugget=nugget)
    mixture, one = model.fit(survey).mixture, np.zeros(1, int)
    krige = mixture.predictor(one).conditioning(Targets.of(mixture.problem, rng.random((50, 2))))[1]
    drawn = rng.normal(size=(40, 1)).astype("f4")
    rough, exact = (krige(one, x, np.zeros((1, 1))) for x in (drawn, drawn.astype(float)))
    assert_allclose(rough, exact, rtol=0, atol=5e-5)
    assert (rough != exact).any() == is_rough
