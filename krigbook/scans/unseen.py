"""What a scan says about hot spots: where none can hide, and which ones no sample has visited."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from krigbook.core.arguments import Array
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey
from krigbook.scans.readings import Readings

if TYPE_CHECKING:
    import pandas as pd


def spot_radius(size: float, samples: int) -> float:
    """That of a round hot spot as large as the ground that one sample stands for."""
    return float(np.sqrt(size / (np.pi * samples)))


def cover(readings: Readings, grid: Grid, samples: int) -> Array:
    """For each cell, from 0 to 1: how surely a reading would touch a hot spot that lies there.

    It is 1 within a third of `spot_radius` from a reading, and 0 beyond the whole radius.
    """
    gaps = KDTree(readings.scan.coords).query(grid.points)[0]
    return np.clip(1.5 * (1 - gaps / spot_radius(grid.size, samples)), 0, 1)


def read_around(readings: Readings, grid: Grid, places: Array, reach: float) -> Array:
    """Whether the scan has no gap in the square of side `reach` that each place stands for.

    A gap is ground of the grid that is more than a quarter of that side from any reading.
    """
    unread = KDTree(readings.scan.coords).query(grid.points)[0] > reach / 4
    return KDTree(grid.points[unread]).query(places, p=np.inf)[0] > reach / 2


def site_span(draws: Array, samples: int) -> float:
    """What `hot_spots.span_of` would give for samples at random, and none chosen for being high."""
    ends = np.quantile(draws[:50], [1 / (samples + 1), max(1 - 4 / (samples + 1), 0.75)])
    return float(ends[1] - ends[0])


def scatter(values: Array) -> float:
    """A standard deviation that a few high values do not move."""
    median, upper = np.quantile(values, [0.5, 0.84])
    return float(upper - median or values.std())


def at_samples(readings: Readings, places: Array) -> Array:
    """The nearest merged reading of each sample, or the scan's median if none is near."""
    gaps, nearest = readings.tree.query(places)
    values = readings.merged.values
    return np.where(gaps <= 2 * readings.spacing, values[nearest], np.median(values))


def unvisited_peaks(readings: Readings, survey: Survey, reach: float) -> Array:
    """The merged readings that stand out, with no sample within `reach` on half as high a one.

    To stand out is to lie far above the highest that the scan's own scatter would give. High
    ground that is widespread inflates that scatter, so it is also enough to lie as far above the
    highest reading at a sample, by the scatter of the readings up to that one.
    """
    values = readings.merged.values
    scores, errors = readings.scores(values), np.sqrt(readings.errors)
    sds = np.sqrt(2 * np.log(len(values))) + 1.5
    read, level = at_samples(readings, survey.coords), np.median(values)
    sampled = scores[values <= read.max()]
    usual = np.minimum(
        np.median(scores) + sds * np.maximum(scatter(scores), errors),
        sampled.max() + sds * np.maximum(scatter(sampled), errors),
    )
    peaks = np.flatnonzero(scores > usual)
    high = read - level >= (values[peaks, None] - level) / 2
    gaps = np.linalg.norm(readings.merged.coords[peaks, None] - survey.coords, axis=2)
    peaks = peaks[~(high & (gaps <= reach)).any(axis=1)]
    return peaks[np.argsort(-values[peaks], kind="stable")]


def level_at_peaks(readings: Readings, peaks: Array, survey: Survey, grid: Grid) -> Array:
    """For each cell, the least that is there if its peak is of this analyte; -inf off the peaks.

    Were the scan more sensitive than the ratio of its scatter at the samples to that of their
    results, it would vary more among them than it does.
    """
    gaps, nearest = readings.tree.query(grid.points)
    on_peak = np.isin(nearest, peaks) & (gaps <= max(readings.spacing, *grid.cell_size))
    values, read = readings.merged.values, at_samples(readings, survey.coords)
    middle = survey.values.mean()
    per_reading = max(survey.values.std(), 0.3 * abs(middle)) / (read.std() or scatter(values) or 1)
    return np.where(on_peak, middle + (values[nearest] - read.mean()) * per_reading, -np.inf)


def on_grid(readings: Readings, rows: Array, grid: Grid) -> Array:
    """Those of the merged readings that lie on the grid's ground."""
    points = readings.merged.coords[rows]
    if grid.region is not None:
        return rows[shapely.intersects_xy(grid.region, *points.T)]
    return rows[KDTree(grid.points).query(points)[0] <= np.linalg.norm(grid.cell_size) / 2]


def tops(readings: Readings, rows: Array) -> pd.DataFrame:
    """The first of each group of adjoining readings, with the columns `x`, `y` and `reading`."""
    import pandas as pd

    points = readings.merged.coords[rows]
    if len(rows):
        tree = KDTree(points)
        adjoining = tree.sparse_distance_matrix(tree, 2 * readings.spacing)
        groups = connected_components(adjoining, directed=False)[1]
        first = np.sort(np.unique(groups, return_index=True)[1])
        rows, points = rows[first], points[first]
    table = {"x": points[:, 0], "y": points[:, 1], "reading": readings.merged.values[rows]}
    return pd.DataFrame(table, pd.RangeIndex(1, len(rows) + 1, name="peak"))
