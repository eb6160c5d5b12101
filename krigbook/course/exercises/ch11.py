"""Chapter 11: EM and data augmentation."""

import numpy as np
from numpy.typing import NDArray

from krigbook import censored, datasets
from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.mcmc import truncated_moments

_MUS = np.linspace(60, 115, 111)


def _posterior_of_mu(limit: float) -> NDArray:
    """Weights on a grid, so that no answer depends on a seed."""
    sigmas = np.geomspace(8, 45, 40)[:, None]
    survey = datasets.sic2004().censor(limit)
    height = censored.log_likelihood(survey, family="normal", location=_MUS, spread=sigmas)
    weights = np.exp(height - height.max()).sum(axis=0)
    return weights / weights.sum()


def _probability_above(mean: float, limit: float) -> float:
    weights = _posterior_of_mu(limit)
    return 1 - float(np.interp(mean, _MUS, np.cumsum(weights) - weights / 2))


def _doubles_or_triples_the_sd(limit: float) -> Score:
    if not 60 < limit < 125:
        return Score(False, "The limit that you want lies between 60 and 125 nSv/h.")
    cut, complete = (np.cov(_MUS, aweights=_posterior_of_mu(at), ddof=0) for at in (limit, 0))
    factor = np.sqrt(cut / complete)
    # A little slack, since the learner's chains have Monte Carlo error.
    return Score(bool(1.85 < factor < 3.25), f"Your limit multiplies the sd by {factor:.1f}.")


def _one_step(hidden_square: float) -> list[float]:
    mu = (6 - 2 * np.sqrt(2 / np.pi)) / 5
    return [mu, np.sqrt((14 + 2 * hidden_square) / 5 - mu**2)]


EXERCISES = {
    "11.1": Exercise(
        answer=lambda: 100 + 15 * truncated_moments(-np.inf, -1.0)[0],
        rtol=0.003,
        hint="Take the mean of the normal distribution truncated at 85, one sd under its mean.",
        wrong=[
            Wrong(42.5, "That is half the limit, nearly four sd under the mean."),
            Wrong(85, "That is the limit, and the value is known to be below it."),
        ],
        lesson="A hidden value in the tail is probably just under its limit, not at half of it.",
    ),
    "11.2": Exercise(
        answer=lambda: _one_step(1.0),
        hint="Find m and v for a standard normal below 0. Each <0 adds m, and m² + v, to the sums.",
        wrong=[
            Wrong(lambda: _one_step(2 / np.pi), "Each hidden square is m² + v: the v is missing."),
            Wrong(
                [1.2, np.sqrt(1.36)], "That substitutes the limit. The hidden values are below it."
            ),
        ],
        lesson="The variance of the hidden values is what sets EM apart from filling in.",
    ),
    "11.3": Exercise(
        answer=lambda: _probability_above(99, limit=100),
        rtol=0,
        atol=0.05,
        hint="Count the share of the posterior draws of mu that exceed 99.",
        wrong=[
            Wrong(
                0.47, "That is the chance that one station exceeds 99. The question is the mean."
            ),
            Wrong(0.0, "The best estimate is under 99, but the posterior has a width."),
        ],
        lesson="With draws in hand, a probability is a count.",
    ),
    "11.4": Exercise(
        answer=113.0,
        accepts=_doubles_or_triples_the_sd,
        hint="Try limits from 100 to 120, and compare the sd of mu's draws with the complete one.",
        wrong=[Wrong(100.0, "Hiding half of the values costs surprisingly little. Go higher.")],
        lesson="Non-detects carry much information, until the limit is well above the mean.",
    ),
}
