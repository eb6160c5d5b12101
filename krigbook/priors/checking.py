"""Does a prior contradict the data?

A posterior hides a conflict: it lies between the two and can look sure of itself. So the data are
fitted without the prior, and each parameter's two distributions are compared. With one draw from
each, the p-value is twice the chance that they fall in the less likely order (Marshall and
Spiegelhalter, 2007). For a normal mean it is that of the usual z test.
"""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.core.arguments import Array, as_generator, as_number
from krigbook.core.errors import InputError, holding_warnings, listing, warn
from krigbook.kriging.inference.axes import default_range_bounds
from krigbook.kriging.model.priors import ConjugateNormal, Discrete, Each, Prior, ScaledInvChi2
from krigbook.kriging.posterior import beta_names
from krigbook.priors.transfer import range_names, require_bayesian

if TYPE_CHECKING:
    import pandas as pd

_DRAWS = 4000
_COLUMNS = ["prior", "prior_low", "prior_high", "data", "data_low", "data_high", "p_value"]


@dataclass(frozen=True, eq=False, repr=False)
class Conflict:
    """`table` has a row for each parameter that the prior speaks of.

    Its columns are the median and 90 % interval under the `prior` and from the `data` alone, the
    `p_value`, and whether that is a `conflict`. `draws` has both sets of draws for each row.
    """

    table: pd.DataFrame
    draws: dict[str, tuple[Array, Array]]

    @property
    def found(self) -> bool:
        """Whether the data contradict the prior on any parameter."""
        return bool(self.table["conflict"].any())

    @property
    def verdict(self) -> str:
        """The finding, in words."""
        if self.table.empty:
            return "The prior holds no information that the data could contradict."
        if not self.found:
            return (
                "The data do not contradict the prior. That does not prove it right: few samples "
                "can reveal only a large error."
            )
        clashes = [
            f"the {str(name).replace('_', ' ')} (prior {row['prior']:.3g}, data {row['data']:.3g})"
            for name, row in self.table[self.table["conflict"]].iterrows()
        ]
        return (
            f"The prior conflicts with the data on {listing(clashes)}. Find out why, then widen "
            "the prior or drop that part of it."
        )

    def __repr__(self) -> str:
        from textwrap import fill

        rows = [] if self.table.empty else [self.table.to_string(float_format="{:.3g}".format)]
        return "\n".join([*rows, fill(self.verdict, 88)])

    def _repr_html_(self) -> str:
        table = self.table.to_html(border=0, float_format="{:.3g}".format)
        return f"{'' if self.table.empty else table}<p>{escape(self.verdict)}</p>"


def _sample(law: Any, positive: bool, rng: np.random.Generator) -> Array | None:
    """Stratified draws from one distribution; None if it holds no information."""
    if law is None or isinstance(law, str):
        return None
    levels = rng.permutation((np.arange(_DRAWS) + 0.5) / _DRAWS)
    if isinstance(law, float | tuple | Discrete):
        values, masses = np.transpose(
            list((law if isinstance(law, Discrete) else Discrete(law)).items())
        )
        return values[np.searchsorted(np.cumsum(masses), levels)]
    law = law.law if isinstance(law, ScaledInvChi2) else law
    zero = law.cdf(0.0) if positive else 0.0
    return law.ppf(zero + (1 - zero) * levels)


def _by_name(law: Any, names: list[str], positive: bool, rng: np.random.Generator) -> dict:
    laws = law.laws if isinstance(law, Each) else [law] * len(names)
    draws = {name: _sample(each, positive, rng) for name, each in zip(names, laws, strict=True)}
    return {name: values for name, values in draws.items() if values is not None}


def p_value(prior: Array, data: Array) -> float:
    """Twice the chance, over all pairs of draws, of the less likely order. Ties count for both."""
    ordered = np.sort(prior)
    below = np.searchsorted(ordered, data, side="right").mean() / len(prior)
    above = 1 - np.searchsorted(ordered, data, side="left").mean() / len(prior)
    return float(min(2 * min(below, above), 1.0))


def _open_range(fit: Any, believed: dict[str, Array]) -> Any:
    """The default distribution of each range, stretched to reach past what the prior believes."""
    from scipy.stats import loguniform

    laws = []
    bounds = default_range_bounds(fit.mixture.problem, fit.model.per_input)
    for name, (low, high) in zip(range_names(fit), bounds, strict=True):
        if name in believed:
            median = np.median(believed[name])
            low, high = min(low, median / 2), max(high, median * 2)
        laws.append(loguniform(low, high))
    return Each(laws) if fit.model.per_input else laws[0]


def conflict(fit: Any, *, level: float = 0.05, seed: Any = 0) -> Conflict:
    """Compare each informative part of the fit's prior with what the data say alone.

    Range and nugget are judged first. Those that pass are kept while the mean and variance are
    judged, since a range changes what the data say about both. A nugget fixed at 0 is taken as part
    of the model. `level` is the chance of any false alarm, shared equally between the rows.
    """
    import pandas as pd

    require_bayesian(fit)
    level, rng = as_number(level, "level", above=0, below=1), as_generator(seed)
    prior, names = fit.model.prior, beta_names(fit.mixture.problem)
    exact = prior.law("nugget_ratio") == Discrete(0.0)
    ranges = _by_name(prior.range, range_names(fit), True, rng)
    nuggets: dict[str, Array] = {}
    for name in () if exact else ("nugget_ratio", "nugget"):
        nuggets |= _by_name(getattr(prior, name), [name], True, rng)
    scales = _by_name(prior.variance, ["variance"], True, rng)
    conjugate = isinstance(prior.mean, ConjugateNormal)
    if not conjugate:
        scales |= _by_name(prior.mean, names, False, rng)
    cut = level / max(len(ranges) + len(nuggets) + len(scales) + conjugate * len(names), 1)

    def without(other: Prior) -> pd.DataFrame:
        try:
            with holding_warnings() as notes:
                draws = fit.with_prior(other).sample_parameters(_DRAWS, seed=rng)
        except InputError as error:
            raise InputError(f"The data cannot be fitted without the prior. {error}") from None
        for note in notes:
            if note not in fit.notes:
                warn(f"In the fit without the prior: {note}")
        return draws

    pairs, kept = {}, prior.replace(mean=None, variance=None)
    if ranges or nuggets:
        free: dict[str, Any] = {"range": _open_range(fit, ranges)} if ranges else {}
        free |= {"nugget": None, "nugget_ratio": None} if nuggets else {}
        data = without(kept.replace(**free))
        pairs = {name: (v, data[name].to_numpy()) for name, v in (ranges | nuggets).items()}
        for part, changes in ((ranges, ["range"]), (nuggets, ["nugget", "nugget_ratio"])):
            if any(p_value(*pairs[name]) < cut for name in part):
                kept = kept.replace(**dict.fromkeys(changes))
    if scales or conjugate:
        data = without(kept)
        if conjugate:
            sd = np.sqrt(np.outer(data["variance"], np.diag(prior.mean.relative_covariance)))
            beta = prior.mean.mean + sd * rng.standard_normal(sd.shape)
            scales |= dict(zip(names, beta.T, strict=True))
        pairs |= {name: (values, data[name].to_numpy()) for name, values in scales.items()}

    rows = [
        [*np.quantile(pair, [0.5, 0.05, 0.95], axis=1).T.ravel(), p_value(*pair)]
        for pair in pairs.values()
    ]
    table = pd.DataFrame(rows, pd.Index(list(pairs), name="parameter"), _COLUMNS, dtype=float)
    return Conflict(table.assign(conflict=table["p_value"] < cut), pairs)
