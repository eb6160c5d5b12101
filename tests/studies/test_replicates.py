from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from loky import ProcessPoolExecutor

import krigbook as kb
from krigbook.core.errors import warn
from krigbook.core.progress import listening
from krigbook.studies import replicate

CASES = {"samples": [3, 5], "shift": [0.0, 10.0]}


@pytest.fixture(scope="module")
def trial():
    def two_summaries(rng, samples, shift):
        values = shift + rng.normal(size=samples)
        return [{"of": "least", "value": values.min()}, {"of": "most", "value": values.max()}]

    return two_summaries


@pytest.fixture(autouse=True)
def threads():
    with ThreadPoolExecutor(1) as pool, kb.parallel.using(pool):
        yield


def test_the_table_has_a_row_for_each_case_replicate_and_result(trial):
    table = replicate(trial, 3, cases=CASES)
    assert table.columns.tolist() == ["samples", "shift", "replicate", "of", "value"]
    assert len(table.drop_duplicates(["samples", "shift", "replicate", "of"])) == len(table) == 24


@pytest.mark.slow
@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_the_table_does_not_depend_on_the_workers(trial, pool):
    with pool(2) as executor:
        spread = replicate(trial, 5, cases=CASES, executor=executor)
    pd.testing.assert_frame_equal(spread, replicate(trial, 5, cases=CASES), check_exact=True)


def test_a_small_study_is_part_of_the_full_one(trial):
    full = replicate(trial, 4, cases=CASES).query("samples == 5 and replicate < 2")
    small = replicate(trial, 2, cases={**CASES, "samples": [5]})
    pd.testing.assert_frame_equal(full.reset_index(drop=True), small)


def test_cases_share_their_random_numbers_and_replicates_and_seeds_do_not(trial):
    table = replicate(trial, 3, cases=CASES).set_index("shift")["value"]
    assert table[10.0].to_numpy() - 10 == pytest.approx(table[0.0].to_numpy())
    draws = [replicate(lambda rng: {"u": rng.random()}, 3, seed=seed) for seed in range(3)]
    assert pd.concat(draws)["u"].nunique() == 9


def test_progress_and_warnings_reach_the_caller():
    heard = []
    with listening(lambda *step: heard.append(step)), pytest.warns(kb.KrigbookWarning, match="Odd"):
        replicate(lambda rng: warn("Odd.") or {}, 2, label="Fields")
    assert heard == [("Fields", 0, 2), ("Fields", 1, 2), ("Fields", 2, 2)]


def test_a_trial_that_fails_is_named():
    with pytest.raises(kb.InputError, match="cells = 0, replicate = 0"):
        survey = kb.Survey([[0, 0], [1, 0], [0, 1]], [1, 2, 3])
        replicate(lambda rng, cells: kb.Grid.covering(survey, cells), 1, cases={"cells": [0]})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"repeats": 0}, "repeats"),
        ({"seed": -1}, "seed"),
        ({"cases": {"size": 4}}, r"as a list, such as \[4\]"),
        ({"cases": {"size": []}}, "no value of `size`"),
        ({"cases": {"value": [1]}}, "fills in value"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(kb.InputError, match=message):
        replicate(lambda rng, **case: {"value": 1}, **{"repeats": 1, **arguments})
