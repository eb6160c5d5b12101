"""POD from 100 runs of the stand-in simulator: its cost, and its errors over 20 designs.

The truth is computed on the same nuisance draws. `--speed` and `--study` run one part only.
"""

import sys

import numpy as np

import krigbook as kb
from benchmarks.measure import QUICK, alone, show, timed
from krigbook.core.errors import holding_warnings
from krigbook.pod import standin

RUNS, DRAWS, DESIGNS = (30, 50, 2) if QUICK else (100, 1000, 20)
SIZES = np.linspace(0, 1, 101)
BAYESIAN = kb.pod.reference_model()
if QUICK:
    BAYESIAN = BAYESIAN.replace(sampling=kb.Sampling(warmup=20, draws=30, most_draws=30, keep=200))
PLUG_IN = kb.Kriging("matern52", trend=[0], anisotropy=kb.PerInput(), nugget=0)


def whole_job() -> None:
    """The α profile, the fit averaged over α, and every curve with its band."""
    runs = standin.runs(RUNS)
    with holding_warnings():
        kb.transform_profile(BAYESIAN, runs, draws=12 if QUICK else 90)
        fit = BAYESIAN.fit(runs)
        kb.pod.from_fit(fit, SIZES, standin.THRESHOLD, nuisance=standin.nuisance(DRAWS)).curve()


def _seconds() -> tuple[float, float]:
    """The wall time, and the peak MB of the pool's workers, which `alone` does not see."""
    from loky import get_reusable_executor

    from benchmarks.measure import peak_megabytes

    seconds, cores = timed(whole_job)[0], kb.parallel.cores()
    if cores == 1:
        return seconds, 0.0
    with get_reusable_executor(max_workers=cores, timeout=30) as pool:
        return seconds, cores * pool.submit(peak_megabytes).result()


def errors(model: kb.Kriging | kb.BayesianKriging, seed: int) -> dict[str, float]:
    """How one design's curves differ from the truth."""
    nuisance = standin.nuisance(DRAWS, seed=seed)
    with holding_warnings() as notes:
        fit = model.fit(standin.runs(RUNS, seed=seed), seed=seed)
        curve = kb.pod.from_fit(fit, SIZES, standin.THRESHOLD, nuisance=nuisance, seed=seed)
        truth = standin.true_pod(SIZES, nuisance)
        a90 = np.quantile(standin.critical_sizes(nuisance), 0.9)
        return {
            "alpha": float(fit.posterior.get("alpha", np.nan * fit.posterior["weight"]).median()),
            "error": np.abs(curve.mean - truth).max(),
            "excess": (curve.at_safety(0.95) - truth).max(),
            "margin": curve.size_at(0.9, safety=0.95) - a90,
            "a90": curve.a90 - a90,
            "bounded": curve.a90_95 >= a90,
            "unconverged": any("not converged" in note for note in notes),
        }


def both(seed: int) -> list[dict[str, float]]:
    return [errors(model, seed) for model in (BAYESIAN, PLUG_IN)]


def summarise(name: str, rows: list[dict[str, float]], judged: bool) -> None:
    found = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    safe, near = found["excess"] <= 0.01, np.abs(found["margin"]) <= 0.07
    print(f"{name}, {len(rows)} designs of {RUNS} runs")
    if judged:
        show("    median α", np.median(found["alpha"]), at_least=0.27, at_most=0.35)
        show("    least α", found["alpha"].min())
        show("    greatest α", found["alpha"].max())
        show("    designs whose chains did not converge", found["unconverged"].sum())
    most, least = (0.03, 0.9 * len(rows)) if judged else (None, None)
    show("    largest error of the mean POD: median", np.median(found["error"]), at_most=most)
    show("    largest error of the mean POD: worst", found["error"].max())
    show("    median absolute error of a90", np.median(np.abs(found["a90"])))
    show("    designs whose a90/95 is at or above the true a90", found["bounded"].sum())
    show("    at 95 % safety: median size for 90 %, less the true a90", np.median(found["margin"]))
    show("    at 95 % safety: designs never 0.01 above the truth", safe.sum())
    show("    at 95 % safety: designs that reach 90 % within 0.07", near.sum())
    show("    at 95 % safety: designs that do both", (safe & near).sum(), at_least=least)


if __name__ == "__main__":
    if "--study" not in sys.argv:
        (seconds, workers), peak = alone(_seconds)
        show(f"α profile, fit and POD curves, 101 sizes × {DRAWS} draws", seconds, "s", at_most=30)
        show("    peak memory, workers included", peak + workers, "MB", at_most=1000)
    if "--speed" not in sys.argv:
        bayesian, plug_in = zip(*kb.parallel.run(both, range(DESIGNS), processes=True), strict=True)
        summarise("Bayesian trans-Gaussian kriging", list(bayesian), True)
        summarise("Plug-in kriging without a transform", list(plug_in), False)
