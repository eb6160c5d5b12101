import numpy as np
import pytest
from scipy import optimize, stats

from krigbook import KrigbookWarning, censored
from tests.reference import cases

CASES = cases("censored_iid")
TWENTY = CASES["twenty_values"][0]
VALUES, FLAGS = np.array(TWENTY["values"]), np.array(TWENTY["censored"])
MIXED = censored.Sample(**CASES["interval_censored"][0])


def test_substitution_fills_in_each_limit():
    fit = censored.substitution([1, 4, 2, 7, 9], [1, 1, 0, 0, 0], 0.25)
    assert fit.values.tolist() == [0.25, 1, 2, 7, 9]
    assert censored.measured_only([1, 4, 2, 7, 9], [1, 1, 0, 0, 0]).mean == 6


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_the_pointwise_band_is_scipys_on_mirrored_data():
    fit = censored.kaplan_meier(VALUES, FLAGS)
    mirrored = stats.ecdf(stats.CensoredData.right_censored(-VALUES, FLAGS)).sf
    expected = mirrored.confidence_interval(0.9, method="log-log")
    low, high = fit.band(0.9)
    just_above = -(fit.support[:-1] + 1e-6)
    assert low[:-1] == pytest.approx(expected.low.evaluate(just_above))
    assert high[:-1] == pytest.approx(expected.high.evaluate(just_above))


def test_the_simultaneous_band_holds_the_whole_true_cdf():
    rng = np.random.default_rng(0)
    held = []
    for _ in range(300):
        truth, limits = rng.lognormal(size=80), rng.choice([0.2, 0.7, 1.2], 80)
        fit = censored.kaplan_meier(np.maximum(truth, limits), truth < limits)
        low, high = fit.simultaneous_band(0.8)
        cdf = stats.norm.cdf(np.log(fit.support))
        held.append(np.all((low <= cdf) & (cdf <= high)))
    assert 0.8 <= np.mean(held) < 0.97


