"""The numbers whose structure is studied: a survey's values, transformed and less their trend."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from krigbook.core.arguments import Array, read_only
from krigbook.core.errors import InputError
from krigbook.core.survey import Survey, require_survey
from krigbook.core.transforms import IDENTITY, LOG, as_transform
from krigbook.core.trends import Trend, as_trend_setting


@dataclass(frozen=True, eq=False)
class Variable:
    """`values` on the working scale, with the `transform` and `trend` settings that made them.

    `error_variance` is the mean of the known measurement variances on that scale.
    """

    survey: Survey
    values: Array
    transform: Any
    trend: Any
    error_variance: float

    @property
    def coords(self) -> Array:
        return self.survey.coords

    @property
    def name(self) -> str:
        """Such as "zinc" or "log zinc residuals"."""
        transform = as_transform(self.transform)
        before = {IDENTITY: "", LOG: "log "}.get(transform, "transformed ")
        return before + self.survey.about.name + " residuals" * (self.trend != "constant")

    @property
    def unit(self) -> str:
        """The unit of `values`; transformed values have none."""
        return self.survey.about.unit if as_transform(self.transform) == IDENTITY else ""


def as_variable(survey: Any, transform: Any = None, trend: Any = "constant") -> Variable:
    """The transformed values; with a trend, their residuals from ordinary least squares."""
    survey = require_survey(survey)
    if len(survey) < 2:
        raise InputError("Spatial structure shows in pairs of samples, and the survey has one.")
    require_measured(survey, "A variogram")
    if len(as_transform(transform).choices()) > 1:
        raise InputError(
            f"A variogram is on one scale, and {transform!r} stands for several. "
            "Give a single transform, such as 'log' or kb.BoxCox(0.5)."
        )
    scale = as_transform(transform).for_survey(survey)
    values = np.array(scale.forward(survey.values))
    trend = as_trend_setting(trend)
    terms = Trend(trend, survey)
    if len(terms) > 1:
        if len(survey) <= len(terms):
            raise InputError(
                f"A trend of {len(terms)} terms leaves no residuals in {len(survey)} samples. "
                "Use fewer terms."
            )
        columns = terms.columns(survey.coords, survey.covariates)
        terms.require_estimable(columns)
        values -= columns @ np.linalg.lstsq(columns, values)[0]
    error = 0.0
    if survey.error_sd is not None:
        error = float(np.mean((survey.error_sd * np.exp(scale.log_slope(survey.values))) ** 2))
    return Variable(survey, read_only(values), transform, trend, error)


def require_measured(survey: Survey, method: str) -> None:
    """Refuse non-detects and intervals, which have no differences."""
    rows = np.flatnonzero(~survey.measured)
    if len(rows):
        raise InputError(
            f"{method} needs measured values, but {len(rows)} of the {len(survey)} samples of "
            f"{survey.about.name} are non-detects or intervals: {survey.name_rows(rows)}. "
            "kb.Kriging and kb.BayesianKriging estimate the structure from them as they are. "
            "For a rough look, choose a substitution yourself with survey.substitute(0.5), "
            "or keep the measured samples with survey.drop_censored(); both distort the result."
        )
