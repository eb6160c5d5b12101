"""The same prior, held less firmly."""

from typing import Any

import numpy as np

from krigbook.core.arguments import as_number
from krigbook.core.errors import InputError
from krigbook.kriging.model.priors import (
    ConjugateNormal,
    Discrete,
    Each,
    Prior,
    ScaledInvChi2,
    is_continuous,
    law_code,
)


def _continuous(law: Any, factor: float, name: str) -> Any:
    from scipy import stats

    (low, high), median = map(float, law.support()), float(law.median())
    family = law.dist.name
    if family == "norm":
        return stats.norm(median, factor * float(law.std()))
    if family == "uniform":
        start = median - factor * (median - low)
        start = start if name == "mean" else max(start, 0.0)
        return stats.uniform(start, median + factor * (high - median) - start)
    if family in ("loguniform", "reciprocal"):
        return stats.loguniform(
            median * (low / median) ** factor, median * (high / median) ** factor
        )
    if family in ("lognorm", "gamma", "invgamma") and low == 0:
        shape = law.args[0] if law.args else law.kwds["s" if family == "lognorm" else "a"]
        shape = shape * factor if family == "lognorm" else shape / factor**2
        return law.dist(shape, scale=median / float(law.dist(shape).median()))
    raise InputError(
        f"There is no rule to widen {law_code(law)}, the prior on `{name}`. Use a normal, "
        "lognormal, uniform, log-uniform, gamma or inverse gamma distribution, or widen it by hand."
    )


def _widened(law: Any, factor: float, name: str) -> Any:
    if isinstance(law, Each):
        return Each([_widened(each, factor, name) for each in law.laws])
    if isinstance(law, ConjugateNormal):
        return ConjugateNormal(law.mean, factor**2 * np.array(law.relative_covariance))
    if isinstance(law, ScaledInvChi2):
        return ScaledInvChi2(law.df / factor**2, law.scale)
    if isinstance(law, Discrete):
        values, masses = np.transpose(list(law.items()))
        flatter = masses ** (1 / factor**2)
        return Discrete(values, flatter / flatter.sum())
    return _continuous(law, factor, name) if is_continuous(law) else law


def widen(prior: Prior, factor: float = 2.0) -> Prior:
    """The prior with each distribution about `factor` times as wide, around the same centre.

    It is then worth 1 / factor² as many samples. Lognormal and log-uniform distributions widen on
    the log scale, and a `Discrete` is flattened. Defaults, fixed numbers and lists stay as they
    are.

    >>> widen(Prior(variance=ScaledInvChi2(20, 1.5), nugget_ratio=0))
    kb.Prior(nugget_ratio=0.0, variance=kb.priors.ScaledInvChi2(5.0, 1.5))
    """
    if not isinstance(prior, Prior):
        raise InputError(f"`prior` must be a kb.Prior(...), not {prior!r}.")
    factor = as_number(factor, "factor", at_least=1, at_most=100)
    return Prior(**{name: _widened(law, factor, name) for name, law in vars(prior).items()})
