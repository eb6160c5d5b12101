"""Chapter 5: drift, blocks, measurement error and cokriging."""

from typing import Any

import numpy as np

from krigbook import datasets
from krigbook.core.survey import Survey
from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.kriging.cokriging import Cokriging
from krigbook.kriging.models import Kriging

_COINS = {1.0: 5, 10.0: 1}
"""The price of a result, by its error sd."""


def _chance_above_65(**support: Any) -> float:
    trench = Survey([10, 25, 45, 50, 80], [42, 55, 68, 64, 58])
    fit = Kriging(range=20, variance=100, nugget=25, mean=50).fit(trench)
    return float(fit.predict([65.0], **support).sf(65)[0])


def _cokriged_q2(metal: str) -> float:
    zinc, chosen = datasets.meuse(), np.arange(155) % 4 == 0
    fit = Cokriging("spherical", transform="log").fit([zinc.subset(chosen), datasets.meuse(metal)])
    return fit.validate(zinc.subset(~chosen)).q2


def _affordable_and_precise(answer: Any) -> Score:
    x, error_sd = np.asarray(answer, dtype=float).T
    cost = sum(_COINS.get(sd, np.inf) for sd in error_sd)
    if len(x) < 2 or not np.isfinite([cost, *x]).all():
        return Score(False, "A plan is two or more positions, each with an error sd of 1 or 10.")
    survey = Survey(x, np.arange(len(x)), error_sd=error_sd)
    fit = Kriging(range=20, variance=100, nugget=0).fit(survey)
    sd = fit.predict([50.0], block=np.arange(-49.5, 50)).sd[0]
    report = f"Your plan costs {cost:g} coins of 15, and gives the average an sd of {sd:.2f} mg/kg."
    return Score(cost <= 15 and sd < 2.8, f"{report} The goal is under 2.8.")


EXERCISES = {
    "05.1": Exercise(
        answer=[66.0, np.sqrt(20)],
        hint="K is the variance plus the squared error, and k is the variance alone.",
        wrong=[
            Wrong([70.0, 5.0], "That is the reading alone. The known mean has a say too."),
            Wrong([66.0, 20.0], "The value is right, but 20 is a variance. Take its square root."),
            Wrong(
                [50 + 20 * 100 / 105, np.sqrt(100 - 100**2 / 105)],
                "Square the error sd before you add it to K.",
            ),
        ],
        lesson="This is Bayes' theorem for a normal mean: the reading is pulled towards the prior.",
    ),
    "05.2": Exercise(
        answer=lambda: _chance_above_65(block=np.linspace(-9.5, 9.5, 20)),
        rtol=0.0,
        atol=0.008,
        hint="Predict at 65 m with `block=offsets`, then ask for `.sf(65)`.",
        wrong=[
            Wrong(_chance_above_65, "That is for one sample at 65 m. Pass `block=offsets`."),
            Wrong(
                lambda: _chance_above_65(nugget=False),
                "That drops the nugget, but is still for one point. Pass `block=offsets`.",
            ),
        ],
        lesson="A single sample there is more likely to exceed the same threshold.",
    ),
    "05.3": Exercise(
        answer=lambda: _cokriged_q2("copper"),
        rtol=0.0,
        atol=0.006,
        hint="Fit kb.Cokriging('spherical', transform='log') to [few, copper], then validate.",
        wrong=[Wrong(lambda: _cokriged_q2("lead"), "That is with lead. Fit again with copper.")],
        lesson="Copper helps too, though less than lead, which follows zinc more closely.",
    ),
    "05.4": Exercise(
        answer=[[(k + 0.5) * 100 / 15, 10.0] for k in range(15)],
        accepts=_affordable_and_precise,
        hint="Each error sd is 1 or 10, and the cost at most 15. Spread the samples evenly, and "
        "predict at 50 m with `block=np.arange(-49.5, 50)`.",
        wrong=[
            Wrong(
                [[17, 1], [50, 1], [83, 1]],
                "Three precise results leave most of the trench unseen. Try cheaper ones.",
            )
        ],
        lesson="For an average, many rough readings can beat a few precise ones.",
    ),
}
