"""Do the bounds of `assess` hold for parts of a real site, and for a part that has no sample?

Each site of dense.py is halved twice into quarters, and twice more into sixteenths. A campaign has
40 random samples, either anywhere or outside one quarter, as if a building stood there.
"""

import numpy as np
import pandas as pd

import krigbook as kb
from benchmarks import dense
from benchmarks.measure import QUICK, show
from krigbook.core.errors import holding_warnings

SAMPLES, DRAWS, CAMPAIGNS = 40, 500, 1 if QUICK else 8


def halved(points: np.ndarray, times: int) -> list[np.ndarray]:
    """Masks of parts with equal numbers of cells, cut across x and y in turn."""
    parts = [np.ones(len(points), bool)]
    for turn in range(times):
        along = points[:, turn % 2]
        sides = [(part, along > np.median(along[part])) for part in parts]
        parts = [part & half for part, side in sides for half in (~side, side)]
    return parts


def trial(job: tuple[int, int, bool]) -> list[dict]:
    index, number, built_over = job
    site = dense.sites()[index]
    points, threshold = site.grid.points, np.quantile(site.truth, 0.75)
    parts = {"a quarter": halved(points, 2), "a sixteenth": halved(points, 4)}
    allowed = np.arange(len(points))
    if built_over:
        covered = parts["a quarter"][number % 4]
        parts, allowed = {"a quarter with no sample": [covered]}, allowed[~covered]
    rows = dense.generator(site, "zones", built_over, number).choice(allowed, SAMPLES, False)
    survey = kb.Survey(points[rows], site.truth[rows])
    with holding_warnings():
        fit = kb.default_model(survey).fit(survey, seed=number)
        whole = kb.decisions.assess(fit, site.grid, threshold=threshold, n=DRAWS, seed=number)
    found = []
    for kind, masks in parts.items():
        for mask in masks:
            zone, truth = whole.within(mask), site.truth[mask]
            low, high = np.quantile(zone.site_mean, [0.05, 0.95])
            least, most = np.quantile(zone.share_above, [0.05, 0.95])
            share = (truth > threshold).mean()
            found.append(
                {"part": kind, "holds": high >= truth.mean(), "lower holds": low <= truth.mean()}
                | {"/ truth": np.log(high / truth.mean()), "area holds": least <= share <= most}
                | {"area is over it": share > most}
            )
    return found


if __name__ == "__main__":
    sites = range(len(dense.sites()))[:: 12 if QUICK else 1]
    jobs = [(i, n, built) for built in (False, True) for n in range(CAMPAIGNS) for i in sites]
    table = pd.DataFrame(
        [row for rows in kb.parallel.run(trial, jobs, processes=True) for row in rows]
    )
    groups = table.groupby("part", sort=False)
    means = groups.mean().assign(parts=groups.size())
    means["/ truth"] = np.exp(means["/ truth"])
    print(means.round(3).to_string())
    for part, share in means["holds"].items():
        show(f"the 95 % bound of the mean holds in {part}", 100 * share, "%", at_least=92)
