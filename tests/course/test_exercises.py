"""Every declared exercise accepts its answer, and rejects its wrong ones with their own hints."""

import json
import re
from pathlib import Path

import pytest

from krigbook.course import grading

NAMES = [name for chapter in grading.chapters() for name in grading.of_chapter(chapter)]
# What the first release gave for each of its exercises, to five digits. Never regenerate it.
RELEASED = json.loads(Path(__file__).with_name("released_answers.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", NAMES)
def test_an_exercise_tells_right_from_wrong(name):
    exercise = grading.find(name)
    assert exercise.respond(grading.resolve(exercise.answer)).startswith("right")
    assert exercise.wrong, "declare a plausible wrong answer"
    for wrong in exercise.wrong:
        given = grading.resolve(wrong.answer)
        score = exercise.accepts(given) if exercise.accepts else None
        report = f"{score.report} " if isinstance(score, grading.Score) and score.report else ""
        assert exercise.respond(given) == f"not yet. {report}{wrong.hint}"


@pytest.mark.parametrize("chapter", grading.chapters())
def test_exercises_are_numbered_in_order(chapter):
    names = list(grading.of_chapter(chapter))
    assert names == [f"{chapter}.{number}" for number in range(1, len(names) + 1)]


@pytest.mark.parametrize(
    ("name", "answer"), [("14.1", 1.97), ("14.2", 1.69), ("14.3", [0.7, 0.4]), ("14.4", 145)]
)
def test_the_answers_to_the_first_releases_chapter_on_pod_are_still_right(name, answer):
    assert grading.find(name).respond(answer).startswith("right")


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_still_takes_its_released_answer(name):
    assert grading.find(name).respond(RELEASED[name]).startswith("right")


@pytest.mark.parametrize(
    ("name", "plan", "score"),
    [
        # One range past the last sample, sd² = 100 (1 − e⁻²) + 100 (1 − e⁻¹)² / n, where the eight
        # samples are worth n = 1 + Σ tanh(gap / 40) = 2.70 independent ones.
        ("04.4", [17.5, 35, 65], r"not yet\. Your plan's largest sd is 10\.06 mg/kg, at 100 m"),
        ("04.4", [3, 65, 95], r"right\. Your plan's largest sd is 6\.8\d mg/kg, at 35 m"),
        ("04.4", [3, 65], r"not yet\. A plan is three positions"),
        ("05.4", [[17, 1], [50, 1], [83, 1]], r"not yet\. .* 15 coins of 15, .* sd of [23]\.\d\d"),
        ("05.4", [[x, 1] for x in range(5, 100, 10)], r"not yet\. .* 50 coins of 15, .* sd of 0\."),
        ("05.4", [[20, 5], [80, 5]], r"not yet\. .* an error sd of 1 or 10"),
    ],
)
def test_a_plan_is_told_what_it_scored(name, plan, score):
    assert re.match(score, grading.find(name).respond(plan))
