"""Answers to the exercises of chapter 20, a trial to win or lose."""

from __future__ import annotations

import numpy as np

from krigbook.core.errors import holding_warnings
from krigbook.course.capstone.account import euros
from krigbook.course.capstone.trial import rivals
from krigbook.course.capstone.trial.campaign import LARGEST
from krigbook.course.capstone.trial.game import TrialGame, TrialOutcome
from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.pod import signal_response

_SMALL, _COUNTED, _FRESH = 11, 18, 100
_SEEN = {1, _SMALL, _COUNTED}
_HAND_IN = "The check takes the outcome of `.declare(size)`."


def _declared(seed: int, size: float) -> TrialOutcome:
    return TrialGame(seed).declare(size)


def _small_trial() -> TrialOutcome:
    trial = TrialGame(_SMALL)
    flaws = trial.buy(np.geomspace(0.5, LARGEST, 20))
    curve = signal_response(flaws["size"], flaws["signal"], trial.threshold, floor=trial.floor)
    return trial.declare(curve.calibrated_size(0.9, 0.98))


def _counted(size: float) -> TrialOutcome:
    trial = TrialGame(_COUNTED)
    trial.buy([size] * 29)
    return trial.declare(size)


def _bayesian() -> TrialOutcome:
    trial = TrialGame(_FRESH)
    with holding_warnings():
        return trial.declare(rivals.bayesian_plan(trial))


def _scored(outcome: TrialOutcome, passed: bool, remark: str = "") -> Score:
    """A false claim never passes."""
    holds = outcome.size() >= outcome.a90
    return Score(
        passed and holds,
        f"{remark}You declared {outcome.size():.2f} mm and the true a90 is {outcome.a90:.2f} mm, "
        f"so your claim {'holds' if holds else 'is false'}. It cost {euros(outcome.total())}, and "
        f"the Bayesian plan {euros(outcome.total('Bayesian plan'))}.",
    )


def _other_trial(outcome: TrialOutcome, seed: int) -> Score:
    return Score(False, f"That is trial {outcome.seed}, and this exercise is about trial {seed}.")


def _on_a_small_budget(outcome: TrialOutcome) -> Score:
    if outcome.seed != _SMALL:
        return _other_trial(outcome, _SMALL)
    spent = outcome.bill()["trial"]
    passed = spent <= 12_000 and outcome.total() < 200_000
    return _scored(outcome, passed, f"You spent {euros(spent)} on specimens. ")


def _by_counting(outcome: TrialOutcome) -> Score:
    if outcome.seed != _COUNTED:
        return _other_trial(outcome, _COUNTED)
    again = TrialGame(_COUNTED)
    found = int(np.sum(again.buy([max(outcome.size(), 0.2)] * 29)["signal"] > again.threshold))
    if outcome.bill()["trial"] < again.spent:
        return _scored(outcome, False, "You did not buy 29 specimens. ")
    passed = found == 29 and outcome.total() < outcome.total("no trial")
    return _scored(outcome, passed, f"Of 29 flaws of that size, {found} are found. ")


def _against_the_plan(outcome: TrialOutcome) -> Score:
    if outcome.seed in _SEEN:
        return Score(False, f"The chapter has used trial {outcome.seed}, so take another seed.")
    return _scored(outcome, outcome.total() <= 1.1 * outcome.total("Bayesian plan"))


EXERCISES = {
    "20.1": Exercise(
        answer=_small_trial,
        accepts=_on_a_small_budget,
        hint=f"Buy 20 flaws in one order, and declare a calibrated bound. {_HAND_IN}",
        wrong=[Wrong(lambda: _declared(_SMALL, LARGEST), "Even a small trial pays for itself.")],
        lesson="What a small trial saves on specimens, it may lose on the margin that it needs.",
    ),
    "20.2": Exercise(
        answer=lambda: _counted(4.0),
        accepts=_by_counting,
        hint=f"Let a pilot choose a size that is found over 99 times in 100. {_HAND_IN}",
        wrong=[Wrong(lambda: _counted(1.0), "One miss fails this test, so aim well above a90.")],
        lesson="Counting needs no line and no normal scatter. Its price is a larger size.",
    ),
    "20.3": Exercise(
        answer=_bayesian,
        accepts=_against_the_plan,
        hint=f"Buy a pilot, then flaws around its a90, and weigh the two costs. {_HAND_IN}",
        wrong=[Wrong(lambda: _declared(_FRESH, 0.5), "A size needs evidence before it is signed.")],
        lesson="One trial cannot show how often your rule makes a false claim. Hundreds can.",
    ),
}
