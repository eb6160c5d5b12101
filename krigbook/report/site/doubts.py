"""What a careful reader would hold against a report that its validation cannot see.

Each function gives a warning's sentences, or nothing.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

import krigbook as kb
from krigbook.core.advice import option
from krigbook.core.arguments import Array
from krigbook.report.site import evidence
from krigbook.report.wording import count, exact, listed, number, odds, percent, result, with_unit

FEWEST_SAMPLES = 10
_FEWEST_CELLS = 30
_PROBED_CELLS = 5_000
_MOST_NAMED = 3
_MOST_UNSURVEYED = 0.2
_UNIT_SLIP = 100


def few_samples(survey: kb.Survey) -> str:
    if len(survey) >= FEWEST_SAMPLES:
        return ""
    return (
        f"There are only {len(survey)} samples, so the results rest more on the model's "
        "assumptions than on the data. Take more before deciding."
    )


def few_cells(grid: kb.Grid) -> str:
    if len(grid) >= _FEWEST_CELLS:
        return ""
    return (
        f"The grid has only {count(len(grid), 'cell')}, and each is judged by its centre, so the "
        "site mean, areas and totals are rough. Use smaller cells."
    )


def on_a_line(survey: kb.Survey) -> str:
    if survey.dimensions != 2:
        return ""
    along, across = np.linalg.svd(survey.coords - survey.coords.mean(0), compute_uv=False)
    if across >= 1e-3 * along:
        return ""
    return (
        "The samples lie on a line, so they say nothing of the ground beside it, and areas and "
        f"totals mean little. For a transect, give the distance along the line as {option('x')}, "
        f"with {option('y', 'none')}."
    )


def ground_left_out(survey: kb.Survey, grid: kb.Grid) -> str:
    """A site without an outline keeps near the samples, and so may be strips or islands."""
    if survey.dimensions == 1:
        return ""
    hull = shapely.convex_hull(shapely.multipoints(survey.coords[:, :2]))
    shapely.prepare(hull)
    spanned = shapely.intersects_xy(hull, grid.axes[0][:, None], grid.axes[1])
    mapped = grid.mask.reshape(*spanned.shape, -1)[spanned].any(axis=1)
    if mapped.sum() >= 0.75 * len(mapped):
        return ""
    return (
        f"The site was taken to be the ground near the samples, which is only "
        f"{percent(mapped.mean())} of the area that they span. The gaps between them are in no "
        f"map, area or total. To include them, give the site's edge with {option('outline')}."
    )


def untested_gaps(survey: kb.Survey, grid: kb.Grid) -> str:
    """Along tracks, in clusters or among replicates, a sample left out has a near twin.

    For samples placed at random the two distances compared here are about equal.
    """
    tree = KDTree(survey.coords)
    tested = np.median(tree.query(survey.coords, k=[2])[0])
    mapped = np.median(tree.query(grid.points[:: len(grid) // _PROBED_CELLS + 1])[0])
    if mapped <= 3 * tested:
        return ""
    unit = survey.about.coord_unit
    twin = f"{number(tested, unit, 2)} away" if tested else "at the same place"
    layers = (
        " If the samples at one place are from different depths, the areas are those of a typical "
        "depth, and smaller than the area under which some depth exceeds."
    ) * bool(survey.dimensions == 2 and not tested)
    return (
        f"Validation says little about the gaps between the samples. A sample that is left out "
        f"typically has another {twin}, while a typical cell is {number(mapped, unit, 2)} from the "
        "nearest one. The map is less accurate than the scores suggest: test it on new samples in "
        f"the gaps.{layers}"
    )


def unsurveyed(survey: kb.Survey, grid: kb.Grid) -> str:
    """Much of the site lies outside the samples' hull, by more than their spacing."""
    if survey.dimensions == 1:
        return ""
    places = np.unique(survey.coords[:, :2], axis=0)
    hull = shapely.convex_hull(shapely.multipoints(places))
    if not hull.area:
        return ""
    reached = hull.buffer(1.5 * np.sqrt(hull.area / len(places)))
    shapely.prepare(reached)
    beyond = ~shapely.intersects_xy(reached, grid.points[:, 0], grid.points[:, 1])
    if (share := float(np.average(beyond, weights=grid.weights))) < _MOST_UNSURVEYED:
        return ""
    return (
        f"Of the site, {percent(share)} lies well beyond the outermost samples. Its figures and "
        "classes assume that it is like the sampled ground, which nothing has tested."
    )


def short_grid(grid: kb.Grid) -> str:
    """Cells that the user gave, and that fill only part of the outline."""
    if grid.outline is None or grid.region is None:
        return ""
    cover = grid.plan.area(grid.plan.shares(grid.region)) / grid.region.area
    if cover >= 0.95:
        return ""
    return (
        f"The cells of the grid make up only {percent(cover)} of the outline, and every figure is "
        "for those cells alone."
    )


