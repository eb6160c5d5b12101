"""The nodes in the user's terms: as a table, as draws, and as one set of typical parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from scipy.special import chdtrc

from krigbook.core import student
from krigbook.core.anisotropy import Anisotropy, Geometry
from krigbook.core.arguments import Array
from krigbook.core.transforms import Transform
from krigbook.kriging.mixture import Mixture, resample
from krigbook.kriging.model.nodes import System
from krigbook.kriging.model.zones import zone_scales
from krigbook.kriging.solvers.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

Choice = TypeVar("Choice")


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """Estimates, or posterior medians. `kernel`, `anisotropy` and `transform` are the likeliest.

    `beta`, `variance` and `nugget` are on the transformed scale. `beta` has the constant first.
    `range` is an array under `PerInput`. With zones, `variance` is the geometric mean of theirs.
    """

    beta: Array
    variance: float
    range: float | Array
    nugget: float
    nugget_ratio: float
    kernel: str
    anisotropy: Anisotropy | None
    transform: Transform

    def __repr__(self) -> str:
        def shown(value: float | Array) -> str:
            return (
                f"[{', '.join(map(shown, value))}]"
                if isinstance(value, np.ndarray)
                else f"{value:.3g}"
            )

        names = ("beta", "variance", "range", "nugget")
        return f"Parameters({', '.join(f'{name}={shown(getattr(self, name))}' for name in names)})"


@dataclass(frozen=True)
class _Conditionals:
    """For each node: s², the mean of the raw β, and its variances per unit of σ²."""

    sill: Array
    beta: Array
    beta_variance: Array
    df: float


def _conditionals(mixture: Mixture) -> _Conditionals:
    to_raw, count = mixture.problem.trend.to_raw, len(mixture.nodes)
    sill, (beta, spread) = np.empty(count), np.zeros((2, count, len(to_raw)))
    for rows in mixture.nodes.groups:
        predictor = mixture.predictor(rows)
        sill[rows], beta[rows] = predictor.sill, predictor.beta @ to_raw.T
        if predictor.roots is not None:
            spread[rows] = ((predictor.roots @ to_raw.T) ** 2).sum(axis=1)
    return _Conditionals(sill, beta, spread, predictor.df)


def parameter_columns(
    problem: Problem,
    systems: Sequence[System],
    *,
    system: Array,
    transform: Array,
    nugget_ratio: Array,
    variance: Array,
    beta: Array,
) -> dict[str, Array]:
    """The parameters of some nodes or draws, by column. `beta` is that of the raw variables."""
    structures = [s.structure for s in systems]
    ranges = np.array([np.atleast_1d(s.range) for s in structures])[system]
    columns = {
        "kernel": np.array([s.kernel.name for s in structures], dtype=object)[system],
        "range": ranges[:, 0] if ranges.shape[1] == 1 else np.exp(np.log(ranges).mean(axis=1)),
        "nugget_ratio": nugget_ratio,
        "variance": variance,
        "nugget": nugget_ratio * variance,
    }
    if isinstance(structures[0].range, tuple):
        columns |= {f"range_{index}": column for index, column in enumerate(ranges.T)}
    if problem.zones:
        shares = zone_scales(systems)[system].T ** 2
        for label, share in zip(problem.zones.groups.labels, shares, strict=True):
            columns[f"variance_{label}"] = variance * share
    if any(s.geometry != Geometry() for s in structures):
        for name in ("azimuth", "ratio", "vertical")[: problem.survey.dimensions]:
            columns[name] = np.array([getattr(s.geometry, name) for s in structures])[system]
    for name in problem.transforms[0].parameters:
        columns[name] = np.array([g.parameters[name] for g in problem.transforms])[transform]
    return columns | dict(zip(beta_names(problem), beta.T, strict=True))


def _columns(mixture: Mixture, rows: Array, variance: Array, beta: Array) -> dict[str, Array]:
    own = {
        name: getattr(mixture.nodes, name)[rows] for name in ("system", "transform", "nugget_ratio")
    }
    return parameter_columns(
        mixture.problem, mixture.nodes.systems, **own, variance=variance, beta=beta
    )


def beta_names(problem: Problem) -> list[str]:
    """The columns of the trend coefficients: "mean" for the constant, then "beta_x" and so on."""
    return ["mean", *(f"beta_{name}" for name in problem.trend.names[1:])]


def table(mixture: Mixture) -> pd.DataFrame:
    """One row per node."""
    import pandas as pd

    nodes, given = mixture.nodes, _conditionals(mixture)
    columns = _columns(mixture, np.arange(len(nodes)), given.sill, given.beta)
    prior = {} if nodes.log_prior is None else {"prior": np.exp(nodes.log_prior)}
    return pd.DataFrame({"weight": nodes.weight.copy()} | columns | prior)


def covariances(mixture: Mixture) -> pd.DataFrame:
    """The columns of `table` that need no kriging: all but the variances and the trend."""
    import pandas as pd

    count, terms = len(mixture.nodes), beta_names(mixture.problem)
    columns = _columns(mixture, np.arange(count), np.ones(count), np.zeros((count, len(terms))))
    known = [n for n in columns if n not in ("nugget", *terms) and not n.startswith("variance")]
    return pd.DataFrame({"weight": mixture.nodes.weight.copy()} | {n: columns[n] for n in known})


def draws(mixture: Mixture, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draws of all the parameters: a node, then σ², then β (the thesis's Monte Carlo scheme)."""
    import pandas as pd

    rows = rng.permutation(resample(mixture.nodes.weight, count, rng.random()))
    variance, beta = np.empty(count), np.empty((count, len(mixture.problem.trend)))
    for group, predictor, picks in mixture.drawn(rows):
        variance[group], step = predictor.draw_parameters(picks, rng)
        beta[group] = (predictor.beta[picks] + step) @ mixture.problem.trend.to_raw.T
    return pd.DataFrame(_columns(mixture, rows, variance, beta))


