"""Proposed samples against refitting with every candidate in turn."""

import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.decisions import gains, next_samples
from tests.brute_force import exponential, field, targets

GRID = kb.Grid([np.arange(0.625, 10, 1.25)] * 2)
CANDIDATES, NUGGET = targets(15, seed=3), 0.1
STEPS = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None]


def cell_law(coords, scores):
    """Simple kriging of mean 1.5: each cell's mean, and the cells' covariance."""
    across = 0.5 * exponential(coords, GRID.points, 3)
    among = 0.5 * exponential(coords, coords, 3) + NUGGET * np.eye(len(coords))
    weights = np.linalg.solve(among, across)
    own = 0.5 * exponential(GRID.points, GRID.points, 3) + NUGGET * np.eye(len(GRID))
    return 1.5 + (scores - 1.5) @ weights, own - across.T @ weights


def left(survey, more, goal, log):
    """The goal's expected value after samples at `more`, averaged over what they may read."""
    scores = np.log(survey.values) if log else survey.values
    mean, before = cell_law(survey.coords, scores)
    after = cell_law(np.vstack([survey.coords, more]), np.zeros(len(survey) + len(more)))[1]
    if goal == "total":
        return after.sum() * GRID.cell_volume**2
    rest = after.diagonal()
    centres = mean + STEPS * np.sqrt(np.maximum(before.diagonal() - rest, 0))
    if goal == "variance":
        return (np.exp(2 * centres + rest) * np.expm1(rest) if log else rest).mean()
    return 100 * stats.norm.sf(np.abs(centres - (np.log(5) if log else 2)) / np.sqrt(rest)).mean()


def fitted(log=False, **details):
    settings = {"range": 3, "variance": 0.5, "nugget": NUGGET, "mean": 1.5}
    return kb.Kriging(transform="log" if log else None, **settings).fit(
        field(8, skewed=log, **details)
    )


@pytest.mark.parametrize(
    ("goal", "threshold", "log"),
    [
        ("variance", None, False),
        ("variance", None, True),
        ("total", None, False),
        ("misclassification", 2, False),
        ("misclassification", 5, True),
    ],
)
def test_each_pick_gains_nearly_as_much_as_the_best_and_as_much_as_it_says(goal, threshold, log):
    fit = fitted(log)
    proposal = next_samples(
        fit, GRID, 3, goal=goal, threshold=threshold, candidates=CANDIDATES, n=20_000
    )
    true = np.array([left(fit.survey, proposal.points[:k], goal, log) for k in range(4)])
    for k in range(3):
        plans = [np.vstack([proposal.points[:k], extra]) for extra in CANDIDATES]
        possible = true[k] - np.array([left(fit.survey, plan, goal, log) for plan in plans])
        assert true[k] - true[k + 1] > 0.9 * possible.max()
        if k == 0:
            assert proposal.first_gains == pytest.approx(possible / true[0], abs=0.015)
    # Clipping the draws at their 0.5 % points takes about a tenth off a lognormal variance.
    assert proposal.left[0] == pytest.approx(true[0], rel=0.15 if log and not threshold else 0.04)
    assert proposal.table["gain"].to_numpy() == pytest.approx(-np.diff(true) / true[0], rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("goal", ["variance", "total"])
def test_judging_by_some_of_the_cells_gives_the_figures_of_all(goal):
    fit, fine = fitted(), kb.Grid([np.arange(0.25, 10, 0.5)] * 2)
    options = {"k": 3, "goal": goal, "candidates": CANDIDATES, "n": 8000}
    some, every = (next_samples(fit, fine, cells=cells, **options) for cells in (100, 400))
    assert some.left == pytest.approx(every.left, rel=0.1)


def test_the_first_sample_goes_into_the_gap_of_a_transect():
    survey = kb.Survey([0, 1, 2, 3, 9, 10], [1.0, 2, 1, 3, 2, 1])
    fit = kb.Kriging("matern32", range=2, variance=1, nugget=0).fit(survey)
    proposal = next_samples(fit, kb.Grid([np.linspace(0, 10, 41)]), 1)
    assert proposal.points[0, 0] == pytest.approx(6, abs=0.6)
    assert not proposal.first_gains[np.isin(proposal.candidates[:, 0], survey.coords)].any()


def test_equal_draws_do_not_make_independent_cells_look_alike():
    draws = np.maximum(np.random.default_rng(0).normal(-1, 1, (2, 4000)), 0)
    scores = gains.normal_scores(np.vstack([draws, np.full(4000, 3.0)]))
    assert abs(np.corrcoef(scores[:2])[0, 1]) < 0.05
    assert scores.std(axis=1) == pytest.approx([1, 1, 0])


def test_with_nothing_to_gain_the_proposal_says_that_it_is_arbitrary():
    with pytest.warns(kb.KrigbookWarning, match="arbitrary"):
        proposal = next_samples(fitted(), GRID, 2, goal="misclassification", threshold=1e6, n=200)
    assert proposal.table["gain"].tolist() == pytest.approx([0, 0])


@pytest.mark.filterwarnings("ignore:At some targets the covariate")
def test_a_trend_sends_the_sample_to_where_its_covariate_is_extreme():
    survey = field(12, covariates={"depth": np.linspace(-1, 1, 12)})
    fit = kb.Kriging(trend=["depth"], range=0.1, variance=1, nugget=0).fit(survey)
    grid = GRID.with_covariates({"depth": np.linspace(0, 6, len(GRID))})
    depths = {"depth": [0, 30, 1]}
    proposal = next_samples(fit, grid, 1, candidates=CANDIDATES[:3], covariates=depths)
    assert proposal.points.tolist() == CANDIDATES[[1]].tolist()
    assert next_samples(fit, grid, 1, candidates=grid).points[0, 0] > 7
    with pytest.raises(kb.InputError, match="depth"):
        next_samples(fit, grid, 1, candidates=CANDIDATES)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"goal": "cost"}, "`goal` is one of"),
        ({"goal": "misclassification"}, "Give both"),
        ({"threshold": 2}, "Give both"),
        ({"k": 0}, "`k`"),
        ({"k": 4, "candidates": CANDIDATES[:3]}, "among 3 candidates"),
        ({"covariates": {"depth": 1}}, "those of the `candidates`"),
        ({"n": 20}, "`n`"),
    ],
)
def test_an_unclear_request_is_refused(options, words):
    with pytest.raises(kb.InputError, match=words):
        next_samples(fitted(), GRID, **options)
