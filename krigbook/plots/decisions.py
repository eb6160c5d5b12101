"""Figures for `kb.decisions`: totals, curves, classes, blocks and proposed samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np
from scipy.spatial import KDTree

from krigbook.core.errors import InputError, listing
from krigbook.decisions.classes import NAMES
from krigbook.plots import style
from krigbook.plots.maps import cell_map
from krigbook.plots.style import panels, styled

if TYPE_CHECKING:
    from krigbook.core.grid import Grid
    from krigbook.decisions import Assessment, Blocks, Classes, Proposal
    from krigbook.decisions.measure import Measure

__all__ = [
    "area_curve",
    "block_map",
    "class_map",
    "decision_histogram",
    "proposal_map",
    "zone_intervals",
]

_CLASS_COLOURS = [style.SKY, style.LIGHT_GREY, style.RED]


def _label(words: str, unit: str) -> str:
    return f"{words} ({unit})" if unit else words


def _in_round_units(largest: float, unit: str) -> tuple[float, str]:
    """A divisor that keeps tick labels short, and the unit that goes with it."""
    for divisor, word in ((1e12, "10¹²"), (1e9, "10⁹"), (1e6, "million"), (1e3, "thousand")):
        if abs(largest) >= max(divisor, 1e5):
            return divisor, f"{word} {unit}".strip()
    return 1.0, unit


def _upright(x: float, top: float, label: str, **look: Any) -> hv.Curve:
    return styled(hv.Curve(([x, x], [0, top]), "x", "y", label=label), line_width=1.6, **look)


def decision_histogram(
    assessment: Assessment, quantity: str = "site_mean", *, truth: float | None = None
) -> hv.Overlay:
    """The draws of "site_mean", "total", "area_above" or "share_above", with their upper bound.

    `truth` marks a known value. Draws far out in a tail are left off, and the legend says so.
    """
    bound, draws = assessment.upper_bound(quantity), getattr(assessment, quantity)
    low, median = np.quantile(draws, [0.05, 0.5])
    shown = draws[(draws <= bound + 2 * (bound - median)) & (draws >= low - 2 * (median - low))]
    words, unit = assessment.quantities()[quantity]
    divisor, unit = _in_round_units(np.abs(shown).max(), unit)
    counts, edges = np.histogram(shown / divisor, 30)
    name = (
        "draws" if len(shown) == len(draws) else f"draws ({len(draws) - len(shown)} off the axis)"
    )
    bars = hv.Histogram((edges, counts), kdims="x", vdims="y", label=name)
    top = 1.05 * counts.max()
    layers = [
        styled(bars, color=style.SKY, line_color="white"),
        _upright(median / divisor, top, "median", color=style.BLUE),
        _upright(bound / divisor, top, "95 % upper bound", color=style.RED, line_dash="dashed"),
    ]
    if truth is not None:
        layers.append(_upright(truth / divisor, top, "truth", color=style.TRUTH))
    return styled(hv.Overlay(layers), xlabel=_label(words, unit), ylabel="draws", legend="bottom")


def area_curve(
    assessment: Assessment, thresholds: Any = None, *, log: bool | None = None
) -> hv.Overlay:
    """The area above a threshold against that threshold, with its 90 % band."""
    table, measure = assessment.curve(thresholds).sort_values("threshold"), assessment.measure
    divisor, unit = _in_round_units(assessment.size, measure.unit)
    x, (median, low, high) = table["threshold"], table[["median", "low", "high"]].T.values / divisor
    band = hv.Area((x, low, high), "x", ["y", "high"], label="90 % interval")
    layers = [
        styled(band, color=style.SKY, alpha=0.4, line_color=None),
        styled(hv.Curve((x, median), "x", "y", label="median"), color=style.BLUE),
    ]
    top = assessment.size / divisor
    if assessment.threshold is not None:
        look = {"color": style.THRESHOLD, "line_dash": "dashed"}
        layers.append(_upright(assessment.threshold, top, "threshold", **look))
    return styled(
        hv.Overlay(layers),
        xlabel=_label("threshold", measure.about.unit),
        ylabel=_label(f"{measure.word} above the threshold", unit),
        ylim=(0, 1.02 * top),
        logx=style.is_skewed(x) if log is None else log,
        legend="top_right",
    )


def zone_intervals(assessment: Assessment, zones: Mapping[str, Any]) -> hv.Overlay:
    """Each zone's mean with its 90 % interval, beside the threshold."""
    table = assessment.zones(zones)
    rows = np.arange(len(table), 0, -1)
    bars = hv.Segments((table["mean_low"], rows, table["mean_high"], rows), label="90 % interval")
    dots = hv.Scatter((table["mean"], rows), "x", "y", label="median")
    layers = [styled(bars, color=style.SKY, line_width=4), styled(dots, color=style.BLUE, size=8)]
    if assessment.threshold is not None:
        look = {"color": style.THRESHOLD, "line_dash": "dashed"}
        layers.append(_upright(assessment.threshold, len(rows) + 1, "threshold", **look))
    return styled(
        hv.Overlay(layers),
        frame=(460, 50 + 28 * len(rows)),
        xlabel=f"zone mean of {assessment.measure.about.label}",
        ylabel="",
        yticks=[(int(row), str(name)) for row, name in zip(rows, table.index, strict=True)],
        ylim=(0.4, len(rows) + 0.6),
        padding=(0.06, 0),
        legend="right",
    )


