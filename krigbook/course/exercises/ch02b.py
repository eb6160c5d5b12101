"""Chapter 2b: bounds on a high quantile."""

from typing import Any

import numpy as np

from krigbook import stats
from krigbook.course.exercises import ch02
from krigbook.course.grading import Exercise, Score, Wrong


def _survives_two_freaks(plan: Any) -> Score:
    plan = np.ravel(plan)
    if len(plan) != 2 or not np.isin(plan, np.arange(1, 161)).all() or plan[1] > plan[0]:
        return Score(False, "Give two whole numbers: at most 160 samples, and a rank among them.")
    n, order = map(int, plan)
    confidence = stats.wilks_confidence(n, 0.95, order=order)
    report = f"Value {order} from the top of {n} gives a confidence of {100 * confidence:.2f} %."
    return Score(order >= 3 and confidence >= 0.95, report)


EXERCISES = {
    "02b.1": ch02.EXERCISES["02.1"],
    "02b.2": Exercise(
        answer=0.05 ** (1 / 30),
        hint="Find the share p for which 1 − p³⁰ is 0.95.",
        wrong=[
            Wrong(
                1 - 0.95**30,
                "That is the confidence for a share of 95 %. Here the share is the unknown.",
            )
        ],
        rtol=0.002,
        lesson="With too few samples for 95/95, you can still make a smaller claim that is true.",
    ),
    "02b.3": ch02.EXERCISES["02.2"],
    "02b.4": Exercise(
        answer=[124, 3],
        accepts=_survives_two_freaks,
        hint="The order must be 3 or more, and the confidence at least 95 %.",
        wrong=[Wrong([59, 3], "59 samples are enough only if you use the largest value.")],
        lesson="Each step down from the largest value costs about thirty more samples.",
    ),
}
