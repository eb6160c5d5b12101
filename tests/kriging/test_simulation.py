"""Joint draws against covariances that are written out here, and against `predict`."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import krigbook as kb
from krigbook.core.kernels import as_kernel
from krigbook.kriging.mixture import fewer_structures
from krigbook.kriging.model.covariance import Structure
from krigbook.kriging.simulating import fields
from krigbook.kriging.solvers import ordering
from tests.brute_force import exponential, field, targets

KERNELS = {
    "exponential": lambda u: np.exp(-u),
    "matern32": lambda u: (1 + 3**0.5 * u) * np.exp(-(3**0.5) * u),
    "matern52": lambda u: (1 + 5**0.5 * u + 5 * u**2 / 3) * np.exp(-(5**0.5) * u),
    "spherical": lambda u: np.where(u < 1, 1 - 1.5 * u + 0.5 * u**3, 0),
}
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def assert_covariance(draws, expected):
    """Within 4.5 standard errors of a Gaussian sample covariance, entry by entry."""
    variances = np.diag(expected)
    error = np.sqrt((np.outer(variances, variances) + expected**2) / len(draws))
    assert np.abs((np.cov(draws.T) - expected) / error).max() < 4.5


def assert_follows(draws, prediction):
    shares = (draws <= prediction.quantile(LEVELS)[:, None]).mean(axis=1).T
    assert np.abs((shares - LEVELS) / np.sqrt(LEVELS * (1 - LEVELS) / len(draws))).max() < 4.5


def conditional(survey, points, *, reach=3.0, variance=2.0, noise=0.0):
    """Ordinary kriging's mean and full error covariance, by its Lagrange system."""
    n, coords = len(survey), survey.coords
    among = variance * exponential(coords, coords, reach) + noise * np.eye(n)
    system = np.block([[among, np.ones((n, 1))], [np.ones((1, n)), 0]])
    right = np.vstack([variance * exponential(coords, points, reach), np.ones(len(points))])
    solved = np.linalg.solve(system, right)
    own = variance * exponential(points, points, reach)
    return survey.values @ solved[:n], own - right.T @ solved


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_simulated_field_has_the_models_mean_and_covariance(kernel):
    points, mean = targets(8), np.arange(8.0)
    draws = kb.simulate_field(points, kernel, range=5, variance=2, nugget=0.5, mean=mean, n=20_000)
    assert_covariance(draws, 2 * KERNELS[kernel](cdist(points, points) / 5) + 0.5 * np.eye(8))
    assert draws.mean(axis=0) == pytest.approx(mean, abs=0.05)


def test_an_anisotropic_field_reaches_furthest_along_its_azimuth():
    along, across = np.array([0.5, 0.75**0.5]), np.array([0.75**0.5, -0.5])  # 30° east of north
    points = [0 * along, along, across]
    draws = kb.simulate_field(points, range=2, anisotropy=kb.Anisotropy(30, 0.25), n=20_000)
    assert np.corrcoef(draws.T)[0, 1:] == pytest.approx(np.exp([-0.5, -2]), abs=0.025)


@pytest.mark.parametrize(("product", "lag"), [(False, 2**0.5), (True, 2.0)])
def test_one_range_per_input_combines_as_a_distance_or_a_product(product, lag):
    shape = kb.PerInput(product=product)
    draws = kb.simulate_field([[0, 0], [1, 5]], range=[1, 5], anisotropy=shape, n=20_000)
    assert np.corrcoef(draws.T)[0, 1] == pytest.approx(np.exp(-lag), abs=0.025)


def test_a_transformed_field_is_the_inverse_of_a_gaussian_one():
    plain = kb.simulate_field(targets(), range=3, mean=1)
    assert kb.simulate_field(targets(), range=3, mean=1, transform="log") == pytest.approx(
        np.exp(plain)
    )


def test_a_point_given_twice_has_one_value():
    first, _, again = kb.simulate_field([[1, 2], [0, 0], [1, 2]], range=3)
    assert first == again


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"range": 0}, "`range`"),
        ({"range": 1, "variance": -1}, "`variance`"),
        ({"range": 1, "mean": [1, 2]}, "one number per point"),
        ({"range": 1, "transform": kb.BoxCox([0, 1])}, "one `transform`"),
        ({"range": 1, "anisotropy": kb.Anisotropy([0, 90], 0.5)}, "one `anisotropy`"),
        ({"range": 1, "n": 0}, "`n`"),
    ],
)
def test_a_field_with_unclear_settings_is_refused(options, words):
    with pytest.raises(kb.InputError, match=words):
        kb.simulate_field(targets(), **options)


