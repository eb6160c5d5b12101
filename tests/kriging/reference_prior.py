"""Muré's formulas as he writes them, with a basis W of contrasts and dense inverses."""

import numpy as np
from scipy import stats
from scipy.linalg import null_space
from scipy.special import gammaln

import krigbook as kb

REFERENCE = kb.Prior(range="reference", nugget_ratio=0)


def model(product=False, **settings):
    settings = {"prior": REFERENCE, "anisotropy": kb.PerInput(product)} | settings
    return kb.BayesianKriging("matern32", **settings)


def design(n, ranges, seed):
    rng = np.random.default_rng(seed)
    coords = stats.qmc.LatinHypercube(len(ranges), seed=rng).random(n)
    return coords, np.linalg.cholesky(matern32(coords, ranges)) @ rng.normal(size=n)


def matern32(coords, ranges, product=False):
    """The correlation matrices (..., n, n) for ranges (..., d)."""
    gaps = np.sqrt(3) * np.abs(coords[:, None] - coords) / np.asarray(ranges)[..., None, None, :]
    if product:
        return ((1 + gaps) * np.exp(-gaps)).prod(axis=-1)
    lengths = np.linalg.norm(gaps, axis=-1)
    return (1 + lengths) * np.exp(-lengths)


def log_l1(matrices, scores):
    """Equation 6 for a constant mean, with the prior 1/σ² on σ²."""
    w = null_space(np.ones((1, len(scores))))
    s, y, half = w.T @ matrices @ w, w.T @ scores, w.shape[1] / 2
    squares = np.linalg.inv(s) @ y @ y
    return gammaln(half) - half * np.log(np.pi * squares) - np.linalg.slogdet(s)[1] / 2


def log_conditional_prior(coords, ranges, axis, product=False):
    """The reference prior of the logarithm of one range, by a numerical derivative."""
    w, step = null_space(np.ones((1, len(coords)))), 1e-4 * np.eye(coords.shape[1])[axis]
    low, s, high = (
        w.T @ matern32(coords, ranges * np.exp(side * step), product) @ w for side in (-1, 0, 1)
    )
    a = np.linalg.solve(s, (high - low) / 2e-4)
    squares, trace = np.einsum("...ij,...ji->...", a, a), np.einsum("...ii->...", a)
    return np.log(np.maximum(squares - trace**2 / w.shape[1], 1e-300)) / 2


def log_range_cells(column, count):
    """The middles of equal cells of log range, between the documented bounds."""
    gaps = np.diff(np.sort(column))
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    edges = np.linspace(np.log(np.median(nearest) / 10), np.log(100 * np.ptp(column)), count + 1)
    return (edges[1:] + edges[:-1]) / 2
