"""The questions for the room, which are kept in ``questions.toml``."""

from __future__ import annotations

import tomllib
from importlib import resources
from typing import NamedTuple


class Question(NamedTuple):
    """What to ask, and what to show once the room has answered. Both are Markdown."""

    ask: str
    answer: str


def by_chapter() -> dict[str, list[Question]]:
    """The questions under each chapter's number, such as "4" or "1b"."""
    text = (resources.files("krigbook.course.kit") / "questions.toml").read_text(encoding="utf-8")
    return {
        chapter: [Question(**each) for each in questions]
        for chapter, questions in tomllib.loads(text).items()
    }