def test_turnbull_is_kaplan_meier_for_values_above_a_limit():
    sample = censored.Sample(**CASES["right_censored"][0])
    expected = stats.ecdf(stats.CensoredData.right_censored(sample.lower, ~sample.measured)).cdf
    fit = censored.turnbull(sample)
    assert fit.cdf(expected.quantiles) == pytest.approx(expected.probabilities, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_turnbull_reaches_the_maximum_that_a_general_optimiser_finds(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 10, 30).astype(float)
    upper = lower + rng.integers(0, 5, 30)
    lower[:3], upper[3:6] = -np.inf, np.inf
    points = np.arange(-0.5, 15, 0.5)
    inside = (lower[:, None] < points) & (points < upper[:, None])
    inside |= (lower == upper)[:, None] & (points == lower[:, None])
    best = optimize.minimize(
        lambda p: 30 * p.sum() - 30 - np.log(inside @ p).sum(),
        np.full(len(points), 1 / len(points)),
        jac=lambda p: 30 - (1 / (inside @ p)) @ inside,
        bounds=[(1e-12, 1)] * len(points),
        tol=1e-14,
    )
    fit = censored.turnbull(censored.Sample(lower, upper))
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert fit.mean_bounds[0] <= fit.mean <= fit.mean_bounds[1]


def test_turnbull_recovers_a_law_from_thousands_of_overlapping_intervals():
    rng = np.random.default_rng(1)
    truth, width = rng.normal(size=3000), rng.uniform(0.5, 2, 3000)
    lower = truth - width * rng.random(3000)
    fit = censored.turnbull(censored.Sample(lower, lower + width))
    assert fit.cdf([-1, 0, 1]) == pytest.approx(stats.norm.cdf([-1, 0, 1]), abs=0.04)


def test_normal_ros_recovers_a_simulated_law():
    truth = np.random.default_rng(2).normal(-1, 2, 4000)
    fit = censored.ros(np.maximum(truth, -1.5), truth < -1.5, "normal")
    assert (fit.mean, fit.sd) == pytest.approx((-1, 2), abs=0.1)


def test_the_gamma_fit_matches_scipy_under_every_kind_of_censoring():
    data = stats.CensoredData.interval_censored(MIXED.lower, MIXED.upper)
    shape, _, scale = stats.gamma.fit(data, floc=0)
    fit = censored.mle(MIXED, family="gamma")
    assert (fit.mean, fit.sd) == pytest.approx((shape * scale, np.sqrt(shape) * scale), rel=1e-4)
    law = fit.law
    terms = np.where(
        MIXED.measured, law.pdf(MIXED.values), law.cdf(MIXED.upper) - law.cdf(MIXED.lower)
    )
    assert fit.log_likelihood == pytest.approx(np.log(terms).sum())


def test_gamma_standard_errors_match_fishers_information():
    values = np.random.default_rng(3).gamma(2.0, 3.0, 50)
    fit = censored.mle(values, family="gamma")
    shape = fit.spread**-2
    expected = (50 * shape) ** -0.5, (50 * shape * (shape * fit.sigma**2 - 1)) ** -0.5
    assert tuple(fit.standard_errors.values()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gamma"])
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_does_not_matter(family, unit):
    fit, rescaled = (censored.mle(VALUES * u, FLAGS, family) for u in (1, unit))
    assert (rescaled.mean / unit, rescaled.sd / unit) == pytest.approx((fit.mean, fit.sd))
    assert (fit.mean, fit.sd, fit.median) == pytest.approx(
        (fit.law.mean(), fit.law.std(), fit.law.median())
    )


@pytest.mark.parametrize("family", ["normal", "lognormal", "gamma"])
def test_a_small_spread_about_a_large_mean_keeps_its_digits(family):
    near, far = censored.mle(VALUES, FLAGS, "normal"), censored.mle(VALUES + 1e5, FLAGS, family)
    assert (far.mean - 1e5, far.sd) == pytest.approx((near.mean, near.sd), rel=1e-3)


@pytest.mark.parametrize("start", [None, (30.0, 0.01), (-50.0, 20.0)])
def test_em_never_goes_downhill_from_any_start(start):
    fit = censored.em(MIXED, start=start)
    assert np.diff(fit.history["log_likelihood"]).min() > -1e-10
    assert fit.mu == pytest.approx(censored.mle(MIXED).mu, abs=1e-6)


def test_saem_settles_on_the_maximum_where_mcem_keeps_jittering():
    best = censored.mle(MIXED)
    noisy = censored.mcem(MIXED, draws=10, iterations=500)
    settled = censored.saem(MIXED, draws=10, iterations=500)
    assert (settled.mu, settled.sigma) == pytest.approx((best.mu, best.sigma), abs=0.005)
    assert noisy.path[-300:].mean(axis=0) == pytest.approx((best.mu, best.sigma), abs=0.005)
    assert settled.path[-100:, 0].std() < noisy.path[-100:, 0].std() / 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: censored.em(MIXED, max_iterations=2), "still moving"),
        (lambda: censored.mcem(MIXED, start=(9, 9), iterations=1), "below the maximum"),
        (lambda: censored.saem(MIXED, start=(9, 9), iterations=2), "below the maximum"),
        (lambda: censored.turnbull(VALUES, FLAGS, max_iterations=1), "not converged"),
    ],
)
def test_stopping_short_warns(call, message):
    with pytest.warns(KrigbookWarning, match=message):
        call()


@pytest.mark.parametrize("method", ["mcem", "saem", "data_augmentation"])
def test_the_seed_fixes_the_result(method):
    first, again, other = (getattr(censored, method)(MIXED, seed=s).mean for s in (1, 1, 2))
    assert first == again != other


def test_the_table_holds_each_methods_own_result():
    table = censored.compare(VALUES, FLAGS)
    expected = CASES["twenty_values"][1]
    assert len(table) == 14
    assert table.loc["Kaplan-Meier", "mean"] == pytest.approx(expected["km"]["mean"])
    assert table.loc["ROS", "sd"] == pytest.approx(expected["ros"]["sd"])
    assert table.loc["normal likelihood", "mean"] == pytest.approx(expected["mle_normal"]["mu"])
    assert table.loc["0 × limit", "mean"] == pytest.approx(VALUES[~FLAGS].sum() / 20)


def test_the_table_offers_only_methods_for_the_kind_of_censoring():
    with pytest.warns(KrigbookWarning, match="lies above 7"):
        methods = set(censored.compare(MIXED).index)
    assert {"Turnbull", "gamma likelihood", "SAEM"} <= methods
    assert not {"Kaplan-Meier", "ROS", "0.5 × limit"} & methods
