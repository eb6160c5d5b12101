import pickle

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import krigbook as kb
from krigbook.variogram import Coregionalisation, cross, empirical, fit_coregionalisation

SILLS = np.array([[1.0, -1.4], [-1.4, 4.0]])
METALS = [kb.datasets.meuse(name) for name in ("zinc", "lead", "copper")]


def simulated_pairs(first, second, fields):
    """Surveys of two variables with exponential covariance of range 1 and a nugget of 0.2."""
    coords = np.vstack([first, second])
    which = np.repeat([0, 1], [len(first), len(second)])
    covariance = SILLS[np.ix_(which, which)] * np.exp(-cdist(coords, coords))
    root = np.linalg.cholesky(covariance + 0.2 * np.eye(len(coords)))
    for draw in np.random.default_rng(1).normal(size=(fields, len(coords))) @ root.T:
        yield [kb.Survey(first, draw[which == 0]), kb.Survey(second, 10 + draw[which == 1])]


@pytest.mark.parametrize("shared", [True, False])
def test_the_true_sills_come_back_on_average_with_or_without_shared_locations(shared):
    first, second = np.random.default_rng(0).uniform(0, 10, (2, 200, 2))
    models = [
        fit_coregionalisation(surveys, range=1.0)
        for surveys in simulated_pairs(first, first if shared else second, 40)
    ]
    np.testing.assert_allclose(np.mean([m.structures[0][1] for m in models], 0), SILLS, rtol=0.12)
    cross_nugget = np.mean([model.nugget[0, 1] for model in models])
    assert abs(cross_nugget) < (0.06 if shared else 1e-3)


def test_the_range_of_simulated_fields_is_recovered():
    coords = np.random.default_rng(0).uniform(0, 15, (400, 2))
    models = [fit_coregionalisation(surveys) for surveys in simulated_pairs(coords, coords, 9)]
    assert np.median([model.structures[0][2] for model in models]) == pytest.approx(1, rel=0.2)


def test_where_separate_fits_are_invalid_the_joint_fit_is_the_best_valid_one():
    surveys = [kb.datasets.meuse(name) for name in ("zinc", "lead")]
    surveys = [kb.Survey(s.coords, np.log(s.values) / np.log(s.values).std()) for s in surveys]
    curves = [empirical(surveys[0]), empirical(surveys[1]), cross(*surveys)]
    h, gamma = curves[0].distance, np.transpose([curve.gamma for curve in curves])
    design = np.transpose([np.ones_like(h), 1 - np.exp(-h / 300)])

    def misfit(entries):
        return np.sum((design @ np.reshape(entries, (2, 3)) - gamma) ** 2 * [1, 1, 2])

    def slack(entries):
        a, b, c = np.reshape(entries, (2, 3)).T
        return np.concatenate([a, b, a * b - c**2])

    assert slack(np.linalg.lstsq(design, gamma)[0]).min() < 0
    rule = {"type": "ineq", "fun": slack}
    best = minimize(misfit, [0.1, 0.1, 0, 1, 1, 0], constraints=rule, tol=1e-12)
    model = fit_coregionalisation(surveys, range=300, weights="equal")
    found = np.array([model.nugget, model.structures[0][1]])[:, [0, 1, 0], [0, 1, 1]]
    assert misfit(found) == pytest.approx(best.fun, rel=1e-3)


def test_three_metals_in_two_structures_give_a_positive_definite_covariance():
    model = fit_coregionalisation(METALS, ["spherical", "spherical"], transform="log")
    coords, which = np.tile(METALS[0].coords, (3, 1)), np.repeat([0, 1, 2], 155)
    covariance = model.covariance(cdist(coords, coords), which[:, None], which)
    assert np.linalg.eigvalsh(covariance + np.kron(model.nugget, np.eye(155)))[0] > 0
    observed = np.corrcoef([np.log(metal.values) for metal in METALS])
    np.testing.assert_allclose(model.correlation, observed, atol=0.06)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).sill, model.sill)


def test_the_unit_of_one_variable_does_not_matter():
    zinc, lead, _ = METALS
    base = fit_coregionalisation([zinc, lead])
    other = fit_coregionalisation([zinc, kb.Survey(lead.coords, lead.values * 1e-6)])
    np.testing.assert_allclose(other.sill * np.outer([1, 1e6], [1, 1e6]), base.sill, rtol=1e-3)


def test_each_variable_can_have_its_own_transform():
    surveys = [METALS[0], kb.datasets.meuse("elev")]
    model = fit_coregionalisation(surveys, transform={"zinc": "log"})
    assert [variable.name for variable in model.variables] == ["log zinc", "elev"]
    assert model.correlation[0, 1] < -0.4
    with pytest.raises(kb.InputError, match="'tin'"):
        fit_coregionalisation(surveys, transform={"tin": "log"})


@pytest.mark.parametrize(
    ("sills", "nugget", "message"),
    [
        ([[1, 2.1], [2.1, 4]], None, r"structure 1.*variables 0 and 1 is 2\.1, beyond the 2 "),
        (SILLS, [[0, 0.1], [0.1, 1]], "nugget.*not positive semi-definite"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], None, "not all together"),
        ([[1, 0.2], [0.3, 1]], None, "not symmetric"),
        ([[-1, 0], [0, 1]], None, "negative"),
        (SILLS, 0.1, "2 × 2"),
        ([[1, 0], [0, 0]], None, "Variable 1 has no variance"),
    ],
)
def test_an_invalid_coregionalisation_is_refused_with_its_cause(sills, nugget, message):
    with pytest.raises(kb.InputError, match=message):
        Coregionalisation([("exponential", sills, 1.0)], nugget)


def test_non_detects_and_lone_surveys_are_refused():
    with pytest.raises(kb.InputError, match=r"cadmium are non-detects"):
        fit_coregionalisation([METALS[0], kb.datasets.meuse("cadmium")])
    with pytest.raises(kb.InputError, match="at least two surveys"):
        fit_coregionalisation(METALS[0])
