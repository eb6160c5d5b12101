"""What a report says of a scan: what it is, whether it helped, and how far to trust it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.report.wording import coordinate, count, number, percent, span

if TYPE_CHECKING:
    import pandas as pd

    from krigbook import Grid
    from krigbook.scans import Link, ScanFit

WELL_COVERED = 0.9
"""A conclusion says how much of the ground a scan covers if that is less than this share."""


def covered(link: Link, grid: Grid, samples: int) -> float:
    """The share of the site on which a reading would have touched a hot spot."""
    from krigbook.scans.unseen import cover

    return round(float(np.average(cover(link.readings, grid, samples), weights=grid.weights)), 6)


def facts(link: Link, grid: Grid, samples: int) -> list[tuple[str, str]]:
    scan, merged = link.readings.scan, link.readings.merged
    about, ends = scan.about, (scan.values.min(), scan.values.max())
    readings = f"{count(len(scan), 'reading')} of {about.name}, from {span(*ends, about.unit)}"
    if len(merged) < len(scan):
        readings += f"; averaged within {count(len(merged), 'cell')}"
    errors = "not stated, so it is estimated from the readings' own roughness"
    if scan.error_sd is not None:
        errors = f"typically {number(float(np.median(scan.error_sd)), about.unit, 2)} a reading"
    share = covered(link, grid, samples)
    gaps = "; in the gaps the scan is kriged, with its doubt"
    return [
        ("File", about.source),
        ("Readings", readings),
        ("Counting error", errors),
        ("Ground covered", percent(share) + gaps * (share < 1)),
    ]


def finding(scanned: ScanFit) -> str:
    """One or two sentences on whether the scan is used."""
    from krigbook.scans.link import LEAST_LINKED

    name = scanned.survey.about.name
    if scanned.use == "too few":
        return (
            f"The scan is not used for {name}: fewer than {LEAST_LINKED} results were measured on "
            "scanned ground, which is too few to learn a link."
        )
    if scanned.slopes is None:
        return (
            f"The scan tells nothing about {name}, and is not used: the results do not clearly "
            "rise with its readings."
        )
    return f"The scan explains {percent(scanned.explained)} of the variation of {name}."


def link_words(scanned: ScanFit) -> str:
    """The finding, with the link's slope and its doubt."""
    if scanned.slopes is None:
        return f"{finding(scanned)} The samples alone are kriged, as they would be without a scan."
    low, median, high = np.quantile(scanned.slopes, [0.05, 0.5, 0.95])
    return (
        f"{finding(scanned)} The slope against the logarithm of the net reading is {median:.2f} "
        f"(90 % interval {low:.2f} to {high:.2f})."
    )


def background_words(link: Link) -> str:
    unit, (median, low, high) = link.readings.scan.about.unit, link.background
    doubt = f" (90 % interval {span(low, high)})" if low < high else ""
    return (
        f"The samples put the scan's background at about {number(median, unit)}{doubt}. A slope of "
        "1 between logarithms means that results are proportional to the net reading. Where "
        "the scan covers the ground, the allowance for unseen hot spots shrinks to the share of "
        "the variation that the scan does not explain."
    )


def extrapolation(scanned: ScanFit, grid: Grid) -> str:
    """A doubt if the scan reads far higher on the grid than at any sample; else nothing."""
    from krigbook.scans.unseen import on_grid

    link, readings = scanned.link, scanned.link.readings
    rows = on_grid(readings, np.arange(len(readings.merged)), grid)
    if not scanned.used or not len(rows):
        return ""
    top, sampled = readings.merged.values[rows].max(), link.reading(scanned.survey.coords).max()
    if top - link.best.background <= 2.5 * (sampled - link.best.background):
        return ""
    unit = readings.scan.about.unit
    return (
        f"The scan reads up to {number(top, unit)}, and at the samples only up to "
        f"{number(sampled, unit)}, so its link to {scanned.survey.about.name} is extrapolated. A "
        "sample on the highest reading would test it."
    )


def peak_words(peaks: pd.DataFrame, link: Link) -> str:
    """Where the scan stands out with no sample to account for it."""
    scan = link.readings.scan
    extent = float(np.ptp(scan.coords, axis=0).max())
    places = [
        f"{number(reading, scan.about.unit)} at x = {coordinate(x, extent)}, "
        f"y = {coordinate(y, extent)}"
        for x, y, reading in peaks.head(3).to_numpy()
    ]
    places += [f"{len(peaks) - 3} more"] * (len(peaks) > 3)
    opening = f"The scan has {count(len(peaks), 'peak')} that no sample accounts for"
    return f"{opening}: {'; '.join(places)}."


def unsampled_peaks(scanned: ScanFit, grid: Grid) -> str:
    """A doubt if the scan has such peaks on the grid; else nothing."""
    if not len(peaks := scanned.peaks(grid)):
        return ""
    return f"{peak_words(peaks, scanned.link)} The map may be too low there. Sample each peak."


def summary(scanned: ScanFit) -> dict[str, Any]:
    """The link's figures for ``summary.json``."""
    from krigbook.decisions.assessment import estimate

    if scanned.slopes is None:
        return {"used": False, "why_not": scanned.use}
    background = dict(zip(("median", "low", "high"), scanned.link.background, strict=True))
    figures = {"explained": scanned.explained, "slope": estimate(scanned.slopes)}
    return {"used": True, **figures, "background": background}
