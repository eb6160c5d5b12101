"""The answer in plain words, and what qualifies it."""

from __future__ import annotations

import math

import numpy as np

from krigbook.core.advice import without_advice
from krigbook.decisions import Assessment
from krigbook.kriging import prior_verdict
from krigbook.report import scan
from krigbook.report.blocks import Block, Bullets, Headlines, Paragraph, Section
from krigbook.report.site import evidence
from krigbook.report.site.bounds import mean_digits, usual_bounds
from krigbook.report.site.doubts import FEWEST_SAMPLES
from krigbook.report.site.sections import maps
from krigbook.report.site.study import Study
from krigbook.report.wording import (
    chance,
    coordinate,
    count,
    digits_for,
    exact,
    listed,
    number,
    percent,
    span,
    the,
)

_LEVELS = [0.5, 0.05, 0.95]
_NOT_SUMS = ", but cannot test the site mean or the total"


def conclusion(study: Study, warnings: list[str]) -> Section:
    verdict, doubt, answer = study.validation.verdict, _doubt(study), _answer(study)
    clash = _clash(study)
    lead, *rest = [*clash, *doubt, *answer, *study.cautions]
    sums = study.assessment is not None
    where = " among the samples" * bool(study.unsurveyed)
    support = [] if doubt else [f"Validation supports the map{where}{_NOT_SUMS * sums}. {verdict}"]
    if study.untested_gaps:
        support = [study.untested_gaps]
    elif support and (measured := int(study.survey.measured.sum())) < FEWEST_SAMPLES:
        support = [f"With {count(measured, 'measured value')}, validation proves little. {verdict}"]
    if study.sensitivity is not None:
        said = study.sensitivity.attrs
        others = count(len(study.sensitivity) - 1, "other prior")
        survives = f"The map is much the same under {others}."
        if "flipped" in study.sensitivity:
            flipped = study.sensitivity["flipped"].max()
            part = f"At most {prior_verdict.percent(flipped)} of the site"
            part = part if flipped else "None of the places compared"
            survives += f" {part} changes side of the threshold."
        support.append(survives if said["survives"] else said["verdict"])
    if sums and study.outline is None and not study.grid_was_given:
        support.append("No outline was given, so the site is the ground around the samples.")
    if study.scanned is not None:
        support += filter(None, [scan.finding(study.scanned), _scan_gaps(study), study.scan_peaks])
    if study.neighbours:
        support.append(
            f"The model uses nearest neighbours: each prediction rests on {study.neighbours} "
            "samples near it."
        )
    if study.counted < len(study.survey):
        support.append(
            f"The pattern of variation was learnt from only {study.counted:,} of the "
            f"{len(study.survey):,} samples; the predictions use them all."
        )
    if chosen := study.settings.reading.get("where"):
        which = (f"“{column}” is “{cell}”" for column, cell in chosen.items())
        support.append(f"Only the rows in which {listed(which)} were used.")
    if study.account is not None and (rows := sum(len(g.lines) for g in study.account.left_out)):
        support.append(f"{count(rows, 'row')} of the file could not be used.")
    if unmeasured := int(study.survey.censored.sum()):
        support.append(
            f"The model takes in {count(unmeasured, 'non-detect')}, each as an unknown value below "
            "its limit."
        )
    if unbounded := int(np.isposinf(study.survey.upper).sum()):
        support.append(
            f"Nothing measured caps the {count(unbounded, 'result')} given as “>”, so the true "
            "values, and any mean or total, may be far higher than the model takes them to be."
        )
    if zeros := study.zeros_below_limit:
        support.append(f"Zeros ({zeros:,}) count as below the smallest positive result.")
    if warnings:
        support.append(f"Read {the(len(warnings), 'warning')} under “Warnings and limits”.")
    blocks: list[Block] = [
        Paragraph(" ".join(rest), lead, alert=bool(doubt or clash or study.cautions)),
        Headlines(_headlines(study)),
    ]
    if study.assessment is not None:
        blocks.append(Paragraph(_bounds(study, study.assessment)))
    if support:
        blocks.append(Paragraph(" ".join(support)))
    return Section("Conclusion", [*blocks, *maps.overview(study)])


def _scan_gaps(study: Study) -> str:
    assert study.scanned is not None
    assert study.grid is not None
    covered = scan.covered(study.scanned.link, study.grid, len(study.survey))
    return f"It covers only {percent(covered)} of the site." * (covered < scan.WELL_COVERED)


