"""Priors that are given in the units of the results, as intervals with 90 % of the belief."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import krigbook as kb
from krigbook.core.advice import option
from krigbook.core.errors import InputError

PARAMETERS = {"typical": "mean", "scatter": "variance"}
"""Each belief, and the parameter of the model that it is a prior on."""

_EXAMPLES = {"typical": "between(200, 600)", "scatter": "between(1.5, 3)"}


def _ends(name: str, given: Any, floor: float) -> tuple[float, float]:
    found = re.fullmatch(r"\s*between\s*\(([^,]+),([^,]+)\)\s*", str(given))
    try:
        low, high = map(float, found.groups() if found else ())
    except ValueError:
        low = high = np.nan
    if not floor < low < high < np.inf:
        above = f" above {floor:g}" if np.isfinite(floor) else ""
        raise InputError(
            f"The prior on `{name}` is {given!r}. Give two rising numbers{above} that hold 90 % of "
            f"your belief, as in {_EXAMPLES[name]}."
        )
    return low, high


def _variance(low: float, high: float) -> kb.priors.ScaledInvChi2:
    """The one whose 5 % and 95 % points are the squares of these sds."""

    def excess(df: float) -> float:
        return np.log(special.chdtri(df, 0.05) / special.chdtri(df, 0.95) * (low / high) ** 2)

    if excess(0.5) < 0 or excess(1e6) > 0:
        raise InputError(
            "The prior on `scatter` is too wide to say anything, or too narrow to leave any doubt. "
            "Leave it out, or give other ends."
        )
    df = optimize.brentq(excess, 0.5, 1e6)
    return kb.priors.ScaledInvChi2(df, float(low**2 * special.chdtri(df, 0.05) / df))


def on_the_models_scale(
    priors: Mapping[str, Any], transform: Any, constant: bool
) -> dict[str, Any]:
    """The beliefs among the `priors`, by parameter. The trend may be `constant`.

    `scatter` is one sd: a factor on logarithms, and else in the units of the results.

    >>> prior = on_the_models_scale({"typical": "between(10, 1000)"}, "log", True)["mean"]
    >>> np.exp(prior.ppf([0.05, 0.5, 0.95])).round().tolist()
    [10.0, 100.0, 1000.0]
    """
    found: dict[str, Any] = {}
    for name in (name for name in PARAMETERS if name in priors):
        if PARAMETERS[name] in priors:
            raise InputError(f"`{name}` and `{PARAMETERS[name]}` are one prior. Give only one.")
        if transform not in ("log", "none"):
            raise InputError(
                f"A prior on `{name}` needs one scale for the model. Give "
                f"{option('transform', 'log')} for skewed results, or else "
                f"{option('transform', 'none')}."
            )
        logs = transform == "log"
        floor = float(logs) if name == "scatter" else 0.0 if logs else -np.inf
        ends = _ends(name, priors[name], floor)
        low, high = map(float, np.log(ends) if logs else ends)
        if name == "scatter":
            found["variance"] = _variance(low, high)
        elif constant:
            found["mean"] = stats.norm(
                (low + high) / 2, float((high - low) / 2 / special.ndtri(0.95))
            )
        else:
            raise InputError(
                "With a trend, covariates, zones or a scan, the site has no one typical value. "
                "Leave out the prior on `typical`."
            )
    return found
