"""Chapter 4: simple, ordinary and universal kriging."""

from functools import cache
from typing import Any

import numpy as np

from krigbook import datasets, variogram
from krigbook.core.survey import Survey
from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.kriging.fit import Fit
from krigbook.kriging.models import Kriging
from krigbook.kriging.predicting.prediction import Prediction

_GARDEN = [179_220, 330_900]
_HECTARES_PER_CELL = 0.16
_CORRELATION = np.exp(-1)


@cache
def _zinc() -> Fit:
    survey = datasets.meuse()
    model = variogram.fit(variogram.empirical(survey, transform="log"), "spherical")
    return Kriging(**model.settings).fit(survey)


def _site() -> Prediction:
    return _zinc().predict(datasets.meuse_grid())


def _covers_the_trench(positions: Any) -> Score:
    if len(positions) != 3 or not np.isfinite(positions).all():
        return Score(False, "A plan is three positions, in metres.")
    x = np.unique([10, 25, 45, 50, 80, *np.round(positions, 3)])
    fit = Kriging(range=20, variance=100, nugget=0).fit(Survey(x, x))
    line = np.linspace(0, 100, 401)
    sd = fit.predict(line).sd
    # Equal gaps tie, and rounding keeps the last bit from choosing between them.
    worst = line[sd.round(6).argmax()]
    report = f"Your plan's largest sd is {sd.max():.2f} mg/kg, at {worst:.0f} m."
    return Score(sd.max() < 7, f"{report} The goal is under 7.")


EXERCISES = {
    "04.1": Exercise(
        answer=[50 + 20 * _CORRELATION, 10 * np.sqrt(1 - _CORRELATION**2)],
        hint="With one sample, K is 100 and k is 100 exp(-1), so the weight is k / K.",
        wrong=[
            Wrong(
                [50 + 20 * _CORRELATION, 100 * (1 - _CORRELATION**2)],
                "The guess is right, but the second number is a variance. Take its square root.",
            ),
            Wrong(
                [70 * _CORRELATION, 10 * np.sqrt(1 - _CORRELATION**2)],
                "The weight applies to the sample's departure from the mean, 70 - 50.",
            ),
        ],
        lesson="One range away, a sample cuts the standard deviation by only 7 %.",
    ),
    "04.2": Exercise(
        answer=lambda: _zinc().predict(_GARDEN).sf(500)[0],
        rtol=0.0,
        atol=0.006,
        hint="Predict at the point, then ask for `.sf(500)`. Give a number between 0 and 1.",
        wrong=[
            Wrong(
                lambda: _zinc().predict(_GARDEN).cdf(500)[0],
                "That is the probability of staying under the threshold. Use `.sf`.",
            )
        ],
        lesson="A best guess under the threshold does not make a spot safe.",
    ),
    "04.3": Exercise(
        answer=lambda: _HECTARES_PER_CELL * _site().sf(1000).sum(),
        rtol=0.02,
        hint="Each cell adds its area times its probability of exceeding 1,000.",
        wrong=[
            Wrong(
                lambda: _HECTARES_PER_CELL * np.sum(_site().median > 1000),
                "That is where the smooth map is over 1,000. Add up probabilities instead.",
            ),
            Wrong(
                lambda: _HECTARES_PER_CELL * np.sum(_site().mean > 1000),
                "The map of means is smooth too. Add up probabilities instead.",
            ),
            Wrong(lambda: _site().sf(1000).sum(), "That counts cells. Each is 0.16 hectares."),
        ],
        lesson="Much of that ground lies in cells whose median is under 1,000.",
    ),
    "04.4": Exercise(
        answer=[3.0, 65.0, 95.0],
        accepts=_covers_the_trench,
        hint="Plot the sd from 0 to 100 m and see where it is highest. Any values will do.",
        wrong=[
            Wrong(
                [17.5, 35.0, 65.0],
                "Those fill the inner gaps, but the ends of the trench are worse.",
            )
        ],
        lesson="The sd needs no values, so a survey can be planned before anything is measured.",
    ),
}
