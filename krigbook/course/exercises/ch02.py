"""The exercises on small samples, under the names that the first release's chapter 2 calls.

Today's chapters 2 and 2b take theirs from here, and appendices A and B work "02.5" and "02.4".
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from krigbook import datasets, stats
from krigbook.course.grading import Exercise, Score, Wrong


def twenty() -> np.ndarray:
    """The zinc values of chapter 2."""
    return np.random.default_rng(3).choice(datasets.meuse("zinc").values, 20, replace=False)


def _variation(values: np.ndarray) -> float:
    return float(values.std(ddof=1) / values.mean())


def _regression(*, height: bool) -> stats.Regression:
    survey = datasets.meuse("zinc", covariates=["dist", "elev"])
    columns = {"root": np.sqrt(survey.covariates["dist"])}
    if height:
        columns["elev"] = survey.covariates["elev"]
    return stats.least_squares(columns, np.log(survey.values))


def _defeats_the_penalty(sigma: Any) -> Score:
    sigma = float(np.squeeze(sigma))
    if not 1e-6 < sigma <= 4:
        return Score(False, "That sigma is out of range.")
    samples = np.random.default_rng(0).lognormal(0, sigma, (300, 20))
    bounds = [stats.quantile_bound(x, 0.95, "unimodal", resamples=100) for x in samples]
    failures = np.mean(np.log(bounds) < sigma * special.ndtri(0.95))
    # A learner's own count is noisy too, so a near miss of one in ten passes.
    return Score(failures > 0.08, f"The bound failed in {100 * failures:.0f} % of 300 samples.")


EXERCISES = {
    "02.1": Exercise(
        answer=lambda: stats.wilks_size(0.99, 0.95),
        hint="Find the first n for which 1 − 0.99ⁿ reaches 0.95.",
        wrong=[
            Wrong(90, "That bounds the 95 % quantile with 99 % confidence. Swap the two."),
            Wrong(298, "With that many the confidence is just short of 95 %. Round up."),
        ],
        rtol=0,
        lesson="A tail five times rarer costs five times the samples.",
    ),
    "02.2": Exercise(
        answer=lambda: stats.compare_laws(datasets.meuse("lead"), resamples=19).index[0],
        hint="kb.stats.compare_laws puts the lowest AIC in its first row.",
        wrong=[Wrong("normal", "That has a high AIC, and lower is better.")],
        lesson="Yet the test rejects it: the best of a list need not be a good distribution.",
    ),
    "02.3": Exercise(
        answer=lambda: stats.bootstrap(twenty(), _variation, resamples=5000).sd,
        hint="Give kb.stats.bootstrap a function that returns sd / mean, and read .sd.",
        wrong=[
            Wrong(
                lambda: _variation(twenty()),
                "That is the coefficient itself. Its standard error is the sd of the replicates.",
            )
        ],
        rtol=0.08,
        lesson="Twenty values give even the relative spread only roughly.",
    ),
    "02.4": Exercise(
        answer=lambda: _regression(height=True).q2,
        hint="Pass both columns in one dict, with the square root on dist alone, and read .q2.",
        wrong=[
            Wrong(
                lambda: _regression(height=True).r2,
                "That is R², which scores the fit on the rows that it was given.",
            ),
            Wrong(lambda: _regression(height=False).q2, "That is Q² without elev."),
        ],
        rtol=0,
        atol=0.002,
        lesson="Q² has risen, so height brings real information.",
    ),
    "02.5": Exercise(
        answer=2.5,
        accepts=_defeats_the_penalty,
        hint="Stay between 0 and 4. The longer the tail, the more of it twenty values miss.",
        wrong=[
            Wrong(0.2, "That distribution is only mildly skewed, and the bound copes. Go higher.")
        ],
        lesson="Resampling cannot restore a tail that was missed. Wilks' bound needs no shape.",
    ),
}
