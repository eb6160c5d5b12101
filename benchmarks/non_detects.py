"""Non-detects on a map: Missouri dioxin, SIC2004 with 40 % hidden, and the thesis's studies.

The studies have the thesis's 100 replicates, and take about an hour of CPU. With `--reduced` they
have 15, at the two shares whose medians were published; `--no-studies` leaves them out. The dioxin
data cannot ship: KRIGBOOK_DATA names the folder that holds missouri_tcdd.csv.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import krigbook as kb
from benchmarks.measure import QUICK, show, timed


def dioxin() -> None:
    folder = os.environ.get("KRIGBOOK_DATA")
    if not folder or not (file := Path(folder) / "missouri_tcdd.csv").is_file():
        print("Missouri dioxin: skipped. Set KRIGBOOK_DATA to the folder of missouri_tcdd.csv.")
        return
    table = pd.read_csv(file)
    survey = kb.Survey(table[["x", "y"]], table["tcdd"], censored=table["censored"])
    repeats = 1 if QUICK else 3
    seconds, fit = timed(lambda: kb.BayesianKriging(transform="log").fit(survey), repeats)
    show("Missouri dioxin, logs and a nugget: data augmentation", seconds, "s", at_most=5)
    show("    largest R-hat", fit.diagnostics["r_hat"].max(), at_most=1.01)
    show("    smallest ESS", fit.diagnostics["ess"].min(), at_least=400)
    seconds, _ = timed(lambda: kb.Kriging(transform="log").fit(survey), repeats)
    show("Missouri dioxin, logs and a nugget: SAEM", seconds, "s", at_most=5)


def dose_rate() -> None:
    survey, check = kb.datasets.sic2004(), kb.datasets.sic2004(check=True)
    if QUICK:
        survey, check = survey.subset(slice(30)), check.subset(slice(30))
    table = kb.studies.hiding_study(survey, check, 0.4)
    for row in table.itertuples():
        show(f"SIC2004 routine, 40 % hidden, {row.Index}: CRPS", row.crps, "nSv/h")
        show("    90 % coverage", row.coverage_90)
    ratio = table.crps["intervals"] / table.crps["uncensored"]
    show("CRPS with intervals, over the uncensored fit's", ratio, at_most=1.1)


def studies(repeats: int, shares: tuple[float, ...]) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "The methods (thesis, 3.5.1)", kb.studies.censoring_study(repeats=repeats, shares=shares)
    yield "The priors (3.5.2)", kb.studies.censored_prior_study(repeats=repeats)
    yield "Reported limits (3.5.4)", kb.studies.reporting_study(repeats=repeats, shares=shares)


if __name__ == "__main__":
    dioxin()
    dose_rate()
    if QUICK:
        print(kb.studies.beside_thesis(kb.studies.censoring_study(49, 10, methods="zero")))
    elif "--no-studies" not in sys.argv:
        size = (15, (0.1, 0.4)) if "--reduced" in sys.argv else (100, (0.1, 0.2, 0.4))
        for title, table in studies(*size):
            print(f"\n{title}\n{kb.studies.beside_thesis(table)}", flush=True)
