"""Made-up surveys, and textbook kriging with dense inverses, to check the engine against."""

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

import krigbook as kb


def exponential(a, b, range):
    return np.exp(-cdist(a, b) / range)


def field(n=20, seed=0, *, dimensions=2, range=3.0, nugget=0.15, skewed=False, **details):
    """A survey of an exponential field on [0, 10]^d."""
    rng = np.random.default_rng(seed)
    coords = rng.uniform(0, 10, (n, dimensions))
    root = np.linalg.cholesky(exponential(coords, coords, range) + nugget * np.eye(n))
    values = 2 + root @ rng.normal(size=n)
    return kb.Survey(coords, np.exp(0.7 * values) if skewed else values, **details)


def targets(m=6, seed=99, dimensions=2):
    return np.random.default_rng(seed).uniform(0, 10, (m, dimensions))


def log_evidence(matrix, scores):
    """The likelihood of (..., n) scores, with a flat constant mean and 1 / variance integrated."""
    inverse = np.linalg.inv(matrix)
    total = inverse.sum()
    projector = inverse - np.outer(inverse.sum(0), inverse.sum(0)) / total
    squares = np.einsum("...i,ij,...j->...", scores, projector, scores)
    return -0.5 * (
        np.linalg.slogdet(matrix)[1] + np.log(total) + (len(matrix) - 1) * np.log(squares)
    )


def ordinary(covariance, cross, own, scores):
    """Ordinary kriging by its Lagrange system: mean and variance."""
    n = len(covariance)
    system = np.block([[covariance, np.ones((n, 1))], [np.ones((1, n)), 0]])
    right = np.vstack([cross, np.ones(cross.shape[1])])
    solution = np.linalg.solve(system, right)
    return scores @ solution[:n], own - (solution * right).sum(axis=0)


def flat_mean_likelihood(covariance, values):
    """The log likelihood of a known covariance, with a flat constant mean integrated out."""
    inverse = np.linalg.inv(covariance)
    mean = inverse.sum(0) @ values / inverse.sum()
    density = stats.multivariate_normal(np.full(len(values), mean), covariance).logpdf(values)
    return density - 0.5 * np.log(inverse.sum())


def assert_same(one, other, tolerance=1e-7):
    """Two predictions agree, to this share of the width of their intervals."""
    a, b = (np.vstack([p.quantile([0.05, 0.5, 0.95]), p.mean, p.sd]) for p in (one, other))
    assert np.abs((a - b) / (a[2] - a[0]) * 3.29).max() < tolerance
