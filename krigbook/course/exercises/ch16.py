"""Answers to the exercises of chapter 16, on POD from a simulator."""

from __future__ import annotations

from typing import Any

import numpy as np

from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.pod import standin


def _a90(shrink: float = 1.0, pod: float = 0.9) -> float:
    nuisance = standin.nuisance(500) * [shrink, 1, 1, 1, 1, 1, 1, 1]
    return float(np.quantile(standin.critical_sizes(nuisance), pod))


def _is_enough(answer: Any) -> Score:
    if not 1 <= (draws := float(np.squeeze(answer))) <= 1e5:
        return Score(False, "Choose between 1 and 100,000 draws.")
    report = f"With {draws:,.0f} draws the standard error is {np.sqrt(0.9 * 0.1 / draws):.4f}."
    return Score(draws >= 0.9 * 0.1 / 0.005**2 - 1, report)


EXERCISES = {
    "16.1": Exercise(
        answer=[0.65, 0.25],
        hint="Average the safeties; then count the share of them that reach 0.95.",
        wrong=[Wrong([0.65, 0.5], "A safety of 0.93 is short of 0.95, so it is not counted.")],
        lesson="The gap between the two is the surrogate's doubt, and more runs would close it.",
    ),
    "16.2": Exercise(
        answer=lambda: _a90(0.5),
        hint="Take the 0.9 quantile of `standin.critical_sizes(in_service)`.",
        wrong=[
            Wrong(_a90, "That is for the nuisance sample that we assumed. Use `in_service`."),
            Wrong(lambda: _a90(0.5, 0.5), "That is the median, a50. Take the 0.9 quantile."),
        ],
        lesson="a90 belongs to a population of flaws as much as to the probe.",
    ),
    "16.3": Exercise(
        answer=4000,
        accepts=_is_enough,
        hint="Solve √(p (1 − p) / n) ≤ 0.005 for n, with p = 0.9, and stay under 100,000.",
        wrong=[
            Wrong(900, "That gives a standard error of 0.01. Halving it takes four times more.")
        ],
        lesson="Draws cost only predictions, so buy that precision before you buy runs.",
    ),
}
