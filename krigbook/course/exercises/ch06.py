"""Answers to the exercises of chapter 6, on Bayesian kriging."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from krigbook import datasets
from krigbook.core.survey import Survey
from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.kriging.fit import Fit
from krigbook.kriging.model.priors import ConjugateNormal, Prior, ScaledInvChi2
from krigbook.kriging.models import BayesianKriging, Kriging

_TOWN = [[150.0, 250.0]]
_RANGES = np.geomspace(30, 700, 20)
_SHARES = np.linspace(0.025, 0.975, 20)


def _stations(*, check: bool = False) -> Survey:
    survey = datasets.sic2004(check=check)
    return survey.replace(coords=survey.coords / 1000)


def _fifteen() -> Survey:
    return _stations().subset(np.random.default_rng(1).choice(200, 15, replace=False))


def _rung(**known: Any) -> Fit:
    return BayesianKriging(prior=Prior(**known)).fit(_fifteen())


def _above(fit: Fit) -> float:
    return float(fit.predict(_TOWN).sf(130)[0])


def _mean_under(prior: ConjugateNormal | None) -> float:
    return float(_rung(mean=prior, variance=250, range=80, nugget_ratio=0).parameters.beta[0])


def _no_nugget() -> float:
    nodes = _rung(range=_RANGES, nugget_ratio=[0, 0.5]).posterior
    return float(nodes["weight"][nodes["nugget_ratio"] == 0].sum())


def _is_overconfident(answer: Any) -> Score:
    numbers = np.ravel(answer)
    if len(numbers) != 2 or not (0 < numbers[0] <= 100 and 0 < numbers[1] < np.inf):
        return Score(False, "Give a df above 0 and at most 100, and a scale above 0.")
    fit = _rung(range=_RANGES, nugget_ratio=0, variance=ScaledInvChi2(*numbers.tolist()))
    inside = fit.validate(_stations(check=True)).coverage(0.9)
    return Score(
        inside < 0.7, f"Under your prior, {100 * inside:.1f} % of the stations are inside."
    )


EXERCISES = {
    "06.1": Exercise(
        answer=lambda: stats.t.ppf(0.975, 4) / stats.norm.ppf(0.975),
        hint="Divide the 97.5 % quantile of scipy.stats.t by that of scipy.stats.norm.",
        wrong=[
            Wrong(
                lambda: stats.t.ppf(0.975, 5) / stats.norm.ppf(0.975),
                "The unknown mean uses up one degree of freedom, which leaves four.",
            ),
            Wrong(
                lambda: stats.t.ppf(0.95, 4) / stats.norm.ppf(0.95),
                "That is for a 90 % interval. A 95 % one ends at the 97.5 % quantile.",
            ),
        ],
        rtol=0.005,
        lesson="With fifteen stations the factor is 1.09, and with sixty 1.02.",
    ),
    "06.2": Exercise(
        answer=lambda: _above(_rung(range=_RANGES, nugget_ratio=_SHARES / (1 - _SHARES))),
        hint="Each node has its own probability, from .sf(130). Average them with the weights.",
        wrong=[
            Wrong(
                lambda: _above(Kriging(method="ml").fit(_fifteen())),
                "That is the plug-in fit's probability. Now ask the mixture.",
            )
        ],
        rtol=0.03,
        lesson="Probabilities mix by the weights, just as densities do. Quantiles do not.",
    ),
    "06.3": Exercise(
        answer=lambda: _mean_under(ConjugateNormal(90, 1 / 10)),
        hint="Average 90 and `level`, each weighted by the independent stations that it is worth.",
        wrong=[
            Wrong(
                lambda: (10 * 90 + 15 * _mean_under(None)) / 25,
                "The fifteen stations are correlated, and count as fewer. Use `worth`.",
            ),
            Wrong(lambda: _mean_under(None), "That is the mean under the flat prior."),
        ],
        rtol=0,
        atol=0.15,
        lesson="Ten independent stations outweigh our fifteen correlated ones.",
    ),
    "06.4": Exercise(
        answer=_no_nugget,
        hint="Add up `weight` over the rows of fit.posterior whose nugget_ratio is 0.",
        wrong=[Wrong(1.0, "The likeliest nugget is zero, but that does not make it certain.")],
        rtol=0,
        atol=0.01,
        lesson="Fifteen stations, none close to another, can hardly tell.",
    ),
    "06.5": Exercise(
        answer=[100, 30],
        accepts=_is_overconfident,
        hint="It counts as `df` earlier samples of variance `scale`. Make it firm and small.",
        wrong=[Wrong([1, 30], "A prior worth one sample is overruled by fifteen. Raise df.")],
        lesson="An interval is not honest merely because it is Bayesian. Validate it.",
    ),
}
