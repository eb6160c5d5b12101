"""Chapter 1b: densities, and the predictive distribution."""

from typing import Any

import numpy as np
from scipy import stats

from krigbook import datasets
from krigbook.course.exercises import ch01
from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.stats import NormalMeanVariance


def _six() -> np.ndarray:
    return np.random.default_rng(0).choice(datasets.sic2004().values, 6, replace=False)


def _is_unlucky(rows: Any) -> Score:
    chosen = np.isin(np.arange(200), rows)
    if chosen.sum() != 6 or np.size(rows) != 6:
        return Score(False, "Those are not six different rows from 0 to 199.")
    values, others = datasets.sic2004().values[chosen], datasets.sic2004(check=True).values
    low, high = stats.t.interval(0.9, 5, values.mean(), values.std(ddof=1) * np.sqrt(7 / 6))
    held = np.mean((low < others) & (others < high))
    return Score(held < 0.6, f"Your six stations' interval holds {100 * held:.1f} % of the others.")


EXERCISES = {
    "01b.1": Exercise(
        answer=0.072,
        hint="A probability is an area. Multiply the strip's height by its width.",
        wrong=[Wrong(0.018, "That is the density, a probability per nSv/h. The strip is 4 wide.")],
        lesson="A density becomes a probability only when it is multiplied by a width.",
    ),
    "01b.2": ch01.EXERCISES["01.2"],
    "01b.3": Exercise(
        answer=lambda: NormalMeanVariance().update(_six()).predictive().ppf(0.99),
        hint="Ask the predictive distribution of the six stations for its ppf(0.99).",
        wrong=[
            Wrong(
                lambda: stats.norm(_six().mean(), _six().std(ddof=1)).ppf(0.99),
                "That plugs in the mean and the sd. Use the predictive distribution.",
            ),
            Wrong(
                lambda: NormalMeanVariance().update(_six()).parameter().ppf(0.99),
                "That bounds the country's mean. A single station varies far more.",
            ),
        ],
        lesson="With few data, an honest alarm lies well beyond the highest value seen.",
    ),
    "01b.4": Exercise(
        answer=lambda: np.argsort(datasets.sic2004().values)[:6],
        accepts=_is_unlucky,
        hint="Look for six stations whose values happen to be close together.",
        wrong=[Wrong([0, 40, 80, 120, 160, 199], "Those span the country, and show its spread.")],
        lesson="The promise of 90 % holds on average over samples, and not for each of them.",
    ),
}
