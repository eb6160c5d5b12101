"""Every chapter has questions for the room, and the numbers in their answers are the library's."""

import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.course import materials
from krigbook.course.kit import questions

ASKED = questions.by_chapter()


def drum():
    return kb.stats.NormalMean(80, 20, measurement_sd=20).update([110])


def lone_weight():
    survey = kb.Survey([(-20, 0), (18.3, 8), (20, 0), (18.3, -8)], np.arange(4))
    fit = kb.Kriging("matern32", range=30, variance=1, nugget=0.05).fit(survey)
    return fit.weights([[0, 0]]).flat[0]


def test_every_chapter_has_questions():
    names = (path.name for path in materials.original().glob("*.ipynb"))
    assert set(ASKED) == set(filter(None, map(materials.number_of, names)))
    assert all(len(asked) >= 2 and all("?" in q.ask for q in asked) for asked in ASKED.values())


@pytest.mark.parametrize(
    "chapter, index, words",
    [
        ("1", 0, lambda: f"About {100 * 0.01 * 0.9 / (0.01 * 0.9 + 0.99 * 0.1):.0f} %"),
        ("1", 1, lambda: f"at {drum().mean:.0f} Bq/g"),
        ("1", 1, lambda: f"sd is {drum().sd:.0f},"),
        ("2", 2, lambda: f"in {100 * stats.binom.pmf(0, 20, 0.05):.0f} %"),
        ("2b", 0, lambda: f"Only {100 * kb.stats.wilks_confidence(20, 0.95):.0f} %"),
        ("2b", 0, lambda: f"need {kb.stats.wilks_size(0.95, 0.95)} samples"),
        ("4", 1, lambda: "about half" if 0.4 < lone_weight() < 0.5 else "another share"),
        ("7", 1, lambda: f"in {100 * stats.binom.cdf(8, 10, 0.9):.0f} %"),
        ("13", 0, lambda: f"By {100 * (stats.lognorm(1).mean() - 1):.0f} %"),
    ],
)
def test_an_answer_gives_the_right_number(chapter, index, words):
    assert words() in " ".join(ASKED[chapter][index].answer.split())
