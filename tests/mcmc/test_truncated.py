import numpy as np
import pytest
from scipy import integrate, stats

from krigbook.core.errors import InputError
from krigbook.mcmc import log_interval_probability, truncated_moments, truncated_normal

INTERVALS = [
    (-np.inf, np.inf),
    (-np.inf, -1.0),
    (-np.inf, 3.0),
    (-0.5, 2.0),
    (9.0, np.inf),
    (-np.inf, -60.0),
    (40.0, 40.05),
    (-12.0, -11.0),
]


@pytest.mark.parametrize(("lower", "upper"), INTERVALS)
def test_draws_follow_the_truncated_law(lower, upper):
    draws = truncated_normal(np.full(20_000, lower), upper, np.random.default_rng(1))
    assert stats.kstest(draws, stats.truncnorm(lower, upper).cdf).pvalue > 0.001


@pytest.mark.parametrize("bound", [1e2, 1e3, 1e4])
def test_the_overshoot_far_in_the_tail_is_exponential(bound):
    draws = truncated_normal(np.full(20_000, bound), np.inf, np.random.default_rng(2))
    assert stats.kstest((draws - bound) * bound, "expon").pvalue > 0.001


def test_draws_stay_inside_extreme_and_empty_intervals():
    lower = np.array([1e8, -np.inf, 2.0, 5.0, -1e-300])
    upper = np.array([np.inf, -1e100, 2.0, 5.0 + 1e-15, 1e-300])
    draws = truncated_normal(np.tile(lower, (100, 1)), upper, np.random.default_rng(0))
    assert draws.shape == (100, 5)
    assert np.all(np.isfinite(draws) & (lower <= draws) & (draws <= upper))


@pytest.mark.parametrize(("lower", "upper"), [*INTERVALS, (1.0, 1.0 + 1e-11), (30.0, 30.0 + 1e-7)])
def test_probability_and_moments_match_quadrature(lower, upper):
    peak = np.clip(0.0, lower, upper)

    def moment(power):
        def integrand(offset):
            return offset**power * np.exp(-offset * (offset + 2 * peak) / 2)

        return integrate.quad(integrand, lower - peak, upper - peak, epsabs=1e-13)[0]

    shift = moment(1) / moment(0)
    mean, variance = truncated_moments(lower, upper)
    log_probability = np.log(moment(0)) + stats.norm.logpdf(peak)
    assert log_interval_probability(lower, upper) == pytest.approx(log_probability, abs=1e-8)
    assert mean == pytest.approx(peak + shift, abs=1e-8)
    assert variance == pytest.approx(moment(2) / moment(0) - shift**2, abs=1e-8)


def test_a_non_detects_draw_does_not_depend_on_the_other_intervals():
    upper = np.array([-30.0, 0.5, 4.0, 2.0])
    alone = truncated_normal(-np.inf, upper, np.random.default_rng(0))
    mixed = truncated_normal([-np.inf] * 3 + [1.0], upper, np.random.default_rng(0))
    assert np.array_equal(alone[:3], mixed[:3])


def test_an_interval_of_no_width_is_a_point():
    assert log_interval_probability(1.5, 1.5) == -np.inf
    assert truncated_moments(1.5, 1.5) == (1.5, 0.0)


@pytest.mark.parametrize(
    ("lower", "upper"), [(1.0, 0.0), (np.nan, 0.0), (0.0, np.nan), (-np.inf, np.nan)]
)
def test_reversed_or_missing_bounds_are_refused(lower, upper):
    with pytest.raises(InputError, match="lower <= upper"):
        truncated_normal(lower, upper, np.random.default_rng(0))
