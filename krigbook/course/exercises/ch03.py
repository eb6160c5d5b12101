"""Chapter 3: sampling plans and variograms."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from krigbook import datasets, sampling, variogram
from krigbook.course.grading import Exercise, Score, Wrong

_YARD = [(0, 100), (0, 100)]


def _copper(transform: str | None = "log") -> variogram.FittedVariogram:
    edges = np.arange(0, 1501, 100)
    found = variogram.empirical(datasets.meuse("copper"), edges, transform=transform)
    return variogram.fit(found, "spherical")


def _serves_map_and_variogram(answer: Any) -> Score:
    points = np.asarray(answer, dtype=float)
    if points.shape != (40, 2) or not ((points >= 0) & (points <= 100)).all():
        return Score(False, "Those are not 40 points inside the yard.")
    everywhere = np.indices((201, 201)).reshape(2, -1).T / 2
    distance = pdist(points)
    close = np.sum((distance >= 1) & (distance <= 5))
    gap = KDTree(points).query(everywhere)[0].max()
    report = f"The farthest spot is {gap:.1f} m from a sample, and the close pairs number {close}."
    return Score(gap <= 16 and close >= 8, report)


def _lattice_with_satellites() -> np.ndarray:
    lattice = sampling.regular(_YARD, 25)
    return np.vstack([lattice, lattice[:15] + np.array([3.0, 0.0])])


EXERCISES = {
    "03.1": Exercise(
        answer=2.75,
        hint="There are four pairs 10 m apart. Square their differences, average, and halve.",
        wrong=[
            Wrong(5.5, "That is the mean squared difference. A semivariance is half of it."),
            Wrong(2.2, "Five samples make four neighbouring pairs, so divide by 2 × 4."),
            Wrong(4.3, "That is the variance, which uses all ten pairs. Keep those 10 m apart."),
        ],
        lesson="It is below the variance of 4.3, as it is when neighbours are alike.",
    ),
    "03.2": Exercise(
        answer=lambda: sampling.influence(datasets.meuse(), datasets.meuse_outline()).mean,
        rtol=0.005,
        hint="Give kb.sampling.influence the survey and the outline, and read `.mean`.",
        wrong=[
            Wrong(
                lambda: sampling.influence(datasets.meuse()).mean,
                "Without the outline, ground beyond the river counts too. Pass `outline`.",
            ),
            Wrong(
                lambda: sampling.decluster(datasets.meuse()).mean,
                "That is cell declustering, which knows no edge of the site. Use `influence`.",
            ),
        ],
        lesson="The high values line the bank, where each sample speaks for only a narrow strip.",
    ),
    "03.3": Exercise(
        answer=lambda: _copper().nugget / _copper().sill,
        rtol=0.02,
        hint="Use kb.variogram.empirical with transform='log', then kb.variogram.fit. "
        "The answer is between 0 and 1.",
        wrong=[
            Wrong(
                lambda: _copper().nugget / _copper().variance,
                "The sill is the variance plus the nugget. Divide by `.sill`.",
            ),
            Wrong(lambda: _copper().nugget, "That is the nugget itself. Divide it by the sill."),
        ],
        lesson="That is a larger share than zinc's, so a copper map will be less sharp.",
    ),
    "03.4": Exercise(
        answer=_lattice_with_satellites,
        accepts=_serves_map_and_variogram,
        hint="Check that there are 40 points in the yard, no gap of over 16 m (look at the "
        "corners) and 8 close pairs. Try a coarse lattice first, then give some nodes a companion.",
        wrong=[
            Wrong(
                lambda: sampling.random(_YARD, 40),
                "A random plan has close pairs, but it leaves holes. Start from a lattice.",
            )
        ],
        lesson="A close pair adds little cover, but nothing else can show the nugget.",
    ),
}
