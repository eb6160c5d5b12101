"""Quantiles, means and variances of a predictive distribution, on the user's scale.

Quantiles come from Newton's method inside a shrinking bracket. A Student-t has its k-th moment
after a transform only if df > k × growth, and under a logarithm never. Moments are exact where they
exist. Otherwise they are those of the distribution clipped at its `CLIP` and 1 - `CLIP` quantiles.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from krigbook.core import student
from krigbook.core.arguments import Array
from krigbook.core.transforms import IDENTITY, LOG, BoxCox, Transform
from krigbook.kriging.predicting.distribution import Distribution, Part

_BATCH = 15_000
"""Components evaluated at once: few enough to stay in the processor's cache."""


def quantiles(law: Distribution, levels: Array) -> Array:
    """The quantiles at these levels in [0, 1], (levels, targets)."""
    first = law.parts[0]
    result = np.empty((len(levels), len(law)))
    result[levels == 0], result[levels == 1] = first.transform.inverse(-np.inf), np.inf
    inner = (levels > 0) & (levels < 1)
    if len(law.parts) == 1 and first.location.shape[1] == 1:
        t = student.quantile(levels[inner], law.df)[:, None]
        result[inner] = first.transform.inverse(first.location.T + t * first.scale.T)
        return result
    central = np.minimum(levels, 1 - levels) > 5e-4
    for rows, exact in ((central, False), (inner & ~central, True)):
        if rows.any():
            result[rows] = _solve(law, levels[rows], exact)
    # On a point mass, rounding alone could put them out of order.
    order = np.argsort(levels)
    result[order] = np.maximum.accumulate(result[order], axis=0)
    return result


def _search_scale(law: Distribution) -> Transform:
    """Where the search runs: on logarithms, if several transforms share a floor of zero."""
    heaviest = max(law.parts, key=lambda part: part.weight.sum()).transform
    return LOG if _on_logarithms(law) else heaviest


def _on_logarithms(law: Distribution) -> bool:
    return len(law.parts) > 1 and bool(law.parts[0].transform.inverse(-np.inf) == 0)


def _first_guess(law: Distribution, levels: Array) -> tuple[Array, Array]:
    """Each part as one t distribution, averaged on the search scale; and a length on that scale."""
    t = student.quantile(np.append(levels, [0.5, 0.84]), law.df)[:, None]
    guess, logs, search = np.zeros((len(t), len(law))), _on_logarithms(law), _search_scale(law)
    for part in law.parts:
        total = part.weight.sum(axis=1)
        share = part.weight / np.maximum(total, 1e-300)[:, None]
        centre = (share * part.location).sum(axis=1)
        spread = (share * (part.scale**2 + (part.location - centre[:, None]) ** 2)).sum(axis=1)
        scores = centre + t * np.sqrt(spread)
        if len(law.parts) > 1:
            values = part.transform.inverse(scores)
            floor = 1e-3 * values[-1] + 1e-100 if logs else -np.inf
            scores = search.forward(np.maximum(values, floor))
        guess += total * scores
    length = np.maximum(guess[-1] - guess[-2], 1e-14 * np.abs(guess[-2]) + 1e-150)
    return guess[:-2], np.minimum(length, 2.0) if logs else length


