"""Bringing targets and outlines into the coordinates of a survey."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError
from krigbook.core.survey import Survey
from krigbook.io.geometry.coordinates import LOCAL, Positions, fit_degrees, stretched, unit_ratio
from krigbook.io.geometry.distortion import WEB_MERCATOR, distortion, is_web_mercator, lies_in_area
from krigbook.io.geometry.projection import WGS84, as_crs, length_unit, moved, project, transform
from krigbook.io.messages import Log, option, quote

Floats = NDArray[np.float64]


def align(positions: Positions, survey: Survey | None, name: str, log: Log) -> Floats:
    """The points in the survey's system and unit; with no survey, degrees are projected."""
    points, source = positions.points, positions.crs
    target = survey.about.crs if survey else ""
    if survey is None and source and not positions.geographic and is_web_mercator(as_crs(source)):
        return project(transform(points, source, WGS84), WGS84, log)[0]
    if source and not (target or positions.geographic) and lies_in_area(points, source):
        stretch = distortion(points, source)
        if stretch and stretch.matters and (survey is None or near(points, survey)):
            log.doubt(stretched(quote(as_crs(source).name), stretch))
    if survey is None:
        return project(points, source, log)[0] if positions.geographic else points
    if positions.claimed_unit and not source:
        positions = _believed(positions, survey, log)
    if target and not source and not near(points, survey):
        # A file of x and y, beside a survey that was projected as it was read.
        degrees = [(WGS84, "longitude and latitude")] if fit_degrees(points) else []
        for guess, words in [*degrees, (WEB_MERCATOR, "Web Mercator")]:
            if near(moved(points, guess, target), survey):
                log.doubt(f"Its coordinates were read as {words}, which fit the site.")
                return transform(points, guess, target)
    if source and target:
        if positions.geographic or source != target:
            return transform(points, source, target)
    elif positions.geographic and not near(points, survey):
        raise InputError(
            f"{name} is in longitude and latitude, or else misses the samples, whose coordinate "
            f"system is not known. Name the samples' system with {option('crs')}, or give both "
            "in the same coordinates."
        )
    elif positions.geographic:
        return points
    unit = survey.about.coord_unit or ("m" if positions.claimed_unit else "")
    ratio = length_ratio(positions.unit, source, unit, target)
    if ratio != 1:
        log.doubt(f"Its lengths were converted from {positions.unit} to {unit}.")
    return points * ratio


def length_ratio(own: str, source: str, unit: str, target: str) -> float:
    """What turns lengths in `own` into `unit`. The system of either says which foot is meant."""

    def defined(unit: str, code: str) -> float | None:
        if not (code and code != LOCAL and as_crs(code).is_projected):
            return None
        label, metres = length_unit(as_crs(code))
        return metres if label == unit else None

    if (metres := defined(own, source)) and not defined(unit, target):
        return 1 / unit_ratio(unit, own, metres)
    return unit_ratio(own, unit, defined(unit, target))


def doubt_unstated_unit(own: str, survey: Survey, log: Log) -> None:
    """Samples that state no unit pass for metres, which a file in another unit puts in doubt."""
    if not survey.about.coord_unit and unit_ratio(own, "m") != 1:
        log.doubt(
            f"Its lengths are in {own}, and were not converted, since the samples state no unit. "
            f'Head their coordinates "x ({own})" and "y ({own})", or with their true unit: tonnes '
            "and area factors would otherwise take them for metres."
        )


def _believed(positions: Positions, survey: Survey, log: Log) -> Positions:
    """A drawing with the unit that it claims, if that fits the samples better than theirs does."""
    claimed, unit = positions.claimed_unit, survey.about.coord_unit or "m"
    points, ratio = positions.points, unit_ratio(claimed, unit)
    # Drawings say "feet" of either kind.
    if abs(ratio - 1) < 1e-5 or not near(points * ratio, survey):
        return positions
    size, span = np.ptp(points, axis=0).max(), np.ptp(survey.coords[:, :2], axis=0).max()
    # An outline is seldom smaller than the ground that its samples cover, or 100 times as long.
    misfits = size > span * min(0.8 / ratio, 100) if ratio < 1 else size < span / 2
    if misfits or not near(points, survey):
        return replace(positions, unit=claimed)
    if 0.1 < ratio < 10:
        log.doubt(f"The drawing claims to be in {claimed}, but was read in the samples' unit.")
    return positions


def near(points: Floats, survey: Survey) -> bool:
    """Whether the points' bounding box meets the samples', widened by its own size."""
    plan, samples = points[:, :2], survey.coords[:, :2]
    margin = np.ptp(samples, axis=0).max()
    low, high = samples.min(axis=0) - margin, samples.max(axis=0) + margin
    return bool(((plan.min(axis=0) <= high) & (plan.max(axis=0) >= low)).all())
