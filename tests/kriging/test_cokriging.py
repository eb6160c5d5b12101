import pickle

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

import krigbook as kb
from krigbook.variogram import Coregionalisation, fit_coregionalisation
from tests.reference import load

GSTAT = load("gstat_extras")
CASE = next(case for case in GSTAT["cases"] if case["name"] == "ordinary_cokriging")
GIVEN, TARGETS = CASE["inputs"], np.array(GSTAT["inputs"]["targets"])
STRUCTURES = [(s["kernel"], s["variance_matrix"], s["range"]) for s in GIVEN["structures"]]
MODEL = Coregionalisation(STRUCTURES, GIVEN["nugget_matrix"])
FIRST = kb.Survey(GIVEN["coords"], GIVEN["values"], name="first")
SECOND = kb.Survey(GIVEN["secondary_coords"], GIVEN["secondary_values"], name="second")


def bordered_system(surveys, targets, columns, offsets=((0, 0),)):
    """Weights and field variance of the first variable, from the textbook Lagrange system."""

    def covariance(a, b, i, j):
        h = cdist(a, b)
        u = np.minimum(h / 6, 1)
        short, long = (np.array(sills)[i, j] for _, sills, _ in STRUCTURES)
        return short * np.exp(-h / 1.5) + long * (1 - 1.5 * u + 0.5 * u**3)

    coords = np.vstack([s.coords for s in surveys])
    which = np.repeat([0, 1], [len(s) for s in surveys])[:, None]
    errors = np.concatenate(
        [np.zeros(len(s)) if s.error_sd is None else s.error_sd for s in surveys]
    )
    matrix = covariance(coords, coords, which, which.T) + np.diag(errors**2)
    matrix += MODEL.nugget[which, which.T] * (cdist(coords, coords) == 0)
    trend = block_diag(*(columns(s.coords) for s in surveys))
    p = trend.shape[1]
    sides = [
        np.vstack([covariance(coords, at, which, 0), columns(at).T, 0 * columns(at).T])
        for at in targets + np.array(offsets)[:, None]
    ]
    right = np.mean(sides, axis=0)
    solution = np.linalg.solve(np.block([[matrix, trend], [trend.T, np.zeros((p, p))]]), right)
    variance = covariance(offsets, offsets, 0, 0).mean() - (solution * right).sum(axis=0)
    return solution[: len(coords)].T, variance


def test_ordinary_cokriging_matches_gstat():
    fit, expected = kb.Cokriging(MODEL).fit([FIRST, SECOND]), CASE["expected"]
    for variable, prefix in (("first", ""), (1, "secondary_")):
        prediction = fit.predict(TARGETS, variable)
        assert isinstance(prediction, kb.Prediction)
        np.testing.assert_allclose(prediction.mean, expected[prefix + "mean"], rtol=1e-8)
        np.testing.assert_allclose(prediction.variance, expected[prefix + "variance"], rtol=1e-8)
    found = fit.error_covariance(TARGETS)[:, 0, 1]
    np.testing.assert_allclose(found, expected["error_covariance"], rtol=1e-8)


@pytest.mark.parametrize(
    ("trend", "columns"),
    [
        ("constant", lambda x: np.ones((len(x), 1))),
        ("linear", lambda x: np.column_stack([np.ones(len(x)), x])),
    ],
)
def test_weights_blocks_and_measurement_errors_solve_the_textbook_system(trend, columns):
    surveys = [FIRST, SECOND.replace(error_sd=np.linspace(0.1, 1, len(SECOND)))]
    fit, values = kb.Cokriging(MODEL, trend=trend).fit(surveys), [*FIRST.values, *SECOND.values]
    weights, variance = bordered_system(surveys, TARGETS, columns)
    np.testing.assert_allclose(np.hstack(fit.weights(TARGETS)), weights, atol=1e-10)
    np.testing.assert_allclose(fit.predict(TARGETS, nugget=False).variance, variance)
    offsets = [(-0.5, 0), (0.5, 0.2), (0, 1)]
    weights, variance = bordered_system(surveys, TARGETS, columns, offsets)
    block = fit.predict(TARGETS, block=offsets)
    np.testing.assert_allclose([block.mean, block.variance], [weights @ values, variance])


@pytest.mark.parametrize("mean", [None, [0.5, 3.0]])
def test_an_uncorrelated_second_variable_changes_nothing(mean):
    ellipse = kb.Anisotropy(30, 0.5)
    model = Coregionalisation([("matern32", np.diag([2.0, 9.0]), 3)], np.diag([0.3, 1]), ellipse)
    positive = kb.Survey(FIRST.coords, np.exp(FIRST.values))
    both = kb.Cokriging(model, transform={0: "log"}, mean=mean).fit([positive, SECOND])
    alone = kb.Kriging(**model.marginal(0).settings, transform="log", mean=mean and mean[0])
    found, expected = (fit.predict(TARGETS) for fit in (both, alone.fit(positive)))
    np.testing.assert_allclose([found.mean, found.sd], [expected.mean, expected.sd], rtol=1e-7)


