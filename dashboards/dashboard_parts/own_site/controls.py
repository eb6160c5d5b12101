"""A control of the page: what it asks, and how its boxes of text become a setting and back."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, StrEnum, auto
from typing import Any

from krigbook.core.errors import InputError
from krigbook.io.messages import quote


class Job(StrEnum):
    """A kind of report."""

    ANALYTE = "analyte"
    WHOLE = "whole"
    RELEASE = "release"
    TRIAL = "trial"

    @property
    def command(self) -> str:
        return {Job.RELEASE: "release", Job.TRIAL: "pod"}.get(self, "report")

    @property
    def label(self) -> str:
        return _JOBS[self][0]

    @property
    def question(self) -> str:
        return _JOBS[self][1]


_JOBS = {
    Job.ANALYTE: ("One analyte", "Where is it above the threshold, and how sure is the map?"),
    Job.WHOLE: ("A whole site", "How much ground fails any criterion, and in which waste class?"),
    Job.RELEASE: ("A release", "Does each survey unit meet the rule for all its nuclides?"),
    Job.TRIAL: ("An inspection trial", "How large a flaw could be missed? Gives a90/95."),
}


class Step(IntEnum):
    FILES = 1
    READING = 2
    QUESTION = 3
    TITLE = 4
    ANSWER = 5

    @property
    def label(self) -> str:
        return ("Your files", "How they were read", "Your question", "Title page", "The answer")[
            self - 1
        ]


class Form(StrEnum):
    """How a control looks. `TYPED` takes any text, and a `LIST` only what it offers."""

    TYPED = auto()
    LIST = auto()
    FILE = auto()
    SWITCH = auto()
    TWO = auto()
    ROWS = auto()
    TICKS = auto()
    PAIRS = auto()


class Offer(Enum):
    """Choices that come from the visitor's own files."""

    SHEETS = auto()
    COLUMNS = auto()
    ANALYTES = auto()
    STRATA = auto()
    CLASSES = auto()
    SCAN_COLUMNS = auto()


@dataclass(frozen=True)
class Control:
    """One way to give the setting `name`. `key` tells it from the other ways.

    It offers the fixed `choices` and then those of `offer`. `blank` says what happens if it is left
    empty, and `parts` name the two boxes of a row. Controls of a `group` are folded away together.
    """

    key: str
    name: str
    label: str
    help: str
    jobs: tuple[Job, ...]
    step: Step
    form: Form = Form.TYPED
    holds: type = str
    group: str = ""
    choices: tuple[str, ...] = ()
    offer: Offer | None = None
    blank: str = ""
    parts: tuple[str, str] = ("", "")
    on: bool = False

    def setting(self, boxes: Sequence[str]) -> Any:
        """The setting that these texts give, or None if they leave it to the library."""
        filled = [box.strip() for box in boxes if box.strip()]
        if not filled:
            return None
        match self.form:
            case Form.SWITCH:
                return None if (filled[0] == "yes") == self.on else not self.on
            case Form.ROWS | Form.TICKS:
                return list(map(self._value, filled))
            case Form.PAIRS:
                return self._table([box.strip() for box in boxes])
            case Form.TWO if len(filled) != 2:
                raise InputError("Fill in both boxes, or neither.")
            case Form.TWO:
                return list(map(self._value, filled))
        return self._value(filled[0])

    def boxes(self, setting: Any) -> list[str] | None:
        """The texts that give this setting, or None if this control cannot."""
        if isinstance(setting, bool) or self.form is Form.SWITCH:
            fits = isinstance(setting, bool) and self.form is Form.SWITCH
            return ["yes" if setting else "no"] if fits else None
        if self.form is Form.PAIRS:
            pairs = setting.items() if isinstance(setting, Mapping) else [("", setting)]
            items = [part for pair in pairs for part in pair]
        elif self.form is Form.TWO and isinstance(setting, str):
            items = setting.split(",")
        else:
            items = list(setting) if isinstance(setting, list | tuple) else [setting]
        is_single = self.form in (Form.TYPED, Form.LIST, Form.FILE)
        if any(isinstance(item, Mapping | list) for item in items) or (is_single and items[1:]):
            return None
        return [str(x).removesuffix(".0") if isinstance(x, float) else str(x) for x in items]

    def _table(self, boxes: Sequence[str]) -> Any:
        rows = [row for row in zip(boxes[::2], boxes[1::2], strict=False) if any(row)]
        if self.blank and len(rows) == 1 and not rows[0][0]:
            return self._value(rows[0][1])
        if not all(map(all, rows)) or not rows:
            raise InputError("Fill in both boxes of each row, or neither.")
        if len(dict(rows)) < len(rows):
            raise InputError(f"Give each {self.parts[0]} once.")
        return {name: self._value(text) for name, text in rows}

    def _value(self, text: str) -> Any:
        if self.holds is str:
            return text
        # "1,500" is a thousand times more in one country than in another, so no comma is read.
        try:
            if "_" not in text and math.isfinite(number := self.holds(text.replace("−", "-"))):
                return number
        except (ValueError, OverflowError):
            pass
        like = "1500" if self.holds is int else "1500 or 0.25, with a point"
        raise InputError(
            f"{quote(text)} is not a {'whole ' * (self.holds is int)}number. Write it as in "
            f"{like}, and with no comma or unit."
        )
