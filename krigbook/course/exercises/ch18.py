"""Answers to the exercises of chapter 18, on releasing a floor."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.stats import binom

from krigbook.censored import currie_from_counts
from krigbook.course.grading import Exercise, Score, Wrong


def _limit(name: str, seconds: float = 5.0) -> float:
    in_counts = currie_from_counts(8 * seconds, time_ratio=60 / seconds)
    return float(getattr(in_counts, name)) * 0.05 / seconds


def _power(samples: int, slack: int = 0) -> float:
    return float(binom.sf(binom.ppf(0.95, samples, 0.5) - slack, samples, 0.7))


def _is_enough(answer: Any) -> Score:
    samples = float(np.squeeze(answer))
    if not (samples.is_integer() and 1 <= samples <= 100):
        return Score(False, "Choose a whole number of samples, from 1 to 100.")
    power = _power(int(samples))
    return Score(
        power >= 0.9, f"With your number, the floor passes {100 * power:.1f} % of the time."
    )


EXERCISES = {
    "18.1": Exercise(
        answer=1.1,
        hint="Divide each activity by its own limit, with the non-detect at its highest, and add.",
        wrong=[
            Wrong(0.6, "That counts the cobalt as zero. It may be anything up to 0.4."),
            Wrong(0.85, "That takes half the detection limit. The highest sum takes all of it."),
        ],
        lesson="A detection limit of half the release limit can fail a sample all by itself.",
    ),
    "18.2": Exercise(
        answer=lambda: _limit("detection_limit"),
        rtol=0.02,
        hint="Set t = 5 and call `characteristic_limits(0)` again.",
        wrong=[
            Wrong(lambda: _limit("decision_threshold"), "That is the decision threshold."),
            Wrong(lambda: _limit("detection_limit", 10), "That is still for 10 seconds."),
        ],
        lesson="Half the time raises the limit by about √2, not by 2.",
    ),
    "18.3": Exercise(
        answer=lambda: _power(24),
        rtol=0.02,
        hint="The count under the limit is binomial, with n = 24 and p = 0.7. It must exceed 16.",
        wrong=[Wrong(lambda: _power(24, 1), "That lets 16 pass. The count must be above 16.")],
        lesson="A floor that meets the rule can well fail the test, and then be cleaned in vain.",
    ),
    "18.4": Exercise(
        answer=60,
        accepts=_is_enough,
        hint="For each n, find the critical count with p = 0.5, and then the power with p = 0.7.",
        wrong=[Wrong(48, "Twice as many is not quite enough. Work out the power for each n.")],
        lesson="They would still test only the median, and could still miss a spill.",
    ),
}
