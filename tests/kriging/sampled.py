"""Comparing draws with an exact value, within their Monte Carlo error."""

import numpy as np


def assert_mean(draws, exact, unlike=None):
    """The mean of draws (chains, n) is within 4 standard errors of `exact`, by batch means.

    `unlike` is what a likely mistake would give, which the draws must be able to rule out.
    """
    batches = np.concatenate([part.mean(axis=1) for part in np.array_split(draws, 4, axis=1)])
    allowed = 4 * batches.std(ddof=1) / np.sqrt(len(batches))
    assert abs(draws.mean() - exact) < allowed
    assert unlike is None or abs(draws.mean() - unlike) > allowed
