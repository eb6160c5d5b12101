"""The settings of cokriging, checked against the surveys and completed from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core.errors import InputError
from krigbook.core.survey import Survey
from krigbook.core.transforms import Transform, as_transform
from krigbook.kriging.cokriging.fit import CokrigingFit
from krigbook.kriging.cokriging.stack import Stack
from krigbook.variogram import Coregionalisation, FittedCoregionalisation, fit_coregionalisation
from krigbook.variogram.crossed import as_surveys, per_variable

MOST_SAMPLES = 12_000
"""Over all variables. Their covariance matrix then takes over 1 GB, and a fit holds three."""


@dataclass(frozen=True, eq=False)
class Cokriging:
    """Simple, ordinary or universal cokriging of variables that need not share locations.

    `model` is a `kb.variogram.Coregionalisation`, or the kernel (a list for nested structures) of
    one to be fitted to the surveys' variograms. `trend` and `transform` are one setting for all
    variables, or a dict from a variable's name or position to its own; a fitted `model` brings
    those it was fitted with. `mean` lists a known mean per variable, on the transformed scale.

    The model is taken as known. Cokriging takes at most 12,000 samples in all and no non-detects.
    It does not simulate, and it predicts blocks only without a transform.

    >>> model = Coregionalisation([("exponential", [[1.0, 0.8], [0.8, 1.0]], 1.0)])
    >>> costly, cheap = Survey([50.0], [0.0]), Survey([0.0], [1.0])
    >>> prediction = Cokriging(model, mean=[0, 0]).fit([costly, cheap]).predict([0.0])
    >>> prediction.mean.round(6).tolist(), prediction.variance.round(6).tolist()
    ([0.8], [0.36])
    """

    model: Any = "exponential"
    _: KW_ONLY
    trend: Any = None
    transform: Any = None
    mean: ArrayLike | None = None

    def fit(self, surveys: Sequence[Survey]) -> CokrigingFit:
        """Fit one survey per variable, in the order of the model's rows.

        The result has `predict`, `map`, `validate`, `leave_one_out` and `weights`, like a `Fit`.
        Each takes the `variable` to predict, by name or by position. `error_covariance(targets)`
        has the shape (targets, variables, variables). Leave-one-out keeps the model fixed, and with
        `keep_others=False` it also hides the other variables of each sample.
        """
        surveys = as_surveys(surveys)
        _require_usable(surveys)
        model = self.model
        if isinstance(model, Coregionalisation) and len(model) != len(surveys):
            raise InputError(
                f"The coregionalisation has {len(model)} variables and there are {len(surveys)} "
                "surveys. Give one survey for each, in the same order."
            )
        transform, trend = self.transform, self.trend
        if isinstance(model, FittedCoregionalisation):
            transform = model.settings["transform"] if transform is None else transform
            trend = model.settings["trend"] if trend is None else trend
        trend = "constant" if trend is None else trend
        if not isinstance(model, Coregionalisation):
            model = fit_coregionalisation(surveys, model, transform=transform, trend=trend)
        transforms = per_variable(transform, surveys, "transform", None)
        if isinstance(model, FittedCoregionalisation):
            _require_same_variables(model, surveys, transforms)
        trends = per_variable(trend, surveys, "trend", "constant")
        return CokrigingFit(Stack(model, surveys, transforms, trends, self.mean))


def _require_usable(surveys: list[Survey]) -> None:
    for survey in surveys:
        if len(rows := np.flatnonzero(~survey.measured)):
            raise InputError(
                f"Cokriging needs measured values, but {survey.about.name} has non-detects or "
                f"intervals in {survey.name_rows(rows)}. kb.Kriging and kb.BayesianKriging take "
                "them as they are, with the other variable as a covariate in the trend. To cokrige "
                "all the same, choose a substitution yourself with survey.substitute(0.5)."
            )
    if (total := sum(map(len, surveys))) > MOST_SAMPLES:
        raise InputError(
            f"The surveys hold {total:,} samples and cokriging takes {MOST_SAMPLES:,}. Thin the "
            "densest with survey.subset, or use it as a covariate in the trend of kb.Kriging."
        )


def _require_same_variables(
    model: FittedCoregionalisation, surveys: list[Survey], transforms: list[Transform | str | None]
) -> None:
    fitted, given = [v.survey.about.name for v in model.variables], [s.about.name for s in surveys]
    if fitted != given and sorted(fitted) == sorted(given):
        raise InputError(
            f"The coregionalisation was fitted to {fitted}, and the surveys are {given}. "
            "Give them in the same order."
        )
    for variable, transform in zip(model.variables, transforms, strict=True):
        if as_transform(transform) != as_transform(variable.transform):
            raise InputError(
                f"The coregionalisation was fitted to {variable.name}, so its sills do not hold "
                f"under transform={transform!r}. Leave `transform` out, or fit it on that scale."
            )
