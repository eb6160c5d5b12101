"""Chapter 2: the bootstrap."""

from typing import Any

import numpy as np

from krigbook import stats
from krigbook.course.exercises import ch02
from krigbook.course.grading import Exercise, Score, Wrong


def _quantile_of_the_means(level: float) -> float:
    return float(np.quantile(stats.bootstrap(ch02.twenty(), np.mean).replicates, level))


def _defeats_the_bootstrap(sigma: Any) -> Score:
    sigma = float(np.squeeze(sigma))
    if not 0 < sigma <= 3:
        return Score(False, "Keep sigma above 0, and at most 3.")
    rng, truth = np.random.default_rng(0), np.exp(sigma**2 / 2)
    means = [rng.choice(x, (500, 20)).mean(axis=1) for x in rng.lognormal(0, sigma, (500, 20))]
    low, high = np.quantile(means, [0.025, 0.975], axis=1)
    held = np.mean((low <= truth) & (truth <= high))
    return Score(held < 0.75, f"The interval held the mean in {100 * held:.1f} % of 500 surveys.")


EXERCISES = {
    "02a.1": Exercise(
        answer=180,
        hint="The standard error falls as one over the square root of the number of samples.",
        wrong=[Wrong(60, "Three times the samples divide the standard error by only 1.7.")],
        rtol=0.03,
        lesson="A third of the error costs nine times the samples.",
    ),
    "02a.2": Exercise(
        answer=lambda: _quantile_of_the_means(0.95),
        hint="Take the value that 95 % of the resampled means stay under.",
        wrong=[
            Wrong(
                lambda: _quantile_of_the_means(0.975),
                "That is the top of a two-sided 95 % interval. A one-sided bound leaves all 5 % "
                "above it.",
            )
        ],
        rtol=0.025,
        lesson="Our mean is under 500 mg/kg, but twenty samples cannot show that the site's is.",
    ),
    "02a.3": ch02.EXERCISES["02.3"],
    "02a.4": Exercise(
        answer=2.0,
        accepts=_defeats_the_bootstrap,
        hint="The larger sigma is, the more of the mean comes from values too rare to be sampled.",
        wrong=[Wrong(0.3, "That site is only mildly skewed, and the bootstrap copes. Go higher.")],
        lesson="On a very skewed site, even the mean rests on values that twenty samples miss.",
    ),
}
