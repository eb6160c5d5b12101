"""A fitted model: everything that is asked of the mixture, whichever way it was found."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core import parallel
from krigbook.core.arguments import Array, Covariates, Seed, as_count, as_floats, as_generator
from krigbook.core.caching import cached
from krigbook.core.errors import InputError
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey, require_survey
from krigbook.core.transforms import IDENTITY
from krigbook.kriging import posterior
from krigbook.kriging.inference.checks import warn_of_far_covariates
from krigbook.kriging.inference.large_surveys import LargeSurvey
from krigbook.kriging.inference.settings import Model
from krigbook.kriging.mixture import Mixture
from krigbook.kriging.model.priors import Prior
from krigbook.kriging.predicting.blocks import block_averages
from krigbook.kriging.predicting.mapping import map_over
from krigbook.kriging.predicting.points import honouring_samples, predict
from krigbook.kriging.predicting.prediction import Prediction
from krigbook.kriging.simulating.simulation import simulate
from krigbook.kriging.solvers.neighbours import Neighbours
from krigbook.kriging.solvers.targets import Targets, Where
from krigbook.kriging.solvers.vecchia import VecchiaProblem
from krigbook.kriging.validating import refitting
from krigbook.kriging.validating.left_out import Folds, left_out, left_out_of_neighbours
from krigbook.kriging.validating.validation import Validation

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_MOST_REFITTING = 200**4
"""Branches × n⁴, up to which leave-one-out with neighbours fits every fold afresh."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A `model` fitted to a `survey`. Results are on the scale of the user's values.

    A fit is a weighted mixture of kriging predictors, called nodes, each with one setting of the
    parameters. `method` says how the nodes were found, and `notes` are the warnings that the fit
    gave. `mixture` holds the nodes that predict; with `neighbours`, they are only a few of those in
    `inferred`.
    """

    model: Model[Fit]
    mixture: Mixture
    method: str
    seed: Seed = 0
    notes: tuple[str, ...] = ()
    _inferred: Mixture | None = None
    _large: LargeSurvey | None = None

    def __getstate__(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    @property
    def survey(self) -> Survey:
        """The survey as the model took it, which may read its zeros as non-detects."""
        return self.mixture.problem.survey

    @property
    def inferred(self) -> Mixture:
        """All the nodes that inference found, which hold the parameters."""
        return self._inferred or self.mixture

    @property
    def on_grid(self) -> bool:
        """Whether the nodes are the points of a grid, and not draws or an estimate."""
        return False

    @property
    def approximation(self) -> str:
        """What a model with `neighbours` does not do exactly, in words; otherwise empty."""
        solver, counted, n = self.mixture.solver, self.inferred.problem, len(self.survey)
        if not isinstance(solver, Neighbours):
            return ""
        words = f"Each prediction uses the {solver.count} nearest samples."
        if solver.spread:
            words = (
                f"Each prediction uses {solver.count} samples: the nearest, and, since they lie "
                "along lines, some spread farther out."
            )
        samples = f"{len(counted):,} of the {n:,}" if len(counted) < n else f"all {n:,}"
        kind = "nearest-neighbour (Vecchia)" if isinstance(counted, VecchiaProblem) else "exact"
        return f"{words} The parameters come from the {kind} likelihood of {samples} samples."

    def with_prior(self, prior: Prior) -> Fit:
        """The same data under another prior, if the model has one."""
        raise InputError("A Kriging fit has no prior. Fit kb.BayesianKriging(prior=...) instead.")

    def predict(
        self,
        targets: Where,
        *,
        covariates: Covariates = None,
        nugget: bool = True,
        block: ArrayLike | None = None,
        microscale: bool = False,
    ) -> Prediction:
        """The distribution of a new measurement at points (m, d), on a `Grid` or at a `Survey`.

        With `nugget=False` it is that of the underlying field, and with `block`, offsets (b, d),
        of the average over target + offsets. With `microscale`, the nugget is real variation and
        not noise, so a target on a sample takes that sample's value, less its measurement error.
        """
        places = Targets.of(self.mixture.problem, targets, covariates, nugget, block)
        warn_of_far_covariates(self.mixture.problem, places.mean_terms)
        mixture = self.mixture.pruned
        if block is not None and mixture.problem.transforms != (IDENTITY,):
            return block_averages(mixture, places)
        prediction = predict(mixture, places)
        if microscale and places.nugget:
            return honouring_samples(mixture, places, prediction)
        return prediction

    def map(
        self,
        grid: Grid | None = None,
        *,
        quantiles: ArrayLike = (0.05, 0.5, 0.95),
        thresholds: ArrayLike = (),
        executor: Executor | None = None,
    ) -> xr.Dataset:
        """`mean`, `sd`, `quantiles` and `exceedance` over a grid, with NaN off the site.

        `median` is there too, unless 0.5 is left out of `quantiles`.

        The axes are ([z,] y, x), after `quantile` or `threshold`. The grid defaults to
        `Grid.covering(survey)`. A large mixture is compressed; docs/models.md has the tolerance.
        """
        grid = Grid.covering(self.survey) if grid is None else grid
        maps = map_over(self.mixture.pruned, grid, quantiles, thresholds, executor)
        if (problem := self.mixture.problem).trend.covariates:
            warn_of_far_covariates(problem, Targets.of(problem, grid).terms)
        return maps

    def simulate(
        self,
        targets: Where,
        n: int,
        *,
        covariates: Covariates = None,
        nugget: bool = True,
        seed: Seed = 0,
        exact: bool = False,
        executor: Executor | None = None,
        quick: bool = False,
    ) -> Array:
        """`n` joint draws given the data, (n, targets), each with its own parameters.

        A large job is approximate unless `exact`; docs/decisions.md has the sizes and errors.
        If `quick`, Matérn fields are sums of random waves where that is as good for totals and
        areas: with a nugget, and samples that are not evenly spaced. It saves over half the time.
        """
        places = Targets.of(self.mixture.problem, targets, covariates, nugget)
        warn_of_far_covariates(self.mixture.problem, places.terms)
        count, rng = as_count(n, "n"), as_generator(seed)
        return simulate(self.mixture.pruned, places, count, rng, executor, exact, quick=quick)

    def weights(self, targets: Where, *, covariates: Covariates = None) -> Array:
        """The kriging weights (targets, samples) on the transformed scale, averaged over nodes."""
        return self.mixture.pruned.weights(Targets.of(self.mixture.problem, targets, covariates))

    def predict_samples(self, survey: Survey) -> Prediction:
        """The prediction of each sample of another survey, including its measurement error."""
        places = Targets.of_samples(self.mixture.problem, require_survey(survey))
        return predict(self.mixture.pruned, places)

    def validate(self, other_survey: Survey) -> Validation:
        """Predict samples that the fit has not seen, and score the predictions."""
        return Validation(other_survey, self.predict_samples(other_survey), "test set", self.seed)

    @cached
    def _folds(self) -> Folds:
        """Each node's leave-one-out predictions, which validation and other priors share."""
        return left_out(self.mixture)

    def leave_one_out(self, refit: bool = True) -> Validation:
        """Predict each sample from all the others.

        With `refit`, each fold infers the parameters afresh. Without, they stay as the whole
        survey gave them, which flatters the error bars of a small one.
        """
        refitting.require_folds(self.mixture)
        with parallel.blas_for(len(self.survey)):
            if isinstance(self.mixture.solver, Neighbours):
                return self._leave_out_of_neighbours(refit)
            return self._leave_one_out(refit)

    @property
    def _infers_parameters(self) -> bool:
        """Whether the covariance was learnt from the data, and not wholly given."""
        return True

    def _leave_out_of_neighbours(self, refit: bool) -> Validation:
        survey, rows, free = self.survey, np.arange(len(self.survey)), self._infers_parameters
        sampled = self.diagnostics is not None or not survey.measured.all()
        quick = not sampled and len(self.model.branches) * len(rows) ** 4 <= _MOST_REFITTING
        if refit and free and quick:
            parts = refitting.refit(self.model, survey, refitting.singly(rows), self.seed)
            prediction = Prediction([]).replacing(parts)
            return Validation(survey, prediction, "leave-one-out", self.seed, (), tuple(rows))
        kind = "leave-one-out, parameters fixed" if free else "leave-one-out"
        prediction = left_out_of_neighbours(self.mixture)
        return Validation(survey, prediction, kind, self.seed, parameters_fixed=free)

    def _leave_one_out(self, refit: bool) -> Validation:
        raise NotImplementedError

    def k_fold(self, k: int = 10, *, seed: Seed = 0) -> Validation:
        """Predict each of k random parts from a fresh fit to the others."""
        n, k = len(self.survey), as_count(k, "k", at_least=2)
        if k > n:
            raise InputError(f"{n} samples cannot make {k} folds. Give k between 2 and {n}.")
        parts = np.array_split(as_generator(seed).permutation(n), k)
        prediction = Prediction([]).replacing(
            refitting.refit(self.model, self.survey, parts, self.seed)
        )
        return Validation(self.survey, prediction, f"{k}-fold", self.seed)

    @cached
    def parameters(self) -> posterior.Parameters:
        """`beta`, `variance`, `range` and `nugget`: estimates, or posterior medians."""
        return posterior.typical(self.inferred.pruned, self._discrete_parameters())

    def _discrete_parameters(self) -> set[str]:
        return set()

    @cached
    def _posterior(self) -> pd.DataFrame:
        return posterior.table(self.inferred)

    @property
    def posterior(self) -> pd.DataFrame:
        """One row per node: `weight`, `kernel`, `range`, `nugget_ratio`, and so on.

        Where `variance` and `mean` are integrated out, the row has their central values at that
        node; `sample_parameters` has their spread. On a grid, `prior` is the node's prior mass.
        """
        return self._posterior.copy()

    def sample_parameters(self, n: int = 4000, *, seed: Seed = 0) -> pd.DataFrame:
        """`n` draws of all the parameters, with the columns of `posterior`."""
        return posterior.draws(self.inferred.pruned, as_count(n, "n"), as_generator(seed))

    def variogram(
        self,
        distances: ArrayLike,
        quantiles: ArrayLike = (0.05, 0.5, 0.95),
        *,
        azimuth: float | None = None,
    ) -> Array:
        """The model's variogram band (quantiles, distances), on the transformed scale.

        Under several transforms it is that of the likeliest, `parameters.transform`. With no
        `azimuth` it is averaged over directions.
        """
        lags = np.atleast_1d(as_floats(distances, "distances"))
        curves = posterior.variograms(
            self._under_likeliest_transform(), lags, azimuth, 1000, as_generator(0)
        )
        return np.quantile(curves, as_floats(quantiles, "quantiles"), axis=0)

    def _under_likeliest_transform(self) -> Mixture:
        mixture = self.inferred.pruned
        likeliest = mixture.problem.transforms.index(self.parameters.transform)
        return mixture.restricted(mixture.nodes.transform == likeliest)

    @property
    def zones(self) -> pd.DataFrame | None:
        """With `by`, one row per zone: `samples`, `measured`, `variance`, and what it borrows.

        The variance is the partial sill on the scale of `parameters.transform`.
        """
        if self.inferred.problem.zones is None:
            return None
        return posterior.zone_table(self._under_likeliest_transform())

    def hidden_values(self, n: int = 1000, *, seed: Seed = 0) -> Array:
        """Draws (n, hidden) of the samples that are not measured, in the order of their rows."""
        nodes, problem = self.mixture.nodes, self.mixture.problem
        rows = as_generator(seed).choice(len(nodes), as_count(n, "n"), p=nodes.weight)
        if nodes.hidden is None:
            return np.empty((n, 0))
        values = problem.back_transform(nodes.hidden[rows], nodes.transform[rows])
        return np.minimum(values, self.survey.upper[problem.hidden])

    @property
    def diagnostics(self) -> pd.DataFrame | None:
        """After sampling, `r_hat` and `ess` for each parameter; otherwise None."""
        return None

    def _lines(self) -> list[str]:
        heading = f"{type(self.model).__name__} of {self.survey.about.label} by {self.method}"
        heading += f": {len(self.survey):,} samples"
        if self.approximation:
            return [heading, repr(self.parameters), self.approximation]
        return [f"{heading}, {self.parameters.kernel} kernel", repr(self.parameters)]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        heading, *rest = map(escape, self._lines())
        return f"<p><b>{heading}</b><br>{'<br>'.join(rest)}</p>"
