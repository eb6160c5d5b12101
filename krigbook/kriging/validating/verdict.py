"""A validation in words. It rests on coverage and CRPS, which exist under every transform."""

import numpy as np
from scipy.special import bdtr

from krigbook.core.arguments import Array


class Verdict(str):
    """Sentences, with the two findings behind them.

    `passed`: the intervals can be trusted. `has_structure`: location helps to predict.
    """

    passed: bool
    has_structure: bool


def judge(count: int, coverage: Array, skill: float) -> Verdict:
    """The verdict on `count` samples, from their coverage at the levels 0.01 to 0.99.

    Intervals fail only by a gap that matters (MSEα over 0.01, or a 90 % coverage under 0.85) and
    that chance would give less than once in a hundred surveys.
    """
    gaps, inside = coverage - np.arange(1, 100) / 100, round(coverage[89] * count)
    # For a right model, count × MSEα follows the Cramér-von Mises law; 0.743 is its 99 % point.
    distorted = np.mean(gaps**2) > max(0.01, 0.743 / count)
    too_few = coverage[89] < 0.85 and bdtr(inside, count, 0.9) < 0.01
    held = f"{inside:,} of {count:,} samples ({100 * coverage[89]:.0f} %)"
    held += " lie inside their 90 % interval"
    if distorted:
        worst = np.abs(gaps[9::10]).argmax() * 10 + 9
        if worst != 89:
            held = (
                f"{100 * coverage[worst]:.0f} % lie inside their {worst + 1} % interval, and {held}"
            )
    if too_few or (distorted and gaps.mean() < 0 and coverage[89] < 0.9):
        intervals = f"The error bars are too narrow: {held}. Do not rely on them."
    elif distorted and gaps.mean() < 0:
        intervals = f"The error bars have the wrong shape: {held}. Rely on the wide ones only."
    elif distorted:
        intervals = f"The error bars are too wide: {held}. They mostly err on the safe side."
    else:
        intervals = f"The error bars hold: {held}."
        if count < 20:
            intervals += " So few samples can reveal only a gross fault."
    if skill < 0.03:
        use = (
            "Knowing where a sample lies does not help to predict it: at these distances the data "
            "show no usable spatial structure."
        )
    else:
        word = "only " if skill < 0.15 else ""
        use = f"Using the locations makes the errors {word}{100 * skill:.0f} % smaller."
    verdict = Verdict(f"{intervals} {use}")
    verdict.passed, verdict.has_structure = not (too_few or distorted), skill >= 0.03
    return verdict
