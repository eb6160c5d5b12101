"""Every declared exercise accepts its answer, and rejects its wrong ones with their own hints."""

import pytest

from krigbook.course import grading

NAMES = [name for chapter in grading.chapters() for name in grading.of_chapter(chapter)]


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
