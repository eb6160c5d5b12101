import pickle

import numpy as np
import pytest
from scipy.signal import lfilter

from krigbook.core.errors import InputError, KrigbookWarning
from krigbook.mcmc import Chains, ess, r_hat, sample_until_converged


def replay(**arrays):
    """A sampler that hands out the given draws in order."""
    position = 0

    def extend(n):
        nonlocal position
        position += n
        return {name: array[:, position - n : position] for name, array in arrays.items()}

    return extend


NOISE = np.random.default_rng(0).normal(size=(4, 20_000))
APART = NOISE + np.arange(4)[:, None]


def test_a_slow_chain_is_extended_until_it_converges_and_no_draw_is_lost():
    slow = lfilter([1.0], [1.0, -0.95], NOISE)
    chains = sample_until_converged(replay(x=slow))
    assert 500 < chains.n_draws < 20_000
    assert r_hat(chains["x"]) <= 1.01
    assert ess(chains["x"]) >= 400
    assert np.array_equal(chains["x"], slow[:, : chains.n_draws])


def test_the_cap_stops_sampling_with_a_warning_that_names_the_culprit():
    with pytest.warns(KrigbookWarning, match="after 1234 draws each: apart has R-hat"):
        chains = sample_until_converged(replay(good=NOISE, apart=APART), max_draws=1234)
    assert chains.n_draws == 1234
    assert not chains.converged


def test_only_monitored_arrays_decide_when_to_stop():
    chains = sample_until_converged(replay(good=NOISE, apart=APART), monitor=["good"])
    assert chains["apart"].shape == (4, 500)
    assert list(chains.diagnostics.index) == ["good"]


def test_a_sampler_that_returns_the_wrong_length_is_refused():
    with pytest.raises(InputError, match=r"shaped \(chains, 500"):
        sample_until_converged(lambda n: {"x": NOISE[:, :n].T})


def test_a_vector_gets_one_row_per_element():
    chains = Chains({"beta": np.stack([NOISE[:, :500], APART[:, :500]], axis=-1)})
    summary = chains.summary()
    assert list(summary.index) == ["beta[0]", "beta[1]"]
    assert summary["mean"].to_numpy() == pytest.approx([0, 1.5], abs=0.1)
    assert list(summary["r_hat"] > 1.01) == [False, True]
    assert chains.pooled("beta").shape == (2000, 2)
    assert chains.autocorrelation("beta[1]", 7).shape == (4, 8)


def test_chains_are_read_only_and_can_be_pickled():
    chains = Chains({"x": NOISE[:, :10].copy()})
    with pytest.raises(ValueError, match="read-only"):
        chains["x"][0, 0] = 1
    assert np.array_equal(pickle.loads(pickle.dumps(chains))["x"], chains["x"])


def test_mismatched_arrays_and_unknown_names_are_refused():
    with pytest.raises(InputError, match="share a shape"):
        Chains({"x": NOISE[:, :10], "y": NOISE[:, :11]})
    with pytest.raises(InputError, match="Choose from: x"):
        Chains({"x": NOISE}).autocorrelation("y")
