"""The mean and variance of a predictive law, on the user's scale.

A Student-t has its k-th moment after a transform only if df > k × growth, and under a logarithm
never. Moments are exact where they exist. Otherwise they are those of the law clipped at its
`CLIP` and 1 - `CLIP` quantiles.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.transforms import IDENTITY, BoxCox
from krigbook.kriging.predicting import student
from krigbook.kriging.predicting.law import Law, Part
from krigbook.kriging.predicting.quantiles import quantiles

CLIP = 0.001


def has_moment(law: Law, order: int) -> bool:
    return bool(np.isinf(law.df) or law.df > order * law.growth)


def moments(law: Law) -> tuple[Array, Array]:
    """The mean and the variance at each target."""
    if has_moment(law, 2):
        return _exact(law, 2)
    low, centre, high = quantiles(law, np.array([CLIP, 0.5, 1 - CLIP]))
    reach = min(float(np.arcsinh(-student.quantile(1e-9, law.df))), 12.0)
    panels = [(-reach, reach)] if law.df > 10 else [(-reach, 0.0), (0.0, reach)]
    first, second = np.sum([_integrate(p, law.df, centre, low, high, panels) for p in law.parts], 0)
    mean = _exact(law, 1)[0] if has_moment(law, 1) else centre + first
    return mean, np.maximum(second - first**2, 0.0)


def _exact(law: Law, order: int) -> tuple[Array, Array]:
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
    return np.polynomial.legendre.leggauss(24)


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
    for first, last in panels:
        start, stop = (np.clip(end, first, last) for end in ends)
        middle, half = (start + stop) / 2, (stop - start) / 2
        for node, weight in zip(*_legendre(), strict=True):
            grown = np.exp(middle + half * node)
            t = (grown - 1 / grown) / 2
            mass = part.weight * (weight * half) * (grown - t) * np.exp(student.log_pdf(t, df))
            gap = part.transform.inverse(part.location + part.scale * t) - centre[:, None]
            mass *= gap
            sums += [mass.sum(axis=1), np.einsum("ij,ij->i", mass, gap)]
    return sums
