"""Fewer samples and cells to draw, which keeps the page of a large survey small."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from krigbook.core.survey import Survey

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from krigbook.decisions import Assessment

MOST_SAMPLES = 2000
MOST_PIXELS = 60_000


def some_samples(survey: Survey, seed: int = 0) -> Survey:
    """As many samples as a map can show: the 100 highest, and 1,900 of the others at random."""
    order = np.argsort(-survey.values, kind="stable")
    top = MOST_SAMPLES // 20
    others = np.random.default_rng(seed).permutation(order[top:])[: MOST_SAMPLES - top]
    return survey.subset(np.sort(np.concatenate([order[:top], others])))


def stride(maps: xr.Dataset) -> int:
    """How many cells of a map, along each side, must share a pixel on the page."""
    plan = [maps.sizes[axis] for axis in "xy" if axis in maps.dims]
    budget = MOST_PIXELS / min(maps.sizes.get("z", 1), 12) if len(plan) == 2 else 4000
    return math.ceil((math.prod(plan) / budget) ** (1 / len(plan)))


def coarsened(maps: xr.Dataset) -> xr.Dataset:
    """Every second, third, … cell of a map in plan, so that it has about a screen's worth."""
    every = slice(None, None, stride(maps))
    return maps.isel({axis: every for axis in "xy" if axis in maps.dims})


class Sums:
    """What the figures of the site mean, of the areas and of the `zones` ask of an assessment.

    It goes to the drawing process in place of the draws, which can take hundreds of megabytes.
    """

    def __init__(self, site: Assessment, zones: Mapping[str, Any] | None = None) -> None:
        self._zones = None if zones is None else site.zones(zones)
        self.site_mean, self.size = site.site_mean, site.size
        self.threshold, self.measure = site.threshold, site.measure
        self._bound, self._curve, self._names = site.upper_bound(), site.curve(), site.quantities()

    def upper_bound(self, quantity: Literal["site_mean"]) -> float:
        return self._bound

    def curve(self, thresholds: None) -> pd.DataFrame:
        return self._curve

    def zones(self, zones: Mapping[str, Any]) -> pd.DataFrame | None:
        return self._zones

    def quantities(self) -> dict[str, tuple[str, str]]:
        return self._names
