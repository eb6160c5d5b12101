"""The errors of the approximations in a large simulation, against exact simulation.

A field is a linear map of independent normals, so the covariance of the approximate one is computed
here with no sampling error. The error of using only 20 correlation structures is sampled.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

import krigbook as kb
from benchmarks.decisions import simulated_site
from benchmarks.measure import QUICK, show
from krigbook.core.arguments import Array
from krigbook.core.errors import holding_warnings
from krigbook.core.kernels import as_kernel
from krigbook.kriging.mixture import fewer_structures
from krigbook.kriging.model.covariance import Pairs, Structure
from krigbook.kriging.simulating import spectral
from krigbook.kriging.simulating.fields import Fields
from krigbook.kriging.simulating.simulation import LEAST_STRUCTURES, simulate
from krigbook.kriging.solvers.targets import Targets

SAMPLES = 60


def field_errors(kernel: str, reach: float, side: int) -> list[float]:
    """On the unit square: the errors in correlation, and given samples, in two kinds of sd.

    Cells whose sd is under a thousandth of the field's are left out of the second figure.
    """
    rng, structure = np.random.default_rng(0), Structure(as_kernel(kernel), reach)
    cells = kb.Grid([(np.arange(side) + 0.5) / side] * 2).points
    survey = kb.Survey(rng.random((SAMPLES, 2)), rng.normal(size=SAMPLES))
    with holding_warnings():
        fit = kb.Kriging(kernel, range=reach, variance=1, nugget=1e-6).fit(survey)
    weights, points = fit.weights(cells), np.vstack([survey.coords, cells])
    root = Fields(points, first=SAMPLES).root(structure)
    probes = rng.choice(len(points), 100, replace=False)
    mean = np.append(-weights.mean(axis=0), np.full(len(cells), 1 / len(cells)))
    correlation, variance, of_mean, exact_mean = 0.0, 1e-6 * (weights**2).sum(axis=1), 0.0, 0.0
    for start in range(0, len(points), 500):
        block = slice(start, start + 500)
        columns = root(np.eye(len(points), len(points[block]), -start))
        correlation = correlation + columns[probes] @ columns.T
        variance += np.square(columns[SAMPLES:] - weights @ columns[:SAMPLES]).sum(axis=1)
        of_mean += np.square(mean @ columns).sum()
        exact_mean += mean[block] @ Pairs(points[block], points).correlation(structure) @ mean
    noise, sd = 1e-6 * np.square(mean[:SAMPLES]).sum(), fit.predict(cells, nugget=False).sd
    return [
        np.abs(correlation - Pairs(points[probes], points).correlation(structure)).max(),
        np.abs(np.sqrt(variance) / sd - 1)[sd > 1e-3].max(initial=0),
        abs(np.sqrt((of_mean + noise) / (exact_mean + noise)) - 1),
    ]


def wave_errors(
    kernel: str, reach: float, side: int, samples: int, runs: int, on_grid: bool = False
) -> Array:
    """For each run of 16 sets of waves, as in 1,000 quick draws: the error in the conditional sd of
    the site mean, and the true level of its 95 % bound.
    """
    rng, structure = np.random.default_rng(0), Structure(as_kernel(kernel), reach)
    cells = kb.Grid([(np.arange(side) + 0.5) / side] * 2).points
    places, rows = rng.random((samples, 2)), round(samples**0.5)
    if on_grid:
        places = kb.Grid([(np.arange(rows) + 0.37) / rows] * 2).points
    survey = kb.Survey(places, rng.normal(size=len(places)))
    with holding_warnings():
        weights = (
            kb.Kriging(kernel, range=reach, variance=1, nugget=1e-6).fit(survey).weights(cells)
        )
    points = np.vstack([survey.coords, cells])
    mean = np.append(-weights.mean(axis=0), np.full(len(cells), 1 / len(cells)))
    exact = np.sqrt(mean @ Pairs(points, points).correlation(structure) @ mean)

    def sd() -> float:
        frequencies, amplitudes = spectral.waves_for(structure, survey.coords, rng)
        phases, share = (structure.scaled(points) @ frequencies).astype("f4"), mean.astype("f4")
        return np.linalg.norm(amplitudes * np.hypot(share @ np.cos(phases), share @ np.sin(phases)))

    found = []
    for sds in np.array([[sd() for _ in range(16)] for _ in range(runs)]) / exact:
        bound = brentq(lambda z, sds=sds: ndtr(z / sds).mean() - 0.95, 0, 20)
        found.append([np.sqrt(np.mean(sds**2)) - 1, ndtr(bound)])
    return np.array(found)


def structure_errors(seed: int, repeats: int, draws: int) -> np.ndarray:
    """Errors in the 5, 50 and 95 % points of the site mean and area, in their own sd.

    The axes are (all structures or a few, repeats, quantities, levels).
    """
    rng = np.random.default_rng(seed)
    site, grid = simulated_site(rng), kb.Grid([np.arange(5, 100, 10)] * 2)
    with holding_warnings():
        mixture = kb.default_model(site.survey).fit(site.survey).mixture.pruned
    targets = Targets.of(mixture.problem, grid)

    def points(some: object, count: int) -> np.ndarray:
        values = simulate(some, targets, count, rng, exact=True)
        # Half a cell of jitter, so that the quantiles of a count of cells move smoothly.
        area = (values > site.threshold).sum(axis=1) + rng.random(count)
        return np.quantile([values.mean(axis=1), area], [0.05, 0.5, 0.95], axis=1).T

    exact = points(mixture, 40 * draws)
    whole = [points(mixture, draws) for _ in range(repeats)]
    few = [points(fewer_structures(mixture, LEAST_STRUCTURES, rng), draws) for _ in range(repeats)]
    return (np.array([whole, few]) - exact) / (np.ptp(exact, axis=1, keepdims=True) / 3.29)


if __name__ == "__main__":
    side, ranges = (36, [0.2]) if QUICK else (100, [0.05, 0.2, 1.0])
    for kernel in ("exponential", "spherical", "matern32", "matern52", "gaussian"):
        worst = np.max([field_errors(kernel, reach, side) for reach in ranges], axis=0)
        show(f"{kernel}, {side**2:,} cells: largest error of a correlation", worst[0])
        show("    of a cell's conditional sd", 100 * worst[1], "%")
        show("    of the conditional sd of the site mean", 100 * worst[2], "%")
    for kernel in ("exponential", "matern32"):
        designs = [(reach, samples) for reach in (0.02, *ranges) for samples in (20, SAMPLES, 300)]
        found = np.array([wave_errors(kernel, r, 40, n, 1 if QUICK else 4) for r, n in designs])
        show(
            f"{kernel}, waves: largest error of the site mean's sd",
            100 * abs(found[..., 0]).max(),
            "%",
        )
        show("    lowest true level of its 95 % bound", 100 * found[..., 1].min(), "%")
        for samples in (25, 100):
            found = np.vstack(
                [wave_errors(kernel, r, 43, samples, 1 if QUICK else 8, True) for r in ranges]
            )
            show(f"    {samples} samples on a grid: mean level", 100 * found[:, 1].mean(), "%")
            show("        lowest level", 100 * found[:, 1].min(), "%")
    sites, repeats, draws = (1, 1, 100) if QUICK else (8, 4, 1000)
    errors = np.array([structure_errors(seed, repeats, draws) for seed in range(sites)])
    for name, some in zip(("all", LEAST_STRUCTURES), errors.swapaxes(0, 1), strict=True):
        spread = np.sqrt(np.mean(some**2, axis=(0, 1)))
        for quantity, row in zip(("site mean", "area"), spread, strict=True):
            for level, error in zip((5, 50, 95), row, strict=True):
                show(
                    f"{name} structures: rms error of the {level} % point of the {quantity}",
                    error,
                    "sd",
                )
