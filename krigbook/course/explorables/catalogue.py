"""The figures to drag: what each shows, and the data that it takes from its chapter.

Numbers are rounded, so that a notebook stores the same text on every computer.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import krigbook as kb

Json: TypeAlias = "float | Sequence[Json] | Mapping[str, Json]"
Inputs: TypeAlias = "dict[str, Json]"

_TOWN = (150, 250)  # of chapter 6, in km


class Entry(NamedTuple):
    """The claim that a figure makes, what to do with it, and the source of its data."""

    title: str
    invitation: str
    inputs: Callable[[], Inputs] = dict


def _rounded(values: ArrayLike, digits: int = 5) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in np.ravel(values)]


def _drawn(survey: kb.Survey, size: int, seed: int) -> kb.Survey:
    return survey.subset(np.random.default_rng(seed).choice(len(survey), size, replace=False))


def _nodes(
    coords: ArrayLike, z: ArrayLike, at: ArrayLike, ranges: ArrayLike, ratio: float
) -> Inputs:
    """Each range's weight under an even prior, and its Student prediction at one place."""
    from scipy.spatial.distance import cdist

    from krigbook.kriging.textbook.bayesian_grid import bayesian_kriging

    nodes = bayesian_kriging(cdist(coords, coords), cdist(coords, [at])[:, 0], z, ranges, [ratio])
    return {
        "weights": _rounded(nodes.weight),
        "centres": _rounded(nodes.centre),
        "scales": _rounded(nodes.scale),
        "df": nodes.df,
    }


def _bootstrap() -> Inputs:
    full = kb.datasets.meuse("zinc")
    mean, upper = _rounded([full.values.mean(), np.quantile(full.values, 0.95)])
    zinc = np.sort(_drawn(full, 20, seed=3).values)
    return {"zinc": _rounded(zinc), "truth": {"mean": mean, "95 % quantile": upper}}


def _variogram() -> Inputs:
    edges = np.arange(0, 1501, 100)
    found = kb.variogram.empirical(kb.datasets.meuse("zinc"), edges, transform="log")
    model = kb.variogram.fit(found, "spherical")
    best = _rounded([model.nugget, model.sill, model.settings["range"]], 3)
    return {
        "distance": _rounded(found.distance),
        "gamma": _rounded(found.gamma),
        "pairs": _rounded(found.pairs),
        "best": dict(zip(("nugget", "sill", "range"), best, strict=True)),
    }


def _range() -> Inputs:
    survey, ranges = _drawn(kb.datasets.sic2004(), 15, seed=1), np.geomspace(30, 700, 20)
    nodes = _nodes(survey.coords / 1000, survey.values, _TOWN, ranges, ratio=0)
    return {"ranges": _rounded(ranges), **nodes}


def _coverage() -> Inputs:
    survey = _drawn(kb.datasets.sic2004(), 40, seed=3)
    left_out = kb.Kriging("exponential", method="ml").fit(survey).leave_one_out().prediction
    errors = survey.values - left_out.mean
    return {"errors": errors.round(2).tolist(), "sds": left_out.sd.round(2).tolist()}


def _prior() -> Inputs:
    full, ranges = kb.datasets.sic2004(), np.geomspace(10, 3000, 60)
    surveys = {
        str(len(survey)): _nodes(survey.coords / 1000, survey.values, _TOWN, ranges, ratio=0.1)
        for survey in (_drawn(full, 30, seed=1), full)
    }
    return {"ranges": _rounded(ranges), "surveys": surveys}


def _chain() -> Inputs:
    places = np.random.default_rng(0).uniform(0, 200, (40, 2))
    arsenic = kb.simulate_field(
        places, range=50, variance=0.6, nugget=0.06, mean=np.log(30), transform="log", seed=2
    )
    return {"coords": [_rounded(place) for place in places], "arsenic": _rounded(arsenic)}


def _limit() -> Inputs:
    return {"dose": kb.datasets.sic2004().values.tolist()}


def _transform() -> Inputs:
    zinc = kb.datasets.meuse("zinc")
    model = kb.Kriging("matern32", range=500, variance=0.8, nugget=0.1)
    garden = model.fit(kb.Survey(zinc.coords, np.log(zinc.values))).predict([[180_600, 331_100]])
    m, s = _rounded([garden.mean[0], garden.sd[0]])
    return {"m": m, "s": s}


def _pod() -> Inputs:
    size = np.geomspace(0.2, 5, 60)
    signal = 200 * size * np.random.default_rng(1).lognormal(0, 0.35, 60)
    return {"size": _rounded(size), "signal": _rounded(signal)}


FIGURES = {
    "drums": Entry(
        "The posterior leans towards the more precise source",
        "Drag the history, the reading, their sds or the limit.",
    ),
    "density": Entry(
        "Probability is the area under a density",
        "Drag the ends of the strip, or the width of the curve.",
    ),
    "bootstrap": Entry(
        "The bootstrap knows only the values that it was given",
        "Drag any of the twenty values.",
        _bootstrap,
    ),
    "variogram": Entry(
        "Three numbers describe how alike neighbours are",
        "Drag the start and the shoulder of the curve onto the dots.",
        _variogram,
    ),
    "conditioning": Entry(
        "A sample tells most about the ground nearest to it",
        "Drag the measured value, or the sample along the trench.",
    ),
    "weights": Entry(
        "Samples that repeat one another share their weight",
        "Drag a sample, or the target.",
    ),
    "range": Entry(
        "The ranges agree on the guess, and differ on its error bar",
        "Drag from one candidate range to the next.",
        _range,
    ),
    "coverage": Entry(
        "Honest intervals miss as often as they say",
        "Drag the factor on the error bars, or the level of the intervals.",
        _coverage,
    ),
    "prior": Entry(
        "A prior moves the range more than the prediction",
        "Drag the peak or the flank of the grey prior.",
        _prior,
    ),
    "chain": Entry(
        "A chain needs a step that is neither tiny nor huge",
        "Drag the start of the chain, or the size of its step.",
        _chain,
    ),
    "limit": Entry(
        "Substitution drifts as the limit rises",
        "Drag the limit, or the value that stands in for a non-detect.",
        _limit,
    ),
    "transform": Entry(
        "Back from the logarithm, the mean lies above the median",
        "Drag the centre or the width of the bell.",
        _transform,
    ),
    "pod": Entry(
        "The POD is the share of the scatter above the threshold",
        "Drag the slice, or the threshold.",
        _pod,
    ),
}