@pytest.mark.parametrize("keep_others", [True, False])
def test_leave_one_out_equals_leaving_each_sample_out(keep_others):
    model = kb.Cokriging(MODEL, trend="linear")
    found = model.fit([FIRST, SECOND]).leave_one_out(keep_others=keep_others).prediction
    for row, point in enumerate(FIRST.coords):
        kept = (SECOND.coords != point).any(axis=1) | keep_others
        rest = [FIRST.subset(np.arange(len(FIRST)) != row), SECOND.subset(kept)]
        expected = model.fit(rest).predict(point)
        assert (found.mean[row], found.sd[row]) == pytest.approx((*expected.mean, *expected.sd))


def test_units_and_a_far_origin_do_not_matter():
    scale = np.outer([1, 1e9], [1, 1e9])
    model = Coregionalisation([(k, s * scale, r) for k, s, r in STRUCTURES], MODEL.nugget * scale)
    moved = [
        kb.Survey(FIRST.coords + 5e6, FIRST.values),
        kb.Survey(SECOND.coords + 5e6, SECOND.values * 1e9),
    ]
    found = kb.Cokriging(model).fit(moved).predict(TARGETS + 5e6)
    np.testing.assert_allclose(found.mean, CASE["expected"]["mean"], rtol=1e-7)


@pytest.mark.parametrize("lead_rows", [slice(None), np.arange(155) % 4 > 0])
def test_dense_lead_improves_sparse_zinc_whether_or_not_they_share_locations(lead_rows):
    zinc, lead = kb.datasets.meuse("zinc"), kb.datasets.meuse("lead").subset(lead_rows)
    known, held = zinc.subset(np.arange(155) % 4 == 0), zinc.subset(np.arange(155) % 4 > 0)
    fit = kb.Cokriging("spherical", transform="log").fit([known, lead])
    alone = kb.Kriging(**fit.coregionalisation.marginal(0).settings, transform="log").fit(known)
    assert fit.validate(held).crps < 0.85 * alone.validate(held).crps


def test_a_map_holds_the_predictions_and_a_fit_can_be_pickled():
    surveys = [kb.datasets.meuse("zinc", covariates=["dist"]), kb.datasets.meuse("lead")]
    model = fit_coregionalisation(surveys, transform="log", trend={"zinc": ["dist"]})
    fit, grid = (
        pickle.loads(pickle.dumps(kb.Cokriging(model).fit(surveys))),
        kb.datasets.meuse_grid(),
    )
    cell = fit.map(grid, thresholds=[500]).sel(x=grid.points[-1, 0], y=grid.points[-1, 1])
    last = {"dist": grid.covariates["dist"][-1:]}
    expected = kb.Cokriging(**model.settings).fit(surveys).predict(grid.points[-1], covariates=last)
    assert cell["exceedance"].item() == pytest.approx(expected.sf(500)[0])
    with pytest.raises(kb.InputError, match="covariate 'dist'"):
        fit.predict(grid.points)
    with pytest.raises(kb.InputError, match="same order"):
        kb.Cokriging(model).fit(surveys[::-1])
    with pytest.raises(kb.InputError, match="do not hold"):
        kb.Cokriging(model, transform=kb.BoxCox(0.5)).fit(surveys)


def test_replicates_are_fine_with_a_nugget_and_warned_of_without():
    twice = [FIRST.subset([0, 0, 1, 2]), SECOND]
    weights = kb.Cokriging(Coregionalisation(STRUCTURES, np.eye(2))).fit(twice).weights(TARGETS)[0]
    np.testing.assert_allclose(weights[:, 0], weights[:, 1])
    with pytest.warns(kb.KrigbookWarning, match="singular"):
        kb.Cokriging(Coregionalisation(STRUCTURES)).fit(twice)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kb.Cokriging(MODEL).fit(FIRST), "at least two surveys"),
        (lambda: kb.Cokriging(MODEL).fit([FIRST] * 3), "2 variables and there are 3"),
        (lambda: kb.Cokriging(MODEL).fit([FIRST.censor(1), SECOND]), "first has non-detects"),
        (lambda: kb.Cokriging(MODEL).fit([FIRST, kb.Survey([0, 1], [1, 2])]), "coordinates"),
        (lambda: kb.Cokriging(MODEL, mean=1).fit([FIRST, SECOND]), "one per variable"),
        (
            lambda: kb.Cokriging(MODEL, trend="linear").fit([FIRST.subset([0, 1]), SECOND]),
            "collinear",
        ),
        (lambda: kb.Cokriging(MODEL).fit([FIRST, SECOND]).predict(TARGETS, "third"), "'third'"),
        (
            lambda: kb.Cokriging(MODEL).fit([FIRST.subset([0]), SECOND]).leave_one_out(),
            "Without row 0",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(kb.InputError, match=message):
        call()
