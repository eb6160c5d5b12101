"""For each figure to drag: some states, and the numbers that the library gives in a state.

The data are built here as the chapters build them, and the engine does the kriging, whereas the
figures take theirs from the textbook modules or work it out in JavaScript.
"""

from functools import cache, partial

import numpy as np
from scipy import stats

import krigbook as kb
from krigbook.core.errors import holding_warnings
from krigbook.kriging.textbook.bayesian_grid import node

CASES = {}


def at(*states):
    def register(expected):
        CASES[expected.__name__.rstrip("_")] = (expected, [{}, *states])
        return expected

    return register


def drawn(survey, size, seed):
    return survey.subset(np.random.default_rng(seed).choice(len(survey), size, replace=False))


def stations(size, seed=1):
    network = kb.datasets.sic2004()
    network = network.replace(coords=network.coords / 1000, coord_unit="km")
    return drawn(network, size, seed)


def bayesian(survey, **known):
    return kb.BayesianKriging("exponential", prior=kb.Prior(**known)).fit(survey)


TOWN = [[150.0, 250.0]]


@at({"priorMean": 50, "priorSd": 4}, {"reading": 160, "meterSd": 5}, {"limit": 60, "priorSd": 40})
def drums(state, _):
    before = kb.stats.NormalMean(
        state["priorMean"], state["priorSd"], measurement_sd=state["meterSd"]
    )
    after = before.update([state["reading"]])
    return {
        "mean": after.mean,
        "sd": after.sd,
        "weight": (after.mean - before.mean) / (state["reading"] - before.mean),
        "before": before.parameter().sf(state["limit"]),
        "after": after.parameter().sf(state["limit"]),
    }


@at({"unit": "µSv/h"}, {"from": 170, "to": 30, "sd": 35}, {"from": 120}, {"from": 150, "sd": 10})
def density(state, _):
    factor = {"nSv/h": 1, "µSv/h": 1e-3}[state["unit"]]
    normal = stats.norm(95 * factor, state["sd"] * factor)
    low, high = sorted([state["from"] * factor, state["to"] * factor])
    area = normal.cdf(high) - normal.cdf(low)
    height = area / (high - low) if high > low else normal.pdf(low)
    return {"area": area, "width": high - low, "height": height, "peak": normal.pdf(95 * factor)}


@at({"statistic": "95 % quantile"}, {"values": [*range(100, 1050, 50), 1980]})
def bootstrap(state, numbers):
    statistic = np.mean if state["statistic"] == "mean" else partial(np.quantile, q=0.95)
    values = np.array(state["values"], float)
    own = kb.stats.bootstrap(values, statistic, resamples=2000)
    replicates = statistic(values[numbers["picks"]], axis=1)
    # The random numbers differ, so the library's replicates can only have the same distribution.
    assert stats.ks_2samp(own.replicates.round(6), replicates.round(6)).pvalue > 0.01
    low, high = np.quantile(replicates, [0.025, 0.975])
    truth = statistic(kb.datasets.meuse("zinc").values)
    ends = {"low": low, "high": high, "largest": values.max()}
    return {"estimate": own.estimate, "truth": truth, **ends}


@at({"nugget": 0, "sill": 0.85, "range": 1480}, {"nugget": 0.06, "sill": 0.65, "range": 940})
def variogram(state, _):
    edges = np.arange(0, 1501, 100)
    found = kb.variogram.empirical(kb.datasets.meuse("zinc"), edges, transform="log")
    structure = ("spherical", state["sill"] - state["nugget"], state["range"])
    model = kb.variogram.VariogramModel([structure], nugget=state["nugget"])
    near, far = 1 - model([50, 500]) / model.sill
    weights = found.pairs / found.distance**2
    misfit = np.sqrt(
        weights @ (model(found.distance) - found.gamma) ** 2 / (weights @ found.gamma**2)
    )
    least = kb.variogram.fit(found, "spherical").misfit
    return state | {"near": near, "far": far, "misfit": misfit, "least": least}


