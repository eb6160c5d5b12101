"""Fit distributions by maximum likelihood and rank them (Wieskotten 2023, 1.2.2 and 1.2.4)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from krigbook.core.errors import InputError, warn
from krigbook.stats.families import FAMILIES, family_for
from krigbook.stats.goodness import anderson_darling
from krigbook.stats.samples import Law, Sample, as_sample


@dataclass(frozen=True, repr=False)
class LawFit:
    """The member of a family under which a sample of `count` values is most likely."""

    family: str
    parameters: dict[str, float]
    log_likelihood: float
    count: int

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value:.4g}" for name, value in self.parameters.items())
        return f"{self.family}({settings}), log-likelihood {self.log_likelihood:.2f}"

    @property
    def law(self) -> Law:
        """The fitted distribution, frozen. It takes the estimates as exact."""
        return FAMILIES[self.family].law(*self.parameters.values())

    @property
    def aic(self) -> float:
        """Akaike's criterion, −2 log L + 2k. Lower is better."""
        return -2 * self.log_likelihood + 2 * len(self.parameters)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, −2 log L + k log n. Lower is better."""
        return -2 * self.log_likelihood + float(np.log(self.count)) * len(self.parameters)


def fit_law(values: Sample, family: str = "normal") -> LawFit:
    """Fit a "normal", "lognormal", "gamma", "weibull", "exponential" or "gumbel" distribution.

    The parameters are found by maximum likelihood. No shift is fitted, so the distributions for
    positive values start at zero.

    >>> fit_law([2, 4, 4, 4, 5, 5, 7, 9], "normal")
    normal(mean=5, sd=2), log-likelihood -16.90
    """
    sample = as_sample(values, "fit_law", at_least=2)
    chosen = family_for(sample, family)
    parameters = dict(zip(chosen.parameters, map(float, chosen.estimate(sample)), strict=True))
    log_likelihood = chosen.law(*parameters.values()).logpdf(sample).sum()
    return LawFit(family, parameters, float(log_likelihood), sample.size)


def compare_laws(
    values: Sample, families: Sequence[str] | None = None, *, resamples: int = 999, seed: int = 0
) -> pd.DataFrame:
    """Fit several families, by default all, and give one row each, lowest AIC first.

    `weight` is the Akaike weight, the family's share of the support among those tried. `p_value`
    is Anderson-Darling's, which can reject even the first row.
    """
    sample = as_sample(values, "compare_laws", at_least=3)
    if families is None:
        families = [name for name, f in FAMILIES.items() if sample.min() > 0 or not f.positive]
        if len(families) < len(FAMILIES):
            warn(
                f"The smallest value is {sample.min():g}, so families for positive values are "
                f"left out. Pass families={families} to confirm."
            )
    if isinstance(families, str) or len(families) == 0:
        raise InputError("families must be a list of names, such as ['normal', 'lognormal'].")
    fits = {name: fit_law(sample, name) for name in families}
    table = pd.DataFrame(
        [(fit.log_likelihood, fit.aic, fit.bic) for fit in fits.values()],
        index=pd.Index(list(fits), name="family"),
        columns=["log_likelihood", "aic", "bic"],
    )
    table["weight"] = special.softmax(-table["aic"].to_numpy() / 2)
    table["p_value"] = [
        anderson_darling(sample, name, resamples=resamples, seed=seed).p_value for name in fits
    ]
    return table.sort_values("aic")