def _median(values: Array, weight: Array, continuous: bool) -> float:
    """The weighted median; between the points, if they stand for a continuous distribution."""
    points, place = np.unique(values, return_inverse=True)
    masses = np.bincount(place, weight)
    below = np.cumsum(masses)
    if continuous:
        return float(np.interp(0.5, below - masses / 2, points))
    return float(points[np.searchsorted(below, 0.5 - 1e-12)])


def _median_of_variance(sill: Array, weight: Array, df: float) -> float:
    """The median of a mixture of df × sill / χ²(df)."""
    from scipy.optimize import brentq

    if weight[sill == 0].sum() >= 0.5:
        return 0.0
    logs = np.log(sill[sill > 0])

    def excess(log: float) -> float:
        return float(weight @ chdtrc(df, df * sill / np.exp(log)) - 0.5)

    return float(np.exp(brentq(excess, logs.min() - 30, logs.max() + 30, xtol=1e-10)))


def _median_of_mean(centre: Array, scale: Array, weight: Array, df: float) -> float:
    from scipy.optimize import brentq

    if np.ptp(centre) <= 1e-12 * np.abs(centre).max() or not scale.all():
        return _median(centre, weight, False)
    ends = centre.min(), centre.max()

    def excess(value: float) -> float:
        return float(weight @ student.cdf((value - centre) / scale, df) - 0.5)

    if excess(ends[0]) >= 0 or excess(ends[1]) <= 0:
        return _median(centre, weight, False)
    return float(brentq(excess, *ends, xtol=1e-10 * np.ptp(centre)))


def typical(mixture: Mixture, discrete: set[str]) -> Parameters:
    """The medians. Those named in `discrete` stay on their supports."""
    nodes, given = mixture.nodes, _conditionals(mixture)
    weight, structures = nodes.weight, [system.structure for system in nodes.systems]

    def variance(values: Array, name: str) -> float:
        if np.isinf(given.df):
            return _median(values, weight, name not in discrete)
        return _median_of_variance(values, weight, given.df)

    def likeliest(choices: list[Choice], index: Array) -> Choice:
        totals: dict[Choice, float] = {}
        for choice, mass in zip(choices, np.bincount(index, weight, len(choices)), strict=True):
            totals[choice] = totals.get(choice, 0.0) + mass
        return max(totals, key=totals.__getitem__)

    scales = np.sqrt(given.sill[:, None] * given.beta_variance)
    beta = [
        _median_of_mean(c, s, weight, given.df) for c, s in zip(given.beta.T, scales.T, strict=True)
    ]
    columns = np.array([np.atleast_1d(s.range) for s in structures])[nodes.system].T
    ranges = [_median(column, weight, "range" not in discrete) for column in columns]
    geometry = likeliest([s.geometry for s in structures], nodes.system)
    return Parameters(
        beta=np.array(beta),
        variance=variance(given.sill, "variance"),
        range=np.array(ranges) if isinstance(structures[0].range, tuple) else ranges[0],
        nugget=variance(given.sill * nodes.nugget_ratio, "nugget"),
        nugget_ratio=_median(nodes.nugget_ratio, weight, "nugget_ratio" not in discrete),
        kernel=likeliest([s.kernel for s in structures], nodes.system).name,
        anisotropy=None if geometry == Geometry() else Anisotropy(**vars(geometry)),
        transform=likeliest(list(mixture.problem.transforms), nodes.transform),
    )


def zone_table(mixture: Mixture) -> pd.DataFrame:
    """One row per zone, with the median of its variance over nodes that share a transform."""
    import pandas as pd

    nodes, given, zones = mixture.nodes, _conditionals(mixture), mixture.problem.zones
    assert zones is not None
    sills = zone_scales(nodes.systems)[nodes.system].T ** 2 * given.sill
    variances = [
        _median(sill, nodes.weight, True)
        if np.isinf(given.df)
        else _median_of_variance(sill, nodes.weight, given.df)
        for sill in sills
    ]
    columns = {"samples": zones.samples, "measured": zones.measured, "variance": variances}
    columns |= {"borrows_variance": zones.borrows_variance, "borrows_mean": zones.borrows_mean}
    return pd.DataFrame(columns, pd.Index(zones.groups.labels, name=zones.groups.covariate))


def variograms(
    mixture: Mixture, distances: Array, azimuth: float | None, count: int, rng: np.random.Generator
) -> Array:
    """Draws of the variogram (count, distances), on each node's transformed scale.

    With no azimuth, each is averaged over the horizontal directions.
    """
    angles = np.radians(np.arange(0, 180, 15) if azimuth is None else [azimuth])
    dimensions = mixture.problem.survey.dimensions
    directions = np.ones((1, 1))
    if dimensions > 1:
        directions = np.pad(
            np.column_stack([np.sin(angles), np.cos(angles)]), [(0, 0), (0, dimensions - 2)]
        )
    lags, curves = distances[:, None, None] * directions, []
    rows = resample(mixture.nodes.weight, count, rng.random())
    for _, predictor, picks in mixture.drawn(rows):
        rise = 1 - predictor.system.structure.at_lags(lags).mean(axis=1)
        variance = predictor.draw_parameters(picks, rng)[0][:, None]
        curves.append(variance * (rise + predictor.nugget_ratio[picks, None]))
    return np.vstack(curves)
