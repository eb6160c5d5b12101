"""How well each member of a family of transforms suits a survey (Muré, section 3.5)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import softmax

from krigbook.core import parallel
from krigbook.core.arguments import Array, Seed, as_count, as_generator, as_number
from krigbook.core.errors import InputError, listing, warn
from krigbook.core.survey import Survey
from krigbook.core.transforms import Transform
from krigbook.kriging.bayesian import require_posterior
from krigbook.kriging.inference import checks
from krigbook.kriging.inference.metropolis import Walker
from krigbook.kriging.inference.pooling import Pool, Surface, effective_draws, pooled
from krigbook.kriging.inference.unknowns import Unknowns
from krigbook.kriging.models import BayesianKriging
from krigbook.kriging.solvers.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

_NEAR = 10.0
"""A transform whose log likelihood is within this of the highest is near the peak."""


@dataclass(frozen=True, eq=False, repr=False)
class TransformProfile:
    """Four log likelihoods of the transform's parameter `name`, at each of its `values`.

    `log` is L^LOG, the posterior mean of log L¹ over the ranges and nugget, and `map` is L¹ at the
    posterior mode of their logarithms. `ml` has every parameter at its likeliest, and `regression`
    is L¹ without correlation. `effective_draws` stand behind each entry of `log`, and `unknowns`
    is r, the number of correlation parameters.
    """

    name: str
    transforms: tuple[Transform, ...]
    masses: Array
    log: Array
    map: Array
    ml: Array
    regression: Array
    effective_draws: Array
    unknowns: int

    @property
    def values(self) -> Array:
        return np.array([transform.parameters[self.name] for transform in self.transforms])

    @property
    def best(self) -> float:
        """The value at which L^LOG is highest."""
        return float(self.values[self.log.argmax()])

    @property
    def transform(self) -> Transform:
        """The transform at `best`, for a model that fixes it."""
        return self.transforms[self.log.argmax()]

    @property
    def weights(self) -> Array:
        """Each value's posterior probability, with L^LOG as its likelihood."""
        return softmax(self.log + np.log(self.masses))

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The central credible interval by `weights`."""
        level = as_number(level, "level", above=0, below=1)
        ends = np.searchsorted(np.cumsum(self.weights)[:-1], [(1 - level) / 2, (1 + level) / 2])
        return float(self.values[ends[0]]), float(self.values[ends[1]])

    @property
    def gaps(self) -> Array:
        """log L^MAP - log L^LOG near the peak: r/2 if the posterior is normal (equation 16)."""
        return (self.map - self.log)[self.log > self.log.max() - _NEAR]

    def table(self) -> pd.DataFrame:
        """The four profiles and `effective_draws`, by value."""
        import pandas as pd

        names = ("log", "map", "ml", "regression", "effective_draws")
        index = pd.Index(self.values, name=self.name)
        return pd.DataFrame({name: getattr(self, name) for name in names}, index=index)

    def __repr__(self) -> str:
        peaks, (low, high) = self.table().idxmax(), self.interval()
        return (
            f"Best {self.name}: {self.best:g} by L^LOG (90 % from {low:g} to {high:g}), "
            f"{peaks['map']:g} by L^MAP, {peaks['ml']:g} by maximum likelihood, "
            f"{peaks['regression']:g} by regression alone\n"
            f"Near the peak, log L^MAP − log L^LOG is {self.gaps.mean():.1f} "
            f"(sd {self.gaps.std():.1f}), against r/2 = {self.unknowns / 2:g}"
        )


def transform_profile(
    model: BayesianKriging, survey: Survey, *, draws: int = 90, seed: Seed = 0
) -> TransformProfile:
    """Compare the transforms of one family by their likelihood (Muré 2022, section 3.5).

    The model's transform is `SinhLog()`, `BoxCox` with a list of powers, or
    `TemperedBoxCox(bend=1)`. It needs one kernel, and the survey must have no non-detects or known
    errors. With L¹ the likelihood that has the trend and variance integrated out, the result has
    these at each of the parameter's `values`:

    - `log`, the paper's L^LOG: the posterior mean of log L¹ over the ranges and any free nugget;
    - `map`, its L^MAP: log L¹ at the posterior mode of their logarithms;
    - `ml`, the maximised log likelihood, and `regression`, which is log L¹ with no correlation.

    `best` is the peak of `log`, `transform` is that transform, and `interval()` is a credible
    interval. If the posterior is normal, the `gaps` between `map` and `log` are about half the
    number of `unknowns`.

    Ten short chains run at a few of the values, with `draws` sweeps for the longest. Their draws
    are reweighted to serve the others, and `effective_draws` says how well each value is covered.
    """
    problem = _problem(model, survey)
    draws, rng = as_count(draws, "draws", at_least=12), as_generator(seed)
    unknowns = Unknowns.of(problem, model.branches, model.prior, model.per_input)
    walker = Walker(problem, model.branches, model.prior, unknowns, model.per_input)
    checks.require_size(survey, walker.cost * draws // 2)
    if not len(unknowns):
        raise InputError(
            "The prior fixes the range and the nugget, so there is nothing to profile out. "
            "Read the transforms' weights from model.fit(survey).posterior."
        )
    with parallel.blas_for(len(survey)):
        surface = Surface(walker)
        regression = surface.regression()
        pool = pooled(surface, int(regression.argmax()), draws, rng)
        weights = pool.weights()
        log = (weights * pool.integrated).sum(axis=0)
        at_modes, ml = _at_modes(surface, pool, weights, log), _maximised(surface, pool)
    (name,), worth = _varying(problem.transforms), effective_draws(weights)
    masses = problem.transform_masses
    profile = TransformProfile(
        name, problem.transforms, masses, log, at_modes, ml, regression, worth, len(unknowns)
    )
    if 0 < profile.best == profile.values[-1]:
        warn(
            f"The profile is highest at its last value, {name} = {profile.best:g}. Try larger "
            "values, or no transform."
        )
    _warn_if_a_fit_differs(profile, walker.by_transform - surface.jacobians)
    return profile


def _warn_if_a_fit_differs(profile: TransformProfile, normalising: Array) -> None:
    """A fit also allows for the units of the trend's flat prior: see `Problem.log_jacobians`."""
    favoured, (low, high) = profile.values[(profile.log + normalising).argmax()], profile.interval()
    if not low <= favoured <= high and favoured != profile.best:
        warn(
            f"The profile is highest at {profile.name} = {profile.best:g}, but a fit of this model "
            f"favours {favoured:g}: with so few samples, the scale of the trend's flat prior "
            "decides. Do not fix the transform from this profile; let the fit average over it."
        )


