"""The plain methods of chapters 4, 6 and 12 against the engine, and against R where it has them."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import krigbook as kb
from krigbook.course import materials
from krigbook.kriging import textbook
from krigbook.kriging.textbook.bayesian_grid import bayesian_kriging
from krigbook.kriging.textbook.kriging_equations import (
    ordinary_kriging,
    simple_kriging,
    universal_kriging,
)
from krigbook.kriging.textbook.spatial_saem import spatial_saem
from tests.brute_force import exponential, field, targets
from tests.reference import load

SURVEY = field(25, seed=3)
X, Z = SURVEY.coords, SURVEY.values
BETWEEN = cdist(X, X)
NAMES = ["mean", "variance", "range", "nugget"]


@pytest.mark.parametrize("nugget", [0, 0.3])
@pytest.mark.parametrize("kind", ["simple", "ordinary", "universal"])
def test_the_equations_give_the_engines_guess_variance_and_weights(kind, nugget):
    settings = {"simple": {"mean": 1.5}, "ordinary": {}, "universal": {"trend": "linear"}}[kind]
    fit = kb.Kriging(range=3, variance=2, nugget=nugget, **settings).fit(SURVEY)
    K = 2 * exponential(X, X, 3) + nugget * np.eye(len(X))
    for target in targets():
        given = K, 2 * exponential(X, [target], 3)[:, 0], Z, 2 + nugget
        plain = {
            "simple": simple_kriging(*given, mu=1.5),
            "ordinary": ordinary_kriging(*given),
            "universal": universal_kriging(*given, np.insert(X, 0, 1, axis=1), [1, *target]),
        }[kind]
        engine = fit.predict(target)
        assert (plain.guess, plain.s2) == pytest.approx((engine.mean[0], engine.variance[0]), 1e-9)
        assert plain.w == pytest.approx(fit.weights(target)[0], abs=1e-9)


@pytest.mark.parametrize("kernel", ["exponential", "matern52"])
@pytest.mark.parametrize("ratios", [[0], [0.01, 0.2, 1]])
def test_the_grid_gives_the_engines_posterior_and_prediction(kernel, ratios):
    ranges = [0.5, 1, 2, 4]
    fit = kb.BayesianKriging(kernel, prior=kb.Prior(ranges, ratios)).fit(SURVEY)
    weight = fit.posterior.sort_values(["range", "nugget_ratio"])["weight"].to_numpy()
    for target in targets(3):
        plain = bayesian_kriging(BETWEEN, cdist(X, [target])[:, 0], Z, ranges, ratios, kernel)
        engine = fit.predict(target)
        assert plain.weight == pytest.approx(weight, abs=1e-9)
        assert (plain.mean, plain.variance, plain.cdf(2.5)) == pytest.approx(
            (engine.mean[0], engine.variance[0], engine.cdf(2.5)[0]), 1e-6
        )


def test_without_a_nugget_the_grid_returns_a_sample_at_its_own_place():
    plain = bayesian_kriging(BETWEEN, BETWEEN[4], Z, [1, 3])
    assert (plain.mean, plain.variance) == pytest.approx((Z[4], 0), abs=1e-9)
    assert [plain.cdf(Z[4] - 0.01), plain.cdf(Z[4] + 0.01)] == pytest.approx([0, 1])


def estimates(fit):
    found = fit.parameters
    return [found.beta[0], found.variance, found.range, found.nugget]


def test_saem_reaches_the_engines_estimate_and_the_maximum_of_mvtnorms_likelihood():
    data = load("censored_spatial")
    coords, z, hidden = (data["inputs"][key] for key in ("coords", "values", "censored"))
    plain = spatial_saem(cdist(coords, coords), z, hidden).iloc[-1].tolist()
    assert plain == pytest.approx([data["expected"]["mle"][name] for name in NAMES], rel=0.02)
    engine = kb.Kriging().fit(kb.Survey(coords, z, censored=hidden))
    assert plain == pytest.approx(estimates(engine), rel=0.02)


def test_saem_with_nothing_hidden_is_maximum_likelihood_however_high_the_values_lie():
    survey = kb.datasets.sic2004().subset(slice(0, None, 2))
    between = cdist(survey.coords, survey.coords)
    path = spatial_saem(
        between, survey.values + 1e7, survey.censored, "matern32", warmup=2, averaging=1
    )
    engine = kb.Kriging("matern32", method="ml").fit(survey)
    assert (path.iloc[-1] - [1e7, 0, 0, 0]).tolist() == pytest.approx(estimates(engine), rel=1e-3)


def test_saem_follows_its_seed():
    limit = np.median(Z)
    one, same, other = (
        spatial_saem(BETWEEN, np.maximum(Z, limit), limit > Z, warmup=1, averaging=1, seed=seed)
        for seed in (0, 0, 1)
    )
    assert one.equals(same) and not one.equals(other)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        (ordinary_kriging, (np.ones((2, 2)), [1, 1], [1, 2], 1), "add a nugget"),
        (ordinary_kriging, ([[1, 0.5], [0, 1]], [0, 0], [1, 2], 1), "symmetric"),
        (ordinary_kriging, (np.eye(2), np.eye(2), [1, 2], 1), "`k` has shape .* as 2 numbers"),
        (ordinary_kriging, (np.eye(2), [0, 0], [1, np.nan], 1), "`z` is missing"),
        (simple_kriging, (100 * np.eye(2), [50, 0], [1, 2], 1, 0), "negative variance"),
        (universal_kriging, (np.eye(2), [0, 0], [1, 2], 1, np.ones((2, 2)), [1, 1]), "fewer terms"),
        (bayesian_kriging, (BETWEEN, BETWEEN[0], 0 * Z, [1]), "not all equal"),
        (bayesian_kriging, (BETWEEN, BETWEEN[0], Z, [1, -1]), "`ranges` must be"),
        (bayesian_kriging, (0 * BETWEEN, BETWEEN[0], Z, [1]), "share a place"),
        (spatial_saem, (BETWEEN, Z, [True] * 25), "two different measured values"),
        (spatial_saem, (BETWEEN, Z, [1, 4]), "`hidden` has shape"),
    ],
)
def test_what_cannot_be_kriged_is_refused_with_the_way_out(method, arguments, message):
    with pytest.raises(kb.InputError, match=message):
        method(*arguments)


def test_the_course_names_every_method_by_a_file_that_exists():
    folder = materials.original()
    lessons = [*folder.glob("*.ipynb"), *folder.glob("appendices/*.ipynb")]
    chapters = (path.read_text("utf-8") for path in lessons)
    named = set(re.findall(r"krigbook/kriging/textbook/(\w+)\.py", " ".join(chapters)))
    files = {path.stem for path in Path(textbook.__file__).parent.glob("*.py")}
    assert named == files - {"__init__", "inputs", "target"}
