"""Bayes' theorem on a grid: posterior ∝ prior × likelihood, one grid point at a time.

Wieskotten (2023), sections 1.3.1 and 2.1.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from krigbook.core.errors import InputError, warn
from krigbook.stats.predictive import PredictiveLaw
from krigbook.stats.samples import (
    Floats,
    Law,
    Sample,
    as_bounds,
    as_sample,
    require_choice,
    require_probability,
)

# A normal posterior puts 0.4 on its top point when the grid step equals its sd.
_LARGEST_MASS = 0.4
# A normal density falls to 1 % of its peak at 3 sd.
_LARGEST_EDGE = 0.01


@dataclass(frozen=True, eq=False)
class _Axis:
    """One parameter's grid points and their prior masses."""

    points: Floats
    masses: Floats
    # The cells of a continuous parameter; None for a list of separate hypotheses.
    edges: Floats | None = None
    # Whether the prior allows values below the first point, and above the last.
    open_ends: tuple[bool, bool] = (False, False)

    def law(self, masses: Floats) -> Law:
        if self.edges is None:
            return stats.rv_discrete(values=(self.points, masses))()
        return stats.rv_histogram((masses, self.edges), density=False)()


@dataclass(frozen=True, eq=False, repr=False)
class GridBelief:
    """What is believed about a model's parameters. `grid_prior` makes one, `update` the next.

    `log_likelihood` is that of all the data so far. It and `masses` have one axis per parameter.
    """

    model: Callable[..., Law]
    _axes: dict[str, _Axis]
    log_likelihood: Floats
    count: int = 0

    def __repr__(self) -> str:
        return f"Belief after {self.count} values\n{self.summary().to_string(float_format='%.4g')}"

    @property
    def grid(self) -> dict[str, Floats]:
        """The points of each parameter's axis, by the parameter's name."""
        return {name: axis.points for name, axis in self._axes.items()}

    @property
    def log_evidence(self) -> float:
        """Log probability of the data under the prior: the denominator of Bayes' theorem."""
        return float(special.logsumexp(self._log_joint()))

    @property
    def masses(self) -> Floats:
        """The probability of each grid point. They sum to one."""
        return special.softmax(self._log_joint())

    def update(self, values: Sample) -> GridBelief:
        """Give the belief after these independent measurements too.

        A Survey's non-detects count through the probability of their interval.

        It warns that the grid is too coarse if one point holds over 40 % of a continuous posterior.
        It warns that the grid is too short if the density at an end is over 1 % of its peak while
        the prior goes further.
        """
        lower, upper = as_bounds(values, "update", at_least=0)
        laws = self.model(**self._points())
        total = self.log_likelihood.ravel().copy()
        possible = np.isfinite(self._log_joint().ravel())
        for row, (low, high) in enumerate(zip(lower, upper, strict=True)):
            term = _log_probability(laws, low, high)
            if not (term < np.inf).all():
                raise InputError(
                    f"The model's density at values[{row}] is infinite or undefined somewhere on "
                    "the grid. Check that value, or narrow the grid."
                )
            total += term
            if not (possible & np.isfinite(total)).any():
                raise InputError(
                    f"No grid point that the prior allows could have produced values[{row}] "
                    "with those before it. Check that value, or widen the grid or the prior."
                )
        posterior = replace(
            self,
            log_likelihood=total.reshape(self.log_likelihood.shape),
            count=self.count + lower.size,
        )
        if lower.size:
            posterior._check_grid()
        return posterior

    def parameter(self, name: str | None = None) -> Law:
        """One parameter's distribution, frozen as in SciPy, with the others averaged out."""
        name = self._name(name)
        return self._axes[name].law(self._marginal(name))

    def mode(self) -> dict[str, float]:
        """The grid point of highest posterior density."""
        widths = [1.0 if a.edges is None else np.diff(a.edges) for a in self._axes.values()]
        density = self.masses
        for width in np.meshgrid(*widths, indexing="ij", sparse=True):
            density = density / width
        return {name: float(at[density.argmax()]) for name, at in self._points().items()}

    def predictive(self) -> PredictiveLaw:
        """The distribution of the next measurement."""
        masses = self.masses.ravel()
        kept = masses > 0
        points = {name: at[kept] for name, at in self._points().items()}
        return PredictiveLaw(self.model(**points), masses[kept])

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """Each parameter's mean, sd and central credible interval."""
        require_probability(level, "level")
        rows = {}
        for name, axis in self._axes.items():
            masses = self._marginal(name)
            mean = masses @ axis.points
            sd = np.sqrt(masses @ (axis.points - mean) ** 2)
            rows[name] = [mean, sd, *axis.law(masses).interval(level)]
        return pd.DataFrame(rows, index=["mean", "sd", "lower", "upper"]).T

    def _name(self, name: str | None) -> str:
        if name is None and len(self._axes) == 1:
            return next(iter(self._axes))
        require_choice(name or "", "The parameter's name", self._axes)
        return str(name)

    def _points(self) -> dict[str, Floats]:
        mesh = np.meshgrid(*self.grid.values(), indexing="ij")
        return {name: at.ravel() for name, at in zip(self._axes, mesh, strict=True)}

    def _log_joint(self) -> Floats:
        priors = np.meshgrid(*(a.masses for a in self._axes.values()), indexing="ij", sparse=True)
        with np.errstate(divide="ignore"):
            return self.log_likelihood + sum(np.log(prior) for prior in priors)

    def _marginal(self, name: str) -> Floats:
        others = tuple(i for i, other in enumerate(self._axes) if other != name)
        return self.masses.sum(axis=others)

    def _check_grid(self) -> None:
        for name, axis in self._axes.items():
            if axis.edges is None:
                continue
            masses = self._marginal(name)
            density = masses / np.diff(axis.edges)
            for end, is_open in zip((0, -1), axis.open_ends, strict=True):
                if is_open and density[end] > _LARGEST_EDGE * density.max():
                    warn(
                        f"The posterior of {name} is cut off by the end of its grid, at "
                        f"{axis.points[end]:g}. Widen the grid, or if {name} cannot go further, "
                        "give it a prior that ends there."
                    )
                    break
            else:
                if masses.max() > _LARGEST_MASS:
                    warn(
                        f"One grid point holds {masses.max():.0%} of the posterior of {name}. "
                        f"Use more points around {axis.points[masses.argmax()]:g}."
                    )


