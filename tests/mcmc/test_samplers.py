import math

import numpy as np
import pytest
from scipy import stats

from krigbook.core.errors import InputError, KrigbookWarning
from krigbook.mcmc import gibbs, metropolis_hastings, metropolis_within_gibbs, monte_carlo_error

DATA = np.random.default_rng(3).normal(10, 2, 15)
N = len(DATA)
# Under the prior 1 / variance both marginal posteriors have a closed form.
EXACT = {
    "mean": stats.t(N - 1, DATA.mean(), stats.sem(DATA)),
    "variance": stats.invgamma((N - 1) / 2, scale=N * DATA.var() / 2),
}
START = [{"mean": m, "variance": v} for m, v in [(0, 1), (20, 1), (5, 30), (15, 30)]]


def log_posterior(state):
    if state["variance"] <= 0:
        return -np.inf
    squares = ((DATA - state["mean"]) ** 2).sum()
    return -(N / 2 + 1) * math.log(state["variance"]) - squares / (2 * state["variance"])


def draw_mean(state, rng):
    return rng.normal(DATA.mean(), math.sqrt(state["variance"] / N))


def draw_variance(state, rng):
    return ((DATA - state["mean"]) ** 2).sum() / rng.chisquare(N)


def standard_normal(state):
    return -(state["x"] ** 2) / 2


def assert_follows(draws, law):
    for level in (0.1, 0.5, 0.9):
        below = draws < law.ppf(level)
        assert abs(below.mean() - level) < 4 * monte_carlo_error(below)


SAMPLERS = {
    "metropolis": lambda **options: metropolis_hastings(log_posterior, START, **options),
    "gibbs": lambda **options: gibbs(
        {"mean": draw_mean, "variance": draw_variance}, START, **options
    ),
    "within": lambda **options: metropolis_within_gibbs(
        log_posterior, {"mean": draw_mean}, START, **options
    ),
}


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_each_sampler_converges_to_the_exact_posterior(sampler):
    chains = SAMPLERS[sampler]()
    assert chains.converged
    for name, law in EXACT.items():
        assert_follows(chains[name], law)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_seed_fixes_the_draws(sampler):
    first, again, other = (SAMPLERS[sampler](warmup=60, draws=30, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first["mean"], again["mean"])
    assert not np.array_equal(first["mean"], other["mean"])
    assert first.warmup["mean"].shape == (4, 60)


def test_the_hastings_correction_makes_a_lopsided_proposal_exact():
    def multiply(state, rng):
        factor = math.exp(rng.normal())
        return {"x": state["x"] * factor}, math.log(factor)

    chains = metropolis_hastings(
        lambda s: 2 * math.log(s["x"]) - s["x"], {"x": 1.0}, proposal=multiply, warmup=100
    )
    assert_follows(chains["x"], stats.gamma(3))


@pytest.mark.parametrize("step", [0.5, 10.0])
def test_without_adaptation_the_acceptance_rate_is_that_of_the_step(step):
    chains = metropolis_hastings(standard_normal, {"x": 0.0}, step=step, adapt=False, draws=2000)
    exact = 2 / np.pi * np.arctan(2 / step)
    assert chains.acceptance["x"].mean() == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("step", [1e-5, 1e5])
def test_adaptation_mends_a_step_that_is_far_off(step):
    chains = metropolis_hastings(standard_normal, {"x": 0.0}, step=step)
    assert chains.acceptance["x"].mean() == pytest.approx(0.44, abs=0.08)
    assert_follows(chains["x"], stats.norm())


def test_adaptation_learns_a_narrow_slanting_ridge():
    covariance = np.array([[1.0, 99.0], [99.0, 10_000.0]])
    precision = np.linalg.inv(covariance)
    chains = metropolis_hastings(lambda s: -s["x"] @ precision @ s["x"] / 2, {"x": [0.0, 0.0]})
    assert chains.n_draws < 4000
    assert np.cov(chains.pooled("x").T) == pytest.approx(covariance, rel=0.2)


def test_chains_trapped_in_separate_modes_warn():
    with pytest.warns(KrigbookWarning, match="not converged"):
        metropolis_hastings(
            lambda s: -((abs(s["x"]) - 50) ** 2) / 2,
            [{"x": -50.0}, {"x": 50.0}],
            adapt=False,
            max_draws=600,
        )


def test_chains_that_never_leave_a_shared_start_warn():
    with pytest.warns(KrigbookWarning, match="No proposal for x was accepted"):
        metropolis_hastings(standard_normal, {"x": 0.0}, step=1e12, adapt=False, warmup=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metropolis_hastings(log_posterior, {"mean": 0, "variance": -1}), "is zero at"),
        (lambda: metropolis_hastings(lambda s: np.nan, {"x": 0.0}), "log_density is nan"),
        (lambda: metropolis_hastings(standard_normal, [0.0]), "start must be a dict"),
        (lambda: metropolis_hastings(standard_normal, {"x": np.nan}), "must be finite"),
        (lambda: metropolis_hastings(standard_normal, {"x": 0}, step=0), "positive number"),
        (lambda: metropolis_hastings(standard_normal, {"x": 0}, step={"y": 1}), "each of x"),
        (lambda: metropolis_hastings(standard_normal, {"x": 0}, warmup=-1), "`warmup` must"),
        (lambda: metropolis_hastings(log_posterior, START, chains=2), "lists 4 chains"),
        (lambda: gibbs({"mean": draw_mean}, START), "no conditional for variance"),
        (lambda: gibbs({"y": draw_mean}, {"x": 0}), "no value for y"),
        (lambda: gibbs({"x": lambda s, rng: None}, {"x": 0}), "must return one draw"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
