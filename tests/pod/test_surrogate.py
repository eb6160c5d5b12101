"""POD from a kriging fit, against its definitions and against a simulator with a known answer."""

import pickle

import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.core.errors import holding_warnings
from krigbook.pod import standin
from tests.brute_force import exponential

SIZES = np.linspace(0.05, 0.95, 19)
NUISANCE = np.random.default_rng(1).uniform(0.05, 0.95, (150, 1))
KNOWN = kb.Kriging(range=0.8, variance=0.04, nugget=0, mean=[0.0, 2.0], trend=[0])


def runs(n=25, sign=1):
    coords = stats.qmc.LatinHypercube(2, seed=0).random(n)
    return kb.Survey(coords, sign * 2 * coords[:, 0] + 0.3 * np.sin(5 * coords[:, 1]))


def flaws(size):
    return np.column_stack([np.full(len(NUISANCE), size), NUISANCE])


def simple_kriging(survey, points):
    """The mean and covariance under `KNOWN`."""
    across = exponential(survey.coords, points, 0.8)
    weights = np.linalg.solve(exponential(survey.coords, survey.coords, 0.8), across)
    mean = 2 * points[:, 0] + (survey.values - 2 * survey.coords[:, 0]) @ weights
    return mean, 0.04 * (exponential(points, points, 0.8) - across.T @ weights)


@pytest.fixture(scope="module")
def curve():
    return kb.pod.from_fit(KNOWN.fit(runs()), SIZES, 1.0, nuisance=NUISANCE, n=4000)


def test_the_mean_and_the_safety_levels_follow_their_definitions(curve):
    laws = [simple_kriging(runs(), flaws(size)) for size in SIZES]
    safe = np.array([stats.norm(mean, np.sqrt(cov.diagonal())).sf(1.0) for mean, cov in laws])
    assert curve.mean == pytest.approx(safe.mean(axis=1), abs=1e-8)
    for level in (0.5, 0.95, 0.99):
        assert curve.at_safety(level) == pytest.approx((safe >= level).mean(axis=1))
    assert np.interp([curve.a50, curve.a90], SIZES, curve.mean) == pytest.approx([0.5, 0.9])
    assert curve.a50 < curve.a90 < curve.a90_95 < curve.size_at(0.9, safety=0.99)


def test_the_band_is_that_of_joint_draws(curve):
    rng = np.random.default_rng(0)
    for index in (7, 9, 11):
        mean, covariance = simple_kriging(runs(), flaws(SIZES[index]))
        pods = (rng.multivariate_normal(mean, covariance, 8000) > 1.0).mean(axis=1)
        assert curve.band(0.9)[:, index] == pytest.approx(np.quantile(pods, [0.05, 0.95]), abs=0.02)
        # Flaws drawn one by one could not spread by more than this.
        assert curve.draws[:, index].std() > 0.5 / np.sqrt(len(NUISANCE))


@pytest.mark.slow
def test_the_shortcuts_leave_a_large_mixture_s_curves_as_they_are():
    fit = kb.BayesianKriging(["exponential", "matern52"], trend=[0]).fit(runs(14))
    many = np.random.default_rng(2).uniform(0.05, 0.95, (250, 1))
    curve = kb.pod.from_fit(fit, SIZES, 1.0, nuisance=many)
    safe = np.array([fit.predict(np.insert(many, 0, a, axis=1)).sf(1.0) for a in SIZES])
    assert np.abs(curve.safety - safe).max() < 0.005
    assert curve.at_safety(0.95) == pytest.approx((safe >= 0.95).mean(axis=1), abs=0.013)


def test_the_size_may_be_any_input_and_the_sizes_in_any_order(curve):
    swapped = kb.Survey(runs().coords[:, ::-1], runs().values)
    fit = KNOWN.replace(trend=[1]).fit(swapped)
    other = kb.pod.from_fit(fit, SIZES[::-1], 1.0, nuisance=NUISANCE[:, 0], size_input=1)
    assert other.mean[::-1] == pytest.approx(curve.mean)
    assert other.a90 == pytest.approx(curve.a90)


