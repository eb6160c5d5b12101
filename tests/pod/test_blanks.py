import numpy as np
import pytest
from scipy import stats

import krigbook as kb


def test_no_calls_at_150_sites_gives_the_handbooks_row():
    bounds = [kb.pod.false_calls(0, 150, confidence=c).bound for c in (0.5, 0.9, 0.95)]
    assert np.round(bounds, 4).tolist() == [0.0046, 0.0152, 0.0198]


def test_the_bound_is_the_rate_at_which_so_few_calls_are_unlikely():
    assert stats.binom.cdf(4, 90, kb.pod.false_calls(4, 90).bound) == pytest.approx(0.05)
    assert kb.pod.false_calls(3, 3).bound == 1


@pytest.mark.parametrize(("calls", "sites"), [(5, 4), (-1, 4), (0, 0), (1.5, 4)])
def test_impossible_counts_are_refused(calls, sites):
    with pytest.raises(kb.InputError, match="two whole numbers"):
        kb.pod.false_calls(calls, sites)


def test_the_bound_from_noise_inverts_the_noncentral_t_law():
    noise = np.random.default_rng(0).normal(100, 30, 12)
    result = kb.pod.false_calls_from_noise(noise, 150)
    assert result.rate == pytest.approx(stats.norm.sf(150, noise.mean(), noise.std()))
    t = np.sqrt(12) * (noise.mean() - 150) / noise.std(ddof=1)
    chance = stats.nct.cdf(t, 11, np.sqrt(12) * stats.norm.ppf(result.bound))
    assert chance == pytest.approx(0.05, abs=1e-4)


def test_noise_under_the_floor_is_censored_not_substituted():
    noise = np.random.default_rng(0).lognormal(0, 1, 4000)
    result = kb.pod.false_calls_from_noise(noise, np.exp(2), floor=1.5, log_signal=True)
    assert result.rate == pytest.approx(stats.norm.sf(2), rel=0.15)
    assert result.rate < result.bound < 1.3 * result.rate


def test_a_fit_that_the_count_of_calls_contradicts_is_warned_of():
    noise = np.append(np.random.default_rng(2).lognormal(3, 0.2, 96), [105, 110, 120, 130])
    with pytest.warns(kb.KrigbookWarning, match=r"4 signals above.*false_calls\(4, 100\)"):
        result = kb.pod.false_calls_from_noise(noise, 100, log_signal=True)
    assert result.bound < stats.binomtest(4, 100, alternative="greater").proportion_ci(0.95).low

    size = np.geomspace(0.5, 5, 20)
    signal = 60 * size * np.random.default_rng(0).lognormal(0, 0.2, 20)
    with pytest.warns(kb.KrigbookWarning, match="threshold is 90 and 100, more") as caught:
        kb.pod.signal_response(size, signal, 100).by_threshold([90, 100, 140], noise)
    assert len(caught) == 1