def _bounds(study: Study, site: Assessment) -> str:
    """What the upper bound of the site mean is made of, and the usual ones beside it."""
    digits = mean_digits(site)
    bound, allowance = site.upper_bound(), site.allowance()
    text = (
        f"The upper bound of {number(bound, study.unit, digits)} makes no allowance for hot spots "
        "that no sample touched. On real sites such a bound is too low far more often than 1 time "
        "in 20."
    )
    if site.hot_spots is not None:
        text = (
            f"Of the upper bound of {number(bound, study.unit, digits)}, about "
            f"{number(allowance, study.unit, 2)} is an allowance for hot spots that no sample "
            "touched. More samples, spread evenly, would lower it."
        )
    if usual := usual_bounds(study.survey):
        ends = (f"{number(x, study.unit, digits)} by {name}" for name, x in usual.items())
        text += f" The usual 95 % bounds, which ignore where the samples lie, are {listed(ends)}."
    return text


def _clash(study: Study) -> list[str]:
    if not study.conflicts:
        return []
    advice = "The figures that follow are a blend of both. Find out which is wrong before use."
    return ["The prior conflicts with the data.", *study.conflicts, advice]


def _doubt(study: Study) -> list[str]:
    """What must be said before any number."""
    verdict = study.validation.verdict
    faults = ["Validation failed"] * (not verdict.passed)
    faults += ["the data show no spatial structure"] * (not verdict.has_structure)
    outliers = [study.outliers] if study.outliers else []
    if not faults:
        return ["Check the data first.", *outliers] if outliers else []
    lead = ", and ".join(faults)
    advice = "Treat the figures that follow with caution."
    if not verdict.has_structure:
        advice = "The maps say little more than the site mean does, and cannot locate hot spots."
    if outliers:  # They sway the verdict, which would otherwise pass for a fact about the site.
        advice = "That may be the work of a few values alone."
    return [f"{lead[0].upper()}{lead[1:]}.", str(verdict), advice, *outliers]


def _answer(study: Study) -> list[str]:
    site, about = study.assessment, study.survey.about
    if site is None:
        assert study.points is not None
        medians = study.points["q50"]
        return [
            f"At the {count(len(medians), 'point')} of predictions.csv, the median of {about.name} "
            f"runs from {span(medians.min(), medians.max(), study.unit)}."
        ]
    mean, low, high = np.quantile(site.site_mean, _LEVELS)
    digits = mean_digits(site)
    sentences = [
        f"The mean of {about.name} over the site is about {number(mean, study.unit, digits)}, and "
        f"with 95 % probability it is under {number(high, study.unit, digits)}.",
        _peak(study),
    ]
    if site.threshold is None:
        return sentences
    share, low, high = np.quantile(site.share_above, _LEVELS)
    level = exact(site.threshold, study.unit)
    if high < 0.005:
        anywhere = chance(float(np.mean(site.share_above > 0)))
        opening = [
            f"Almost none of the site is expected to have {about.name} above {level}.",
            f"With 95 % probability it is under 1 % of the {site.measure.word}; the chance that "
            f"even one of the {len(site.grid):,} cells exceeds it is {anywhere}.",
        ]
    elif low >= 0.995:
        opening = [
            f"Almost all of the site is expected to have {about.name} above {level}.",
            f"With 95 % probability it is over 99 % of the {study.extent(site.size)}.",
        ]
    elif share in (0, 1):
        opening = [
            f"Most likely {'all' if share else 'none'} of the site has {about.name} above {level}.",
            f"With 90 % probability the share is {_between(low, high)}.",
        ]
    else:
        amount = percent(share)
        amount = f"About {amount}" if amount[0].isdigit() else amount.capitalize()
        opening = [
            f"{amount} of the site has {about.name} above {level}.",
            f"That is {study.extent(share * site.size)}; with 90 % probability the share is "
            f"{_between(low, high)}.",
        ]
    high_results = evidence.exceeding(study.survey, site.threshold)
    if (share == 0 or high < 0.005) and high_results.any():
        opening.append(f"Yet the survey has {count(int(high_results.sum()), 'result')} above it.")
    for other in study.settings.threshold[1:]:
        share, low, high = np.quantile(site.at(other).share_above, _LEVELS)
        opening.append(
            f"The share above {exact(other, study.unit)} is {percent(share)} ({percent(low)} to "
            f"{percent(high)})."
        )
    return opening + sentences


