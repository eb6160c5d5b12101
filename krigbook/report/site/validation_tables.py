"""The validation beside that of the usual practice, and the samples that it missed most."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import krigbook as kb
from krigbook.report import wording
from krigbook.report.site.points import places

# Beyond this many samples, leaving one out no longer moves the estimated parameters.
MOST_REFITTED = 300


def ordinary_kriging(survey: kb.Survey, *, transform: Any = None, seed: int = 0) -> kb.Validation:
    """Leave-one-out validation of the usual practice, scored on the survey as it is.

    That is ordinary kriging with an exponential variogram fitted by REML, and each non-detect
    replaced by half its limit. Any other bounded sample takes its bound, or its interval's middle.
    """
    values = np.where(survey.censored & (survey.values > 0), 0.5, 1.0) * survey.values
    usual = survey.replace(lower=values, upper=values, error_sd=None)
    model = kb.Kriging(transform=transform, neighbours=kb.default_model(usual).neighbours)
    validation = model.fit(usual, seed=seed).leave_one_out(refit=len(survey) <= MOST_REFITTED)
    if len(validation.survey) < len(survey):
        return validation
    return replace(validation, survey=survey)


def comparison(validations: Mapping[str, kb.Validation]) -> pd.DataFrame:
    """The criteria of several validations side by side, with what each criterion means."""
    tables = {name: validation.table() for name, validation in validations.items()}
    table = pd.DataFrame({name: each["value"] for name, each in tables.items()})
    return table.assign(meaning=next(iter(tables.values()))["meaning"]).rename_axis("criterion")


def worst_samples(validation: kb.Validation, count: int = 5) -> pd.DataFrame:
    """The samples that lie farthest out in the distributions that the others predict for them."""
    survey, worst = validation.survey, validation.worst(count)
    rows = worst.index.to_numpy()
    if survey.labels is not None:
        names = pd.Index(survey.labels[rows], name="sample")
    elif survey.lines is not None:
        names = pd.Index(map(str, survey.lines[rows]), name="line of the file")
    else:
        names = pd.Index(map(str, rows), name="row, from 0")
    ends = zip(worst["q05"], worst["q95"], strict=True)
    columns = places(survey.coords[rows]) if survey.dimensions <= 3 else {}
    columns |= {
        "result": list(map(wording.result, survey.lower[rows], survey.upper[rows])),
        "predicted": list(worst["q50"]),
        "90 % interval": [wording.span(low, high) for low, high in ends],
        "chance of such a miss": list(map(wording.odds, worst["surprise"])),
    }
    return pd.DataFrame(columns, names)
