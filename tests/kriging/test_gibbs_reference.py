"""The Gibbs reference posterior against quadrature."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import krigbook as kb
from krigbook.core.errors import holding_warnings
from tests.kriging.reference_prior import (
    design,
    log_conditional_prior,
    log_l1,
    log_range_cells,
    matern32,
    model,
)
from tests.kriging.sampled import assert_mean


def test_in_one_dimension_it_is_the_reference_posterior():
    coords, values = design(9, [0.4], 1)
    logs = log_range_cells(coords[:, 0], 300)
    ranges = np.exp(logs)[:, None]
    likelihood = log_l1(matern32(coords, ranges), values)
    exact = softmax(likelihood + log_conditional_prior(coords, ranges, 0))
    draws = np.log(model().fit(kb.Survey(coords, values)).chains["range_0"])
    assert_mean(draws, exact @ logs, unlike=softmax(likelihood) @ logs)
    for level in (0.1, 0.5, 0.9):
        cell = np.searchsorted(exact.cumsum(), level)
        assert_mean(draws < logs[cell : cell + 2].mean(), exact.cumsum()[cell])


@pytest.mark.slow
@pytest.mark.parametrize("product", [False, True])
def test_in_two_it_is_the_stationary_law_of_its_transition_matrix(product):
    coords, values = design(10, [0.4, 1.0], 2)
    cells = 28
    logs = np.stack(np.meshgrid(*(log_range_cells(c, cells) for c in coords.T), indexing="ij"), -1)
    likelihood = log_l1(matern32(coords, np.exp(logs), product), values)
    first, second = (
        softmax(likelihood + log_conditional_prior(coords, np.exp(logs), i, product), axis=i)
        for i in (0, 1)
    )
    same = np.eye(cells)
    moves = (
        np.einsum("kj,jl->jkl", first, same)[None] + np.einsum("il,ik->ikl", second, same)[:, None]
    )
    stationary = np.linalg.matrix_power(moves.reshape(cells**2, -1) / 2, 512)[0]

    sampling = kb.Sampling(chains=16, warmup=60, draws=200, keep=40)
    chains = model(product, sampling=sampling).fit(kb.Survey(coords, values)).chains
    x, y = np.log(chains["range_0"]), np.log(chains["range_1"])
    u, v = logs.reshape(-1, 2).T
    flat = softmax(likelihood).ravel()
    assert_mean(x, stationary @ u, unlike=flat @ u)
    assert_mean(y, stationary @ v, unlike=flat @ v)
    for drawn, exact in ((x * x, u * u), (y * y, v * v), (x * y, u * v)):
        assert_mean(drawn, stationary @ exact)


@pytest.mark.slow
def test_among_fifteen_inputs_it_finds_the_three_that_matter():
    coords = stats.qmc.LatinHypercube(15, seed=0).random(260)
    values = np.sin(3 * coords[:, 0]) + np.cos(4 * coords[:, 1]) + 3 * coords[:, 2] ** 2
    sampling = kb.Sampling(chains=4, warmup=60, draws=60, most_draws=60, keep=400)
    with holding_warnings():
        fit = model(sampling=sampling).fit(kb.Survey(coords[:60], values[:60]))
    assert 3 * max(fit.parameters.range[:3]) < min(fit.parameters.range[3:])
    assert fit.validate(kb.Survey(coords[60:], values[60:])).q2 > 0.97


@pytest.mark.parametrize(
    ("settings", "details", "message"),
    [
        ({"kernel": ["matern32", "matern52"]}, {}, "one kernel"),
        ({}, {"error_sd": 0.1}, "no known errors"),
        ({"prior": kb.Prior(range=kb.priors.Each([1.0, 2.0, 3.0]))}, {}, "each of the 2 inputs"),
    ],
)
def test_what_it_is_not_derived_for_is_refused(settings, details, message):
    with pytest.raises(kb.InputError, match=message):
        model().replace(**settings).fit(kb.Survey(*design(10, [0.4, 1.0], 2), **details))
