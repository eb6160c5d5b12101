"""Cokriging: predicting one variable from its own samples and those of correlated ones.

The samples of all variables are stacked into one vector, whose covariance comes from a linear
model of coregionalisation. From there on it is universal kriging, with a trend per variable
(Wieskotten 2023, section 1.9.8.2).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

from krigbook.core.arguments import Array, as_covariates, as_floats, as_points, require_finite
from krigbook.core.errors import InputError, warn
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey, require_survey
from krigbook.core.transforms import IDENTITY, as_transform
from krigbook.core.trends import Trend
from krigbook.kriging import solver
from krigbook.kriging.predicting.prediction import Prediction
from krigbook.kriging.validating.validation import Validation
from krigbook.variogram import Coregionalisation, FittedCoregionalisation, fit_coregionalisation
from krigbook.variogram.crossed import as_surveys, per_variable, variable_index
from krigbook.variogram.fitting import as_kernels
from krigbook.variogram.model import as_geometry

if TYPE_CHECKING:
    import xarray as xr

MOST_SAMPLES = 12_000
"""Over all variables. Their covariance matrix then takes over 1 GB, and a fit holds three."""


@dataclass(frozen=True, eq=False)
class Cokriging:
    """Simple, ordinary or universal cokriging of variables that need not share locations.

    `model` is a `kb.variogram.Coregionalisation`, or the kernel (a list for nested structures) of
    one to be fitted to the surveys' variograms. `trend` and `transform` are one setting for all
    variables, or a dict from a variable's name or position to its own; a fitted `model` brings
    those it was fitted with. `mean` lists a known mean per variable, on the transformed scale.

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
    mean: Any = None

    def fit(self, surveys: Sequence[Survey]) -> CokrigingFit:
        """Condition on one survey per variable, in the order of the model's rows."""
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
        return CokrigingFit(model, surveys, transforms, trends, self.mean)


