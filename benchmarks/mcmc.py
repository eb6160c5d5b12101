"""Effective draws a second on Meuse log zinc with a nugget: python -m benchmarks.mcmc.

Times cover the whole fit, warm-up and factorisations included.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import krigbook as kb
from benchmarks.measure import QUICK, show, timed
from krigbook.core.errors import holding_warnings

CONJUGATE = kb.Prior(
    variance=kb.priors.ScaledInvChi2(4, 0.5), nugget=kb.priors.ScaledInvChi2(4, 0.05)
)


def report(label: str, job: Any, at_least: float | None = None) -> Any:
    with holding_warnings():  # A chain that falls short shows in its R-hat.
        seconds, fit = timed(job, 1 if QUICK or at_least is None else 3)
    table = fit.diagnostics
    slowest = f"{label}: slowest ({table.ess.idxmin()})"
    show(slowest, table.ess.min() / seconds, "/s", at_least=at_least)
    show(f"{label}: time", seconds, "s")
    show(f"{label}: largest R-hat", table.r_hat.max(), at_most=1.01 if at_least else None)
    return fit


def main() -> None:
    survey = kb.datasets.meuse("zinc")
    survey = survey.subset(np.arange(0, len(survey), 5 if QUICK else 1))
    model = kb.BayesianKriging(transform="log", method="mcmc")
    if QUICK:
        model = model.replace(sampling=kb.Sampling(4, 30, 50, 50))
    grid = model.replace(method="grid", refine=1).fit(survey).posterior

    chains = report("default priors", partial(model.fit, survey), at_least=400).chains
    for name in ("range", "nugget_ratio"):
        draws = np.log(chains[name])
        gap = abs(draws.mean() - grid.weight @ np.log(grid[name]))
        label = f"default priors: mean log {name} off the grid's, in errors"
        show(label, gap / kb.mcmc.monte_carlo_error(draws), at_most=4)

    free = model.replace(prior=kb.Prior(variance=stats.lognorm(1, scale=0.5)))
    report("lognormal variance", partial(free.fit, survey))
    conjugate = model.replace(prior=CONJUGATE)
    report("the thesis's priors, method='mcmc'", partial(conjugate.fit, survey))
    lengths = {"warmup": 30, "draws": 50} if QUICK else {"draws": 5000}
    for sampler in (kb.gibbs_kriging, kb.latent_field_kriging):
        job = partial(sampler, conjugate, survey, **lengths)
        report(f"the thesis's priors, {sampler.__name__}", job)


if __name__ == "__main__":
    main()
