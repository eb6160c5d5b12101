"""One survey unit in words: its result, why the test may disagree, and what to do next."""

from __future__ import annotations

import math

import numpy as np

from krigbook.decisions.assessment import estimate
from krigbook.release import Release, Unit
from krigbook.release.remedies import CLEANED
from krigbook.release.unit import Obstacle
from krigbook.report import scan
from krigbook.report.release.tables import TEST_NAMES
from krigbook.report.wording import chance, count, listed, number, percent, span

VERDICTS = {
    "meets": "meets the rule",
    "fails": "does not meet the rule",
    "not shown": "is not shown to meet the rule",
}


def needed(unit: Unit) -> str:
    return f"{100 * (1 - unit.alpha):.6g} %"


def odds(unit: Unit) -> str:
    """The probability, with the digits that it takes to tell it from the one that is needed."""
    p = unit.p_measured
    near = abs(p - (1 - unit.alpha)) < 0.006
    text = f"{math.floor(1000 * p + 1e-9) / 10:g} %" if near else chance(p)
    return text + f" without {listed(unit.unmeasured)}" if unit.unmeasured else text


def _test_name(unit: Unit) -> str:
    name = TEST_NAMES[unit.test.test]
    return name if unit.test.test == "gehan" else f"the {name}"


def _opening(text: str) -> str:
    return text[0].upper() + text[1:]


def result(unit: Unit, release: Release) -> str:
    """The probability, the mean, the test, and whatever else stands in the way."""
    if unit.unsampled:
        return f"It has no sample of {listed(unit.unsampled)}, so no probability can be given."
    median, low, high = estimate(unit.mean).values()
    whole = release.job.rule.area_factors
    subject = "it meets the whole rule" if whole else "its mean is within the limit"
    outcome = "is passed" if unit.test.passed else "is not passed"
    outcome = "cannot be made" if math.isnan(unit.test.statistic) else outcome
    sentences = [
        f"The probability that {subject} is {odds(unit)}, where {needed(unit)} is needed.",
        f"The mean sum of fractions is {number(median)} (90 % interval {span(low, high)}), "
        "against a limit of 1.",
        f"{_opening(_test_name(unit))} {outcome}.",
    ]
    if Obstacle.PROBABILITY in unit.obstacles and (unit.mean <= 1).mean() >= 1 - unit.alpha:
        sentences.insert(2, "So the mean is low enough, and the trouble is in the elevated areas.")
    if unit.borrowed:
        sentences.append(
            f"The unit has so few samples of {listed(unit.borrowed)} that these figures rest "
            "mostly on samples from outside it."
        )
    if unit.gap:
        sentences.append(
            f"The planned samples leave out at least {percent(unit.gap)} of the unit, and the test "
            "says nothing of that part."
        )
    if Obstacle.ELEVATED in unit.obstacles:
        sentences.append(_elevated(unit, release))
        if unit.samples.partial.any() and not unit.samples.partial.all():
            sentences.append(
                "A nuclide that a sample lacks is counted in the proportion that the complete "
                "samples have."
            )
    if release.link is not None:
        covered = scan.covered(release.link, unit.grid, len(unit.samples))
        if covered < scan.WELL_COVERED:
            share = f"only {percent(covered)}" if covered else "none"
            sentences.append(f"The scan covers {share} of the unit.")
    if Obstacle.PEAKS in unit.obstacles:
        assert unit.peaks is not None and release.link is not None
        sentences.append(scan.peak_words(unit.peaks, release.link))
    if len(unit.beside):
        sentences.append(
            f"Beside the unit, and in none of its figures, sample {listed(unit.beside.labels)} "
            f"holds up to {number(float(unit.beside.upper.max()))} times the limit."
        )
    if unit.unmeasured:
        sentences.append(f"The sum leaves out {listed(unit.unmeasured)}, which the criteria list.")
    return " ".join(sentences)


def _elevated(unit: Unit, release: Release) -> str:
    assert unit.elevated is not None
    times = number(unit.elevated.statistic)
    if release.job.rule.area_factors:
        return (
            f"A sample holds {times} times the limit for an elevated area of its size. That check "
            "is of the measured result, and stands whatever the probabilities are."
        )
    return f"The highest sample holds {times} times the limit, and no area factors allow for that."


