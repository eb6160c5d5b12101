"""Options in messages: flags on the command line, keywords in Python, neither in a report.

Write what happened in one sentence and the advice in the next, and spell the option with `option`.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from krigbook.core.shell import quoted

Setting = str | float | bool | Mapping[str, str] | None


class Advice(NamedTuple):
    """An option that a message names, and the words that stand for it there."""

    name: str
    setting: Setting
    spelt: str


_recorded: ContextVar[list[Advice] | None] = ContextVar("recorded", default=None)
_command_line: ContextVar[bool] = ContextVar("command_line", default=False)
_QUOTED = r'"[^"]*"|“[^”]*”'
_OPTION = r"(?<![\w-])--(?P<flag>[a-z][a-z-]*)|`(?P<keyword>[a-z_]+)=[^`]*`"
_SENTENCE = re.compile(rf"(?:{_QUOTED}|`[^`]*`|[^.?]|[.?](?!\s+[A-Z\"“`]))+[.?]?\s*")


@contextmanager
def on_command_line() -> Iterator[None]:
    """Spell options as flags in the messages that are written meanwhile."""
    token = _command_line.set(True)
    try:
        yield
    finally:
        _command_line.reset(token)


@contextmanager
def recording() -> Iterator[list[Advice]]:
    """A list of the options that are spelt meanwhile, so that a page can offer their controls.

    >>> with recording() as named:
    ...     message = f"Give {option('z', 'none')}."
    >>> named
    [Advice(name='z', setting='none', spelt='`z="none"`')]
    """
    named: list[Advice] = []
    token = _recorded.set(named)
    try:
        yield named
    finally:
        _recorded.reset(token)


def _record(advice: Advice) -> str:
    if (named := _recorded.get()) is not None and advice not in named:
        named.append(advice)
    return advice.spelt


def flag(name: str) -> str:
    """The flag that sets a keyword."""
    spelt = "--covariate" if name == "covariates" else f"--{name.replace('_', '-')}"
    return _record(Advice(name, None, spelt))


def option(name: str, setting: Setting = None) -> str:
    """An option, with its setting if there is one, as the user would type it.

    >>> print(option("y", "none"), option("limit"), option("where", {"year": "2024"}))
    `y="none"` `limit=` `where={"year": "2024"}`
    >>> with on_command_line():
    ...     print(option("z", "Depth (m)"), option("coverage", 2), option("blanks", True))
    --z "Depth (m)" --coverage 2 --blanks
    """
    return _record(Advice(name, setting, _spelt(name, setting)))


def _spelt(name: str, setting: Setting) -> str:
    if not _command_line.get():
        spelt = repr(setting) if isinstance(setting, bool) else _literal(setting)
        return f"`{name}={'' if setting is None else spelt}`"
    if setting is None or setting is True:
        return flag(name)
    if setting is False:
        return flag(f"no_{name}")
    words = [f"{k}={v}" for k, v in setting.items()] if isinstance(setting, Mapping) else [setting]
    return " ".join(f"{flag(name)} {_shell_word(str(word))}" for word in words)


def _literal(setting: object) -> str:
    text = json.dumps(setting, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(setting)


def _shell_word(word: str) -> str:
    return quoted(word if word.isprintable() else ascii(word)[1:-1])


def without_advice(message: str) -> str:
    """A message for a reader who runs nothing: without the sentences that name an option.

    >>> without_advice('"Depth" is not used. To use it, give --z Depth. All rows were kept.')
    '"Depth" is not used. All rows were kept.'
    >>> without_advice("2 results are under `limit=`, and were kept.")
    '2 results are under the setting “limit”, and were kept.'
    """
    pattern = re.compile(f"{_OPTION}|{_QUOTED}")

    def advises(sentence: str) -> bool:
        return any(found.lastgroup for found in pattern.finditer(sentence))

    def in_words(found: re.Match[str]) -> str:
        name = found["flag"] or found["keyword"]
        return f"the setting “{re.sub('[-_]', ' ', name)}”" if name else found[0]

    # The first sentence says what happened, so it stays.
    first, *rest = _SENTENCE.findall(message) or [message]
    return "".join([pattern.sub(in_words, first), *(s for s in rest if not advises(s))]).rstrip()
