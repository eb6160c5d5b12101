"""Start here."""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtr

import krigbook as kb
from krigbook.course import Exercise, Score, Wrong

_HECTARES_PER_CELL = 0.16


@cache
def _fit(every: int = 1) -> Any:
    survey = kb.datasets.meuse().subset(slice(None, None, every))
    return kb.default_model(survey).fit(survey)


@cache
def _maps(every: int = 1) -> Any:
    return _fit(every).map(kb.datasets.meuse_grid(), quantiles=(), thresholds=[500])


def _at_spot() -> Any:
    return _fit().predict([[179_500, 331_000]])


def _hectares(cells: Any) -> float:
    return _HECTARES_PER_CELL * float(cells.sum())


def _uncertain(every: int) -> float:
    chance = _maps(every)["exceedance"]
    return _hectares((chance >= 0.1) & (chance <= 0.9))


def _is_good_plan(rows: Any) -> Score:
    survey = kb.datasets.meuse()
    chosen = np.isin(np.arange(len(survey)), rows)
    if chosen.sum() != 30 or np.size(rows) != 30:
        return Score(False, "Those are not 30 different rows of the survey.")
    part = survey.subset(chosen)
    validation = kb.default_model(part).fit(part).validate(survey.subset(~chosen))
    return Score(validation.verdict.passed and validation.skill >= 0.15, str(validation.verdict))


EXERCISES = {
    "00.1": Exercise(
        answer=lambda: _at_spot().sf(300),
        earlier=0.542,
        atol=0.01,
        hint="Predict at the spot with `fit`, and ask the prediction for its `.sf(300)`.",
        wrong=[
            Wrong(lambda: _at_spot().cdf(300), "That is the chance of being below 300 mg/kg."),
            Wrong(lambda: 100 * _at_spot().sf(300), "Give it between 0 and 1, not in per cent."),
            Wrong(
                lambda: ndtr((_at_spot().mean - 300) / _at_spot().sd),
                "That assumes a symmetric bell curve, and this distribution is skewed. Use `.sf`.",
            ),
        ],
        lesson="One fit answers the question for any threshold.",
    ),
    "00.2": Exercise(
        answer=lambda: _hectares(_maps()["exceedance"] > 0.05),
        earlier=239,
        rtol=0.02,
        hint="Count the cells where `chance` is above 0.05. Each is 0.16 ha.",
        wrong=[
            Wrong(
                lambda: _hectares(_maps()["mean"] > 500),
                "That is where the mean is above 500 mg/kg, which leaves out the uncertainty.",
            ),
            Wrong(
                lambda: _hectares(_maps()["exceedance"] > 0.95),
                "That ground is almost surely above the threshold. Far more cannot be released.",
            ),
            Wrong(
                lambda: float((_maps()["exceedance"] > 0.05).sum()),
                "That is the number of cells. Each is 0.16 ha.",
            ),
        ],
        lesson="Caution has a price, and the map puts it in hectares.",
    ),
    "00.3": Exercise(
        answer=lambda: _uncertain(3),
        earlier=320,
        rtol=0.02,
        hint="Fit the default model to `third`, map it, and count chances from 0.1 to 0.9.",
        wrong=[
            Wrong(lambda: _uncertain(1), "That is the area with all 155 samples. Fit `third`."),
        ],
        lesson="Fewer samples still give a map. What they cost is ground left uncertain.",
    ),
    "00.4": Exercise(
        answer=list(range(0, 150, 5)),
        accepts=_is_good_plan,
        hint="Give 30 different rows from 0 to 154. Spread them along the river and away from it.",
        wrong=[
            Wrong(
                list(range(30)),
                "The first 30 rows all lie at the northern end. Draw your plan with sample_map.",
            ),
        ],
        lesson="Thirty samples can do, if they reach every kind of ground.",
    ),
}
