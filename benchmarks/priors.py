"""The two published studies of priors, at full size, beside what the papers found."""

import pandas as pd

import krigbook as kb
from benchmarks.measure import QUICK


def print_table(title: str, table: pd.DataFrame) -> None:
    print(f"{title}\n{table.to_string(float_format='{:.3f}'.format)}\n", flush=True)


def simulators(same_runs: bool) -> None:
    runs = kb.studies.simulator_study(1 if QUICK else 12, same_runs=same_runs)
    print_table(
        f"Priors from a cheap simulator, {same_runs=}: medians", kb.studies.simulator_summary(runs)
    )
    rmse = runs.pivot(index="replicate", columns="method", values="rmse")
    wins = rmse.lt(rmse["vague prior"], axis=0).sum().to_frame(f"of {len(rmse)}")
    print_table("Designs with a lower RMSE than under the vague prior", wins)
    warned = runs["warnings"].astype(bool).groupby(runs["method"]).sum()
    print_table("Designs with a warning", warned.to_frame(f"of {len(rmse)}"))


if __name__ == "__main__":
    size = {"repeats": 2, "reference_samples": 100} if QUICK else {}
    for source, range_priors in (("paper", False), ("thesis", True)):
        five = kb.studies.prior_study(range_priors=range_priors, **size)
        print_table(f"The {source}'s five priors: medians", kb.studies.medians(five))
        print_table("Findings", kb.studies.prior_findings(five))
    print("Reference values (thesis: 0.52, 0.07, 3.33):", five.attrs["reference"])

    for same_runs in (False,) if QUICK else (False, True):
        simulators(same_runs)