def grid_prior(
    model: Callable[..., Law], grid: Mapping[str, ArrayLike], prior: Mapping[str, Any] | None = None
) -> GridBelief:
    """Lay independent priors on a grid of a model's parameters.

    `model` takes the parameters by name, as arrays, and returns the frozen SciPy distribution of
    one measurement. `grid` gives each parameter's increasing points. `prior` gives each a
    continuous SciPy distribution, or one mass per point when the points are separate hypotheses; a
    parameter left out is uniform over its grid.

    >>> prior = grid_prior(
    ...     lambda mean: stats.norm(mean, 3),
    ...     grid={"mean": np.linspace(-10, 30, 801)},
    ...     prior={"mean": stats.norm(10, 4)},
    ... )
    >>> prior.update([15]).summary().round(1)
          mean   sd  lower  upper
    mean  13.2  2.4    9.3   17.1
    """
    prior = {} if prior is None else prior
    if not (isinstance(grid, Mapping) and grid and isinstance(prior, Mapping)):
        raise InputError(
            "grid and prior are dicts keyed by parameter, as in grid={'mean': points} and "
            "prior={'mean': scipy.stats.norm(10, 4)}."
        )
    for name in prior:
        require_choice(name, "A prior's name", grid)
    axes = {name: _axis(name, points, prior.get(name)) for name, points in grid.items()}
    belief = GridBelief(model, axes, np.zeros([axis.points.size for axis in axes.values()]))
    points = belief._points()
    laws = model(**points)
    if not hasattr(laws, "logcdf") or np.shape(laws.support()[0]) != (belief.masses.size,):
        raise InputError(
            "model must return a frozen SciPy distribution built from its arguments, as in lambda "
            "mean: scipy.stats.norm(mean, 3)."
        )
    invalid = np.flatnonzero(np.isnan(laws.support()[0]))
    if invalid.size:
        where = ", ".join(f"{name} = {at[invalid[0]]:g}" for name, at in points.items())
        raise InputError(
            f"The model is not a valid distribution at {where}. Take that point off the grid."
        )
    return belief


def _axis(name: str, grid: ArrayLike, prior: Any) -> _Axis:
    points = as_sample(grid, "A grid", at_least=2, name=f"grid[{name!r}]")
    if (np.diff(points) <= 0).any():
        raise InputError(f"grid[{name!r}] must increase from each point to the next: sort it.")
    edges = np.r_[points[0], (points[1:] + points[:-1]) / 2, points[-1]]
    if prior is None:
        return _Axis(points, np.diff(edges) / np.ptp(edges), edges, (True, True))
    if hasattr(prior, "pdf"):
        # Cell probabilities stay finite where a density does not, as at the ends of Beta(½, ½).
        masses = np.where(
            edges[1:] < prior.median(), np.diff(prior.cdf(edges)), -np.diff(prior.sf(edges))
        )
        low, high = prior.support()
        axis = _Axis(points, masses, edges, (low < points[0], high > points[-1]))
    elif hasattr(prior, "pmf"):
        axis = _Axis(points, prior.pmf(points))
    else:
        axis = _Axis(points, as_sample(prior, "A prior", name=f"prior[{name!r}]"))
    if axis.masses.size != points.size or (axis.masses < 0).any():
        raise InputError(
            f"prior[{name!r}] must be a SciPy distribution, or {points.size} masses of zero or "
            "more: one per grid point."
        )
    if not axis.masses.sum() > 0:
        raise InputError(f"prior[{name!r}] puts no mass on its grid. Move the grid or the prior.")
    return replace(axis, masses=axis.masses / axis.masses.sum())


def _log_probability(laws: Law, lower: float, upper: float) -> Floats:
    """Log density of a measured value, or log probability of lying strictly between two bounds."""
    counts = hasattr(laws, "pmf")
    with np.errstate(divide="ignore", invalid="ignore"):
        if lower == upper:
            return laws.logpmf(lower) if counts else laws.logpdf(lower)
        if counts:
            upper = np.ceil(upper) - 1
        # Subtract within the nearer tail: far out, the other one rounds to 1 − 1.
        below, above = laws.logcdf(upper), laws.logsf(lower)
        outer = np.minimum(below, above)
        inner = np.where(below < above, laws.logcdf(lower), laws.logsf(upper))
        return np.where(inner < outer, outer + np.log(-np.expm1(inner - outer)), -np.inf)
