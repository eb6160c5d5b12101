"""How often "larger nugget" changes the verdict of `fit.sensitivity`, beside a dogmatic prior.

An alarm is false on a smooth field, where the samples show that the nugget is small. It is earned
where the nugget matters: where a share fixed at the 10th and at the 90th percentile of its own
posterior puts over a tenth of the site on different sides of the threshold.
"""

import numpy as np
import pandas as pd
from scipy import stats

import krigbook as kb
from benchmarks.measure import QUICK
from krigbook.core.errors import holding_warnings
from krigbook.kriging import prior_verdict
from krigbook.kriging.sensitivity import alternatives

SURVEYS = 2 if QUICK else 40
FIELDS = {
    "smooth, 30 samples": ("matern52", 2, 0.0, 30),
    "smooth, 80 samples": ("matern52", 2, 0.0, 80),
    "rough, 30 samples": ("exponential", 3, 0.5, 30),
    "rough, 80 samples": ("exponential", 3, 0.5, 80),
    "sparse, 15 samples": ("exponential", 3, 0.1, 15),
}
DOGMATIC = kb.Prior(nugget_ratio=stats.betaprime(4, 1))


def alarms(kernel: str, reach: float, nugget: float, count: int, seed: int) -> dict[str, bool]:
    places = np.random.default_rng(seed).uniform(0, 10, (count, 2))
    values = kb.simulate_field(places, kernel, range=reach, nugget=nugget, seed=seed)
    survey, threshold = kb.Survey(places, values), float(np.quantile(values, 0.7))
    fit, grid = kb.BayesianKriging().fit(survey), kb.Grid.covering(survey, 300)
    usual = alternatives(fit.model, fit.mixture.problem, None)
    priors = usual | {"betaprime(4, 1)": DOGMATIC}
    table = fit.sensitivity(priors, threshold=threshold, grid=grid, validate=False)
    table = table.assign(either_above=pd.Series(table.attrs["either_above"]))
    found = {
        name: any(move.too_far for move in prior_verdict.moves(table.iloc[0], table.loc[name]))
        for name in priors
    }
    found = {name: found[name] for name in ("larger nugget", "betaprime(4, 1)")} | {
        "any on range or nugget": any(found[name] for name in usual)
    }
    nodes = fit.mixture.nodes
    ends = np.quantile(nodes.nugget_ratio, [0.1, 0.9], weights=nodes.weight, method="inverted_cdf")
    low, high = (
        fit.with_prior(kb.Prior(nugget_ratio=end)).predict(grid).sf(threshold) > 0.5 for end in ends
    )
    return found | {"the nugget matters": (low != high).mean() > 0.1}


if __name__ == "__main__":
    with holding_warnings():
        rows = [
            {"field": name} | alarms(*field, seed)
            for name, field in FIELDS.items()
            for seed in range(SURVEYS)
        ]
    results = pd.DataFrame(rows)
    by_field = results.groupby("field", sort=False).sum()
    print(f"Of {SURVEYS} surveys:\n{by_field.to_string()}\n")
    by_need = results.drop(columns="field").groupby("the nugget matters")
    print(by_need.sum().assign(surveys=by_need.size()).to_string())
