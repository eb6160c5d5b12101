"""What a user asks of a cokriging fit: predictions, weights, maps and validations."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core.arguments import Array, Covariates, as_floats, require_finite
from krigbook.core.errors import InputError
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey, require_survey
from krigbook.kriging.cokriging.stack import Stack, error_variances
from krigbook.kriging.predicting.mapping import as_maps
from krigbook.kriging.predicting.prediction import Prediction
from krigbook.kriging.solvers.targets import Where
from krigbook.kriging.validating.validation import Validation
from krigbook.variogram.crossed import variable_index

if TYPE_CHECKING:
    import xarray as xr


class CokrigingFit:
    """The `surveys` conditioned on under the `coregionalisation`.

    Methods take the `variable` to predict by name or position; the first is the default. As in
    `Kriging`, the nugget is noise between replicates, which a repeated measurement does not share.
    But a target on a sample that lacks the variable is that sample, cross nugget included.
    """

    def __init__(self, stack: Stack) -> None:
        self.coregionalisation, self.surveys = stack.coregionalisation, stack.surveys
        self._stack = stack

    def _index(self, variable: int | str) -> int:
        return variable_index(variable, self.surveys, "`variable`")

    def predict(
        self,
        targets: Where,
        variable: int | str = 0,
        *,
        covariates: Covariates = None,
        nugget: bool = True,
        block: ArrayLike | None = None,
    ) -> Prediction:
        """The distribution of a new measurement at each target, on the scale of the user's values.

        With `nugget=False` it is that of the underlying field, and with `block` that of the
        field's average over these offsets from the target.
        """
        k = self._index(variable)
        moments = self._stack.moments(k, targets, covariates, nugget, block)
        return Prediction.gaussian(*moments, self._stack.transforms[k])

    def error_covariance(self, targets: Where, *, covariates: Covariates = None) -> Array:
        """How the variables' errors at one target covary: (targets, variables, variables).

        It is on the transformed scales, for measurements made on one new sample.
        """
        return self._stack.error_covariance(targets, covariates)

    def weights(
        self, targets: Where, variable: int | str = 0, *, covariates: Covariates = None
    ) -> list[Array]:
        """For each survey, the weights (targets, samples) of its transformed values.

        Unless the means are known, those of the predicted variable add up to 1 and the others to 0.
        """
        weights = self._stack.weights(self._index(variable), targets, covariates)
        return [weights[:, self._stack.which == j] for j in range(len(self.surveys))]

    def map(
        self,
        grid: Grid | None = None,
        variable: int | str = 0,
        *,
        quantiles: ArrayLike = (0.05, 0.5, 0.95),
        thresholds: ArrayLike = (),
    ) -> xr.Dataset:
        """The layers of `Fit.map`; by default over the area that any of the variables covers."""
        if grid is None:
            coords = np.vstack([survey.coords for survey in self.surveys])
            grid = Grid.covering(Survey(coords, self._stack.scores))
        if not isinstance(grid, Grid):
            raise InputError("`grid` must be a kb.Grid. For scattered points, use fit.predict.")
        prediction, about = self.predict(grid, variable), self.surveys[self._index(variable)].about
        levels = as_floats(quantiles, "quantiles").ravel()
        limits = require_finite(as_floats(thresholds, "thresholds").ravel(), "thresholds")
        layers = {
            "mean": grid.to_array(prediction.mean),
            "sd": grid.to_array(prediction.sd),
            "quantiles": grid.to_array(prediction.quantile(levels), quantile=levels),
            "exceedance": grid.to_array(prediction.sf(limits[:, None]), threshold=limits),
        }
        words = {name: getattr(about, name) for name in ("name", "unit", "coord_unit", "crs")}
        return as_maps(layers, words | grid.attrs)

    def leave_one_out(self, variable: int | str = 0, *, keep_others: bool = True) -> Validation:
        """Each sample of the variable, predicted without it. The coregionalisation stays fixed.

        With `keep_others`, the other variables measured on that sample stay in, which scores the
        prediction where they are known. Without, they leave with it, as at an unvisited place.
        """
        k = self._index(variable)
        mean, variance = self._stack.left_out(k, keep_others)
        note = "The coregionalisation was not refitted per fold, which flatters a small survey."
        prediction = Prediction.gaussian(mean, variance, self._stack.transforms[k])
        return Validation(
            self.surveys[k], prediction, "leave-one-out", notes=(note,), parameters_fixed=True
        )

    def validate(self, survey: Survey, variable: int | str = 0) -> Validation:
        """The predictions of samples of the variable that the fit has not seen."""
        k = self._index(variable)
        mean, variance = self._stack.moments(k, require_survey(survey), None, True, None)
        variance += error_variances(self._stack.transforms[k], survey)
        return Validation(survey, Prediction.gaussian(mean, variance, self._stack.transforms[k]))

    def __repr__(self) -> str:
        parts = ", ".join(f"{s.about.name} ({len(s)} samples)" for s in self.surveys)
        return f"<Cokriging fit of {parts}>"