def _varying(transforms: tuple[Transform, ...]) -> dict[str, list[float]]:
    """The values of each parameter that differs within a family."""
    table = {name: [g.parameters[name] for g in transforms] for name in transforms[0].parameters}
    return {name: values for name, values in table.items() if len(set(values)) > 1}


def _problem(model: BayesianKriging, survey: Survey) -> Problem:
    if not isinstance(model, BayesianKriging):
        raise InputError("A profile needs a kb.BayesianKriging model, and then a survey.")
    problem = model.problem(survey)
    varying = _varying(problem.transforms)
    if len(varying) > 1 or "bend" in varying:
        raise InputError(
            f"A profile follows a power, and these transforms differ in {listing(varying)}. Give "
            "the model transform=kb.TemperedBoxCox(bend=1), or read the weights of the whole "
            "family from model.fit(survey).posterior."
        )
    if not varying or any(sorted(values) != values for values in varying.values()):
        raise InputError(
            "A profile needs a family of transforms in rising order. Give the model "
            "transform=kb.SinhLog(), or kb.BoxCox([0, 0.25, 0.5, 0.75, 1])."
        )
    if model.by or len(model.branches) > 1 or len(problem.hidden) or problem.errors is not None:
        raise InputError(
            "A profile is for one kernel and anisotropy, and for values with no non-detects, known "
            "errors or zones. Read the transforms' weights from model.fit(survey).posterior."
        )
    require_posterior(model, problem)
    return problem


def _at_modes(surface: Surface, pool: Pool, weights: Array, log: Array) -> Array:
    """log L^MAP. Without a joint density to rank the draws, the mode is followed from the peak."""
    peak, heights = int(log.argmax()), np.empty(len(log))
    prior = surface.unknowns.log_prior(pool.x, np.zeros(len(pool.x), int))
    modes = {peak: surface.mode(weights[:, peak] @ pool.x, peak, 20)}
    for index in sorted(range(len(log)), key=lambda index: abs(index - peak)):
        start = modes[index - np.sign(index - peak)]
        if not surface.walker.by_reference.any():
            start = pool.x[(pool.integrated[:, index] + prior).argmax()]
        modes[index] = surface.mode(start, index, 4 if log[index] > log[peak] - _NEAR else 1)
        heights[index] = surface.likelihoods(modes[index])[0][index]
    return heights


def _maximised(surface: Surface, pool: Pool) -> Array:
    """The highest log L. Each summit found under one transform is tried under all the others."""
    count = pool.maximised.shape[1]
    places, heights = pool.x[pool.maximised.argmax(axis=0)], pool.maximised.max(axis=0)

    def climb(index: int) -> None:
        x = surface.likeliest(places[index], index)
        found = surface.likelihoods(x)[1]
        places[found > heights] = x
        np.maximum(heights, found, out=heights)

    for index in np.unique(np.linspace(0, count - 1, 15).round().astype(int)):
        climb(index)
    for index in np.argsort(-heights)[:5]:
        climb(index)
    return heights
