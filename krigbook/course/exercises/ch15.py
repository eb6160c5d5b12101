"""Answers to the exercises of chapter 15, on decisions."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

import krigbook as kb
from krigbook.course.grading import Exercise, Score, Wrong

_YARD = kb.Grid([np.arange(2, 100, 4)] * 2)
_PLACES = np.random.default_rng(0).uniform(0, 100, (40, 2))
_TRUE: dict[str, Any] = {"range": 20, "variance": 0.8, "nugget": 0.1, "mean": np.log(100)}


@cache
def _site(hot_spots: bool = False) -> kb.decisions.Assessment:
    lead = kb.simulate_field(np.vstack([_PLACES, _YARD.points]), seed=2, transform="log", **_TRUE)
    known = kb.Kriging(transform="log", **_TRUE).fit(kb.Survey(_PLACES, lead[:40]))
    return kb.decisions.assess(known, _YARD, threshold=200, n=10_000, hot_spots=hot_spots)


def _volume(hot_spots: bool = False) -> float:
    return 0.5 * _site(hot_spots).upper_bound("area_above")


def _any_block(hot_spots: bool = False) -> float:
    return float(np.mean(_site(hot_spots).blocks(20).means.max(axis=1) > 300))


def _either_way(answer: Callable[[bool], float], **tolerance: Any) -> Callable[[Any], bool]:
    """An answer is right with or without the allowance for hot spots."""
    return lambda given: any(np.isclose(given, answer(hot), **tolerance) for hot in (False, True))


def _mean_variance(places: np.ndarray) -> float:
    """With known parameters it does not depend on what the samples read."""
    survey = kb.Survey(places, np.arange(len(places)))
    return float(kb.Kriging(**_TRUE).fit(survey).predict(_YARD).variance.mean())


def _cuts_enough(places: Any) -> Score:
    new = np.asarray(places, dtype=float)
    if new.shape != (3, 2) or not ((new >= 0) & (new <= 100)).all():
        return Score(False, "A plan is three places, with x and y between 0 and 100 m.")
    left = _mean_variance(np.vstack([_PLACES, new])) / _mean_variance(_PLACES)
    report = f"Your places cut the mean variance by {100 * (1 - left):.2f} %, and 4.5 % is needed."
    return Score(left <= 0.955, report)


EXERCISES = {
    "15.1": Exercise(
        answer=_volume,
        accepts=_either_way(_volume, rtol=0.05),
        hint="Multiply the draws of `area_above` by the depth, then take their 95 % quantile.",
        wrong=[
            Wrong(lambda: 0.5 * np.median(_site().area_above), "Half the draws exceed that."),
            Wrong(lambda: _site().upper_bound("area_above"), "That is an area. Use the depth."),
        ],
        rtol=0.05,
        lesson="That is over a third more than the median, and the diggers will not be perfect.",
    ),
    "15.2": Exercise(
        answer=0.1,
        hint="Leaving costs 9 p on average, and digging wastes 1 − p. Where are they equal?",
        wrong=[
            Wrong(0.9, "The other way round: the dearer mistake is to leave, so dig sooner."),
            Wrong(1 / 9, "Nearly. Those are the odds; the probability solves 9 p = 1 − p."),
        ],
        lesson="Choosing a risk is choosing a ratio of costs, whether you say so or not.",
    ),
    "15.3": Exercise(
        answer=_any_block,
        accepts=_either_way(_any_block, atol=0.05),
        hint="Take the largest block mean within each draw, then the share of draws over 300.",
        wrong=[
            Wrong(
                lambda: _site().at(300).blocks(20).table["p_mean_above"].max(),
                "That is the chance for the worst single block. Any of the 25 may be the one.",
            )
        ],
        rtol=0,
        atol=0.05,
        lesson="A risk per block is not the risk for the site.",
    ),
    "15.4": Exercise(
        answer=[[18, 30], [94, 74], [62, 6]],
        accepts=_cuts_enough,
        hint="Give three places inside the yard, each in the middle of a different large gap.",
        wrong=[Wrong([[0, 100], [100, 0], [0, 0]], "Most of what a corner sees is off the yard.")],
        lesson="A good place is unknown itself, and has much unknown ground around it.",
    ),
}
