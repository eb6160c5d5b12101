"""Surveys past the size of exact algebra: time, memory, and what the approximation costs."""

import numpy as np

import krigbook as kb
from benchmarks.engine import fit_and_validate
from benchmarks.measure import QUICK, alone, show, timed


def simulated(count, kernel="exponential", range=120.0, nugget=0.2, seed=0):
    """A lognormal field on a square of 1 km."""
    coords = np.random.default_rng(seed).uniform(0, 1000, (count, 2))
    settings = {"range": range, "nugget": nugget * 0.5, "variance": 0.5, "transform": "log"}
    return kb.Survey(coords, kb.simulate_field(coords, kernel, **settings, seed=seed))


def against_exact(count, kernel, range, nugget):
    """The CRPS of 32 neighbours over that of the exact model, at as many samples again."""
    both = simulated(2 * count, kernel, range, nugget)
    survey, check = both.subset(np.arange(count)), both.subset(count + np.arange(count))
    model = kb.BayesianKriging(kernel, transform="log")
    local, exact = (
        m.fit(survey).validate(check).crps for m in (model.replace(neighbours=32), model)
    )
    return local / exact


def whole_job(count):
    survey = simulated(count)
    seconds, fit = timed(lambda: kb.default_model(survey).fit(survey))
    validating, criteria = timed(lambda: fit.leave_one_out().criteria())
    return seconds, validating, timed(fit.map)[0], criteria["coverage_90"]


def main():
    print("\nLarge surveys")
    count = 700 if QUICK else 2000
    seconds, memory = alone(fit_and_validate, simulated(count), 1)
    show(f"Default model, fit and leave-one-out, n = {count:,}", seconds, "s", at_most=90)
    show("  peak memory", memory, "MB", at_most=3000)
    for case in [("exponential", 120, 0.2), ("matern32", 200, 0.02), ("exponential", 400, 2)]:
        label = "CRPS / the exact model's: {}, range {}, nugget ratio {}".format(*case)
        show(label, against_exact(count, *case), at_most=1.02)
    for count in (3000,) if QUICK else (100_000, 1_000_000):
        (*seconds, coverage), memory = alone(whole_job, count)
        for step, taken in zip(("fit", "leave-one-out", "map"), seconds, strict=True):
            show(f"Default model, n = {count:,}: {step}", taken, "s")
        show("  90 % coverage", coverage)
        show("  peak memory", memory, "MB")


if __name__ == "__main__":
    main()