class CokrigingFit:
    """The `surveys` conditioned on under the `coregionalisation`.

    Methods take the `variable` to predict by name or position; the first is the default. As in
    `Kriging`, the nugget is noise between replicates, which a repeated measurement does not share.
    But a target on a sample that lacks the variable is that sample, cross nugget included.
    """

    def __init__(
        self,
        coregionalisation: Coregionalisation,
        surveys: list[Survey],
        transforms: list[Any],
        trends: list[Any],
        mean: Any,
    ) -> None:
        self.coregionalisation, self.surveys = coregionalisation, surveys
        as_kernels([k for k, _, _ in coregionalisation.structures], surveys[0].dimensions)
        if coregionalisation.anisotropy is not None:
            coregionalisation.anisotropy.require_dimensions(surveys[0].dimensions)
        if any(len(as_transform(transform).choices()) > 1 for transform in transforms):
            raise InputError("Cokriging takes a single transform per variable, such as 'log'.")
        self._transforms = [
            as_transform(t).for_survey(s) for t, s in zip(transforms, surveys, strict=True)
        ]
        self._trends = [Trend(t, s) for t, s in zip(trends, surveys, strict=True)]
        self._known = mean is not None
        self._which = np.repeat(np.arange(len(surveys)), [len(survey) for survey in surveys])
        coords = np.vstack([survey.coords for survey in surveys])
        self._origin = coords.mean(axis=0)
        self._coords = self._stretched(coords)
        self._samples = _Samples(coords, self._which)
        self._sample = self._samples.numbers
        scaled = list(zip(self._transforms, surveys, strict=True))
        self._scores = np.concatenate([g.forward(survey.values) for g, survey in scaled])
        self._errors = np.concatenate([_error_variances(*each) for each in scaled])
        self._levels = self._as_levels(mean)
        self._condition()

    def _as_levels(self, mean: Any) -> Array:
        """The known means, or else the sample means, which only centre the algebra."""
        if mean is None:
            return np.bincount(self._which, self._scores) / np.bincount(self._which)
        levels = require_finite(as_floats(mean, "mean"), "mean")
        if levels.shape != (len(self.surveys),) or any(len(t) > 1 for t in self._trends):
            raise InputError(
                f"`mean` must list {len(self.surveys)} numbers, one per variable, and goes with "
                "no other trend than 'constant'. Leave it out to have the means estimated."
            )
        return levels

    def _condition(self) -> None:
        model, which = self.coregionalisation, self._which
        matrix = model.covariance(cdist(self._coords, self._coords), which[:, None], which)
        first, second = np.nonzero(self._sample[:, None] == self._sample)
        matrix[first, second] += model.nugget[which[first], which[second]]
        matrix[np.diag_indices_from(matrix)] += self._errors
        # The solver works on the scale of correlations, whatever the variables' units.
        self._sd = np.sqrt(np.diag(model.sill))[which, None]
        matrix /= self._sd
        matrix /= self._sd.T
        self._factor = solver.cholesky(matrix)
        if self._factor.spectrum.jitter:
            warn(
                "The covariance of the samples is singular: some repeat a location with no "
                "nugget, or the model makes two variables perfectly correlated. "
                f"{self._factor.spectrum.jitter:g} of the sill was added to its diagonal, and "
                "predictions may be unstable. Add a nugget, or leave a variable out."
            )
        blocks = []
        for k, survey in enumerate(self.surveys):
            blocks.append(self._trends[k].columns(survey.coords, survey.covariates))
            self._trends[k].require_estimable(blocks[-1], f"samples of {survey.about.name}")
        # With known means, the trend has no columns. Otherwise `_basis` spans it once whitened.
        self._root, self._basis = np.empty((0, 0)), np.empty((len(which), 0))
        if not self._known:
            columns = self._factor.rotate(block_diag(*blocks))
            self._root = solver.inverse_root(columns.T @ columns)[0]
            self._basis = columns @ self._root.T
        self._data = self._whiten((self._scores - self._levels[which])[:, None])[:, 0]

    def _stretched(self, coords: Array) -> Array:
        return as_geometry(self.coregionalisation.anisotropy).stretch(coords - self._origin)

    def _whiten(self, columns: Array) -> Array:
        return self._factor.rotate(columns / self._sd)

    def _index(self, variable: Any) -> int:
        return variable_index(variable, self.surveys, "`variable`")

    def _chunks(
        self, targets: Any, covariates: Any, size: int = 1
    ) -> Iterator[tuple[Array, dict[str, Array]]]:
        """The targets and their covariates, in runs that keep the matrices small."""
        columns: dict[str, Array] = {}
        if isinstance(targets, Grid | Survey):
            columns = targets.covariates
            targets = targets.points if isinstance(targets, Grid) else targets.coords
        points = as_points(targets, "targets", self.surveys[0].dimensions)
        if hasattr(covariates, "items"):
            needed = {name for trend in self._trends for name in trend.covariates}
            covariates = {k: v for k, v in covariates.items() if str(k) in needed}
        columns = columns | as_covariates(covariates, len(points))
        step = max(1_000_000 // (len(self._which) * size), 1)
        for start in range(0, max(len(points), 1), step):
            run = slice(start, start + step)
            yield points[run], {name: column[run] for name, column in columns.items()}

    def _solve(
        self,
        k: int,
        points: Array,
        covariates: dict[str, Array],
        nugget: bool,
        offsets: Array | None = None,
    ) -> tuple[Array, Array]:
        """Whitened covariances with the samples, and what the trend constraints add to them."""
        places = [points] if offsets is None else [points + offset for offset in offsets]
        covariance = sum(
            self.coregionalisation.covariance(
                cdist(self._coords, self._stretched(place)), self._which[:, None], k
            )
            for place in places
        )
        if nugget and offsets is None:
            shares = self._sample[:, None] == self._samples.next_for(points, k)
            covariance += shares * self.coregionalisation.nugget[self._which, k, None]
        known = self._whiten(np.asarray(covariance) / len(places))
        if self._known:
            return known, np.empty((0, len(points)))
        terms = np.zeros((len(self._root), len(points)))
        start = sum(len(trend) for trend in self._trends[:k])
        own = np.mean([self._trends[k].columns(place, covariates) for place in places], axis=0)
        terms[start : start + own.shape[1]] = own.T
        # The trend's columns are in units of each variable's sd, like the data.
        terms *= np.sqrt(self.coregionalisation.sill[k, k])
        return known, self._root @ terms - self._basis.T @ known

    def predict(
        self,
        targets: Any,
        variable: int | str = 0,
        *,
        covariates: Any = None,
        nugget: bool = True,
        block: Any = None,
    ) -> Prediction:
        """The law of a new measurement at each target, on the scale of the user's values.

        With `nugget=False` it is that of the underlying field, and with `block` that of the
        field's average over these offsets from the target.
        """
        k = self._index(variable)
        moments = self._moments(k, targets, covariates, nugget, block)
        return Prediction.gaussian(*moments, self._transforms[k])

    def _moments(
        self, k: int, targets: Any, covariates: Any, nugget: bool, block: Any
    ) -> tuple[Array, Array]:
        """The mean and variance on the transformed scale."""
        model = self.coregionalisation
        offsets = None if block is None else as_points(block, "block", len(self._origin))
        prior = model.sill[k, k] - model.nugget[k, k] * (not nugget)
        if offsets is not None:
            if not len(offsets) or self._transforms[k] != IDENTITY:
                raise InputError(
                    "`block` needs at least one offset and a variable with no transform, since a "
                    "back-transformed block average is biased low. Average the `.mean` of point "
                    "predictions instead."
                )
            inside = self._stretched(self._origin + offsets)
            prior = model.covariance(cdist(inside, inside), k, k).mean()
        means, variances = [], []
        for points, columns in self._chunks(targets, covariates):
            known, unknown = self._solve(k, points, columns, nugget, offsets)
            means.append(self._levels[k] + self._data @ known + self._data @ self._basis @ unknown)
            variances.append(prior - (known**2).sum(axis=0) + (unknown**2).sum(axis=0))
        return np.concatenate(means), np.concatenate(variances)

    def error_covariance(self, targets: Any, *, covariates: Any = None) -> Array:
        """How the variables' errors at one target covary: (targets, variables, variables).

        It is on the transformed scales, for measurements made on one new sample.
        """
        found = []
        for points, columns in self._chunks(targets, covariates, len(self.surveys)):
            solved = [self._solve(k, points, columns, False) for k in range(len(self.surveys))]
            known, unknown = (
                np.einsum("int,jnt->tij", part, part) for part in zip(*solved, strict=True)
            )
            found.append(self.coregionalisation.sill - known + unknown)
        return np.concatenate(found)

    def weights(
        self, targets: Any, variable: int | str = 0, *, covariates: Any = None
    ) -> list[Array]:
        """For each survey, the weights (targets, samples) of its transformed values.

        Unless the means are known, those of the predicted variable add up to 1 and the others to 0.
        """
        k, found = self._index(variable), []
        for points, columns in self._chunks(targets, covariates):
            known, unknown = self._solve(k, points, columns, True)
            found.append((known + self._basis @ unknown).T @ self._factor.rotation / self._sd.T)
        weights = np.vstack(found)
        return [weights[:, self._which == j] for j in range(len(self.surveys))]

    def map(
        self,
        grid: Grid | None = None,
        variable: int | str = 0,
        *,
        quantiles: Any = (0.05, 0.5, 0.95),
        thresholds: Any = (),
    ) -> xr.Dataset:
        """The layers of `Fit.map`; by default over the area that any of the variables covers."""
        import xarray as xr

        if grid is None:
            coords = np.vstack([survey.coords for survey in self.surveys])
            grid = Grid.covering(Survey(coords, self._scores))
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
        return xr.Dataset(layers, attrs=words | {"cell_size": list(grid.cell_size)})

    def leave_one_out(self, variable: int | str = 0, *, keep_others: bool = True) -> Validation:
        """Each sample of the variable, predicted without it. The coregionalisation stays fixed.

        With `keep_others`, the other variables measured on that sample stay in, which scores the
        prediction where they are known. Without, they leave with it, as at an unvisited place.
        """
        k = self._index(variable)
        survey, rows = self.surveys[k], np.flatnonzero(self._which == k)
        projected = self._factor.rotation - self._basis @ (self._basis.T @ self._factor.rotation)
        pull, mean, variance = self._data @ projected, [], []
        for row in rows:
            same = np.flatnonzero(self._sample == self._sample[row])
            out = [row] if keep_others else [row, *same[same != row]]
            precision = projected[:, out].T @ projected[:, out]
            if np.linalg.matrix_rank(precision, tol=1e-10) < len(out):
                raise InputError(
                    f"Without {survey.name_rows(row - rows[0])} of {survey.about.name} a trend "
                    "cannot be estimated. Use a trend with fewer terms, or more samples."
                )
            root = solver.inverse_root(precision)[0]
            covariance, sd = root[:, 0] @ root, self._sd[row, 0]
            mean.append(self._scores[row] - sd * covariance @ pull[out])
            variance.append(sd**2 * covariance[0])
        note = "The coregionalisation was not refitted per fold, which flatters a small survey."
        prediction = Prediction.gaussian(mean, variance, self._transforms[k])
        return Validation(survey, prediction, "leave-one-out", notes=(note,))

    def validate(self, survey: Survey, variable: int | str = 0) -> Validation:
        """The predictions of samples of the variable that the fit has not seen."""
        k = self._index(variable)
        mean, variance = self._moments(k, require_survey(survey), None, True, None)
        variance += _error_variances(self._transforms[k], survey)
        return Validation(survey, Prediction.gaussian(mean, variance, self._transforms[k]))

    def __repr__(self) -> str:
        parts = ", ".join(f"{s.about.name} ({len(s)} samples)" for s in self.surveys)
        return f"<Cokriging fit of {parts}>"


def _error_variances(transform: Any, survey: Survey) -> Array:
    """Known measurement errors, carried to the transformed scale by its slope."""
    if survey.error_sd is None:
        return np.zeros(len(survey))
    if transform != IDENTITY and (survey.error_sd > 0.5 * np.abs(survey.values)).any():
        warn(
            f"Some errors of {survey.about.name} exceed half the value, too much to carry through "
            "a transform by its slope. Those samples' weights are only approximate."
        )
    return (survey.error_sd * np.exp(transform.log_slope(survey.values))) ** 2


class _Samples:
    """Which results share a nugget: the k-th of each variable at one place are one sample."""

    def __init__(self, coords: Array, which: Array) -> None:
        self.counts: Counter[tuple[Any, ...]] = Counter()
        self.index: dict[tuple[Any, ...], int] = {}
        numbers = []
        for point, variable in zip(coords.tolist(), which.tolist(), strict=True):
            repeat = self.counts[*point, variable]
            numbers.append(self.index.setdefault((*point, repeat), len(self.index)))
            self.counts[*point, variable] += 1
        self.numbers = np.array(numbers)

    def next_for(self, points: Array, variable: int) -> Array:
        """The sample that the variable's next result at each point would join, or -1."""
        return np.array(
            [self.index.get((*p, self.counts[*p, variable]), -1) for p in points.tolist()]
        )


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
    model: FittedCoregionalisation, surveys: list[Survey], transforms: list[Any]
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