def test_with_size_alone_the_nugget_is_the_scatter_of_the_signal():
    size = np.linspace(0, 1, 30)
    survey = kb.Survey(size, 2 * size + np.random.default_rng(0).normal(0, 0.2, 30))
    fit = KNOWN.replace(variance=1e-8, nugget=0.04).fit(survey)
    curve = kb.pod.from_fit(fit, SIZES, 1.0, nuisance=None)
    assert curve.mean == pytest.approx(stats.norm(2 * SIZES, 0.2).sf(1.0), abs=1e-4)
    assert np.ptp(curve.band(), axis=0).max() < 0.002


def scattered(sizes):
    """A curve from 200 signals, with the line of their logarithms and its standard error."""
    size = np.linspace(0, 1, 200)
    logs = 2 * size + np.random.default_rng(0).normal(0, 0.2, 200)
    model = kb.Kriging(range=0.01, variance=1e-8, nugget=0.04, trend=[0], transform="log")
    curve = kb.pod.from_fit(model.fit(kb.Survey(size, np.exp(logs))), sizes, np.e, nuisance=None)
    line, unscaled = np.polyfit(size, logs, 1, cov="unscaled")
    terms = np.vander(sizes, 2)
    return curve, terms @ line, 0.2 * np.sqrt(np.sum(terms @ unscaled * terms, axis=1))


def test_the_band_under_a_nugget_holds_only_the_doubt_about_the_line():
    curve, line, error = scattered(np.array([0.4, 0.5, 0.65]))
    ends = line + np.outer(stats.norm.ppf([0.05, 0.95]), error)
    assert curve.band() == pytest.approx(stats.norm(ends, 0.2).sf(1.0), abs=0.005)


def test_a_safety_under_the_pod_asked_for_is_not_called_cautious():
    curve, _, _ = scattered(np.linspace(0.3, 0.9, 61))
    assert curve.size_at(0.9, safety=0.95) > curve.a90
    with holding_warnings() as said:
        assert curve.size_at(0.99, safety=0.95) < curve.size_at(0.99)
    assert len(said) == 1 and "not cautious" in said[0]


def test_a_covariate_moves_the_curve():
    survey = kb.Survey(runs().coords, runs().values, covariates={"gain": np.arange(25) % 2})
    fit = KNOWN.replace(trend=[0, "gain"], mean=[0.0, 2.0, 0.2]).fit(survey)
    low, high = (
        kb.pod.from_fit(fit, SIZES, 1.0, nuisance=NUISANCE, covariates={"gain": g}) for g in (0, 1)
    )
    assert low.mean[8] == pytest.approx(high.mean[6], abs=0.1) and high.a50 < low.a50 - 0.05


def test_a_pickled_curve_and_the_same_seed_give_the_same_band():
    fit = KNOWN.fit(runs())
    one, two, other = (
        kb.pod.from_fit(fit, [0.5], 1.0, nuisance=NUISANCE, n=50, seed=s) for s in (3, 3, 4)
    )
    assert (pickle.loads(pickle.dumps(one)).draws == two.draws).all()
    assert (one.draws != other.draws).any()


def test_the_stand_in_s_true_pod_is_the_share_of_signals_over_the_threshold():
    nuisance = standin.nuisance(50_000)
    counted = [(standin.signal(np.insert(nuisance, 0, a, axis=1)) > 200).mean() for a in (0.4, 0.5)]
    assert standin.true_pod([0.4, 0.5], nuisance) == pytest.approx(counted)
    assert counted == pytest.approx([0.243, 0.822], abs=0.006)


