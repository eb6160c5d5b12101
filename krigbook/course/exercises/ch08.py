"""Answers to the exercises of chapter 8, on priors."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

import krigbook as kb
from krigbook.course.grading import Exercise, Score, Wrong

_MODEL = kb.BayesianKriging(transform="log")


@cache
def _small() -> Any:
    rows = np.random.default_rng(1).choice(155, 20, replace=False)
    return _MODEL.fit(kb.datasets.meuse("zinc").subset(rows))


def _under_500(power: int) -> float:
    ranges = np.geomspace(30, 10_000, 60)
    masses = kb.priors.Discrete(ranges, ranges**power / np.sum(ranges**power))
    nodes = _small().with_prior(kb.Prior(range=masses, nugget_ratio=0.1)).posterior
    return float(nodes.query("range < 500")["weight"].sum())


@cache
def _noisy() -> Any:
    meuse = kb.datasets.meuse("zinc")
    grid = kb.Grid.covering(meuse, 1200, kb.datasets.meuse_outline())
    return _MODEL.fit(meuse).sensitivity(kb.Prior(nugget_ratio=2), grid=grid, validate=False)


def _borrowed_range() -> float:
    lead = _MODEL.fit(kb.datasets.meuse("lead"))
    prior = kb.priors.conjugate_from_fit(lead, parts=["range", "nugget_ratio"])
    return float(_small().with_prior(prior).parameters.range)


def _makes_peace(factor: Any) -> Score:
    if not 1 <= (factor := float(np.squeeze(factor))) < 10:
        return Score(False, "The factor must be at least 1 and under 10.")
    old = kb.Prior(range=400, nugget_ratio=0.1, mean=kb.priors.ConjugateNormal(np.log(60), 0.05))
    check = kb.priors.conflict(_small().with_prior(kb.priors.widen(old, factor)))
    p_value = check.table.loc["mean", "p_value"]
    report = f"Your prior is worth {20 / factor**2:.1f} samples, and its p-value is {p_value:.3f}."
    return Score(not check.found, report)


EXERCISES = {
    "08.1": Exercise(
        answer=lambda: _under_500(1),
        hint="Multiply `ranges` by `evidence`, rescale, and add up the part under 500.",
        wrong=[Wrong(lambda: _under_500(0), "Those are equal masses. Hers grow with the range.")],
        rtol=0.03,
        lesson="A prior that is flat in metres is a firm vote for long ranges.",
    ),
    "08.2": Exercise(
        answer=lambda: _noisy()["width"].iloc[1],
        hint="Give that prior and `grid` to `large.sensitivity`, and read its second row.",
        wrong=[
            Wrong(lambda: _noisy()["shift"].iloc[1], "That is the map's `shift`. Read `width`."),
            Wrong(1.0, "That is the row of the fit's own prior. Read the other one."),
        ],
        rtol=0.02,
        lesson="No number of samples can overrule a value that the prior has fixed.",
    ),
    "08.3": Exercise(
        answer=_borrowed_range,
        hint="Use parts=['range', 'nugget_ratio'], then `small.with_prior(...).parameters.range`.",
        wrong=[Wrong(lambda: _small().parameters.range, "That is under the default prior.")],
        rtol=0.04,
        lesson="The river laid down both metals, which is a reason that you can write in a report.",
    ),
    "08.4": Exercise(
        answer=5.0,
        accepts=_makes_peace,
        hint="Try `kb.priors.conflict(small.with_prior(kb.priors.widen(old_report, factor)))`.",
        wrong=[Wrong(1.0, "A factor of 1 leaves the prior as it was.")],
        lesson="Widened that far it is worth a sample or two: it agrees by saying almost nothing.",
    ),
}