def disagreement(unit: Unit) -> str:
    """Why the test and the probability point different ways; nothing if they do not."""
    likely, name = unit.p_measured >= 1 - unit.alpha, _test_name(unit)
    if likely == unit.test.passed or unit.unsampled:
        return ""
    planned = unit.samples.take(unit.samples.planned)
    if likely:
        if math.isnan(unit.test.statistic):
            return (
                f"The probability is high, but {name} cannot be made, and the probability does not "
                "take its place."
            )
        helped = any(each.follows_scan for each in unit.nuclides.values())
        return (
            f"The probability is high, yet {name} is not passed. The test uses only the order of "
            f"{count(len(planned), 'planned result')}, and often fails a unit that meets the rule "
            "by a modest margin. The probability also uses how far below the limit they are, and "
            f"where they lie{', and the scan' * helped}."
        )
    opening = f"{_opening(name)} is passed, yet the probability falls short."
    if (unit.mean <= 1).mean() >= 1 - unit.alpha:
        return (
            f"{opening} The mean is low enough, but elevated areas may exceed what the area "
            "factors allow, and the test does not look at those."
        )
    middle, (mean, _, high) = float(np.median(unit.total[:200])), estimate(unit.mean).values()
    text = (
        f"{opening} The test is about the median, and the rule about the mean. Here half of the "
        f"ground is under {number(middle)}, while the mean is {number(mean)} "
        f"and may be {number(high)}, since small areas of high activity count in it."
    )
    if (chosen := ~unit.samples.planned).any():
        top = number(float(unit.samples.upper[chosen].max()))
        text += f" The test also leaves out the chosen samples, which reach {top}."
    return text


def steps(unit: Unit, release: Release) -> list[str]:
    """What to do next, one step for each obstacle."""
    obstacles, found = unit.obstacles, []
    if not obstacles:
        return ["Nothing more is needed for this rule. Submit the survey to your regulator."]
    if unit.unsampled:
        found.append(
            f"Sample the unit for {listed(unit.unsampled)}, on a grid from krigbook plan. A "
            "nuclide that is hard to measure can be scaled from another."
        )
    if unit.unmeasured:
        found.append(
            f"Measure {listed(unit.unmeasured)} or scale it from another nuclide. If the site's "
            "history rules it out, take it out of the criteria."
        )
    if unit.borrowed or unit.gap:
        found.append(
            "Sample the whole unit on a grid from krigbook plan. If the samples do cover it, "
            "correct its outline."
        )
    if Obstacle.PEAKS in obstacles:
        found.append("Sample each peak of the scan that no sample accounts for, and decide again.")
    elif Obstacle.PROBABILITY in obstacles and not (unit.borrowed or unit.gap):
        found += _to_raise_probability(unit, release)
    if Obstacle.ELEVATED in obstacles:
        if unit.samples.partial.any():
            found.append("Analyse the incomplete samples for the nuclides that they lack.")
        found.append(
            "Outline the ground around the samples that exceed their level, clean it, and measure "
            "it again."
            if release.job.rule.area_factors
            else "Give the area factors that your regulator accepts, so that the elevated areas "
            "can be judged. Without them, all ground above 1 has to be cleaned."
        )
    if Obstacle.BESIDE in obstacles:
        found.append(
            "Take the ground around the high samples beside the unit into it, or into a unit of "
            "its own, and decide again."
        )
    if Obstacle.TEST in obstacles and not unit.unsampled:
        found.append(
            f"{_opening(_test_name(unit))} needs a new set of planned samples, after any cleaning; "
            "krigbook plan gives their number. Adding samples until a test passes makes it invalid."
        )
    return found


def _to_raise_probability(unit: Unit, release: Release) -> list[str]:
    area = float(unit.areas @ unit.clean)
    clean = (
        f"Clean the {number(area, 'm²', 2)} marked on the map ({percent(area / unit.size)} of the "
        f"unit). Brought down to {CLEANED:g} of the limit, it would raise the probability to about "
        f"{needed(unit)}. Then survey it again."
    )
    if area > 1.5 * np.median(unit.area_above):
        better = "a scan of the whole unit" if release.link is None else "more samples there"
        clean += f" Part of that ground is only in doubt, and {better} may clear it."
    if Obstacle.ELEVATED in unit.obstacles and not release.job.rule.area_factors:
        clean = f"For the mean alone: {clean[0].lower()}{clean[1:]}"
    if not unit.worth_sampling:
        return [clean]
    sample = "Or sample first, at the numbered places, since the mean may well be low enough."
    if release.link is None:
        sample += " A scan of the whole unit would probably narrow it more."
    if release.job.rule.scaled:
        sample += " More samples do not narrow a scaling ratio: only measuring both nuclides does."
    return [clean, sample]
