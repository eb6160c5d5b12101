"""Time and memory of variograms on simulated surveys: python -m benchmarks.variogram."""

import numpy as np

import krigbook as kb
from benchmarks.measure import QUICK, alone, show, timed


def simulated(n: int) -> kb.Survey:
    generator = np.random.default_rng(0)
    coords = generator.uniform(0, 1000, (n, 2))
    return kb.Survey(coords, np.sin(coords / 60).sum(axis=1) + generator.normal(0, 0.3, n))


def seconds(n: int, function: str, arguments: dict) -> float:
    survey, method = simulated(n), getattr(kb.variogram, function)
    return timed(lambda: method(survey, **arguments))[0]


def main() -> None:
    n, huge, most = (2_000, 20_000, 1e6) if QUICK else (20_000, 1_000_000, 2e8)
    jobs = [
        ("default bins", n, "empirical", {}, True),
        ("every pair", n, "empirical", {"bins": np.linspace(0, 1415, 21)}, True),
        ("Cressie", n, "empirical", {"estimator": "cressie"}, True),
        ("one direction", n, "empirical", {"azimuth": 45}, True),
        ("four directions", n, "directional", {}, False),
        ("variogram map", n, "surface", {}, False),
        (f"max_pairs={most:.0e}", huge, "empirical", {"max_pairs": most}, False),
    ]
    for label, size, function, arguments, has_target in jobs:
        time, peak = alone(seconds, size, function, arguments)
        label = f"variogram of {size:,} points, {label}"
        show(label, time, "s", at_most=5 if has_target else None)
        show(f"{label}: peak memory", peak, "MB", at_most=500 if has_target else None)
    survey = simulated(n)
    full = kb.variogram.empirical(survey).gamma
    thinned = kb.variogram.empirical(survey, max_pairs=n * n / 100).gamma
    show("largest change from keeping 1 pair in 50", 100 * np.abs(thinned / full - 1).max(), "%")


if __name__ == "__main__":
    main()
