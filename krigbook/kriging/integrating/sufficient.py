"""The sums that a likelihood needs, for many systems and shifts at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from krigbook.core.arguments import Array
from krigbook.kriging.problem import Projection


@dataclass(frozen=True)
class Sums:
    """log|K|, F'K⁻¹F, F'K⁻¹z and z'K⁻¹z, with first axes (systems, shifts, transforms).

    The first two do not depend on the transform, so that axis has length 1.
    """

    log_det: Array
    gram: Array
    cross: Array
    squares: Array


def sums(projections: Sequence[Projection], shifts: Array, transforms: slice = slice(None)) -> Sums:
    """The sums for each of the projections at each of the shifts."""
    log_dets, products = [], []
    for projection in projections:
        variances = projection.spectrum.variances(shifts)
        trend, data = projection.trend, projection.data[:, transforms]
        n, p = trend.shape
        both = np.concatenate([trend, data], axis=1)
        terms = np.concatenate([(both[:, :, None] * trend[:, None, :]).reshape(n, -1), data**2], 1)
        products.append((1 / variances) @ terms)
        log_dets.append(np.log(variances).sum(axis=1) + projection.spectrum.log_det)
    stacked, count = np.array(products), data.shape[1]
    with_trend = stacked[..., :-count].reshape(len(stacked), len(shifts), p + count, p)
    return Sums(
        np.array(log_dets)[..., None],
        with_trend[:, :, None, :p],
        with_trend[:, :, p:],
        stacked[..., -count:],
    )
