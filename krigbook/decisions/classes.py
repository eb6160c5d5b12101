"""Cells classed as clean, uncertain or contaminated, and the mistakes to expect."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from krigbook.core.arguments import Array, as_number
from krigbook.core.errors import InputError, listing
from krigbook.core.grid import Grid
from krigbook.core.survey import Description, axis_names
from krigbook.decisions.measure import Measure, percent

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

NAMES = ("clean", "uncertain", "contaminated")


def as_risks(risk: Any) -> tuple[float, float]:
    """The risks of a wrong "clean" and of a wrong "contaminated", from one number or both."""
    pair = list(risk) if isinstance(risk, list | tuple | np.ndarray) else [risk, risk]
    risks = [as_number(each, "risk", above=0, below=1) for each in pair]
    if len(risks) != 2 or sum(risks) > 1 + 1e-12:
        raise InputError(
            f"`risk` is {risk!r}. Give the accepted chance of a wrong class, at most 0.5, such as "
            "0.05; or two that add up to at most 1, for a wrong 'clean' and a wrong 'contaminated'."
        )
    return risks[0], risks[1]


@dataclass(frozen=True, eq=False, repr=False)
class Classes:
    """The class of each cell, from its `probability` of exceeding the threshold.

    A cell is clean if that is at most `risks[0]`, and contaminated if it is at least 1 less
    `risks[1]`. Sizes are lengths, areas or volumes, as the grid has it. `part` says what was
    judged: each "cell", or the mean of each "block".
    """

    grid: Grid
    probability: Array
    threshold: float
    risks: tuple[float, float]
    measure: Measure
    part: str = "cell"

    @property
    def codes(self) -> Array:
        """0 for a clean cell, 1 for an uncertain one and 2 for a contaminated one."""
        clean = self.probability <= self.risks[0] + 1e-12
        contaminated = self.probability >= 1 - self.risks[1] - 1e-12
        return np.select([contaminated, clean], [2, 0], 1)

    @property
    def array(self) -> xr.DataArray:
        """`codes` as a map."""
        return self.grid.to_array(self.codes)

    def _sums(self, weights: Array) -> Array:
        return (
            np.bincount(self.codes, weights * self.grid.weights, len(NAMES)) * self.grid.cell_volume
        )

    @property
    def missed(self) -> float:
        """The expected size of what is classed as clean, yet exceeds the threshold."""
        return float(self._sums(self.probability)[0])

    @property
    def needless(self) -> float:
        """The expected size of what is classed as contaminated, yet is under the threshold."""
        return float(self._sums(1 - self.probability)[2])

    @property
    def table(self) -> pd.DataFrame:
        """Each class's size and share, and how much of it to expect above and below."""
        import pandas as pd

        above, below = self._sums(self.probability), self._sums(1 - self.probability)
        size = self._sums(np.ones(len(self.grid)))
        columns = {"size": size, "share": size / size.sum()}
        columns |= {"expected_above": above, "expected_below": below}
        return pd.DataFrame(columns, index=pd.Index(NAMES, name="class"))

    def conclusion(self) -> str:
        """The classes and their mistakes, in words."""
        table = self.table

        def size(amount: float) -> str:
            negligible = 0 < amount < 1e-9 * table["size"].sum()
            return "next to none" if negligible else self.measure.size(amount)

        clean, uncertain, contaminated = map(percent, table["share"])
        risks = " and ".join(f"{100 * risk:g} %" for risk in dict.fromkeys(self.risks))
        words = [
            f"At a risk of {risks} per {self.part}, {clean} of the site is clean, {contaminated} "
            f"is contaminated and {uncertain} is uncertain."
        ]
        if table.loc["clean", "size"]:
            words.append(
                f"Of the clean {self.measure.word}, expect {size(self.missed)} to exceed "
                f"{self.measure.threshold(self.threshold)} all the same."
            )
        if table.loc["contaminated", "size"]:
            words.append(f"Of the contaminated part, expect {size(self.needless)} not to exceed.")
        return " ".join(words)

    def __repr__(self) -> str:
        from textwrap import fill

        return fill(self.conclusion(), 88)


def classify(maps: xr.Dataset, *, threshold: float | None = None, risk: Any = 0.05) -> Classes:
    """Class the cells of `fit.map(thresholds=...)`, whose probabilities need no draws.

    `risk` is the accepted chance that one cell's class is wrong. Two numbers set it apart for
    "clean" and for "contaminated". `threshold` picks among several that were mapped.
    """
    if "exceedance" not in getattr(maps, "data_vars", ()) or not maps["exceedance"].size:
        raise InputError("`maps` has no exceedance. Give the result of fit.map(thresholds=[...]).")
    layers = maps["exceedance"]
    layers = layers if "threshold" in layers.dims else layers.expand_dims("threshold")
    levels = layers["threshold"].values
    found = np.arange(len(levels))
    if threshold is not None:
        found = np.flatnonzero(np.isclose(levels, as_number(threshold, "threshold"), 1e-9, 0))
    if len(set(levels[found])) != 1:
        raise InputError(
            f"The map has the thresholds {listing(f'{level:g}' for level in levels)}. "
            "Choose one of them with threshold=..."
        )
    names = axis_names(layers.ndim - 1)
    values = layers.isel(threshold=found[0]).transpose(*names).values
    axes = [layers[name].values for name in names]
    region = shapely.from_wkt(maps.attrs.get("region"))
    grid = Grid(axes, np.isfinite(values), cell_size=maps.attrs.get("cell_size"), region=region)
    about = Description(
        **{k: maps.attrs[k] for k in ("name", "unit", "coord_unit") if k in maps.attrs}
    )
    level = float(levels[found[0]])
    return Classes(grid, values[grid.mask], level, as_risks(risk), Measure(about, len(names)))