def _between(low: float, high: float) -> str:
    """Two shares in whole per cent, rounded outwards if they would otherwise be one."""
    ends = round(100 * low), round(100 * high)
    if ends[0] == ends[1]:
        ends = math.ceil(100 * low) - 1 if low else 0, min(math.floor(100 * high) + 1, 100)
    return f"between {ends[0]} % and {ends[1]} %"


def _peak(study: Study) -> str:
    if not study.validation.verdict.has_structure:
        return ""
    median = study.maps["quantiles"].sel(quantile=0.5)
    peak = median.isel(median.argmax(...))
    extent = float(np.ptp(study.survey.coords, axis=0).max())
    axes = [axis for axis in "xyz" if axis in median.dims]
    place = ", ".join(f"{axis} = {coordinate(float(peak[axis]), extent)}" for axis in axes)
    level = number(float(peak), study.unit, study.digits)
    return f"The map is highest near {place}, where the median is {level}."


def _headlines(study: Study) -> list[tuple[str, str, str]]:
    items, site = [], study.assessment
    if site is not None:
        if site.threshold is not None:
            share, low, high = np.quantile(site.share_above, _LEVELS)
            name = f"Above {exact(site.threshold, study.unit)}"
            items.append((name, percent(share), f"of the site; {percent(low)} to {percent(high)}"))
        mean, low, high = np.quantile(site.site_mean, _LEVELS)
        value = number(mean, study.unit, digits_for(low, high))
        items.append(("Site mean", value, f"90 % interval {span(low, high)}"))
    if study.classes is not None:
        share = percent(study.classes.table.loc["uncertain", "share"])
        risk = exact(100 * study.settings.risk, "%")
        items.append(("Still uncertain", share, f"of the site, at a risk of {risk}"))
    validation = study.validation
    word = "passed" if validation.verdict.passed else "failed"
    held = f"{percent(validation.coverage(0.9))} of samples in their 90 % interval"
    return [*items, ("Validation of the map", word, held)]


def limits(study: Study, warnings: list[str]) -> Section:
    known = [
        "The results hold for the material, depth, date and method of these samples. Error in "
        "the samples' positions, and any bias of the laboratory, are not in the intervals.",
        "A hot spot smaller than the spacing of the samples can be missed. No map rules that out, "
        "and the maps and the classes make no allowance for it.",
        "The model takes the pattern of variation to be alike all over the site. Where ground of "
        "different kinds meets, each kind should be a zone of its own."
        if study.fit.model.by is None
        else "The borders between the zones are taken as known and sharp.",
        "Samples placed where high values were expected can bias the site mean upwards.",
    ]
    if study.assessment is not None and study.outline is None and not study.grid_was_given:
        known.append(
            "No outline was given, so the site was taken to be the ground among the samples"
            + (", with a margin of half their spacing" if study.survey.dimensions > 1 else "")
            + ". Areas and totals depend on that choice: give the site's outline before you rely "
            "on them."
        )
    if study.neighbours:
        known.append(
            "Predictions are made from nearest neighbours alone, which "
            "can blur a pattern that shows only over long distances."
        )
    if study.validation.prediction.moments_are_clipped:
        known.append(
            "Under this model's transform the predicted distributions have very long tails, so "
            "their means and standard deviations are taken after clipping at the 0.1 % and 99.9 % "
            "quantiles. Medians, intervals and probabilities need no such rule."
        )
    if study.assessment is not None and study.assessment.hot_spots is not None:
        known.append(
            "The site mean, the total and the areas allow for unsampled hot spots like those of "
            "dense real surveys. They do not cover a source far stronger than the samples hint at, "
            "such as a buried drum. Where the site's history suggests one, search for it."
        )
    if study.assessment is not None:
        known.append(
            f"Figures from the {len(study.assessment.draws):,} simulations change slightly with "
            "the random seed."
        )
    alerts = [Paragraph(without_advice(warning), alert=True) for warning in warnings]
    opening = alerts or [Paragraph("The analysis raised no warning. These limits always apply:")]
    return Section("Warnings and limits", [*opening, Bullets(known)])
