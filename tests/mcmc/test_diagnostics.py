import numpy as np
import pytest
from scipy.signal import lfilter

from krigbook.core.errors import InputError
from krigbook.mcmc import autocorrelation, ess, monte_carlo_error, r_hat


def autoregressive(correlation, shape, seed=0):
    return lfilter([1.0], [1.0, -correlation], np.random.default_rng(seed).normal(size=shape))


CASES = {
    "independent": autoregressive(0.0, (4, 500)),
    "sticky": autoregressive(0.95, (4, 1001)),
    "alternating": autoregressive(-0.7, (3, 400)),
    "one chain apart": autoregressive(0.5, (4, 300)) + np.array([[0], [0], [0], [3]]),
    "one chain wider": autoregressive(0.0, (4, 300)) * np.array([[1], [1], [1], [5]]),
    "ties": autoregressive(0.8, (4, 600)).round(),
    "heavy tails": np.random.default_rng(1).standard_cauchy((2, 777)),
    "short": autoregressive(0.3, (4, 9)),
    "shortest": autoregressive(0.3, (4, 4)),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_diagnostics_match_arviz(case):
    arviz = pytest.importorskip("arviz_stats.base").array_stats
    draws = CASES[case]
    assert r_hat(draws) == pytest.approx(float(arviz.rhat(draws)), rel=1e-10)
    assert ess(draws) == pytest.approx(float(arviz.ess(draws)), rel=1e-10)


def test_ess_and_autocorrelation_match_the_closed_form_of_an_autoregression():
    draws = autoregressive(0.8, (4, 20_000))
    assert ess(draws) == pytest.approx(draws.size * 0.2 / 1.8, rel=0.08)
    assert autocorrelation(draws, 5).mean(axis=0) == pytest.approx(0.8 ** np.arange(6), abs=0.02)


def test_monte_carlo_error_is_the_spread_of_repeated_means():
    runs = autoregressive(0.7, (300, 2, 500))
    errors = [monte_carlo_error(run) for run in runs]
    assert np.mean(errors) == pytest.approx(runs.mean(axis=(1, 2)).std(), rel=0.12)


def test_a_single_drifting_chain_is_caught():
    assert r_hat(np.linspace(0, 3, 500) + autoregressive(0.0, 500)) > 1.1


def test_a_fixed_quantity_does_not_hold_sampling_up():
    draws = np.full((4, 200), 0.1)
    assert (r_hat(draws), ess(draws)) == (1.0, 800.0)
    assert np.all(autocorrelation(draws, 3) == 1)


def test_chains_stuck_at_different_values_have_not_converged():
    draws = np.repeat([[0.1], [0.2], [0.3], [0.4]], 200, axis=1)
    assert r_hat(draws) == np.inf
    assert ess(draws) < 10


def test_an_evenly_split_indicator_has_a_finite_r_hat():
    draws = np.random.default_rng(0).permutation(np.arange(2000) % 2).reshape(4, 500)
    assert r_hat(draws) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        (np.zeros((4, 3)), "at least 4 draws"),
        (np.zeros((2, 10, 3)), "one quantity at a time"),
        ([[0, 1, np.nan, 2]], "Draw 2 of chain 0"),
    ],
)
def test_unusable_draws_are_refused(draws, message):
    with pytest.raises(InputError, match=message):
        r_hat(draws)
