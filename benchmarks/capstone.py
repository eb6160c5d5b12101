"""The two games of the course: what each rival's plan costs, over seeds that it was not tuned on.

`python -m benchmarks.capstone` plays 50 sites and 50 trials, and then 1,000 further trials, since
a false claim is too rare for 50 to count. Name `site` or `trial` to play one game only.
"""

import sys
import time

import numpy as np
import pandas as pd

import krigbook as kb
from benchmarks.measure import QUICK, show
from krigbook.core.errors import holding_warnings
from krigbook.course.capstone.site import rivals

FIRST_SEED = 1000
BAYESIAN = "Bayesian plan"


def site_bills(seed: int) -> dict[str, float]:
    """Each rival's bill, and the bills of the two surveys with one ingredient changed."""
    site, start = kb.course.SiteGame(seed), time.process_time()
    fit, grid = rivals.bayesian_survey(site)
    cut_off = site.prices.digging / site.prices.left_behind

    def chance(fit):
        return fit.predict(grid, microscale=True).sf(site.limit)

    outcome = site.dig(chance(fit) > cut_off)
    seconds = time.process_time() - start

    model, samples = fit.model, fit.survey
    scan_alone = model.prior.replace(mean=kb.priors.ConjugateNormal([0, 1], [10**2, 0.3**2]))
    halved = samples.substitute(0.5)
    others = {
        "without the history": model.replace(trend=["scan"], prior=scan_alone).fit(samples),
        "with non-detects at half their limits": model.fit(halved),
        "with the consultant's model, and no history": kb.Kriging(
            "spherical", trend=["scan"], transform="log"
        ).fit(halved),
    }
    variants = {name: outcome.what_if(chance(other) > cut_off) for name, other in others.items()}
    variants["digging above a probability of one half"] = outcome.what_if(chance(fit) > 0.5)

    second = kb.course.SiteGame(seed)
    kriged, drift = rivals.half_limit_survey(second)
    consultant = second.dig(rivals.half_limit_digging(second, kriged, drift))
    no_margin = kriged.predict(drift, microscale=True).median > site.limit
    return {
        BAYESIAN: outcome.total(),
        "half-limit kriging": consultant.total(),
        "dig everything": outcome.total("dig everything"),
        "half-limit kriging with no margin": consultant.what_if(no_margin),
        **{f"Bayesian samples, {name}": bill for name, bill in variants.items()},
        "seconds": seconds,
        "cells above the limit": np.sum(outcome.truth > site.limit),
        "cells left, Bayesian plan": np.sum((outcome.truth > site.limit) & ~outcome.plan()),
        "cells left, as its model expects": chance(fit)[~outcome.plan()].sum(),
        "cells left, half-limit kriging": np.sum((outcome.truth > site.limit) & ~consultant.plan()),
    }


def compare(bills: pd.DataFrame) -> None:
    """Each plan's mean bill, and how far it is above the Bayesian plan's on the same seeds."""
    extra = bills.sub(bills[BAYESIAN], axis=0)
    columns = {
        "mean (€)": bills.mean(),
        "above Bayesian": extra.mean(),
        "its s.e.": extra.sem(),
        "Bayesian wins": (extra > 0).sum(),
        "loses": (extra < 0).sum(),
    }
    print(pd.DataFrame(columns).round().astype(int).to_string())


def sites(seeds: range) -> None:
    with holding_warnings():
        table = pd.DataFrame([site_bills(seed) for seed in seeds])
    print(f"\nSites {seeds[0]} to {seeds[-1]}")
    bills = table.loc[:, :"seconds"].drop(columns="seconds")
    compare(bills)
    for name, mean in table.filter(like="cells ").mean().items():
        show(f"mean number of {name}", mean)
    for rival in ("half-limit kriging", "dig everything"):
        show(f"saved against {rival}", (bills[rival] - bills[BAYESIAN]).mean(), "€", at_least=0)
    show("CPU time of a whole Bayesian game, median", table["seconds"].median(), "s", at_most=3)


def trials(seeds: range) -> None:
    tables = [kb.course.TrialGame(seed).declare(8).table.drop("you") for seed in seeds]
    print(f"\nTrials {seeds[0]} to {seeds[-1]}")
    compare(pd.DataFrame([table["total"] for table in tables]))
    for name, count in sum(table["false claim"] > 0 for table in tables).items():
        show(f"false claims, {name}", count)


def main() -> None:
    games = {"site", "trial"}.intersection(sys.argv) or {"site", "trial"}
    # A quick run takes the seeds on which the plans were tuned.
    scored = range(2) if QUICK else range(FIRST_SEED, FIRST_SEED + 50)
    if "site" in games:
        sites(scored)
    if "trial" in games:
        trials(scored)
        if not QUICK:
            trials(range(scored.stop, scored.stop + 1000))


if __name__ == "__main__":
    main()
