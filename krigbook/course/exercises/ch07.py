"""Answers to the exercises of chapter 7, on validation."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from scipy import special

from krigbook import datasets
from krigbook.core.survey import Survey
from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.kriging.models import Kriging
from krigbook.kriging.predicting.prediction import Prediction
from krigbook.kriging.validating.validation import Validation
from krigbook.studies.fields import field_study


@cache
def _zinc_scores() -> list[float]:
    models = (Kriging(method="ml", transform=transform) for transform in (None, "log"))
    return [model.fit(datasets.meuse()).leave_one_out().crps for model in models]


@cache
def _bayesian_wins() -> float:
    scores = field_study([16], 30).pivot(index="replicate", columns="method", values="crps")
    return float((scores["Bayesian"] < scores["ordinary"]).mean())


def _fools_the_pva(answer: Any) -> Score:
    errors = np.ravel(answer)
    if len(errors) != 100 or not np.isfinite(errors).all():
        return Score(False, "Those are not 100 finite numbers.")
    standard = Prediction.gaussian(np.zeros(100), np.ones(100))
    validation = Validation(Survey(np.arange(100), errors), standard)
    report = (
        f"Your errors have a PVA of {validation.pva:.3f} and an MSEα of {validation.mse_alpha:.3f}."
    )
    return Score(validation.pva < 0.05 < validation.mse_alpha, report)


EXERCISES = {
    "07.1": Exercise(
        answer=lambda: np.log(np.mean((np.array([2, -4, 6, -4]) / 2) ** 2)),
        hint="Divide each error by the sd, square, average, and take the natural logarithm.",
        wrong=[
            Wrong(4.5, "That is the mean squared ratio. PVA is the size of its logarithm."),
            Wrong(np.log(9), "Divide the squared errors by the variance, 4, and not by the sd."),
        ],
        lesson="The variances are 4.5 times too small, so the bars need to be twice as long.",
    ),
    "07.2": Exercise(
        answer=lambda: 2 * special.ndtr(special.ndtri(0.95) / 2) - 1,
        hint="The interval reaches 1.645 claimed sds each way. How many true sds is that?",
        wrong=[
            Wrong(0.45, "Half the width holds more than half as much: errors crowd the middle."),
            Wrong(
                lambda: 2 * special.ndtr(special.ndtri(0.95) / 2**0.5) - 1,
                "That halves the variance. Here it is the sd that is halved.",
            ),
        ],
        lesson="Four samples in ten fall outside, where one was promised.",
    ),
    "07.3": Exercise(
        answer=_zinc_scores,
        hint="Read .crps of each fit's leave_one_out(). Both are in mg/kg, whatever the transform.",
        wrong=[Wrong(lambda: _zinc_scores()[::-1], "Give the model without a transform first.")],
        lesson="With logarithms, error bars are short on clean ground and long on dirty ground.",
    ),
    "07.4": Exercise(
        answer=_bayesian_wins,
        hint="Keep 16 samples, pivot `crps` by `replicate` and `method`, and compare the columns.",
        wrong=[Wrong(lambda: 1 - _bayesian_wins(), "For CRPS, lower is better.")],
        rtol=0,
        atol=0.02,
        lesson="Comparing field by field shows a difference that overlapping boxes hide.",
    ),
    "07.5": Exercise(
        answer=[0.1] * 99 + [10.0],
        accepts=_fools_the_pva,
        hint="Give 100 numbers whose squares average 1. One of them can do nearly all the work.",
        wrong=[Wrong([0.1] * 100, "MSEα is large, but so is PVA: the squares must average 1.")],
        lesson="Errors of the right average size can have the wrong shape. Draw the α-CI plot.",
    ),
}
