"""Simulation-based calibration of the censored sampler (Talts et al., 2018).

Parameters are drawn from a proper prior, and a survey from them, with limits that hide about 40 %.
If the sampler is right, each true value's rank among its posterior draws is uniform.
"""

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

import krigbook as kb
from benchmarks.measure import QUICK, show
from krigbook.core.errors import holding_warnings

RANGE, RATIO = stats.loguniform(0.5, 10), stats.lognorm(1, scale=0.2)
PRIOR = kb.Prior(RANGE, RATIO, kb.priors.ConjugateNormal(0, 0.3), kb.priors.ScaledInvChi2(6, 1))
NAMES = ["range", "nugget_ratio", "variance", "mean", "a hidden value"]


def ranks(seed: int, samples: int = 30, draws: int = 150) -> list[float]:
    """The share of draws below the truth, for each of `NAMES`."""
    rng = np.random.default_rng(seed)
    reach, ratio = RANGE.rvs(random_state=rng), RATIO.rvs(random_state=rng)
    variance = 6 / rng.chisquare(6)
    mean = rng.normal(0, np.sqrt(0.3 * variance))
    coords = rng.uniform(0, 10, (samples, 2))
    matrix = variance * (np.exp(-cdist(coords, coords) / reach) + ratio * np.eye(samples))
    values = np.exp(mean + np.linalg.cholesky(matrix) @ rng.normal(size=samples))
    # The first sample is always hidden, so that one hidden value can always be ranked.
    survey = kb.Survey(coords, values).censor(np.append(1e9, rng.uniform(0.4, 1.1, samples - 1)))
    sampling = kb.Sampling(chains=8, warmup=draws // 2, draws=draws, most_draws=draws)
    with holding_warnings():
        model = kb.BayesianKriging(prior=PRIOR, transform="log", sampling=sampling)
        chains = model.fit(survey, seed=rng).chains
    found = [*(chains[name] for name in NAMES[:4]), chains["hidden"][..., 0]]
    truths = [reach, ratio, variance, mean, values[0]]
    return [float(np.mean(a < truth)) for a, truth in zip(found, truths, strict=True)]


if __name__ == "__main__":
    runs = 10 if QUICK else 500
    table = np.array(kb.parallel.run(ranks, range(runs), processes=True))
    for name, column in zip(NAMES, table.T, strict=True):
        p = stats.kstest(column, "uniform").pvalue
        show(f"{runs} runs, {name}: p-value of uniform ranks", p, at_least=0.01)
        show(
            "    share of 90 % intervals that hold the truth", np.mean(np.abs(column - 0.5) < 0.45)
        )
