"""The limits of a release, with the nuclides that are scaled and the factors for small areas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from krigbook.core.arguments import Array, as_number
from krigbook.core.errors import InputError, listing


@dataclass(frozen=True)
class Scaling:
    """A nuclide that was not measured is `ratio` times the `key` nuclide.

    The ratio is lognormal with that median and the geometric standard deviation `gsd`. Its error is
    the same all over a site, so it does not average out.
    """

    key: str
    ratio: float
    gsd: float

    def __post_init__(self) -> None:
        as_number(self.ratio, "ratio", above=0)
        as_number(self.gsd, "gsd", at_least=1)

    @property
    def mean(self) -> float:
        """The mean of the lognormal ratio, which is at least its median, `ratio`."""
        return float(self.ratio * np.exp(np.log(self.gsd) ** 2 / 2))


@dataclass(frozen=True)
class Rule:
    """A unit meets the rule if the mean sum of fractions of the `limits` is at most 1.

    `area_factors` give each nuclide a table of {area in m²: factor}. With them, the unit's elevated
    areas must also meet their raised limits, each alone and all together.

    >>> rule = Rule({"Cs-137": 1.0}, area_factors={"Cs-137": {1: 9, 100: 1}})
    >>> rule.factor("Cs-137", np.array([0.2, 10.0, 300.0]), 400).round(1).tolist()
    [9.0, 3.0, 1.0]
    """

    limits: Mapping[str, float]
    scaled: Mapping[str, Scaling] = field(default_factory=dict)
    area_factors: Mapping[str, Mapping[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, limit in self.limits.items():
            as_number(limit, f"the limit of {name}", above=0)
        for name, scaling in self.scaled.items():
            if name not in self.limits:
                raise InputError(f"{name} is scaled from {scaling.key}, but has no limit. Add it.")
            if scaling.key in self.scaled or scaling.key not in self.limits:
                raise InputError(
                    f"{name} is scaled from {scaling.key}, which is not a measured nuclide with a "
                    f"limit. Choose among {listing(self.measured)}."
                )
        if self.area_factors:
            self._check_factors()

    def _check_factors(self) -> None:
        if lacking := [name for name in self.limits if not self.area_factors.get(name)]:
            raise InputError(
                f"There are no area factors for {listing(lacking)}. Give them for every nuclide; "
                "a factor of 1 allows nothing over the limit."
            )
        for name, table in self.area_factors.items():
            areas = sorted(as_number(area, "area", above=0) for area in table)
            factors = [as_number(table[area], "factor", at_least=1) for area in areas]
            if (np.diff(factors) > 0).any():
                raise InputError(
                    f"The area factors of {name} rise with the area, and a larger area may never "
                    "hold more than a smaller one. Check that the columns are not swapped."
                )

    @property
    def measured(self) -> list[str]:
        """The nuclides that are measured directly, and not scaled from a key nuclide."""
        return [name for name in self.limits if name not in self.scaled]

    @property
    def smallest_area(self) -> float:
        """The smallest area in any table of area factors, in m²."""
        return min(min(table) for table in self.area_factors.values())

    def factor(self, nuclide: str, areas: Array, size: float) -> Array:
        """The area factor, between the rows on logarithmic axes, in a unit of that `size`.

        Under the smallest row it stays as there. Over the largest it falls to 1 at the unit's size.
        """
        table = dict(self.area_factors[nuclide])
        if size > max(table):
            table[size] = 1.0
        known, factors = np.log(sorted(table.items())).T
        return np.exp(np.interp(np.log(np.maximum(areas, 1e-300)), known, factors))

    def weights(self, key: str) -> dict[str, float]:
        """The fraction of each limit that one unit of a measured nuclide stands for."""
        own = {n: s.mean / self.limits[n] for n, s in self.scaled.items() if s.key == key}
        return {key: 1 / self.limits[key]} | own
