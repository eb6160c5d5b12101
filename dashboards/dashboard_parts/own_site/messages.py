"""The library's messages as the page shows them: with a control wherever they name an option."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from dashboard_parts.own_site.controls import Control, Job
from dashboard_parts.own_site.questions import CONTROLS, controls_of
from krigbook.core.advice import Advice, Setting, on_command_line, recording

_COMMANDS = {"report": Job.WHOLE, "release": Job.RELEASE, "pod": Job.TRIAL}


class Mention(NamedTuple):
    """An option within a message. It has no `control` if this kind of report has none for it."""

    words: str
    control: Control | None = None


@dataclass(frozen=True)
class Message:
    """A message, and the record of the options that it names."""

    text: str
    advice: tuple[Advice, ...] = ()

    @classmethod
    def of(cls, text: str, named: Iterable[Advice], *folders: Path) -> Message:
        """Without the `folders` of any path, and with those of `named` that stand in it."""
        for folder in folders:
            text = text.replace(f"{folder}{os.sep}", "")
        return cls(text, tuple(one for one in named if re.search(_whole(one.spelt), text)))

    def asks(self, job: Job) -> set[str]:
        """The keys of the controls that could settle it."""
        named = {one.name for one in self.advice}
        return {control.key for control in controls_of(job) if control.name in named}

    def pieces(self, job: Job) -> Iterator[str | Mention]:
        advice = {one.spelt: one for one in self.advice}
        patterns = [
            *map(_whole, sorted(advice, key=len, reverse=True)),
            r'"[^"]*"',  # A cell of the visitor's stays as it is.
            r"`krigbook (?P<command>\w+)`",
            r"`(?P<name>[a-z_]+)(?:=(?P<setting>[^`]*))?`",  # as the checks of settings write
        ]
        end = 0
        for found in re.finditer("|".join(patterns), self.text):
            if found[0] in advice:
                mention = _mention(job, *advice[found[0]][:2])
            elif found["command"] in _COMMANDS:
                mention = Mention(_COMMANDS[found["command"]].label)
            elif found["name"]:
                mention = _mention(job, found["name"], found["setting"] or None)
            else:
                continue
            yield from (self.text[end : found.start()], mention)
            end = found.end()
        yield self.text[end:]


@contextmanager
def as_for_a_command() -> Iterator[list[Advice]]:
    """Word the messages as a command does, so that reports are the same, and record the options."""
    with on_command_line(), recording() as named:
        yield named


def _whole(spelt: str) -> str:
    return rf"(?<![\w-]){re.escape(spelt)}(?![\w-])"


def _mention(job: Job, name: str, setting: Setting) -> Mention:
    own = next((control for control in controls_of(job) if control.name == name), None)
    other = own or next((control for control in CONTROLS.values() if control.name == name), None)
    words = other.label if other else name.replace("_", " ")
    if isinstance(setting, bool):
        setting = "ticked" if setting else "not ticked"
    elif isinstance(setting, Mapping):
        setting = ", ".join(f"{key} = {cell}" for key, cell in setting.items())
    elif name == "depth" and isinstance(setting, str):
        setting = setting.replace(",", " to ")
    return Mention(words if setting is None else f"{words}: {setting}", own)
