"""The engine's own targets: small surveys, the default model, large maps and start-up."""

import subprocess
import sys

import numpy as np

import krigbook as kb
from benchmarks.measure import QUICK, alone, show, timed


def small_survey():
    """A simulated field on a 9 × 9 lattice, as in the comparison paper."""
    axis = np.linspace(0, 10, 9)
    coords = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    return kb.Survey(coords, kb.simulate_field(coords, range=4.5, variance=0.1, mean=0.5))


def small_jobs():
    survey = small_survey()
    model = kb.BayesianKriging(prior=kb.Prior(np.linspace(1.25, 14.1, 50), nugget_ratio=0))
    cells = np.random.default_rng(0).uniform(0, 10, (10_000, 2))

    def bayesian_map():
        prediction = model.fit(survey).predict(cells)
        return prediction.mean, prediction.variance

    def criteria(fit):
        folds = fit.leave_one_out()
        return folds.q2, folds.pva, folds.pia, folds.mse_alpha

    fit, likeliest = model.fit(survey), kb.Kriging(method="ml")
    jobs = [
        ("Bayesian fit and map, n = 81, 50 ranges, 10,000 cells", bayesian_map, 0.5),
        ("Bayesian leave-one-out with four criteria, from the fit", lambda: criteria(fit), 0.02),
        ("  with the fit", lambda: criteria(model.fit(survey)), 0.05),
        ("ML fit and leave-one-out with refits", lambda: criteria(likeliest.fit(survey)), 0.5),
    ]
    for label, job, target in jobs:
        show(label, timed(job, 1 if QUICK else 11)[0], "s", at_most=target)


def fit_and_validate(survey, repeats):
    def job():
        return kb.default_model(survey).fit(survey).leave_one_out().criteria()

    return timed(job, repeats)[0]


def meuse_map(cells):
    survey = kb.datasets.meuse("zinc")
    fit = kb.default_model(survey).fit(survey)
    fit.map(kb.Grid.covering(survey, 100))
    grid = kb.Grid.covering(survey, cells)
    return timed(lambda: fit.map(grid, thresholds=[500]))[0], len(grid)


def start_up():
    for label, arguments in [
        ("import krigbook", ["-c", "import krigbook"]),
        ("krigbook --help", ["-m", "krigbook", "--help"]),
    ]:
        command = [sys.executable, *arguments]
        seconds = timed(lambda c=command: subprocess.run(c, check=True, capture_output=True), 5)[0]
        show(label, seconds, "s", at_most=0.5)


def main():
    print("\nThe engine")
    small_jobs()
    stations = kb.datasets.sic2004("routine").subset(np.arange(40 if QUICK else 200))
    seconds, _ = alone(fit_and_validate, stations, 3)
    show(f"Default model, fit and leave-one-out, n = {len(stations)}", seconds, "s", at_most=3)
    for wanted in (2_000,) if QUICK else (10_000, 100_000, 1_000_000):
        (seconds, cells), memory = alone(meuse_map, wanted)
        show(f"Default model's map of Meuse zinc, {cells:,} cells", seconds, "s")
        show("  peak memory", memory, "MB", at_most=1000)
    start_up()


if __name__ == "__main__":
    main()
