"""The conversions of docs/migration.md, against PyKrige itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import krigbook as kb

pykrige = pytest.importorskip("pykrige")

ZINC = kb.datasets.meuse("zinc")
LOGS = kb.Survey(ZINC.coords, np.log(ZINC.values))
DATA, PARAMETERS = (*LOGS.coords.T, LOGS.values), [0.65, 900, 0.05]
TARGETS = np.array([[179_500, 331_000], [180_500, 332_500], ZINC.coords[0]])
MODEL = kb.Kriging("spherical", range=900, variance=0.6, nugget=0.05)


def assert_same(prediction, peer, **options):
    expected = peer.execute("points", *TARGETS.T, **options)
    assert_allclose([prediction.mean, prediction.variance], expected, atol=1e-9)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("kernel", "factor"), [("exponential", 1 / 3), ("gaussian", 4 / 7), ("spherical", 1)]
)
def test_ranges_sills_angles_and_exact_values_convert_as_documented(kernel, factor, exact):
    peer = pykrige.OrdinaryKriging(
        *DATA, kernel, PARAMETERS, anisotropy_angle=60, anisotropy_scaling=2, exact_values=exact
    )
    model = MODEL.replace(kernel=kernel, range=900 * factor, anisotropy=kb.Anisotropy(30, 0.5))
    assert_same(model.fit(LOGS).predict(TARGETS, microscale=exact), peer)


def test_a_regional_linear_drift_is_a_linear_trend():
    peer = pykrige.UniversalKriging(
        *DATA, "spherical", PARAMETERS, drift_terms=["regional_linear"], exact_values=False
    )
    assert_same(MODEL.replace(trend="linear").fit(LOGS).predict(TARGETS), peer)


def test_closest_points_are_neighbours():
    peer = pykrige.OrdinaryKriging(*DATA, "spherical", PARAMETERS, exact_values=False)
    prediction = MODEL.replace(neighbours=16).fit(LOGS).predict(TARGETS)
    assert_same(prediction, peer, n_closest_points=16, backend="loop")
