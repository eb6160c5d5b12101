"""Summary statistics of the samples, which respect what is not measured."""

from __future__ import annotations

import numpy as np
import pandas as pd

import krigbook as kb
from krigbook.core.errors import InputError, warn
from krigbook.report import wording


def sample_statistics(survey: kb.Survey) -> pd.DataFrame:
    """The mean, sd and quantiles of the samples, by methods that respect what is not measured.

    A quantile that lies among the non-detects is written as being below their limit.

    >>> sample_statistics(kb.datasets.meuse("cadmium")).iloc[0].tolist()[2:]
    ['<0.4', '0.8', '2.1', '3.9', '18.1']
    """
    values, levels = survey.values, {"minimum": 0, "25 %": 0.25, "median": 0.5, "75 %": 0.75}
    levels["maximum"] = 1
    columns = ["mean", "sd", *levels]
    if survey.measured.all():
        plain = [values.mean(), values.std(ddof=1), *np.quantile(values, list(levels.values()))]
        return pd.DataFrame([plain], pd.Index(["all samples"], name="method"), columns)
    if len(np.unique(values[np.isfinite(survey.upper - survey.lower)])) < 2:
        order = np.lexsort((~survey.censored, values))[[0, -1]]
        ends = map(wording.result, survey.lower[order], survey.upper[order])
        index = pd.Index(["too few measured to estimate a distribution"], name="method")
        return pd.DataFrame([list(ends)], index, ["lowest result", "highest result"])
    only_non_detects = (survey.measured | survey.censored).all()
    name, law = (
        ("Kaplan–Meier", kb.censored.kaplan_meier(survey, restricted=True))
        if only_non_detects
        else ("Turnbull", kb.censored.turnbull(survey))
    )
    quantiles = [law.support[0], *law.quantile([0.25, 0.5, 0.75]), law.support[-1]]
    rows = {name: [law.mean, law.sd, *(_bounded(q, survey) for q in quantiles)]}
    family = "lognormal" if (values > 0).all() else "normal"
    try:
        fitted = kb.censored.mle(survey, family=family)
    except InputError as error:
        warn(f"No {family} distribution could be fitted to the samples. {error}")
    else:
        quartiles = map(wording.number, fitted.law.ppf([0.25, 0.5, 0.75]))
        rows[f"fitted {family} distribution"] = [fitted.mean, fitted.sd, None, *quartiles, None]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("method")


def _bounded(value: float, survey: kb.Survey) -> str:
    """A quantile of a step function, which at either end may stand for all that lies beyond it."""
    known = survey.values[~survey.censored & np.isfinite(survey.upper)]
    if survey.censored.any() and value <= min(known.min(initial=np.inf), survey.upper.min()):
        return f"<{wording.number(value)}"
    above = survey.lower[np.isposinf(survey.upper)]
    return ">" * bool(above.size and value >= survey.values.max()) + wording.number(value)
