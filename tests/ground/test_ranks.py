"""Draws that are reordered until analytes are high together as often as their samples are."""

import numpy as np
import pytest

import krigbook as kb
from krigbook.core.errors import holding_warnings
from krigbook.ground.ranks import discord, match_ranks

GRID = kb.Grid([np.arange(2.0, 100, 4)] * 2)
ERRORS = np.array([[1.0, 0.5], [0.5, 1.0]])


def truth_and_fits(correlation, seed=0):
    """Two fields with that correlation, each fitted to the same 80 cells."""
    first, other = kb.simulate_field(GRID.points, range=20, nugget=0.1, n=2, seed=seed)
    truth = np.array([first, correlation * first + (1 - correlation**2) ** 0.5 * other])
    rows = np.random.default_rng(seed).choice(len(GRID), 80, replace=False)
    model = kb.Kriging(range=20, variance=1, nugget=0.1, mean=0)
    return truth, [model.fit(kb.Survey(GRID.points[rows] + 0.5, own[rows])) for own in truth]


def drawn_apart(fits):
    return [fit.simulate(GRID, 200, seed=seed) for seed, fit in enumerate(fits)]


def only_one_above(first, second):
    return ((first > 0.5) != (second > 0.5)).mean()


def test_discord_is_the_mean_share_of_samples_above_only_one_quantile():
    first, second = np.random.default_rng(0).normal(size=(2, 40))
    cuts = zip(np.sort(first)[19:-1], np.sort(second)[19:-1], strict=True)
    shares = [((first > one) != (second > other)).mean() for one, other in cuts]
    assert discord(first, second) == pytest.approx(np.mean(shares))


def test_draws_that_part_more_than_the_samples_are_brought_together_and_keep_each_cells_values():
    truth, fits = truth_and_fits(0.97)
    before, after = drawn_apart(fits), drawn_apart(fits)
    shared = match_ranks(after, fits, ERRORS, GRID.points)
    assert only_one_above(*before) > 2.5 * only_one_above(*truth)
    assert only_one_above(*after) == pytest.approx(only_one_above(*truth), abs=0.03)
    assert np.array_equal(np.sort(before, axis=1), np.sort(after, axis=1))
    assert shared[0, 1] == shared[1, 0] > 0.85


def test_an_analyte_keeps_the_doubt_about_its_own_mean_beside_a_partner_that_has_less():
    fits = truth_and_fits(0.97)[1]
    before = drawn_apart(fits)
    before[1] = before[1] + np.random.default_rng(0).normal(0, 0.25, (200, 1))
    after = [values.copy() for values in before]
    match_ranks(after, fits, ERRORS, GRID.points)
    old, new = before[1].mean(axis=1), after[1].mean(axis=1)
    assert old.std() > 3 * before[0].mean(axis=1).std() and not np.allclose(old, new)
    assert new.std() == pytest.approx(old.std(), rel=0.1)


def test_an_analyte_with_fewer_samples_than_its_partner_is_left_alone():
    first, second = truth_and_fits(0.97)[1]
    fits = [first, second.model.fit(second.survey.subset(np.arange(40)))]
    before, after = drawn_apart(fits), drawn_apart(fits)
    match_ranks(after, fits, ERRORS, GRID.points)
    assert np.array_equal(before, after)


def test_draws_that_agree_with_their_samples_are_mostly_left_alone():
    changed = 0
    for seed in range(10):
        fits = truth_and_fits(0.0, seed)[1]
        before, after = drawn_apart(fits), drawn_apart(fits)
        match_ranks(after, fits, ERRORS, GRID.points)
        changed += not np.array_equal(before, after)
    assert changed <= 2


def test_values_move_only_among_the_draws_in_which_their_cell_is_in_the_stratum():
    fits = truth_and_fits(0.97)[1]
    before, after = np.array(drawn_apart(fits)), np.array(drawn_apart(fits))
    inside = np.random.default_rng(0).random(before[0].shape) < np.linspace(0, 2, len(GRID))
    match_ranks(list(after), fits, ERRORS, GRID.points, inside)
    assert not np.array_equal(before, after)
    assert np.array_equal(before[:, ~inside], after[:, ~inside])
    kept = [np.sort(np.where(inside, values, np.inf), axis=1) for values in (before, after)]
    assert np.array_equal(*kept)


def test_non_detects_that_tie_are_no_evidence_that_analytes_go_together():
    fits = truth_and_fits(0.0)[1]
    for index, fit in enumerate(fits):
        values = fit.survey.values
        limit = np.quantile(values, 0.7)
        hidden = fit.survey.replace(
            lower=np.where(values < limit, -np.inf, values), upper=np.maximum(values, limit)
        )
        with holding_warnings():
            fits[index] = fit.model.fit(hidden)
    before, after = drawn_apart(fits), drawn_apart(fits)
    match_ranks(after, fits, ERRORS, GRID.points)
    assert np.array_equal(before, after)