def _cdf_and_slope(
    law: Distribution, y: Array, targets: Array, side: Array, exact: bool
) -> tuple[Array, Array]:
    """The lower (side 1) or upper (side -1) tail at y, and the density there."""
    evaluate = student.exact_cdf_and_pdf if exact else student.fast_cdf_and_pdf
    tail, slope = np.zeros(len(y)), np.zeros(len(y))
    if len(law.parts) > 1:
        search = _search_scale(law)
        values = search.inverse(y)
        own_slope = search.log_slope(values)
    for part in law.parts:
        scores, stretch = y, np.ones(len(y))
        if len(law.parts) > 1:
            scores = part.transform.forward(values)
            stretch = np.exp(part.transform.log_slope(values) - own_slope)
        per_scale = 1 / np.maximum(part.scale, 1e-150)
        size = max(_BATCH // part.weight.shape[1], 1)
        for batch in (slice(start, start + size) for start in range(0, len(y), size)):
            rows = targets[batch]
            inverse, weight = per_scale[rows], part.weight[rows]
            t = (scores[batch, None] - part.location[rows]) * inverse
            cdf, pdf = evaluate(t * side[batch, None] if exact else t, law.df)
            tail[batch] += np.einsum("ij,ij->i", weight, cdf)
            slope[batch] += np.einsum("ij,ij,ij->i", weight, pdf, inverse) * stretch[batch]
    return tail, slope


def _interpolated_guess(law: Distribution, levels: Array, guess: Array) -> Array:
    """For many levels: cubics through the cdf at a few points, so that one Newton step is left."""
    anchors = _first_guess(law, ndtr(np.linspace(-1.1, 1.1, 13) * np.abs(ndtri(levels)).max()))[0]
    targets = np.tile(np.arange(len(law)), len(anchors))
    cdf, slope = _cdf_and_slope(law, anchors.ravel(), targets, np.ones(len(targets)), False)
    probit = ndtri(np.clip(cdf, 1e-9, 1 - 1e-9)).reshape(anchors.shape)
    rate = np.exp(-0.5 * probit**2) / np.sqrt(2 * np.pi) / (slope.reshape(anchors.shape) + 1e-100)
    goal = ndtri(levels)[:, None]
    above = (goal[:, None] > probit).sum(axis=1)
    cell = np.clip(above - 1, 0, len(anchors) - 2)
    (z0, y0, d0), (z1, y1, d1) = (
        [np.take_along_axis(array, cell + end, axis=0) for array in (probit, anchors, rate)]
        for end in (0, 1)
    )
    width = np.maximum(z1 - z0, 1e-9)
    s = np.clip((goal - z0) / width, -1, 2)
    cubic = y0 + s * s * (3 - 2 * s) * (y1 - y0) + s * (1 - s) * width * ((1 - s) * d0 - s * d1)
    return np.where(np.abs(cubic - (y0 + y1) / 2) < 1.5 * (y1 - y0), cubic, guess)


def _solve(law: Distribution, levels: Array, exact: bool) -> Array:
    """The quantiles, sought on the `_search_scale`."""
    logs = _on_logarithms(law)
    guess, length = _first_guess(law, levels)
    if len(levels) > 20 and not exact:
        guess = _interpolated_guess(law, levels, guess)
    y, targets = guess.ravel(), np.tile(np.arange(len(law)), len(levels))
    level = np.repeat(levels, len(law))
    side = np.where(exact & (level > 0.5), -1.0, 1.0)
    goal, length = ndtri(level), length[targets]
    stride = 2 * length
    low, high = np.full(len(y), -np.inf), np.full(len(y), np.inf)
    active = np.arange(len(y))
    if logs:
        zero = np.full(len(law), -230.0)
        with_zero = _cdf_and_slope(law, zero, np.arange(len(law)), zero * 0 + 1, exact)[0]
        with_zero = with_zero[targets] >= level
        y[with_zero], active = -np.inf, active[~with_zero]

    for _ in range(300):
        if not len(active):
            break
        here = y[active]
        tail, slope = _cdf_and_slope(law, here, targets[active], side[active], exact)
        # On the probit scale the cdf is nearly a straight line, so Newton needs 2 or 3 steps.
        probit = side[active] * ndtri(np.clip(tail, 1e-300, 1 - 1e-16))
        miss = goal[active] - probit
        below = low[active] = np.where(miss > 0, here, low[active])
        above = high[active] = np.where(miss <= 0, here, high[active])
        step = miss * np.exp(-0.5 * probit**2) / np.maximum(np.sqrt(2 * np.pi) * slope, 1e-200)
        converged = (np.abs(miss) < 2e-5) & (np.abs(step) < 1e-3 * stride[active])
        converged |= np.abs(step) < 4e-16 * np.abs(here)
        closed = np.isfinite(above - below)
        limit = np.where(closed, 0.9 * (above - below), stride[active])
        trusted = converged | ((np.abs(step) < limit) & (np.abs(probit) < (37 if exact else 6)))
        fallback = np.sign(miss + (miss == 0)) * np.where(closed, (above - below) / 2, limit)
        y[active] = here + np.where(trusted, step, fallback)
        stride[active] *= np.where(trusted | closed, 1, 3)
        narrow = above - below <= 1e-11 * length[active] + 1e-15 * np.abs(here)
        if logs:
            narrow |= np.abs(y[active]) > 230
        active = active[~(converged | narrow)]
    return _search_scale(law).inverse(y).reshape(len(levels), len(law))


CLIP = 0.001


def has_moment(law: Distribution, order: int) -> bool:
    return bool(np.isinf(law.df) or law.df > order * law.growth)


def moments(law: Distribution) -> tuple[Array, Array]:
    """The mean and the variance at each target."""
    if has_moment(law, 2):
        return _exact(law, 2)
    low, centre, high = quantiles(law, np.array([CLIP, 0.5, 1 - CLIP]))
    reach = min(float(np.arcsinh(-student.quantile(1e-9, law.df))), 12.0)
    panels = [(-reach, reach)] if law.df > 10 else [(-reach, 0.0), (0.0, reach)]
    first, second = np.sum([_integrate(p, law.df, centre, low, high, panels) for p in law.parts], 0)
    mean = _exact(law, 1)[0] if has_moment(law, 1) else centre + first
    return mean, np.maximum(second - first**2, 0.0)


def _exact(law: Distribution, order: int) -> tuple[Array, Array]:
    """The true mean, and the true variance if `order` is 2."""
    heaviest = max(law.parts, key=lambda part: part.weight.sum())
    at = heaviest.weight.argmax(axis=1)[:, None]
    centre = heaviest.transform.inverse(np.take_along_axis(heaviest.location, at, axis=1)[:, 0])
    sums = np.zeros((2, len(law)))
    for part in law.parts:
        transform = part.transform
        if transform == IDENTITY:
            mean = part.location
            variance = part.scale**2 / (1 - 2 / law.df) if order == 2 else 0.0
        elif isinstance(transform, BoxCox) and transform.power == 0:
            mean = transform.inverse(part.location + part.scale**2 / 2)
            variance = mean**2 * np.expm1(np.minimum(part.scale**2, 100.0))
        else:
            # Far out, the integrand falls like exp(-decay × asinh t).
            decay = np.inf if np.isinf(law.df) else law.df - order * transform.growth
            far = 3.5 + min(25 / decay, 60.0)
            edges = [-far, -3.5, -1.5, 0.0, 1.5, 3.5, *np.linspace(3.5, far, 4)[1:]]
            panels = [(a, b) for a, b in pairwise(edges) if b > a]
            floor = np.full(len(law), transform.inverse(-np.inf))
            sums += _integrate(part, law.df, centre, floor, np.full(len(law), np.inf), panels)
            continue
        gap = mean - centre[:, None]
        sums += [(part.weight * term).sum(axis=1) for term in (gap, gap**2 + variance)]
    return centre + sums[0], np.maximum(sums[1] - sums[0] ** 2, 0.0)


@cache
def _legendre() -> tuple[Array, Array]:
    """The positive half of the nodes, with their weights. The other half mirrors it."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    return nodes[12:], weights[12:]


def _integrate(
    part: Part,
    df: float,
    centre: Array,
    low: Array,
    high: Array,
    panels: list[tuple[float, float]],
) -> Array:
    """The part's share of E[x - centre] and E[(x - centre)²], with x clipped to [low, high].

    Between the ends, each component is integrated by Gauss-Legendre over panels of asinh t.
    """
    sums = np.zeros((2, len(centre)))
    ends = []
    for end, side in ((low, 1), (high, -1)):
        t = part.standardise(np.clip(part.transform.forward(end), -1e100, 1e100))
        ends.append(np.arcsinh(t))
        beyond = (part.weight * student.fast_cdf_and_pdf(side * t, df)[0]).sum(axis=1)
        gap = np.where(np.isfinite(end), end - centre, 0.0)
        sums += [beyond * gap, beyond * gap**2]
    # About half of the classes that components were merged into are empty.
    held = np.nonzero(part.weight)
    shares, location, scale, *ends = (
        array[held] for array in (part.weight, part.location, part.scale, *ends)
    )
    centres, each = centre[held[0]], np.zeros((2, len(shares)))
    for first, last in panels:
        start, stop = (np.clip(end, first, last) for end in ends)
        middle, half = (start + stop) / 2, (stop - start) / 2
        up, down, spans = np.exp(middle) / 2, np.exp(-middle) / 2, shares * half
        for node, weight in zip(*_legendre(), strict=True):
            grown = np.exp(half * node)
            shrunk, masses = 1 / grown, weight * spans
            for rising, falling in ((up * grown, down * shrunk), (up * shrunk, down * grown)):
                t = rising - falling
                mass = student.pdf(t, df) * masses * (rising + falling)
                gap = part.transform.inverse(location + scale * t) - centres
                for total in each:
                    mass *= gap
                    total += mass
    return sums + [np.bincount(held[0], total, len(centre)) for total in each]
