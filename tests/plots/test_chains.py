import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import krigbook as kb
from krigbook.plots import chain_autocorrelation, chain_path, chain_traces, png

DRAWS = np.random.default_rng(0).normal(size=(2, 3, 60))
CHAINS = kb.mcmc.Chains(
    {"a": DRAWS[0, :, 10:], "b": DRAWS[1, :, 10:]},
    warmup={"a": DRAWS[0, :, :10], "b": DRAWS[1, :, :10]},
)


def curves(figure):
    return figure.traverse(specs=[hv.Curve])


def test_a_trace_puts_the_warm_up_at_negative_iterations():
    for curve, draws in zip(curves(chain_traces(CHAINS, "b", warmup=True)), DRAWS[1], strict=True):
        assert_array_equal(curve["iteration"], np.arange(-10, 50))
        assert_array_equal(curve["draw"], draws)


def test_a_chain_that_flips_at_every_draw_has_an_alternating_autocorrelation():
    flipping = kb.mcmc.Chains({"a": [(-1.0) ** np.arange(1000)]})
    (curve,) = curves(chain_autocorrelation(flipping, max_lag=3))
    assert curve["autocorrelation"] == pytest.approx([1, -1, 1, -1], abs=0.01)


def test_a_path_starts_in_the_warm_up():
    figure = chain_path(CHAINS, "a", "b", steps=15)
    assert_array_equal(curves(figure)[2].array().T, DRAWS[:, 2, :16])
    assert png(figure).startswith(b"\x89PNG")


def test_what_cannot_be_drawn_is_explained():
    with pytest.raises(kb.InputError, match="Choose from: a, b"):
        chain_traces(CHAINS, "c")
    with pytest.raises(kb.InputError, match="no warm-up"):
        chain_traces(kb.mcmc.Chains({"a": DRAWS[0]}), warmup=True)