def _map(grid: Grid, values: Any, measure: Measure, **options: Any) -> Any:
    about = measure.about
    array = grid.to_array(values).assign_attrs(name=about.name, coord_unit=about.coord_unit)
    return cell_map(array, **({"outline": grid.outline} | options))


def class_map(classes: Classes, **options: Any) -> Any:
    """The clean, uncertain and contaminated cells. Keywords are those of `cell_map`."""
    ticks = list(enumerate(NAMES))
    title = f"Classes against {classes.measure.threshold(classes.threshold)}"
    look = {"label": "", "cmap": _CLASS_COLOURS, "clim": (-0.5, 2.5), "log": False, "title": title}
    figure = _map(classes.grid, classes.codes, classes.measure, **(look | options))
    if classes.grid.dimensions == 1:
        return styled(figure, yticks=ticks, frame=(560, 120))
    return figure.map(lambda image: styled(image, cticks=ticks, cbar_ticks=ticks), hv.Image)


def block_map(blocks: Blocks, column: str | None = None, **options: Any) -> Any:
    """A column of `blocks.table`; by default, the probability that a block's mean is too high.

    Keywords are those of `cell_map`.
    """
    measure = blocks.measure
    column = column or ("mean" if blocks.threshold is None else "p_mean_above")
    if column not in blocks.table:
        raise InputError(f"There is no column {column!r}. Choose from {listing(blocks.table, 20)}.")
    units = {"mean": measure.about.unit, "total": measure.total_unit}
    unit = units.get(column.split("_")[0], measure.unit)
    look: dict[str, Any] = {"label": _label(column.replace("_", " "), unit), "title": "By block"}
    if column == "p_mean_above" and blocks.threshold is not None:
        look = {"label": "probability", "cmap": style.PROBABILITY_CMAP, "clim": (0, 1)}
        look["title"] = f"Block mean above {measure.threshold(blocks.threshold)}"
    values = blocks.table[column].to_numpy()[blocks.number]
    return _map(blocks.grid, values, measure, **(look | options))


def proposal_map(proposal: Proposal, **options: Any) -> Any:
    """The proposed samples, numbered, over the gain from one sample at the nearest candidate.

    In 3-D there is a slice for each layer with a proposed sample. Keywords are those of `cell_map`.
    """
    grid, points = proposal.grid, proposal.points
    tree = KDTree(proposal.candidates / grid.cell_size)
    gains = 100 * proposal.first_gains[tree.query(grid.points / grid.cell_size)[1]]
    look = {"label": "gain from one sample (%)", "cmap": "Blues", "log": False}
    look |= {"title": f"To cut {proposal.subject}", "clim": (0, 1.25 * gains.max() or 1)}
    numbers = np.arange(1, len(points) + 1)

    def marked(rows: Any, **more: Any) -> Any:
        figure = _map(grid, gains, proposal.measure, **(look | options | more))
        xy = points[rows, :2]
        if grid.dimensions == 1:
            xy = np.column_stack([xy, np.interp(xy[:, 0], grid.points[:, 0], gains)])
        discs = hv.Points(xy, ["x", "y"])
        labels = hv.Labels((*xy.T, numbers[rows].astype(str)), ["x", "y"], "sample")
        return (
            figure
            * styled(discs, color=style.YELLOW, line_color=style.BLACK, size=17)
            * styled(labels, text_font_size=8, text_color=style.BLACK)
        )

    if grid.dimensions < 3:
        return marked(slice(None))
    layer = np.abs(points[:, 2:] - grid.axes[2]).argmin(axis=1)
    return panels([marked(layer == index, z=grid.axes[2][index]) for index in np.unique(layer)])