def test_exact_simulation_of_too_many_points_is_refused_before_it_starts():
    with pytest.raises(kb.InputError, match="Leave out exact=True"):
        kb.simulate_field(np.arange(20_000.0), range=3, exact=True)


@pytest.mark.parametrize("nugget", [True, False])
def test_conditional_draws_have_the_kriging_error_covariance(nugget):
    errors = np.linspace(0.1, 1, 20)
    survey, points = field(error_sd=errors), targets(8)
    fit = kb.Kriging(range=3, variance=2, nugget=0.4).fit(survey)
    draws = fit.simulate(points, 20_000, nugget=nugget)
    mean, covariance = conditional(survey, points, noise=0.4 + errors**2)
    assert_covariance(draws, covariance + 0.4 * nugget * np.eye(8))
    assert draws.mean(axis=0) == pytest.approx(mean, abs=0.05)


def test_draws_share_their_variance_as_a_multivariate_student_t_does():
    survey, points = field(6), targets(4)
    fit = kb.BayesianKriging(prior=kb.Prior(range=3, nugget_ratio=0)).fit(survey)
    mean, shape = conditional(survey, points, variance=1)
    inverse = np.linalg.inv(exponential(survey.coords, survey.coords, 3))
    centred = survey.values - inverse.sum(0) @ survey.values / inverse.sum()
    errors = fit.simulate(points, 8000) - mean
    distances = (errors * np.linalg.solve(shape, errors.T).T).sum(axis=1)
    ratios = distances / 4 / (centred @ inverse @ centred / 5)
    assert stats.kstest(ratios, stats.f(4, 5).cdf).pvalue > 0.001


