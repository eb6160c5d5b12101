"""An upper confidence limit of the mean: the number that is compared with a legal limit."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from krigbook.censored.likelihood import Mle, mle
from krigbook.censored.product_limit import KaplanMeier, kaplan_meier, product_limit, risk_table
from krigbook.censored.sample import Data, Sample, as_sample, warn_if_under_results
from krigbook.censored.settings import check_probability
from krigbook.core.arguments import as_count, as_generator
from krigbook.core.errors import InputError

METHODS = ("bootstrap", "student", "chebyshev", "normal", "lognormal", "gamma")
_CHUNK = 1_000_000


def upper_confidence_limit(
    values: Data,
    censored: ArrayLike | None = None,
    level: float = 0.95,
    *,
    method: str = "bootstrap",
    resamples: int = 2000,
    seed: int = 0,
) -> float:
    """A value that the true mean stays under, with confidence ``level``, for independent samples.

    Three methods add a multiple of its standard error to the Kaplan-Meier mean:

    - "bootstrap" finds the multiple from ``resamples`` resamples (bootstrap-t), and so allows for
      skew;
    - "student" takes Student's quantile, which is too small for skewed data;
    - "chebyshev" takes √(level / (1 − level)), which is cautious.

    "normal", "lognormal" and "gamma" profile the likelihood of that distribution. They take any
    censoring, and are as good as the choice of distribution. They warn of a limit that is under
    the average of the results.

    >>> values, censored = [1, 1, 1.5, 2, 2.5, 3, 4, 8], [1, 1, 0, 0, 0, 0, 0, 0]
    >>> round(upper_confidence_limit(values, censored, method="student"), 2)
    4.51
    """
    sample = as_sample(values, censored)
    check_probability("level", level, low=0.5)
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}; not {method!r}.")
    if method in ("normal", "lognormal", "gamma"):
        limit = _profile_limit(mle(sample, family=method), level)
        warn_if_under_results(sample, method, limit, level)
        return limit
    if not (sample.measured | sample.censored).all():
        raise InputError(
            f"method={method!r} handles only values below a limit. With values above a limit or "
            "inside an interval, use method='lognormal', 'gamma' or 'normal'."
        )
    fit = kaplan_meier(sample)
    if method == "student":
        multiple = stdtrit(len(sample) - 1, level)
    elif method == "chebyshev":
        multiple = np.sqrt(level / (1 - level))
    else:
        multiple = _bootstrap_multiple(sample, fit, level, resamples, seed)
    return float(fit.mean + multiple * fit.mean_se)


def _bootstrap_multiple(
    sample: Sample, fit: KaplanMeier, level: float, resamples: int, seed: int
) -> float:
    """How many of its own standard errors a resample's mean can fall short of the sample's."""
    resamples = as_count(resamples, "resamples", at_least=int(np.ceil(round(5 / (1 - level), 6))))
    rng, n = as_generator(seed), len(sample)
    # Sorted, so that the order of the rows in a file does not change the answer.
    order = np.lexsort((sample.lower, sample.upper))
    sample = Sample(sample.lower[order], sample.upper[order])
    rows = max(_CHUNK // n, 1)
    shortfalls = []
    for done in range(0, resamples, rows):
        weights = rng.multinomial(n, np.full(n, 1 / n), size=min(rows, resamples - done))
        masses, _, errors = product_limit(*risk_table(sample, weights))
        gaps = fit.mean - masses @ fit.support
        # A resample with no spread has no standard error: it counts as the worst case.
        unknown = np.full(len(gaps), np.inf)
        shortfalls.append(np.divide(gaps, errors, out=unknown, where=errors > 0))
    multiple = np.quantile(np.concatenate(shortfalls), level, method="inverted_cdf")
    if multiple == np.inf:
        raise InputError(
            f"With {sample.measured.sum()} detected values, too many resamples have no spread for "
            "a bootstrap limit. Use method='chebyshev', or a distribution such as method='gamma'."
        )
    return float(multiple)


def _profile_limit(fit: Mle, level: float) -> float:
    """The largest mean among the family's distributions that still fit the data well."""
    from scipy.optimize import brentq, minimize_scalar

    n, family = len(fit.sample), fit.family
    function = family.likelihood(fit.sample)
    # In place of the large-sample χ²/2: this drop gives Student's limit exactly for a complete
    # normal sample.
    floor = fit.log_likelihood - n / 2 * np.log1p(stdtrit(n - 1, level) ** 2 / (n - 1))

    def margin(mean: float) -> float:
        def misfit(log_ratio: float) -> float:
            spread = fit.spread * np.exp(log_ratio)
            return min(-function(family.location_for(mean, spread), spread), 1e100)

        coarse = np.linspace(-3, 8, 23)
        near = coarse[np.argmin([misfit(point) for point in coarse])]
        return -minimize_scalar(misfit, bounds=(near - 0.5, near + 0.5)).fun - floor

    # Means are searched on the family's own scale, the logarithm for a positive distribution.
    best = fit.location - family.location_for(0.0, fit.spread)
    reach = np.sqrt(fit.covariance[0, 0])
    with np.errstate(over="ignore"):
        for _ in range(30):
            if not np.isfinite(family.back(best + reach)):
                break
            if margin(best + reach) < 0:
                return float(family.back(brentq(margin, best, best + reach, xtol=1e-10 * reach)))
            reach *= 2
    raise InputError(
        f"These values put no upper limit on the mean of a {family.name} distribution at level "
        f"{level:g}. Measure more samples, or try another method."
    )
