import numpy as np
import pandas as pd
import pytest

import krigbook as kb
from krigbook.course import Exercise, Score, Wrong, grading

HALF = Exercise(8.0, "Halve it.", [Wrong(lambda: 16, "You forgot the half.")], lesson="Good.")


@pytest.mark.parametrize("given", [8, 8.07, np.float32(8), np.array([8.0]), pd.Series([8])])
def test_a_number_is_right_in_any_container(given):
    assert HALF.respond(given) == "right. Good."


@pytest.mark.parametrize("given", [8.09, -8, np.nan, np.inf])
def test_a_number_outside_the_tolerance_gets_the_general_hint(given):
    assert HALF.respond(given) == "not yet. Halve it."


def test_a_foreseen_mistake_gets_its_own_hint():
    assert HALF.respond(16.1) == "not yet. You forgot the half."


@pytest.mark.parametrize("given", [[8, 8], "8", True, {"a": 8}, [[1], [2, 3]], len])
def test_an_answer_of_another_form_is_told_so(given):
    assert HALF.respond(given).startswith("not yet. The answer is one number, and this is")


@pytest.mark.parametrize("given", [..., None, (1.0, ...), "..."])
def test_an_untouched_cell_costs_nothing(given):
    assert Exercise(lambda: 1 / 0, "").respond(given).startswith("not answered yet")


def test_every_entry_of_an_array_counts():
    pair = Exercise([1.0, 0.0], "", atol=0.01)
    assert pair.respond((1, 0.005)).startswith("right")
    assert pair.respond((1, 0.5)).startswith("not yet")
    assert "is 2 numbers, and this is one number" in pair.respond(1)


def test_words_match_in_any_case_and_truth_is_not_a_number():
    assert Exercise("log", "").respond(" Log ").startswith("right")
    assert Exercise("log", "").respond("sqrt").startswith("not yet")
    assert Exercise(True, "").respond(np.True_).startswith("right")
    assert Exercise(True, "").respond(False).startswith("not yet")
    assert "True or False" in Exercise(True, "").respond(1)


def test_an_open_exercise_takes_any_answer_that_passes_its_test():
    exercise = Exercise([5, 5], "Make ten.", accepts=lambda parts: sum(parts) == 10)
    assert exercise.respond([1, 2, 7]).startswith("right")
    assert exercise.respond([1, 2]) == "not yet. Make ten."
    assert "one number" in exercise.respond(10)


def test_an_answer_is_told_its_score_whether_it_passes_or_not():
    def judge(parts):
        return Score(np.sum(parts) == 10, f"That makes {sum(parts)}.")

    exercise = Exercise([5, 5], "Make ten.", [Wrong([2, 5], "Add.")], "Good.", accepts=judge)
    assert exercise.respond([1, 9]) == "right. That makes 10. Good."
    assert exercise.respond([1, 2]) == "not yet. That makes 3. Make ten."
    assert exercise.respond([2, 5]) == "not yet. That makes 7. Add."


def test_an_earlier_releases_answer_passes_and_is_told_that_it_is_old():
    exercise = Exercise(8.0, "Halve it.", earlier=9.0)
    assert exercise.respond(8) == "right."
    assert exercise.respond(9).startswith("right. That was the answer in an earlier release.")
    assert exercise.respond(8.5) == "not yet. Halve it."


def test_check_prints_one_line(monkeypatch, capsys):
    monkeypatch.setattr(grading, "chapters", lambda: ["03"])
    monkeypatch.setattr(grading, "of_chapter", lambda _: {"03.1": HALF})
    kb.course.check("03.1", 8)
    assert capsys.readouterr().out == "Exercise 03.1: right. Good.\n"
    with pytest.raises(kb.InputError, match=r"Chapter 03 has 03\.1"):
        kb.course.check("03.2", 8)
    with pytest.raises(kb.InputError, match="in quotes"):
        kb.course.check(3.1, 8)
