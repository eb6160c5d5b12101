"""A prior from the posterior of another fit: to cheap runs of a simulator, or an earlier survey."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, polygamma

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, listing
from krigbook.kriging.model.priors import ConjugateNormal, Discrete, Each, Prior, ScaledInvChi2
from krigbook.kriging.models import BayesianKriging
from krigbook.kriging.posterior import beta_names

if TYPE_CHECKING:
    import pandas as pd

PARTS = ("mean", "variance", "range", "nugget_ratio")
_DRAWS = 8000


def require_bayesian(fit: Any) -> None:
    if not isinstance(getattr(fit, "model", None), BayesianKriging):
        raise InputError(
            "`fit` has no prior. Give the result of kb.BayesianKriging(...).fit(survey)."
        )


def range_names(fit: Any) -> list[str]:
    """The columns of `fit.sample_parameters()` that hold its ranges."""
    if fit.model.per_input:
        return [f"range_{index}" for index in range(fit.survey.dimensions)]
    return ["range"]


def _posterior(fit: Any, parts: Sequence[str]) -> tuple[pd.DataFrame, set[str]]:
    require_bayesian(fit)
    wanted, problem = {parts} if isinstance(parts, str) else set(parts), fit.mixture.problem
    if not wanted or wanted - set(PARTS):
        raise InputError(f"`parts` lists some of {listing(map(repr, PARTS))}, not {parts!r}.")
    if wanted & {"mean", "variance"} and (len(problem.transforms) > 1 or problem.scale_is_fitted):
        raise InputError(
            "This fit's transform is averaged over or scaled to its own data, so its mean and "
            "variance say nothing about another survey. Fit with a fixed one, such as 'log' or "
            "kb.BoxCox(0.5, scale=1), or give parts=['range', 'nugget_ratio']."
        )
    return fit.sample_parameters(_DRAWS), wanted


def _is_fixed(draws: Array) -> bool:
    return bool(np.ptp(draws) <= 1e-9 * np.abs(draws).max())


def _normal(draws: Array) -> Any:
    from scipy.stats import norm

    return float(draws[0]) if _is_fixed(draws) else norm(float(draws.mean()), float(draws.std()))


def _lognormal(draws: Array) -> Any:
    """The lognormal with the same log moments, or the draws themselves if some are zero."""
    from scipy.stats import lognorm

    if _is_fixed(draws):
        return float(draws[0])
    if draws.min() <= 0:
        values, counts = np.unique(draws, return_counts=True)
        return Discrete(values, counts / len(draws))
    logs = np.log(draws)
    return lognorm(float(logs.std()), scale=float(np.exp(logs.mean())))


def _each(law: Any, draws: pd.DataFrame, names: list[str]) -> Any:
    laws = [law(draws[name].to_numpy()) for name in names]
    return laws[0] if names in (["mean"], ["range"]) else Each(laws)


def from_fit(fit: Any, parts: Sequence[str] = PARTS) -> Prior:
    """Independent distributions matched to the fit's posterior, as in Helbert et al., section 4.

    Coefficients and ranges are normal, the latter cut off at zero. The variance is lognormal, and
    so is a nugget ratio. What the fit held fixed stays fixed, and `parts` that are not named keep
    their defaults. The new model must have the same trend, kernel, transform and units.
    """
    draws, wanted = _posterior(fit, parts)
    laws = {
        "mean": _each(_normal, draws, beta_names(fit.mixture.problem)),
        "variance": _lognormal(draws["variance"].to_numpy()),
        "range": _each(_normal, draws, range_names(fit)),
        "nugget_ratio": _lognormal(draws["nugget_ratio"].to_numpy()),
    }
    return Prior(**{name: laws[name] for name in wanted})


def _scaled_inverse_chi2(draws: Array) -> Any:
    """The distribution whose logarithm has the same mean and variance as that of the draws."""
    if _is_fixed(draws):
        return float(draws[0])
    logs = np.log(draws)
    half = np.exp(brentq(lambda h: polygamma(1, np.exp(h)) - logs.var(), -20, 60))
    return ScaledInvChi2(2 * half, np.exp(logs.mean() + digamma(half)) / half)


def conjugate_from_fit(fit: Any, parts: Sequence[str] = PARTS) -> Prior:
    """Like `from_fit`, but with conjugate distributions, so that the new fit needs no MCMC.

    The coefficients are a `ConjugateNormal`, which keeps their correlations; the variance is a
    `ScaledInvChi2`; ranges are lognormal. It suits an earlier survey of a like site. If the same
    ground was measured and has not changed, fit both surveys together instead.
    """
    draws, wanted = _posterior(fit, parts)
    names, variance = beta_names(fit.mixture.problem), draws["variance"].to_numpy()
    beta = draws[names].to_numpy()
    if any(map(_is_fixed, beta.T)):
        mean = _each(_normal, draws, names)
    else:
        centre = np.average(beta, axis=0, weights=1 / variance)
        scaled = (beta - centre) / np.sqrt(variance)[:, None]
        mean = ConjugateNormal(centre, scaled.T @ scaled / len(scaled))
    laws = {
        "mean": mean,
        "variance": _scaled_inverse_chi2(variance),
        "range": _each(_lognormal, draws, range_names(fit)),
        "nugget_ratio": _lognormal(draws["nugget_ratio"].to_numpy()),
    }
    return Prior(**{name: laws[name] for name in wanted})