MODELS = {
    "simple": kb.Kriging(range=3, variance=2, nugget=0.2, mean=4),
    "universal": kb.Kriging("matern52", trend="linear", range=3, transform="log"),
    "averaged": kb.BayesianKriging(["exponential", "matern32"], transform=kb.BoxCox([0, 0.5])),
    "informed": kb.BayesianKriging(
        prior=kb.Prior(
            mean=kb.priors.ConjugateNormal(9, 0.1), variance=kb.priors.ScaledInvChi2(8, 4)
        )
    ),
    "normal scores": kb.BayesianKriging(transform=kb.NormalScore()),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_targets_draws_follow_its_predictive_law(name):
    fit = MODELS[name].fit(field(25, skewed=True))
    assert_follows(fit.simulate(targets(), 8000), fit.predict(targets()))


def test_draws_use_the_covariates_of_their_targets():
    survey = field(covariates={"depth": np.arange(20.0)})
    fit = kb.Kriging(trend=["depth"], range=3, variance=1, nugget=0.1).fit(survey)
    depth = {"depth": np.linspace(-80, 80, 6)}
    with pytest.warns(kb.KrigbookWarning, match="far outside"):
        draws = fit.simulate(targets(), 8000, covariates=depth)
    with pytest.warns(kb.KrigbookWarning, match="far outside"):
        assert_follows(draws, fit.predict(targets(), covariates=depth))


@pytest.mark.parametrize("others", [5, 1500])
@pytest.mark.parametrize("kernel", ["exponential", "matern52"])
def test_without_a_nugget_draws_pass_through_the_samples(kernel, others):
    survey = field(skewed=True)
    prior = kb.Prior(range=[1, 3], nugget_ratio=0)
    fit = kb.BayesianKriging(kernel, prior=prior, transform="log").fit(survey)
    draws = fit.simulate(np.vstack([targets(others), survey.coords]), 20)
    assert np.allclose(draws[:, others:], survey.values, rtol=1e-7)
    assert draws[:, :others].std(axis=0).min() > 1e-4


def test_draws_at_a_non_detect_vary_and_stay_under_its_limit():
    whole = field(25, skewed=True, nugget=0)
    survey = whole.censor(limit := np.quantile(whole.values, 0.3))
    fit = kb.BayesianKriging(prior=kb.Prior(nugget_ratio=0), transform="log").fit(survey)
    draws = fit.simulate(np.vstack([survey.coords, targets()]), 4000)
    hidden = draws[:, np.flatnonzero(survey.censored)]
    assert hidden.max() < limit * (1 + 1e-8)
    assert hidden.std(axis=0).min() > 0.05 * limit
    assert_follows(draws[:, 25:], fit.predict(targets()))


def test_the_seed_alone_decides_the_draws():
    fit = kb.BayesianKriging().fit(field())
    draws = fit.simulate(targets(), 200, seed=4)
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(fit.simulate(targets(), 200, seed=4, executor=pool), draws)
    assert not np.isin(fit.simulate(targets(), 200, seed=5), draws).any()


def test_the_first_draws_are_as_good_a_sample_as_the_last():
    prior = kb.Prior(range=[0.01, 1000], nugget_ratio=0, mean=0, variance=1)
    fit = kb.BayesianKriging(prior=prior).fit(kb.Survey([0.0], [0.3]))
    alike = np.abs(fit.simulate([1.0], 2000)[:, 0] - 0.3) < 0.1
    assert abs(alike[:1000].mean() - alike[1000:].mean()) < 0.08


LARGE = {
    "plan": kb.Grid([np.linspace(0, 10, 37)] * 2).points,
    "scattered": targets(1300),
    "line": np.linspace(0, 10, 1300)[:, None],
    "volume": kb.Grid([np.linspace(0, 10, 11)] * 3).points,
}


@pytest.mark.parametrize(
    ("layout", "kernel"),
    [*(("plan", kernel) for kernel in KERNELS), *((name, "matern32") for name in list(LARGE)[1:])],
)
def test_fields_drawn_from_neighbours_have_nearly_the_exact_covariance(layout, kernel):
    points = LARGE[layout]
    source = fields.Fields(points)
    assert not source.exact
    root = source.root(Structure(as_kernel(kernel), 3.0))(np.eye(len(points)))
    found, exact = root[::7] @ root.T, KERNELS[kernel](cdist(points[::7], points) / 3)
    assert np.abs(found - exact).max() < 0.035
    assert found.sum() == pytest.approx(exact.sum(), rel=0.01)


def test_neighbours_are_the_nearest_earlier_points_and_are_drawn_first():
    points = targets(300)
    found, wave = ordering.earlier_neighbours(points, 8)
    for row in range(9, 300):
        assert set(found[row]) == set(cdist(points[[row]], points[:row])[0].argsort()[:8])
        assert wave[found[row]].max() < wave[row]


@pytest.mark.slow
def test_a_large_simulation_gives_the_same_sums_as_an_exact_one():
    survey, points = field(30, skewed=True), LARGE["plan"]
    prior = kb.Prior(range=np.geomspace(0.7, 12, 13))
    fit = kb.BayesianKriging(["exponential", "matern32"], prior=prior, transform="log").fit(survey)
    quick, exact = (fit.simulate(points, 1500, exact=flag, seed=flag + 0) for flag in (False, True))
    for summary in (np.mean, np.max, lambda draws, axis: (draws > 6).sum(axis)):
        assert stats.ks_2samp(summary(quick, axis=1), summary(exact, axis=1)).pvalue > 0.001
    assert_follows(quick[:, ::150], fit.predict(points[::150]))


def test_quick_draws_have_the_kriging_errors_of_cells_and_of_the_site_mean():
    survey, points = field(), np.random.default_rng(1).uniform(0, 10, (1300, 2))
    fit = kb.Kriging(range=3, variance=2, nugget=0.05).fit(survey)
    draws = fit.simulate(points, 3000, nugget=False, quick=True)
    mean, covariance = conditional(survey, points, noise=0.05)
    assert_covariance(draws[:, :8], covariance[:8, :8])
    assert draws.mean(axis=1).std() == pytest.approx(covariance.mean() ** 0.5, rel=0.05)
    assert draws.mean(axis=0) == pytest.approx(mean, abs=0.12)


@pytest.mark.parametrize(
    ("coords", "nugget"),
    [
        (kb.Grid([np.arange(0.5, 10, 2)] * 2).points, 0.05),
        (np.random.default_rng(0).uniform(0, 10, (25, 1)), 0.05),
        (np.random.default_rng(0).uniform(0, 10, (25, 2)), 0.0),
    ],
    ids=["a grid", "a transect", "no nugget"],
)
def test_waves_are_not_used_where_they_would_miss_the_error_of_the_mean(coords, nugget):
    fit = kb.Kriging(range=3, variance=2, nugget=nugget).fit(kb.Survey(coords, np.arange(25.0)))
    points = np.random.default_rng(1).uniform(0, 10, (200, coords.shape[1]))
    assert np.array_equal(fit.simulate(points, 5, quick=True), fit.simulate(points, 5))


def test_a_few_structures_stand_for_the_whole_posterior():
    shape = kb.Anisotropy([0, 60, 120], [1, 0.4])
    mixture = kb.BayesianKriging(anisotropy=shape).fit(field(30)).mixture.pruned

    def moments(nodes):
        logs = np.log([system.structure.range for system in nodes.systems])[nodes.system]
        mean = nodes.weight @ logs
        return mean, np.sqrt(nodes.weight @ (logs - mean) ** 2)

    few = fewer_structures(mixture, 20, np.random.default_rng(0)).nodes
    assert len(set(few.system)) <= 20 < len(set(mixture.nodes.system)) / 2
    assert moments(few) == pytest.approx(moments(mixture.nodes), abs=0.1)
