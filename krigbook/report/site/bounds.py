"""The upper bound of the site mean, beside the two that a regulator expects."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

import krigbook as kb
from krigbook.core.errors import holding_warnings
from krigbook.report.wording import digits_for, number

_ASSUMES = {
    "Student's t": "random samples, and little skew; too low far more often than 1 time in 20",
    "Chebyshev": "random samples; too high where samples cluster on hot spots",
}


def usual_bounds(survey: kb.Survey) -> dict[str, float]:
    """The 95 % upper confidence limits of the samples' mean, which ignore where they lie.

    Non-detects enter by Kaplan–Meier. There are none if a result is bounded in another way, or if
    under two different values were measured.

    >>> {name: round(x) for name, x in usual_bounds(kb.datasets.meuse("zinc")).items()}
    {"Student's t": 519, 'Chebyshev': 598}
    """
    if not (survey.measured | survey.censored).all():
        return {}
    if len(np.unique(survey.values[survey.measured])) < 2:
        return {}
    with holding_warnings():  # The summary statistics give the same ones.
        samples = kb.censored.kaplan_meier(survey, restricted=True)
    multiples = stdtrit(len(survey) - 1, 0.95), np.sqrt(0.95 / 0.05)
    bounds = (float(samples.mean + multiple * samples.mean_se) for multiple in multiples)
    return dict(zip(_ASSUMES, bounds, strict=True))


def mean_digits(site: kb.decisions.Assessment) -> int:
    """Digits for the site mean, enough that a bound over the threshold is written as over it."""
    low, bound = np.quantile(site.site_mean, [0.05, 0.95])
    digits = digits_for(low, bound)
    while site.threshold is not None and float(f"{bound:.{digits}g}") <= site.threshold < bound:
        digits += 1
    return digits


def bound_table(site: kb.decisions.Assessment, survey: kb.Survey) -> pd.DataFrame:
    """The 95 % upper bounds of the site mean by each method, with what each rests on."""
    bound, allowance = site.upper_bound(), site.allowance()
    rows = {
        "this report": (
            bound,
            "the map's model holds everywhere; too low more often than 1 time in 20",
        )
    }
    if site.hot_spots is not None:
        rows = {
            "this report": (bound, "hot spots may lie where no sample fell"),
            "this report, without hot spots": (bound - allowance, "no hot spot was missed"),
        }
    rows |= {name: (value, _ASSUMES[name]) for name, value in usual_bounds(survey).items()}
    digits = mean_digits(site)
    heading = f"95 % upper bound ({survey.about.unit})".removesuffix(" ()")
    return pd.DataFrame(
        [(number(value, digits=digits), words) for value, words in rows.values()],
        pd.Index(list(rows), name="method"),
        [heading, "assumes"],
    )
