"""The exercises on Bayes' theorem, under the names that the first release's chapter 1 calls.

Today's chapters 1 and 1b take theirs from here, and appendix A works "01.3".
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.stats import GammaPoisson, NormalMean

_READINGS = (110, 88, 97, 79, 92, 85, 101, 84)


def _drum(mean: float = 80, sd: float = 20) -> NormalMean:
    return NormalMean(mean, sd, measurement_sd=15).update(_READINGS)


def _background() -> GammaPoisson:
    return GammaPoisson(6, 3).update(31, exposure=10)


def _mean_given_below(limit: float) -> float:
    """The reading is N(80, 25²), and the activity follows it with a slope of 20² / 25²."""
    reading = stats.truncnorm(-np.inf, (limit - 80) / 25, 80, 25).mean()
    return float(80 + (20 / 25) ** 2 * (reading - 80))


def _holds_the_drum_back(prior: Any) -> Score:
    if np.shape(prior) != (2,):
        return Score(False, "A normal prior takes two numbers, its mean and its sd.")
    mean, sd = map(float, prior)
    if not (0 <= mean <= 150 and 5 <= sd < 1e6):
        return Score(False, "The mean must lie between 0 and 150, and the sd must be 5 or more.")
    drum = _drum(mean, sd)
    over = drum.parameter().sf(100)
    return Score(drum.mean > 100, f"Under your prior, the chance is {100 * over:.1f} %.")


EXERCISES = {
    "01.1": Exercise(
        answer=0.05 * 0.9**2 / (0.05 * 0.9**2 + 0.95 * 0.1**2),
        hint="Use the first posterior as the new prior. Give a probability between 0 and 1.",
        wrong=[
            Wrong(45 / 140, "That is the belief after one alarm. Update it once more."),
            Wrong(0.99, "That is one minus the chance of two false alarms. It forgets the prior."),
        ],
        lesson="That needs independent errors: a cause that fooled the gate once may do so again.",
    ),
    "01.2": Exercise(
        answer=lambda: _drum().predictive().sf(100),
        hint="The question is about a new reading, so it needs the predictive distribution.",
        wrong=[
            Wrong(
                lambda: _drum().parameter().sf(100),
                "That is about the true activity. A reading adds the meter's error to it.",
            ),
            Wrong(
                lambda: stats.norm(_drum().mean, 15).sf(100),
                "That takes the posterior mean as exact. Add the doubt about it.",
            ),
        ],
        rtol=0.02,
        lesson="A drum that is very probably under the limit will still often read over it.",
    ),
    "01.3": Exercise(
        answer=lambda: _background().predictive(exposure=5).sf(20),
        hint="Both update and predictive take the counting time as exposure=.",
        wrong=[
            Wrong(
                lambda: stats.poisson(5 * _background().parameter().mean()).sf(20),
                "That plugs in the mean rate, which is in doubt. Use the predictive distribution.",
            ),
            Wrong(
                lambda: _background().predictive(exposure=5).sf(19),
                "That includes exactly 20 counts. More than 20 is sf(20).",
            ),
        ],
        rtol=0.03,
        lesson="An alarm set from the plug-in distribution would ring more often than promised.",
    ),
    "01.4": Exercise(
        answer=lambda: _mean_given_below(60),
        hint="The likelihood is the chance of a reading under 60, which is a cdf.",
        wrong=[
            Wrong(67.2, "That treats the message as a reading of exactly 60."),
            Wrong(48.0, "That treats the message as a reading of 30, half the limit."),
        ],
        lesson="A non-detect has a likelihood of its own, so it needs no stand-in value.",
    ),
    "01.5": Exercise(
        answer=[115, 5],
        accepts=_holds_the_drum_back,
        hint="Within the bounds given, the prior must be both high and narrow to beat 8 readings.",
        wrong=[Wrong([150, 20], "The mean is high, but so wide a prior carries little weight.")],
        lesson="The prior that would reverse a decision shows how robust that decision is.",
    ),
}
