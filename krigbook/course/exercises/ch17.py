"""Answers to the exercises of chapter 17, on whole sites."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri, owens_t

import krigbook as kb
from krigbook.course.grading import Exercise, Score, Wrong

_PLOT = 20 * 15


def _either(share: float, correlation: float) -> float:
    """The chance that one of two correlated normal scores is in its top `share`, by Owen's T."""
    return share + 2 * owens_t(ndtri(share), np.sqrt((1 - correlation) / (1 + correlation)))


@cache
def _contaminated_depths() -> np.ndarray:
    """The depths of random points in the truly contaminated ground."""
    works = kb.datasets.simulated_site()
    points = np.random.default_rng(0).uniform(0, [120, 80, 4], (20_000, 3))
    truth = works.truth(points)
    dirty = np.any([truth[name] > level for name, level in works.criteria.items()], axis=0)
    return points[dirty, 2]


def _least_depth() -> float:
    """The depth under which a tenth of the truly contaminated ground lies."""
    return float(np.quantile(_contaminated_depths(), 0.9))


def _strips_enough(answer: Any) -> Score:
    depth = float(np.squeeze(answer))
    if not 0 <= depth <= 4:
        return Score(False, "The depth must lie between 0 and 4 m.")
    left = np.mean(_contaminated_depths() > depth)
    report = (
        f"Stripping to {depth:.2f} m digs {120 * 80 * depth:,.0f} m³, "
        f"and leaves {100 * left:.1f} % of the truly contaminated ground."
    )
    return Score(0 <= depth - _least_depth() <= 0.6, report)


EXERCISES = {
    "17.1": Exercise(
        answer=_PLOT * (1.4 * 1.7 + 0.4 * 2.0),
        hint="For each stratum, multiply the area by the thickness that is dug and by its density.",
        wrong=[
            Wrong(
                _PLOT * (0.9 * 1.7 + 0.4 * 2.0),
                "That is the contaminated ground. The clean cover over it must come off too.",
            ),
            Wrong(_PLOT * 1.8 * 1.7, "The last 0.4 m is clay, which is heavier."),
            Wrong(_PLOT * 1.8, "That is the volume. Multiply each stratum by its density."),
        ],
        lesson="Over a quarter of it is clean cover, which can go back in the hole.",
    ),
    "17.2": Exercise(
        answer=45 * (150 + 300) + 160 * 80,
        hint="Find each pile's worst class, and multiply its tonnes by that one price.",
        wrong=[
            Wrong(45 * (150 + 80 + 300), "The third pile is hazardous, by its TPH."),
            Wrong(45 * (150 + 80), "TPH counts too, even where the lead is low."),
            Wrong(45 * (2 * 150 + 80 + 300) + 160 * 80, "A pile is paid for once."),
        ],
        lesson="The smallest pile makes almost two fifths of the bill.",
    ),
    "17.3": Exercise(
        answer=lambda: _either(0.2, 0.8),
        hint="Draw many correlated pairs, and give the share, from 0 to 1, where either is high.",
        wrong=[
            Wrong(0.4, "That counts twice the ground where both exceed."),
            Wrong(0.36, "That is right for independent analytes. These overlap more."),
            Wrong(lambda: 0.4 - _either(0.2, 0.8), "That is where both exceed."),
        ],
        rtol=0,
        atol=0.015,
        lesson="The sum, 0.40, is almost half as much again.",
    ),
    "17.4": Exercise(
        answer=lambda: _least_depth() + 0.3,
        accepts=_strips_enough,
        hint="Sum probability times size in each layer, and find the depth with 90 % above it.",
        wrong=[
            Wrong(1.0, "That leaves far more than a tenth: the made ground goes deeper."),
            Wrong(4.0, "That leaves nothing, but digs a great deal of clean clay."),
        ],
        lesson="One depth is simple to set out, and is paid for in clean ground.",
    ),
}
