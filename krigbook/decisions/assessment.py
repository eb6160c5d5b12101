"""Quantities of a whole site, from joint draws.

A map gives each cell's distribution, but not that of a sum over cells, whose errors are correlated.
So each sum is taken within every joint draw, and the draws carry the uncertainty of the parameters
and of the non-detects with them (thesis, section 1.9.7).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.core.arguments import (
    Array,
    as_count,
    as_floats,
    as_generator,
    as_number,
    read_only,
    require_finite,
)
from krigbook.core.caching import cached
from krigbook.core.errors import InputError, warn
from krigbook.core.grid import Grid
from krigbook.core.survey import axis_names
from krigbook.decisions.blocks import Blocks, cut
from krigbook.decisions.classes import Classes, as_risks
from krigbook.decisions.hot_spots import allow_for_hot_spots
from krigbook.decisions.measure import Measure, figure, percent
from krigbook.decisions.zones import part_of, site_grid
from krigbook.kriging.simulating.fields import EXACT_POINTS

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array

    from krigbook.kriging.fit import Fit

MOST_VALUES = 250_000_000
"""Draws × cells that an assessment holds: 2 GB."""


def interval_levels(level: float) -> list[float]:
    """The median, and the ends of the central interval."""
    level = as_number(level, "level", above=0, below=1)
    return [0.5, (1 - level) / 2, (1 + level) / 2]


def estimate(draws: Array, level: float = 0.9) -> dict[str, float]:
    """The `median`, and the `low` and `high` ends of the central interval."""
    ends = np.quantile(draws, interval_levels(level)).tolist()
    return dict(zip(("median", "low", "high"), ends, strict=True))


def _above(rising: Array, weights: Array | None, levels: Array) -> Array:
    """The weight of the values above each level, and their weighted sum: (2, levels)."""
    counts = len(rising) - rising.searchsorted(levels, "right")

    def summed(terms: Array) -> Array:
        return np.append(0.0, terms[::-1].cumsum())[counts]

    if weights is None:
        return np.array([counts, summed(rising)])
    return np.array([summed(weights), summed(weights * rising)])


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """`draws` (draws, cells) of what a measurement in each cell would read, and sums over them.

    "Area" is a length on a transect and a volume in 3-D. Results are medians and quantiles: under
    a logarithm, the mean over draws is ruled by the few largest. `hot_spots` is the part of the
    draws that was added for unsampled ground, as a sparse array; None if nothing was.
    """

    grid: Grid
    draws: Array
    threshold: float | None
    measure: Measure
    hot_spots: csr_array | None = None

    @property
    def size(self) -> float:
        """The length, area or volume of the site."""
        return self.grid.size

    @cached
    def site_mean(self) -> Array:
        """Draws of the mean over the site."""
        return read_only(self._mean_of(self.draws))

    def _mean_of(self, values: Array | csr_array) -> Array:
        return values @ self.grid.weights / self.grid.weights.sum()

    def allowance(self, level: float = 0.95) -> float:
        """How much of the site mean's upper bound is owed to hot spots that no sample touched."""
        bound = self.upper_bound("site_mean", level)
        if self.hot_spots is None:
            return 0.0
        return bound - float(np.quantile(self.site_mean - self._mean_of(self.hot_spots), level))

    @property
    def total(self) -> Array:
        """Draws of the site mean times its size. Times depth and density, it is an inventory."""
        return self.site_mean * self.size

    @cached
    def share_above(self) -> Array:
        """Draws of the share of the site in which a measurement would exceed the threshold."""
        weights, threshold = self.grid.weights, self._threshold()
        below, above = np.transpose([np.bincount(d > threshold, weights, 2) for d in self.draws])
        return read_only(above / (above + below))

    @property
    def area_above(self) -> Array:
        """Draws of the area in which a measurement would exceed the threshold."""
        return self.share_above * self.size

    @cached
    def exceedance(self) -> Array:
        """The share of the draws that exceed the threshold, in each cell."""
        return read_only((self.draws > self._threshold()).mean(axis=0))

    def _threshold(self) -> float:
        if self.threshold is None:
            raise InputError("This needs a threshold. Give one to `assess`, or use `.at(value)`.")
        return self.threshold

    def at(self, threshold: float) -> Assessment:
        """The same draws against another threshold."""
        return replace(self, threshold=as_number(threshold, "threshold"))

    def within(self, zone: Any, name: str = "the zone") -> Assessment:
        """The same draws over part of the site: a polygon, or one truth value per cell."""
        part, inside = part_of(self.grid, zone, name)
        spots = None if self.hot_spots is None else self.hot_spots[:, np.flatnonzero(inside)]
        return replace(self, grid=part, draws=read_only(self.draws[:, inside]), hot_spots=spots)

    def quantities(self) -> dict[str, tuple[str, str]]:
        """The attributes that hold draws of one number, each with its name in words and unit."""
        measure, about = self.measure, self.measure.about
        known = {
            "site_mean": (f"site mean of {about.name}", about.unit),
            "total": (f"total of {about.name}", measure.total_unit),
        }
        if self.threshold is not None:
            above = f"above {measure.threshold(self.threshold)}"
            known["area_above"] = (f"{measure.word} {above}", measure.unit)
            known["share_above"] = (f"share of the site {above}", "")
        return known

    def _figures(self, name: str, level: float) -> dict[str, float]:
        return estimate(getattr(self, name), level)

    def upper_bound(self, quantity: str = "site_mean", level: float = 0.95) -> float:
        """The value that the quantity stays under with that probability."""
        if quantity not in self.quantities():
            raise InputError(f"`quantity` is one of {list(self.quantities())}, not {quantity!r}.")
        level = as_number(level, "level", above=0, below=1)
        return float(np.quantile(getattr(self, quantity), level))

    def summary(self, level: float = 0.9, bound: float = 0.95) -> pd.DataFrame:
        """Each quantity's median, central interval of that `level`, and one-sided upper bound."""
        import pandas as pd

        rows = {
            name: self._figures(name, level)
            | {"upper_bound": self.upper_bound(name, bound), "unit": unit}
            for name, (_, unit) in self.quantities().items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def to_dict(self) -> dict[str, Any]:
        """The summary as plain numbers, for JSON."""
        sizes = {"draws": len(self.draws), "cells": len(self.grid), "size": self.size}
        about = {"hot_spots": self.hot_spots is not None, "allowance": self.allowance()}
        return (
            sizes | about | {"threshold": self.threshold} | self.summary().to_dict(orient="index")
        )

    def curve(self, thresholds: Any = None, level: float = 0.9) -> pd.DataFrame:
        """The area above each `threshold`: its `median`, and its interval from `low` to `high`.

        `share_of_total` is the median share of the total that lies in that area. By default the
        thresholds run from the 2 % to the 98 % point of all the draws.
        """
        import pandas as pd

        if thresholds is None:
            some = self.draws[:, :: 1 + len(self.grid) // 500]
            thresholds = np.quantile(some, np.linspace(0.02, 0.98, 49))
            thresholds = np.union1d(thresholds, [] if self.threshold is None else self.threshold)
        limits = require_finite(as_floats(thresholds, "thresholds").ravel(), "thresholds")
        counts, shares = np.empty((2, len(self.draws), len(limits)))
        weights, whole = self.grid.weights, self.grid.weights == 1
        edge, levels = np.flatnonzero(~whole), np.append(-np.inf, limits)
        for index, draw in enumerate(self.draws):
            # Whole cells need only their values sorted, which is much quicker than their order.
            order, rising = edge[draw[edge].argsort()], np.sort(draw[whole])
            sizes, sums = _above(rising, None, levels) + _above(draw[order], weights[order], levels)
            counts[index] = sizes[1:]
            # A share of a sum means nothing once values can be negative.
            shares[index] = sums[1:] / sums[0] if draw.min() >= 0 < sums[0] else np.nan
        median, low, high = (
            np.quantile(counts, interval_levels(level), axis=0) * self.grid.cell_volume
        )
        columns = {"threshold": limits, "median": median, "low": low, "high": high}
        return pd.DataFrame(columns | {"share_of_total": np.median(shares, axis=0)})

    def _by_part(self, means: Array, shares: Array | None, sizes: Array, level: float) -> dict:
        """The columns for some parts of the site, from draws (draws, parts)."""
        columns, quantities = {"size": sizes}, {"mean": means, "total": means * sizes}
        if shares is not None:
            quantities["area_above"] = shares * sizes
        for name, draws in quantities.items():
            names = (name, f"{name}_low", f"{name}_high")
            columns |= dict(
                zip(names, np.quantile(draws, interval_levels(level), axis=0), strict=True)
            )
        if self.threshold is not None:
            columns["p_mean_above"] = (means > self.threshold).mean(axis=0)
        return columns

    def zones(self, zones: Mapping[str, Any], level: float = 0.9) -> pd.DataFrame:
        """One row for each named zone, such as those of `kb.io.read_zones`.

        The columns are its `size`; the median and interval of its `mean`, `total` and
        `area_above`; and `p_mean_above`, the probability that its mean exceeds the threshold.
        """
        import pandas as pd

        if not isinstance(zones, Mapping) or not zones:
            raise InputError("`zones` is a dict of names and polygons, such as {'yard': polygon}.")
        means, shares, sizes = [], [], []
        for name, zone in zones.items():
            part = self.within(zone, f"the zone {name!r}")
            means.append(part.site_mean)
            sizes.append(part.size)
            shares += [] if self.threshold is None else [part.share_above]
        above = np.transpose(shares) if shares else None
        columns = self._by_part(np.transpose(means), above, np.array(sizes), level)
        return pd.DataFrame(columns, index=pd.Index(list(zones), name="zone"))

    def blocks(self, size: Any, level: float = 0.9) -> Blocks:
        """The site in blocks of that side, each with its centre and the columns of `zones`."""
        import pandas as pd

        number, centres, sides = cut(self.grid, size)
        weights = self.grid.weights
        cells = np.bincount(number, weights)

        def by_block(draws: Iterable[Array]) -> Array:
            return np.array([np.bincount(number, weights * draw) for draw in draws]) / cells

        means, shares = by_block(self.draws), None
        if self.threshold is not None:
            shares = by_block(draw > self.threshold for draw in self.draws)
        columns = dict(zip(axis_names(self.grid.dimensions), centres.T, strict=True))
        columns |= self._by_part(means, shares, cells * self.grid.cell_volume, level)
        table = pd.DataFrame(columns).rename_axis("block")
        return Blocks(self.grid, number, sides, means, table, self.threshold, self.measure)

    def classes(self, risk: Any = 0.05) -> Classes:
        """Each cell as clean, uncertain or contaminated; see `classify`."""
        return Classes(self.grid, self.exceedance, self._threshold(), as_risks(risk), self.measure)

    def conclusion(self) -> str:
        """The main results in a few sentences."""
        measure = self.measure

        def with_interval(name: str, unit: str) -> str:
            median, low, high = map(figure, self._figures(name, 0.9).values())
            return f"{f'{median} {unit}'.strip()} (90 % interval {low} to {high})"

        about = measure.about
        words = [
            f"The site mean of {about.name} is {with_interval('site_mean', about.unit)}; "
            f"with 95 % probability it is under {measure.value(self.upper_bound())}."
        ]
        if self.threshold is not None:
            words.append(
                f"The {measure.word} above {measure.threshold(self.threshold)} is "
                f"{with_interval('area_above', measure.unit)}, which is "
                f"{percent(float(np.median(self.share_above)))} of the site."
            )
        return " ".join(words)

    def __repr__(self) -> str:
        from textwrap import fill

        heading = f"Assessment from {len(self.draws):,} joint draws on {len(self.grid):,} cells"
        return f"{heading}\n{fill(self.conclusion(), 88)}"

    def _repr_html_(self) -> str:
        return f"<p><b>{repr(self).splitlines()[0]}</b><br>{escape(self.conclusion())}</p>"


def _vertical(fit: Fit) -> float:
    """The likeliest ratio of the vertical range to the horizontal one."""
    shape = fit.parameters.anisotropy if fit.survey.dimensions == 3 else None
    return 1.0 if shape is None else float(shape.vertical)


def assess(
    fit: Fit,
    grid: Grid | None = None,
    *,
    threshold: float | None = None,
    n: int = 1000,
    seed: Any = 0,
    executor: Any = None,
    hot_spots: bool = True,
) -> Assessment:
    """The site mean, the total and the area above `threshold`, from `n` joint draws.

    The grid defaults to `Grid.covering(survey)`, and must carry the covariates of the trend. The
    draws allow for `hot_spots` that no sample touched. Without them they are the model's alone,
    whose upper bounds are too low on real contamination.

    >>> import krigbook as kb
    >>> survey = kb.Survey([0.0, 5.0, 10.0], [1.0, 3.0, 5.0])
    >>> fit = kb.Kriging(range=4, variance=1, nugget=0).fit(survey)
    >>> site = assess(fit, kb.Grid.covering(survey, 100), threshold=3, hot_spots=False)
    >>> round(float(site.total.mean())), round(float(site.area_above.mean()))
    (30, 5)
    """
    grid, n = site_grid(fit, grid), as_count(n, "n")
    threshold = None if threshold is None else as_number(threshold, "threshold")
    if n * len(grid) > MOST_VALUES:
        raise InputError(
            f"{n:,} draws on {len(grid):,} cells would take {8e-9 * n * len(grid):.1f} GB. Ask for "
            f"at most {MOST_VALUES // n:,} cells, or fewer draws: sums need no fine grid."
        )
    rng = as_generator(seed)
    quick = hot_spots and len(grid) > EXACT_POINTS
    draws = fit.simulate(grid, n, seed=rng, executor=executor, quick=quick)
    spots, undamped = None, np.quantile(draws @ grid.weights, 0.95) / grid.weights.sum()
    if hot_spots:
        spots = allow_for_hot_spots(draws, grid, fit.survey, rng, _vertical(fit), by=fit.model.by)
    measure = Measure(fit.survey.about, grid.dimensions)
    site = Assessment(grid, read_only(draws), threshold, measure, spots)
    bound, median = site.upper_bound(), np.median(site.site_mean)
    plausible = max(fit.survey.values.max(), 3 * median) if fit.survey.values.min() > 0 else np.inf
    if bound > plausible:
        warn(
            f"The upper bound of the site mean, {site.measure.value(bound)}, is over every sample. "
            "It rests on the model's upper tail, which these samples hardly constrain. Take more "
            "samples before relying on it; the area above a threshold is less affected."
        )
    elif undamped > max(plausible, 1.5 * bound):
        warn(
            f"The results are so skewed that the model alone would put the upper bound of the site "
            f"mean at {site.measure.value(undamped)}, over every sample. Its tail was damped, "
            f"which gives {site.measure.value(bound)}. Take more samples before relying on that."
        )
    return site