@at({"measured": 22, "distance": 1}, {"measured": 78, "distance": 60})
def conditioning(state, _):
    # The second sample is too far away to count.
    trench = kb.Survey([state["distance"], 1e4], [state["measured"], 51.0])
    fit = kb.Kriging("exponential", range=20, variance=100, nugget=0, mean=50).fit(trench)
    spot = fit.predict([0.0])
    return {"correlation": fit.weights([0.0]).flat[0], "guess": spot.mean[0], "sd": spot.sd[0]}


@at({"samples": [[-15, 0], [0, 15], [0, -15], [10, 0], [20, 0]]}, {"target": [-29, 21]})
def weights(state, _):
    survey = kb.Survey(state["samples"], np.arange(len(state["samples"])))
    fit = kb.Kriging("matern32", range=30, variance=1, nugget=0.05).fit(survey)
    found = fit.weights([state["target"]]).ravel()
    sd = fit.predict([state["target"]]).sd[0]
    return {"weights": found, "largest": max(found), "smallest": min(found), "total": 1, "sd": sd}


@at({"node": 0}, {"node": 19})
def range_(state, _):
    ranges, survey = np.geomspace(30, 700, 20), stations(15)
    every = bayesian(survey, range=ranges, nugget_ratio=0)
    one = bayesian(survey, range=ranges[state["node"]], nugget_ratio=0).predict(TOWN)
    mixed = every.predict(TOWN)
    (low, high), (mixed_low, mixed_high) = one.interval(0.9)[:, 0], mixed.interval(0.9)[:, 0]
    row = every.posterior.sort_values("range").iloc[state["node"]]
    chosen = {"range": row["range"], "weight": row["weight"], "guess": one.mean[0]}
    mixture = {"mixedGuess": mixed.mean[0], "mixedLow": mixed_low, "mixedHigh": mixed_high}
    return {"low": low, "high": high, **chosen, **mixture}


@cache
def left_out():
    survey = drawn(kb.datasets.sic2004(), 40, seed=3)
    return survey, kb.Kriging("exponential", method="ml").fit(survey).leave_one_out()


@at({"factor": 1}, {"factor": 2, "level": 0.5}, {"factor": 0.25, "level": 0.99})
def coverage(state, _):
    survey, check = left_out()
    # The page holds hundredths, which can move a station across the end of an interval.
    sd = check.prediction.sd
    ratios = (survey.values - check.prediction.mean).round(2) / sd.round(2)
    # Dividing every error by the factor is the same test as multiplying every sd by it.
    errors = ratios * sd / state["factor"]
    scaled = type(check)(kb.Survey(survey.coords, check.prediction.mean + errors), check.prediction)
    share = scaled.coverage(state["level"])
    scores = {"mseAlpha": scaled.mse_alpha, "pva": scaled.pva}
    return {"inside": 40 * share, "coverage": share, "crps": state["factor"] * scaled.crps} | scores


@at({"median": 1000, "spread": 0.2}, {"size": 200}, {"median": 15, "spread": 1.5})
def prior(state, _):
    ranges, survey = np.geomspace(10, 3000, 60), stations(state["size"])
    masses = stats.norm(np.log(state["median"]), state["spread"]).pdf(np.log(ranges))
    even = bayesian(survey, range=ranges, nugget_ratio=0.1)
    fit = bayesian(survey, range=kb.priors.Discrete(ranges, masses / sum(masses)), nugget_ratio=0.1)
    nodes = fit.posterior.sort_values("range")
    town = fit.predict(TOWN)
    low, guess, high = town.quantile([0.05, 0.5, 0.95])[:, 0]
    return {
        "range": nodes["range"][nodes["weight"].cumsum() >= 0.5].iloc[0],
        "low": low,
        "guess": guess,
        "high": high,
        "over": 1 - town.cdf(100)[0],
        "openOver": 1 - even.predict(TOWN).cdf(100)[0],
    }


