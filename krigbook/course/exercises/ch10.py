"""Chapter 10: non-detects."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from krigbook import censored, datasets
from krigbook.course.grading import Exercise, Score, Wrong


def _half_the_limit_is_too_high(population: Any) -> Score:
    if np.shape(population) != (2,):
        return Score(False, "Give two numbers, mu and sigma.")
    mu, sigma = population
    if not (0 < sigma <= 3 and abs(mu) < 100):
        return Score(False, "Keep sigma above 0 and at most 3, and mu between −100 and 100.")
    mean = np.exp(mu + sigma**2 / 2)
    substituted = 0.5 * ndtr(-mu / sigma) + mean * ndtr(mu / sigma + sigma)
    report = (
        f"Your population has a mean of {mean:.3g}, and half the limit gives {substituted:.3g}."
    )
    return Score(bool(substituted > 1.2 * mean), report)


EXERCISES = {
    "10.1": Exercise(
        answer=lambda: censored.currie(0.8, alpha=0.01).detection_limit,
        hint="Place the threshold for the false alarms first, then add a margin for the misses.",
        wrong=[
            Wrong(0.8 * ndtri(0.99), "That is the decision threshold. The limit lies above it."),
            Wrong(1.6 * ndtri(0.95), "That allows 5 % of false alarms, not 1 %."),
            Wrong(
                1.6 * ndtri(0.99), "The limit is twice the threshold only if the risks are equal."
            ),
        ],
        lesson="Fewer false alarms mean a higher threshold, and so a higher limit.",
    ),
    "10.2": Exercise(
        answer=5 / 6 * 4 / 5 * 3 / 4 * 1 / 2,
        hint="Work down from 7. At each detected value, count the results known to be at most it.",
        wrong=[
            Wrong(1 / 3, "That counts <3 as below 2. It cannot tell, so it sits that round out."),
            Wrong(
                1 / 6, "That counts <3 as not below 2. It cannot tell, so it sits that round out."
            ),
            Wrong(1 / 2, "That is the share at or below 2. One more step takes out the 2 itself."),
        ],
        lesson="The weight of <3 is shared equally between the two results under it.",
    ),
    "10.3": Exercise(
        answer=lambda: censored.ros(datasets.meuse("zinc").censor(400)).median,
        hint="Pass the censored survey to kb.censored.ros and read its median.",
        wrong=[
            Wrong(400, "That is the limit, which Kaplan-Meier gives as a bound. Use ROS."),
            Wrong(200, "That is half the limit. ROS spreads the non-detects along a line."),
            Wrong(
                lambda: np.median(datasets.meuse("zinc").values),
                "That is the median of the complete data. Censor them first.",
            ),
        ],
        lesson="With over half of the values hidden, the median is an extrapolation.",
    ),
    "10.4": Exercise(
        answer=1 - 0.05 ** (1 / 12),
        hint="If a share p is above the limit, twelve non-detects have probability (1 − p)¹².",
        wrong=[
            Wrong(0.05 ** (1 / 12), "That is the share below the limit."),
            Wrong(100 * (1 - 0.05 ** (1 / 12)), "Give a fraction, not a percentage."),
        ],
        lesson="Twelve clean samples do not rule out a fifth of the site being above the limit.",
    ),
    "10.5": Exercise(
        answer=[-2.0, 1.0],
        accepts=_half_the_limit_is_too_high,
        hint="Keep sigma at most 3, and put most of the population far below half the limit.",
        wrong=[Wrong([0.0, 1.0], "There the hidden values do average about half the limit.")],
        lesson="On a nearly clean site, half the limit invents contamination.",
    ),
}