def empty_zones(survey: kb.Survey, zones: Mapping[str, Any]) -> str:
    counts = evidence.samples_by_zone(survey, zones)
    if not (empty := [f"“{name}”" for name, n in counts.items() if not n]):
        return ""
    return (
        f"No sample lies in the zone{'s' * (len(empty) > 1)} {_first(empty)}. The figures there "
        "come from samples of other ground, and cannot show that it is clean."
    )


def far_threshold(survey: kb.Survey, level: float) -> str:
    """A threshold in another unit than the results is mostly out by a factor of 1,000."""
    values, unit = survey.values, survey.about.unit
    if 0 < _UNIT_SLIP * values.max() < level and values.min() >= 0:
        side = f"over {_UNIT_SLIP} times the highest result"
    elif 0 < _UNIT_SLIP * level < values.min():
        side = f"under a {_UNIT_SLIP}th of the lowest result"
    else:
        return ""
    return (
        f"The threshold of {exact(level, unit)} is {side}. Check that it is in the results' unit."
    )


def open_results(survey: kb.Survey, level: float) -> str:
    """A detection limit above the threshold, or a ">" result below it."""
    if not (rows := evidence.undecided(survey, level)).any():
        return ""
    return (
        f"The laboratory left open whether {count(int(rows.sum()), 'sample')} of {len(survey):,} "
        f"exceeded {exact(level, survey.about.unit)}: {_results(survey, rows)}. The classes there "
        "rest on the model, and not on a measurement."
    )


def exceedances_off_site(survey: kb.Survey, grid: kb.Grid, level: float) -> str:
    if not (
        rows := evidence.exceeding(survey, level) & (evidence.cells_of(survey, grid) < 0)
    ).any():
        return ""
    return (
        f"There is contamination outside the mapped site: {_results(survey, rows)}. That ground "
        "is in no map, area or total."
    )


def exceedances_called_clean(survey: kb.Survey, classes: kb.decisions.Classes) -> str:
    """A cell is judged by a new sample at its centre, so one high result may not sway it."""
    cells = evidence.cells_of(survey, classes.grid)
    clean = (cells >= 0) & (classes.codes[cells] == 0)
    if not (rows := clean & evidence.exceeding(survey, classes.threshold)).any():
        return ""
    return (
        f"Ground that is classed as clean holds {count(int(rows.sum()), 'result')} above the "
        f"threshold: {_results(survey, rows)}. Do not release that ground on the map's word."
    )


def _results(survey: kb.Survey, chosen: Array) -> str:
    """The chosen samples with what they read, the highest first."""
    rows, unit = np.flatnonzero(chosen), survey.about.unit
    return _first(
        [
            f"{with_unit(result(survey.lower[row], survey.upper[row]), unit)} at "
            f"{_sample(survey, row)}"
            for row in rows[np.argsort(-survey.values[rows], kind="stable")]
        ]
    )


def _first(items: list[str]) -> str:
    rest = len(items) - _MOST_NAMED
    return listed(items[:_MOST_NAMED] + [f"{rest:,} more"] * (rest > 0))


def outliers(validation: kb.Validation) -> str:
    """Misses that chance gives once in a hundred surveys, and that dwarf the usual values."""
    survey, worst = validation.survey, validation.worst(2 * _MOST_NAMED)
    low, high = np.quantile(survey.values, [0.1, 0.9], method="lower")
    worst = worst[
        survey.measured[worst.index]
        & (worst["surprise"] < 0.01 / len(survey))
        & ((worst["value"] - worst["q50"]).abs() > 5 * (high - low))
    ].head(_MOST_NAMED)
    if worst.empty:
        return ""
    misses = [
        f"{_sample(survey, row)} reads {exact(value, survey.about.unit)} where the others predict "
        f"{number(median)} (a chance of {odds(surprise)})"
        for row, value, median, surprise in worst[["value", "q50", "surprise"]].itertuples()
    ]
    return (
        f"The model cannot account for every sample: {listed(misses)}. Correct any mistake and run "
        "again. A real hot spot needs a survey of its own, since one sample does not show how "
        "far it reaches."
    )


def _sample(survey: kb.Survey, row: int) -> str:
    if survey.labels is not None:
        return f"sample {survey.labels[row]}"
    if survey.lines is not None:
        return f"line {survey.lines[row]}"
    return f"row {row} (counting from 0)"


def zeros(survey: kb.Survey, lowest: float) -> str:
    """Zeros under a model with no transform. `lowest` is the least predicted 5 % quantile."""
    exactly = int((survey.measured & (survey.values == 0)).sum())
    if not exactly or survey.values.min() < 0 or lowest >= 0:
        return ""
    return (
        f"No result is negative, yet some predicted intervals reach down to "
        f"{number(lowest, survey.about.unit)}: the model has no transform, and takes the "
        f"{count(exactly, 'result')} of exactly zero as measured. If a zero means not detected, "
        "write its limit in the cell, as in <0.5."
    )
