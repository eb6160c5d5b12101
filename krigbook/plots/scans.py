"""A scan in plan, and its link to the laboratory's results."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np

from krigbook.core.arguments import Array, is_text
from krigbook.core.errors import holding_warnings
from krigbook.core.grid import Grid
from krigbook.plots import plan, style
from krigbook.plots.maps import cell_map
from krigbook.plots.style import styled
from krigbook.scans.link import COVARIATE

if TYPE_CHECKING:
    from krigbook.scans import Link, ScanFit

__all__ = ["scan_link", "scan_map"]


def scan_map(link: Link, grid: Grid, **options: Any) -> Any:
    """The nearest reading in each cell, blank in the gaps. Keywords are those of `cell_map`."""
    readings, about = link.readings, link.readings.scan.about
    gaps, nearest = readings.tree.query(grid.points)
    near = gaps <= max(0.75 * max(readings.spacing, *grid.cell_size), gaps.min())
    array = grid.to_array(np.where(near, readings.merged.values[nearest], np.nan))
    look = {"label": about.label, "title": "The scan", "outline": grid.outline}
    return cell_map(array.assign_attrs(coord_unit=about.coord_unit), **(look | options))


def _band(scanned: ScanFit, readings: Array) -> Array:
    """The 5 %, 50 % and 95 % points of a result at these readings, far from every sample."""
    survey = scanned.survey
    columns = {
        name: np.repeat(column[0] if is_text(column) else column.mean(), len(readings))
        for name, column in survey.covariates.items()
    }
    columns[COVARIATE] = scanned.link.best.log_net(readings)
    far = survey.coords.mean(axis=0) + 100 * np.ptp(survey.coords, axis=0).max()
    places = np.tile(far, (len(readings), 1))
    with holding_warnings():  # The band is there to show the extrapolation.
        return scanned.fit.predict(places, covariates=columns).quantile([0.05, 0.5, 0.95])


def scan_link(scanned: ScanFit, *, title: str = "") -> hv.Overlay:
    """Each result against the scan at its place, with the link and its 90 % band if it is used.

    The band runs over all the scan's readings, so it shows where the link is extrapolated.
    """
    survey, link = scanned.survey, scanned.link
    readings = link.net if scanned.used else link.readings
    read = readings.values(readings.at(survey.coords).keeping(1))
    every = link.readings.merged.values
    low, high = min(read.min(), np.quantile(every, 0.02)), max(read.max(), every.max())
    log = bool(low > 0 and survey.values.min() > 0 and scanned.used)
    layers = []
    if scanned.used and all(isinstance(term, str) for term in scanned.fit.model.trend):
        x = np.geomspace(low, high, 50) if log else np.linspace(low, high, 50)
        lower, median, upper = np.maximum(
            _band(scanned, x), survey.values.min() / 4 if log else -1e30
        )
        band = hv.Area((x, lower, upper), "x", ["y", "high"], label="90 % of results")
        layers.append(styled(band, color=style.SKY, alpha=0.35, line_color=None))
        layers.append(styled(hv.Curve((x, median), "x", "y", label="link"), color=style.BLUE))
    layers += plan.sample_layers(survey, np.column_stack([read, survey.values]), size=7)
    return styled(
        hv.Overlay(layers),
        frame=(310, 260),
        xlabel=f"scan: {link.readings.scan.about.label}",
        ylabel=survey.about.label,
        logx=log,
        logy=log,
        padding=0.06,
        title=title,
        legend="bottom",
    )
