"""Do the intervals of a whole site hold, and how long does one take?

    python -m benchmarks.whole_sites [simulated] [kola] [others] [speed] [larger]

`simulated` takes sites of 35 boreholes, a third of each kind of truth. Benzo(a)pyrene has about
half non-detects, and is not tested in every third hole. `kola` takes campaigns of 40 samples from a
dense real survey (see dense.py), and `others` from three more sets of analytes, which go together
less closely. `larger` repeats `speed` with ten times the boreholes.
"""

import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import krigbook as kb
from benchmarks import dense
from benchmarks.measure import QUICK, alone, show
from krigbook.core.errors import holding_warnings
from krigbook.datasets.simulated import KINDS, STRATA

ANALYTES = ["Lead", "Zinc", "Benzo(a)pyrene"]
METALS = ["Ni", "Cu", "Co"]
OTHERS = [("kola_moss", ["Al", "Fe", "V"]), ("murray", ["As", "Pb"]), ("walker", ["U", "V"])]
SHARES_ABOVE = (0.25, 0.1)
SITES, CAMPAIGNS, DRAWS = (1, 1, 40) if QUICK else (100, 100, 200)


def scored(draws, truth):
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
    return {"truth": truth, "low": low, "median": median, "high": high}


def investigation_of(simulated):
    """With no benzo(a)pyrene in every third hole."""
    head, *lines = simulated.csv.decode().splitlines()
    kept = [line for line in lines if "Benzo" not in line or int(line[2:4]) % 3]
    return kb.io.read_investigation("\n".join([head, *kept]).encode(), ANALYTES)


def without_strata(investigation):
    analytes = {
        name: replace(each, samples=replace(each.samples, stratum=None))
        for name, each in investigation.analytes.items()
    }
    return replace(investigation, analytes=analytes)


def drawn(simulated, investigation, hot_spots):
    settings = {"depth": simulated.depth, "outline": simulated.outline, "cell_size": 5, "n": DRAWS}
    return kb.ground.draw_site(investigation, hot_spots=hot_spots, seed=simulated.seed, **settings)


def ways_to_draw(simulated):
    """The site as it is drawn, and with each analyte from another draw."""
    site = drawn(simulated, investigation_of(simulated), hot_spots=True)
    rng = np.random.default_rng(simulated.seed)
    shuffled = {name: rng.permutation(values) for name, values in site.values.items()}
    return {"joint": site, "independent": replace(site, values=shuffled)}


def ignoring_strata(simulated):
    return {"no strata": drawn(simulated, without_strata(investigation_of(simulated)), True)}


def simulated_trial(seed, ways=ways_to_draw):
    simulated = kb.datasets.simulated_site(seed, kind=KINDS[seed % 3])
    truth, rows = simulated.true_sizes(ANALYTES), []
    criteria = {name: simulated.criteria[name] for name in ANALYTES}
    with holding_warnings():
        sites = ways(simulated)
    for way, site in sites.items():
        ground, draws = site.ground, kb.ground.quantities(site, criteria).size
        for name in STRATA if way == "joint" else ():
            number = ground.strata.index(name) if name in ground.strata else -1
            draws[name] = (ground.stratum == number) @ ground.sizes
        rows += [
            {"kind": simulated.kind, "way": way, "what": what} | scored(draws[what], true)
            for what, true in truth.items()
            if what in draws
        ]
    return rows


def real_trial(number, survey="kola_moss", metals=METALS):
    sites = {s.variable: s for s in dense.sites() if s.survey == survey}
    grid, truth = sites[metals[0]].grid, {name: sites[name].truth for name in metals}
    picked = np.random.default_rng(number).choice(len(grid), 40, replace=False)

    surveys = {name: kb.Survey(grid.points[picked], truth[name][picked]) for name in metals}
    with holding_warnings():
        fits = {name: kb.default_model(own).fit(own) for name, own in surveys.items()}
        ways = {
            "joint": kb.ground.joint_draws(fits, grid, DRAWS, hot_spots=True, seed=number).values
        }
    rng = np.random.default_rng(number)
    ways["independent"] = {name: rng.permutation(v) for name, v in ways["joint"].items()}
    rows = []
    for share in SHARES_ABOVE:
        levels = {name: np.quantile(values, 1 - share) for name, values in truth.items()}
        for way, values in ways.items():
            for what, names in ({name: [name] for name in metals} | {"any": metals}).items():
                draws, true = (
                    np.any([each[name] > levels[name] for name in names], axis=0).mean(axis=-1)
                    for each in (values, truth)
                )
                rows.append({"kind": share, "way": way, "what": what} | scored(draws, true))
    return rows


