"""Chapter 12: non-detects on a map."""

import numpy as np

from krigbook import datasets, studies
from krigbook.core.errors import holding_warnings
from krigbook.core.survey import Survey
from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.kriging.models import BayesianKriging, Kriging
from krigbook.mcmc import truncated_moments


def _under_one(correlation: float) -> float:
    mean, sd = 2 + correlation, np.sqrt(1 - correlation**2)
    return float(mean + sd * truncated_moments(-np.inf, (1 - mean) / sd)[0])


def _chance_of_a_non_detect(survey: Survey) -> float:
    fit = BayesianKriging(transform="log").fit(survey)
    return float(fit.predict([[180_000, 331_500]]).cdf(0.4)[0])


def _half_the_limit_does_well(background: float) -> Score:
    survey, check = (
        Survey(each.coords, each.values - background)
        for each in (datasets.sic2004(), datasets.sic2004(check=True))
    )
    with holding_warnings():
        table = studies.hiding_study(survey, check, model=Kriging(), methods="half the limit")
    crps = table["crps"].iloc[0]
    return Score(bool(crps < 7.8), f"With your background the CRPS is {crps:.2f} nSv/h.")


EXERCISES = {
    "12.1": Exercise(
        answer=lambda: _under_one(np.exp(-0.5)),
        atol=0.03,
        hint="Krige the hidden sample from the other, then cut that normal distribution off at 1.",
        wrong=[
            Wrong(2 + np.exp(-0.5), "That is the kriging mean. The value is also below 1."),
            Wrong(lambda: _under_one(0.0), "That leaves out the neighbour, or is half the limit."),
        ],
        lesson="A high neighbour pushes a hidden value up against its limit.",
    ),
    "12.2": Exercise(
        answer=lambda: _chance_of_a_non_detect(datasets.meuse("cadmium")),
        atol=0.02,
        hint="Predict at that point, and take the prediction's cdf at the limit.",
        wrong=[
            Wrong(21 / 155, "That is the share over the whole survey. This place has its own."),
            Wrong(
                lambda: 1 - _chance_of_a_non_detect(datasets.meuse("cadmium")),
                "That is the chance of a detected value.",
            ),
        ],
        lesson="This is the probability by which leave-one-out scores a non-detect.",
    ),
    "12.3": Exercise(
        answer="narrow, wrong",
        hint="Give the prior's name, as censored_priors() spells it.",
        wrong=[
            Wrong("vague, wrong", "Its centre is wrong, but the data can overrule a vague prior."),
            Wrong("vague, right", "That one is centred on the truth. Compare the three Q²."),
        ],
        lesson="A wrong centre does little harm. Being sure of it does.",
    ),
    "12.4": Exercise(
        answer=65.0,
        accepts=_half_the_limit_does_well,
        hint="Half of the new limit should come near the mean of the values that it hides.",
        wrong=[Wrong(0.0, "That is the survey as it stands, where half the limit is far too low.")],
        lesson="The verdict on half the limit depends on where zero lies, which the field ignores.",
    ),
}
