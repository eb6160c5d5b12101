"""The log densities of the usual priors in plain NumPy.

A frozen SciPy law takes longer over one call than a small factorisation does.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from krigbook.core.arguments import Array


def _normal(centre: float, sd: float, x: Array) -> Array:
    return -0.5 * ((x - centre) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


def _lognormal(start: float, centre: float, sd: float, x: Array) -> Array:
    logs = np.log(np.maximum(x - start, 1e-300))
    return np.where(x > start, _normal(centre, sd, logs) - logs, -np.inf)


def _uniform(low: float, high: float, x: Array) -> Array:
    return np.where((x >= low) & (x <= high), -np.log(high - low), -np.inf)


def log_density_of(law: Any) -> Callable[[Array], Array]:
    """What `law.logpdf` gives."""
    low, high = law.support()
    match law.dist.name:
        case "norm":
            return partial(_normal, law.mean(), law.std())
        case "lognorm":
            centre, above = np.log(law.ppf(ndtr([0.0, 1.0])) - low)
            return partial(_lognormal, low, centre, above - centre)
        case "uniform":
            return partial(_uniform, low, high)
    return law.logpdf
