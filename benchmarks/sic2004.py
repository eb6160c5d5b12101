"""The default model, fitted to the 200 SIC2004 stations and scored at the 808 others."""

import numpy as np

import krigbook as kb
from benchmarks.measure import QUICK, show

MOST_CRPS = {"routine": 6.75, "emergency": 13.5}
COVERAGE = {"routine": {"at_least": 0.87, "at_most": 0.93}, "emergency": {}}

# CRPS, mean absolute error of the median and 90 % coverage. Quoted: R is not run here.
GSTAT = {
    "routine": {"fitted variogram": (6.70, 9.10, 0.89), "on logarithms": (6.61, 9.11, 0.90)},
    "emergency": {"fitted variogram": (36.7, 22.1, 0.99), "on logarithms": (17.1, 20.4, 0.98)},
}

if __name__ == "__main__":
    for day in ("routine", "emergency"):
        survey, check = kb.datasets.sic2004(day), kb.datasets.sic2004(day, check=True)
        if QUICK:
            survey, check = survey.subset(slice(0, None, 8)), check.subset(slice(0, None, 40))
        validation = kb.default_model(survey).fit(survey).validate(check)
        error = np.abs(validation.prediction.median - check.values).mean()
        show(f"{day}, {len(survey)} stations: CRPS", validation.crps, at_most=MOST_CRPS[day])
        show("    mean absolute error of the median", error)
        show("    90 % coverage", validation.coverage(0.9), **COVERAGE[day])
        for way, figures in GSTAT[day].items():
            print(f"    not measured here: gstat 2.1, {way}: {', '.join(map(str, figures))}")