@pytest.mark.slow
def test_one_design_of_the_stand_in_finds_alpha_and_the_true_curve():
    sampling = kb.Sampling(warmup=60, draws=120, most_draws=120, keep=800)
    with holding_warnings():
        fit = kb.pod.reference_model().replace(sampling=sampling).fit(standin.runs(100))
    sizes, nuisance = np.linspace(0.25, 0.65, 21), standin.nuisance(400)
    curve, truth = (
        kb.pod.from_fit(fit, sizes, 200, nuisance=nuisance),
        standin.true_pod(sizes, nuisance),
    )
    assert 0.27 <= fit.posterior["alpha"].median() <= 0.35
    assert np.abs(curve.mean - truth).max() < 0.05
    assert (curve.at_safety(0.95) - truth).max() <= 0.01
    true_a90 = np.quantile(standin.critical_sizes(nuisance), 0.9)
    assert 0 < curve.size_at(0.9, safety=0.95) - true_a90 < 0.07


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fit": KNOWN}, "fitted model"),
        ({"sizes": []}, "one or more"),
        ({"sizes": [0.5, np.nan]}, "row 1"),
        ({"threshold": np.inf}, "finite number"),
        ({"nuisance": np.ones((5, 2))}, r"shape \(points, 1\)"),
        ({"nuisance": None}, "1 other input"),
        ({"nuisance": [0.5, np.nan]}, "row 1"),
        ({"size_input": 2}, "inputs 0 to 1"),
    ],
)
def test_bad_input_is_refused(curve, changes, message):
    given = {"fit": curve.fit, "sizes": SIZES, "threshold": 1.0, "nuisance": NUISANCE}
    with pytest.raises(kb.InputError, match=message):
        kb.pod.from_fit(**given | changes)


def test_a_safety_level_in_per_cent_is_refused(curve):
    with pytest.raises(kb.InputError, match=r"as 0\.95"):
        curve.at_safety(95)


def test_extrapolation_and_a_falling_signal_are_warned_of(curve):
    with pytest.warns(kb.KrigbookWarning, match="sizes asked for lie outside"):
        kb.pod.from_fit(curve.fit, [0.5, 1.5], 1.0, nuisance=NUISANCE)
    with pytest.warns(kb.KrigbookWarning, match="outside the runs, in input 1"):
        kb.pod.from_fit(curve.fit, SIZES, 1.0, nuisance=NUISANCE + 0.5)
    falling = KNOWN.replace(mean=None).fit(runs(sign=-1))
    with pytest.warns(kb.KrigbookWarning, match="POD falls"):
        wrong = kb.pod.from_fit(falling, SIZES, -1.0, nuisance=NUISANCE)
    assert "no a50, no a90" in repr(wrong)


@pytest.mark.parametrize(("threshold", "message"), [(9.0, "under 90 %"), (-9.0, "already 90 %")])
def test_no_size_is_given_where_the_curve_does_not_cross(curve, threshold, message):
    flat = kb.pod.from_fit(curve.fit, SIZES, threshold, nuisance=NUISANCE)
    for name in ("a90", "a90_95"):
        with pytest.warns(kb.KrigbookWarning, match=message):
            assert np.isnan(getattr(flat, name))


def test_the_calibrated_bound_allows_for_a_small_nuisance_sample():
    """With a surrogate that is sure of every flaw, only the binomial doubt is left."""
    inputs = np.random.default_rng(0).random((40, 2))
    fit = kb.Kriging("matern52", trend=[0], nugget=0).fit(kb.Survey(inputs, inputs @ [4, 1]))
    nuisance, sizes = (np.arange(50)[:, None] + 0.5) / 50, np.linspace(0.3, 0.6, 121)
    with holding_warnings():
        curve = kb.pod.from_fit(fit, sizes, 2, nuisance=nuisance)
    found = next(k for k in range(51) if stats.beta.ppf(0.05, k + 0.5, 50.5 - k) >= 0.9)
    assert curve.a90_95_calibrated == pytest.approx((2 - nuisance[-found, 0]) / 4, abs=0.006)
    assert curve.a90_95_calibrated > curve.a90_95 + 0.01


@pytest.mark.parametrize("step", [1, -1])
def test_the_band_does_not_depend_on_the_order_of_the_nuisance_draws(step):
    nuisance = np.linspace(0.05, 0.95, 1500)[::step, None]
    curve = kb.pod.from_fit(KNOWN.fit(runs()), [0.5], 1.0, nuisance=nuisance, n=2000)
    mean, covariance = simple_kriging(runs(), np.insert(nuisance[::5], 0, 0.5, axis=1))
    signals = np.random.default_rng(0).multivariate_normal(
        mean, covariance, 4000, method="cholesky"
    )
    assert curve.draws.std() == pytest.approx((signals > 1).mean(axis=1).std(), rel=0.15)