@cache
def arsenic():
    places = np.random.default_rng(0).uniform(0, 200, (40, 2))
    values = kb.simulate_field(
        places, range=50, variance=0.6, nugget=0.06, mean=np.log(30), transform="log", seed=2
    )
    survey = kb.Survey(places, np.log(values))
    priors = {"range": stats.lognorm(1, scale=40), "nugget_ratio": stats.lognorm(1, scale=0.1)}
    ranges, ratios = np.exp(np.linspace(1, 7.5, 27)), np.exp(np.linspace(-6.5, 2, 26))
    for name, nodes in {"range": ranges, "nugget_ratio": ratios}.items():
        masses = priors[name].pdf(nodes) * nodes
        priors[name] = kb.priors.Discrete(nodes, masses / masses.sum())
    nodes = bayesian(survey, **priors).posterior
    return survey, nodes["weight"] @ np.log(nodes["range"])


@at({"step": 0.03}, {"step": 3, "from": [7, -6], "seed": 2})
def chain(state, numbers):
    survey, exact = arsenic()
    apart = np.linalg.norm(survey.coords[:, None] - survey.coords, axis=-1)

    def height(point):
        correlations = np.exp(-apart / np.exp(point[0]))
        evidence = node(correlations, np.zeros(40), survey.values, np.exp(point[1]))[2]
        return evidence - np.sum((point - np.log([40, 0.1])) ** 2) / 2

    here, path, accepted = np.array(state["from"], float), [], 0
    level = height(here)
    for *jump, luck in numbers["throws"]:
        path.append(here)
        there = here + state["step"] * np.array(jump)
        if np.log(luck) < (proposed := height(there)) - level:
            here, level, accepted = there, proposed, accepted + 1
    jumps = np.array(numbers["throws"])[:, :2].ravel()
    assert stats.kstest(jumps, "norm").pvalue > 0.01
    return {"accepted": accepted / 1000, "mean": np.mean(path[200:], axis=0)[0], "exact": exact}


@at({"limit": 60, "fraction": 0}, {"limit": 110, "fraction": 1}, {"limit": 120})
def limit(state, _):
    dose = kb.datasets.sic2004()
    reported = dose.censor(state["limit"])
    filled = reported.substitute(state["fraction"]).values
    with holding_warnings():  # of how few values a high limit leaves
        fitted = kb.censored.mle(reported, family="normal")
    return {
        "hidden": reported.censored.sum(),
        "filledMean": filled.mean(),
        "filledSd": filled.std(ddof=1),
        "fittedMean": fitted.mu,
        "fittedSd": fitted.sigma,
        "trueMean": dose.values.mean(),
        "trueSd": dose.values.std(ddof=1),
    }


@at({"m": 4, "s": 1.2}, {"m": 5.8, "s": 0.15})
def transform(state, _):
    # Far from every sample, simple kriging predicts its own mean and variance.
    settings = {"mean": state["m"], "variance": state["s"] ** 2, "range": 1, "nugget": 0}
    model = kb.Kriging(transform="log", **settings)
    far = model.fit(kb.Survey([0.0, 5], [100, 200])).predict([1e4])
    median, mean, upper = far.median[0], far.mean[0], far.quantile(0.95)[0]
    return {"median": median, "mean": mean, "excess": mean / median - 1, "upper": upper}


@at({"depth": 0.25, "threshold": 60}, {"depth": 3.3, "threshold": 500}, {"depth": 3.3})
def pod(state, _):
    size = np.geomspace(0.2, 5, 60)
    signal = 200 * size * np.random.default_rng(1).lognormal(0, 0.35, 60)
    trial = kb.pod.signal_response(size, signal, threshold=state["threshold"])
    return {"pod": trial.pod(state["depth"]), "a50": trial.a50, "a90": trial.a90}