def summary(rows, by):
    """Percentages of the trials, and the sum of the medians and of the widths over the truth's."""
    table = pd.DataFrame(rows).eval(
        "holds = 100 * (low <= truth <= high)\ntoo_low = 100 * (high < truth)\nwidth = high - low"
    )
    means = table.groupby(by, sort=False)[["holds", "too_low", "median", "width", "truth"]].mean()
    return means.eval("median = median / truth\nwidth = width / truth").drop(columns="truth")


def show_simulated(rows):
    table = summary(rows, ["way", "what"])
    print(table.round(2).to_string())
    print(summary(rows, ["way", "what", "kind"]).loc["joint"].round(2).to_string())
    for what in ("any", *STRATA):
        held = table.loc[("joint", what), "holds"]
        show(f"90 % interval holds the true volume: {what}", held, "%", at_least=85, at_most=95)


def show_kola(rows):
    print(summary(rows, ["kind", "way", "what"]).round(2).to_string())
    held = summary(rows, ["way", "what"]).loc["joint", "holds"]
    least = held[METALS].min()
    show("90 % interval holds the area where any exceeds", held["any"], "%", at_least=least)


def whole_job(boreholes):
    """Wall and CPU seconds from the laboratory's file to the dig plan and the next holes."""
    simulated = kb.datasets.simulated_site(boreholes=boreholes)
    file, draws = simulated.csv, 50 if QUICK else 1000
    side = 10 if QUICK else (simulated.outline.area / 2500) ** 0.5
    start, used = time.perf_counter(), time.process_time()
    with holding_warnings():
        site = kb.ground.draw_site(
            kb.io.read_investigation(file, ANALYTES[:2] if QUICK else None),
            depth=simulated.depth,
            outline=simulated.outline,
            cell_size=side,
            n=draws,
        )
        found = kb.ground.quantities(
            site,
            simulated.criteria,
            density=simulated.density,
            classes=simulated.classes,
            prices=simulated.prices,
        )
        found.to_dict(), kb.ground.dig_plan(found), kb.ground.next_boreholes(found)
    return time.perf_counter() - start, time.process_time() - used, len(site.ground.grid)


def show_speed(boreholes, **target):
    (seconds, used, cells), peak = alone(whole_job, boreholes)
    show(f"{boreholes} boreholes, 8 analytes, {cells:,} cells, 1,000 draws", seconds, "s", **target)
    show("    CPU time of the main process", used, "s")
    show("    its peak memory", peak, "MB", at_most=2000)
    return seconds


def trials(trial, count):
    return [row for rows in kb.parallel.run(trial, range(count), processes=True) for row in rows]


def main():
    wanted = [word for word in sys.argv[1:] if not word.startswith("-")]
    wanted = wanted or ["simulated", "speed"] + ["kola", "others", "larger"] * (not QUICK)
    if "simulated" in wanted:
        undivided = partial(simulated_trial, ways=ignoring_strata)
        show_simulated(trials(simulated_trial, SITES) + trials(undivided, SITES))
    if "kola" in wanted:
        show_kola(trials(real_trial, CAMPAIGNS))
    for survey, metals in OTHERS if "others" in wanted else ():
        rows = trials(partial(real_trial, survey=survey, metals=metals), CAMPAIGNS // 3)
        print(survey, summary(rows, ["way", "what"]).round(2).to_string(), sep="\n")
    if "speed" in wanted or "larger" in wanted:
        seconds = show_speed(35, at_most=60)
        if "larger" in wanted:
            show_speed(350, at_most=round(10 * seconds))


if __name__ == "__main__":
    main()
