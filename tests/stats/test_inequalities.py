import numpy as np
import pytest
from scipy import optimize, stats

import krigbook as kb
from krigbook.stats.inequalities import INEQUALITIES

VALUES = np.random.default_rng(0).lognormal(0, 0.6, 20)


def worst_case(means, second_moments, tails):
    """The largest tail of any mixture of these distributions that has mean 0 and variance 1."""
    moments = [np.ones_like(means), means, second_moments]
    return -optimize.linprog(-tails, A_eq=moments, b_eq=[1, 0, 1]).fun


@pytest.mark.parametrize("k", [0.5, 1, 2, 3])
def test_cantellis_bound_is_reached_by_the_worst_law(k):
    points = np.r_[np.linspace(-4, 6, 500), k]
    worst = worst_case(points, points**2, 1.0 * (points >= k))
    assert kb.stats.tail_bound(k, 0, 1) == pytest.approx(worst, rel=1e-3)


@pytest.mark.parametrize("k", [0.5, 1, 2, 3])
def test_the_unimodal_bound_is_reached_by_the_worst_mixture_of_uniform_laws(k):
    def worst(mode):
        ends = np.linspace(-6, 8, 300)
        low, high = np.minimum(mode, ends), np.maximum(mode, ends)
        tails = np.clip((high - k) / (high - low), 0, 1)
        tails = np.r_[tails, mode >= k]
        low, high = np.r_[low, mode], np.r_[high, mode]
        return worst_case((low + high) / 2, (low**2 + low * high + high**2) / 3, tails)

    found = max(worst(mode) for mode in np.linspace(-1, 1.2, 12))
    found = max(found, worst(k) if k < 1.7 else 0, worst(-1 / k) if k > 1 else 0)
    assert kb.stats.tail_bound(k, 0, 1, "unimodal") == pytest.approx(found, rel=2e-3)


@pytest.mark.parametrize("k", [0.5, 1, 2, 6])
def test_the_convex_bound_holds_for_the_worst_mixture_of_triangles(k):
    points, ends = np.linspace(-4, 0, 400), np.linspace(0.01, 20, 400)
    worst = worst_case(
        np.r_[points, ends / 3],
        np.r_[points**2, ends**2 / 6],
        np.r_[0 * points, np.maximum(1 - k / ends, 0) ** 2],
    )
    bound = kb.stats.tail_bound(k, 0, 1, "convex_tail")
    assert (0.95 if k == 6 else 0.5) * bound < worst <= bound


def test_markov_and_chebyshev_by_hand():
    assert kb.stats.tail_bound([5, 40], 10, 3, "markov").tolist() == [1, 0.25]
    assert kb.stats.tail_bound([5, 11, 16], 10, 3, "chebyshev").tolist() == [1, 1, 0.25]


@pytest.mark.parametrize("inequality", INEQUALITIES)
@pytest.mark.parametrize("probability", [0.6, 0.99])
@pytest.mark.parametrize("confidence", [None, 0.9])
def test_the_two_bounds_are_inverses(inequality, probability, confidence):
    settings = {"confidence": confidence, "resamples": 200}
    bound = kb.stats.quantile_bound(VALUES, probability, inequality, **settings)
    risk = kb.stats.exceedance_bound(VALUES, bound, inequality, **settings)
    assert risk == pytest.approx(1 - probability)


def test_the_penalty_makes_the_bound_fail_less_often():
    law = stats.expon()
    samples = law.rvs((80, 15), random_state=1)

    def failures(confidence):
        bounds = [
            kb.stats.quantile_bound(x, 0.95, "convex_tail", confidence=confidence, resamples=50)
            for x in samples
        ]
        return np.mean(np.array(bounds) < law.ppf(0.95))

    assert failures(0.95) < failures(None) - 0.05


def test_markov_refuses_negative_values():
    with pytest.raises(kb.InputError, match=r"values\[1\] is -2.*cantelli"):
        kb.stats.exceedance_bound([1, -2, 3], 10, "markov")
