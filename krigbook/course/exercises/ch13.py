"""Answers to the exercises of chapter 13, on transformations."""

from __future__ import annotations

from typing import Any

import numpy as np

from krigbook import datasets
from krigbook.core.transforms import BoxCox, SinhLog
from krigbook.course.grading import Exercise, Score, Wrong
from krigbook.kriging.models import BayesianKriging
from krigbook.pod import standin

_SIGNALS = np.array([20.0, 200.0, 900.0])


def _best_power() -> float:
    model = BayesianKriging("matern32", transform=BoxCox([0, 0.25, 0.5, 0.75, 1]))
    nodes = model.fit(datasets.meuse("elev")).posterior
    return float(nodes.groupby("power")["weight"].sum().idxmax())


def _bends_the_runs(scale: Any) -> Score:
    scale, runs = float(np.squeeze(scale)), standin.runs(100)
    if not 1e-6 <= scale <= 10_000:
        return Score(False, "The scale must lie between 0.000001 and 10,000.")
    scores = SinhLog(0.3, scale=scale).forward(runs.values)
    correlation = np.corrcoef(runs.coords[:, 0], scores)[0, 1]
    return Score(bool(correlation < 0.97), f"At your scale the correlation is {correlation:.3f}.")


EXERCISES = {
    "13.1": Exercise(
        answer=lambda: np.exp(5.0 + 0.8**2 / 2),
        rtol=0.01,
        hint="Add half the variance to the mean of the logarithm before you go back.",
        wrong=[
            Wrong(np.exp(5.0), "That is the median. The long upper tail lifts the mean above it."),
            Wrong(np.exp(5.4), "Add half the variance, 0.8², and not half the sd."),
        ],
        lesson="The less you know, the further the mean lies above the median.",
    ),
    "13.2": Exercise(
        answer=lambda: SinhLog(0.3).log_slope(_SIGNALS).sum(),
        rtol=0.01,
        hint="The slope is cosh(α log z) / z. Add its logarithms over the three signals.",
        wrong=[
            Wrong(
                np.log(np.cosh(0.3 * np.log(_SIGNALS))).sum(),
                "The chain rule also brings the slope of log z, which is 1 / z.",
            ),
            Wrong(-np.log(_SIGNALS).sum(), "That is the Jacobian of the logarithm, at α = 0."),
        ],
        lesson="It is negative: the transform shrinks the values, and pays for it here.",
    ),
    "13.3": Exercise(
        answer=_best_power,
        hint="Group `fit.posterior` by power, and add up the weights.",
        wrong=[Wrong(0, "That suits the metals. On which side is the ground level's longer tail?")],
        lesson="Powers under 1 help only when the long tail is on the high side.",
    ),
    "13.4": Exercise(
        answer=lambda: 1000,
        accepts=_bends_the_runs,
        hint="Try scales above most of the signals, with `kb.SinhLog(0.3, scale=...).forward`.",
        wrong=[Wrong(1, "That is the scale at which the runs are straight. Try a far larger one.")],
        lesson="Keep `scale` below most of your values.",
    ),
}
