"""What must not matter: the origin, the units and the order of the rows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import krigbook as kb
from krigbook.core.errors import holding_warnings
from tests.brute_force import field, targets

MODELS = {
    "default": kb.default_model,
    "bayesian": lambda _: kb.BayesianKriging("matern32", trend="quadratic"),
    "plug-in": lambda _: kb.Kriging(trend="linear", transform=kb.BoxCox(0.5)),
}


def summary(model, survey, points):
    with holding_warnings():
        prediction = model(survey).fit(survey).predict(points)
    assert (prediction.variance >= 0).all()
    return np.vstack([prediction.mean, prediction.sd, prediction.quantile([0.1, 0.9])])


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=5)
@given(st.integers(0, 999), st.sampled_from([1e-3, 1, 304.8]), st.sampled_from([1e-12, 37, 1e12]))
def test_origin_units_and_order_change_no_prediction(name, seed, length, unit):
    survey = field(16, seed, skewed=True)
    order = np.random.default_rng(seed).permutation(16)
    moved = kb.Survey((survey.coords[order] + 5e6) * length, survey.values[order] * unit)
    before = summary(MODELS[name], survey, targets())
    after = summary(MODELS[name], moved, (targets() + 5e6) * length) / unit
    assert np.abs((after - before) / before[1]).max() < 1e-5


@given(st.integers(0, 999), st.sampled_from(["gaussian", "matern52", "spherical", "cubic"]))
def test_variances_are_never_negative_even_on_the_samples(seed, kernel):
    survey = field(15, seed)
    with holding_warnings():
        fit = kb.Kriging(kernel, range=1 + seed / 30, variance=1, nugget=0).fit(survey)
    prediction = fit.predict(np.vstack([survey.coords, survey.coords + 1e-9, targets()]))
    assert (prediction.variance >= 0).all() and (prediction.sd[:15] < 1e-3).all()
