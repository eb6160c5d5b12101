"""Exercises, and the check that tells a learner whether an answer is right."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from krigbook.core.errors import InputError
from krigbook.course import exercises

_EARLIER = "That was the answer in an earlier release. Run the chapter again to see today's."


@dataclass(frozen=True)
class Wrong:
    """A plausible wrong answer, or a function that computes it, and the hint that it earns."""

    answer: Any
    hint: str


@dataclass(frozen=True)
class Score:
    """What an open exercise's test found: whether the answer will do, and how well it did.

    `report` is a full sentence. The learner reads it whether the answer passed or not.

    >>> def judge(parts):
    ...     return Score(sum(parts) == 10, f"Your parts add up to {sum(parts)}.")
    >>> Exercise([5, 5], "Make ten.", accepts=judge).respond([3, 4])
    'not yet. Your parts add up to 7. Make ten.'
    """

    passed: bool
    report: str

    def __bool__(self) -> bool:
        return bool(self.passed)


@dataclass(frozen=True)
class Exercise:
    """What `check` needs to know about one exercise.

    `answer` is a number, an array, a word or a truth value, or a function of no argument that
    computes one when the learner asks. Numbers match within ``atol + rtol * |answer|``; words
    match whatever their case. An open exercise gives `accepts`, a test of the learner's answer,
    and `answer` is then one answer that passes it. The test returns True or False, or a `Score`
    if the learner should be told how well the answer did. `hint` is for a wrong answer that is
    not among `wrong`, and `lesson` follows a right one. `earlier` is a number that was the answer
    under an earlier release's defaults. It still passes, since a learner may have typed it in.
    """

    answer: Any
    hint: str
    wrong: Sequence[Wrong] = ()
    lesson: str = ""
    rtol: float = 0.01
    atol: float = 0.0
    accepts: Callable[[Any], bool | Score] | None = None
    earlier: float | None = None

    def respond(self, given: Any) -> str:
        """Say whether `given` is right; only then does the reply start with "right"."""
        if _is_blank(given):
            return "not answered yet. Replace the ... with your answer and run the cell again."
        expected = resolve(self.answer)
        if (form := _form(expected)) != _form(given) and not self._open_to(given, expected):
            return f"not yet. The answer is {form}, and this is {_form(given)}. {self.hint}"
        result = self.accepts(given) if self.accepts else self._matches(given, expected)
        if not result and self.earlier is not None and self._matches(given, self.earlier):
            result = Score(True, _EARLIER)
        report = result.report if isinstance(result, Score) else ""
        verdict, advice = ("right.", self.lesson) if result else ("not yet.", self._hint_for(given))
        return " ".join(filter(None, [verdict, report, advice]))

    def _hint_for(self, given: Any) -> str:
        foreseen = (w.hint for w in self.wrong if self._matches(given, resolve(w.answer)))
        return next(foreseen, self.hint)

    def _open_to(self, given: Any, expected: Any) -> bool:
        """An open exercise may take a list of another length than its example's."""
        lists = [_numbers(given), _numbers(expected)]
        if self.accepts is None or lists[0] is None or lists[1] is None:
            return False
        return lists[0].ndim == lists[1].ndim > 0 and lists[0].shape[1:] == lists[1].shape[1:]

    def _matches(self, given: Any, expected: Any) -> bool:
        if _form(given) != _form(expected):
            return False
        mine, theirs = _numbers(given), _numbers(expected)
        if mine is None or theirs is None:
            return _words(given) == _words(expected)
        return bool(np.allclose(mine, theirs, rtol=self.rtol, atol=self.atol))


def check(name: str, answer: Any) -> None:
    """Print whether `answer` solves the exercise `name`, such as "03.1", with a hint if not."""
    print(f"Exercise {name}: {find(name).respond(answer)}")  # noqa: T201


def find(name: str) -> Exercise:
    """Return the exercise with this name."""
    chapter = str(name).partition(".")[0]
    declared = of_chapter(chapter) if chapter in chapters() else {}
    if name not in declared:
        way_out = (
            f"Chapter {chapter} has {', '.join(declared)}."
            if declared
            else 'A name is the two-digit chapter and a number, in quotes, such as "03.1".'
        )
        raise InputError(f"There is no exercise {name!r}. {way_out}")
    return declared[name]


def chapters() -> list[str]:
    """What the exercises' names begin with: "03", or "01a" and "01b" for a chapter in halves."""
    return sorted(m.name.removeprefix("ch") for m in pkgutil.iter_modules(exercises.__path__))


def of_chapter(chapter: str) -> dict[str, Exercise]:
    """A chapter's exercises, by name."""
    return importlib.import_module(f"{exercises.__name__}.ch{chapter}").EXERCISES


def resolve(answer: Any) -> Any:
    """Compute an answer that was declared as a function."""
    return answer() if callable(answer) else answer


def _is_blank(given: Any) -> bool:
    if isinstance(given, (list, tuple)):
        return any(_is_blank(part) for part in given)
    return given is ... or given is None or (isinstance(given, str) and given == "...")


def _numbers(answer: Any) -> np.ndarray | None:
    """The answer as floats, or None if it is not made of numbers. One number has no axes."""
    try:
        array = np.asarray(answer)
    except (TypeError, ValueError):
        return None
    if array.dtype.kind not in "iuf":
        return None
    return array.astype(float).reshape(()) if array.size == 1 else array.astype(float)


def _words(answer: Any) -> list[str]:
    return [str(word).strip().casefold() for word in np.asarray(answer, dtype=object).ravel()]


def _form(answer: Any) -> str:
    if isinstance(answer, (bool, np.bool_)):
        return "True or False"
    if isinstance(answer, str):
        return "a word in quotes"
    if (numbers := _numbers(answer)) is not None:
        return f"{' × '.join(map(str, numbers.shape))} numbers" if numbers.ndim else "one number"
    if isinstance(answer, (list, tuple, np.ndarray)):
        return f"a list of {len(answer)} items"
    return f"a {type(answer).__name__}"
