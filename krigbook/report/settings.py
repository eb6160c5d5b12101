"""The settings of a site report, from keywords, flags or one TOML file.

A setting has one name in all three. Values are checked here and are never run as code.
"""

# ruff: noqa: RUF009  (`_setting` is `dataclasses.field`.)

from __future__ import annotations

import json
import math
import numbers
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any, Self

from krigbook.core.errors import InputError, listing
from krigbook.io import layouts
from krigbook.io.options import OPTIONS, Takes
from krigbook.report.control import KINDS, Control, checked

FORMAT = 1
PATHS = ("file", "outline", "zones", "grid", "at")
EXPORTS = ("geotiff", "ascii", "csv")
PRIORS = ("range", "nugget_ratio", "nugget", "mean", "variance", "typical", "scatter")
MODEL = ("kernel", "trend", "transform", "anisotropy", "method", "neighbours", "prior")
EXAMPLES = ("meuse", "boreholes")
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")

Check = Callable[[Any], Any]


class _Wanted(Exception):
    """Says what a setting should have been."""


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise _Wanted("text, in quotes")
    return value


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise _Wanted("a finite number")
    return float(value)


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise _Wanted("true or false")
    return value


def _word_or_number(value: Any) -> str | float:
    return value if isinstance(value, str) or type(value) is int else _number(value)


def _between(low: float, high: float = math.inf) -> Check:
    def check(value: Any) -> float:
        if not low < _number(value) < high:
            raise _Wanted(f"a number above {low:g}" + f" and below {high:g}" * (high < math.inf))
        return float(value)

    return check


def _whole(least: int, most: int) -> Check:
    def check(value: Any) -> int:
        if _number(value) % 1 or not least <= value <= most:
            raise _Wanted(f"a whole number from {least:,} to {most:,}")
        return int(value)

    return check


def _one_of(*choices: str) -> Check:
    def check(value: Any) -> str:
        if value not in choices:
            raise _Wanted(f"one of {listing(choices)}")
        return value

    return check


def _several(each: Check) -> Check:
    """One value or a list of them, as a tuple."""

    def check(value: Any) -> tuple:
        value = value.tolist() if hasattr(value, "tolist") else value
        return tuple(map(each, value if isinstance(value, list | tuple) else [value]))

    return check


def _table(each: Check, names: tuple[str, ...] = ()) -> Check:
    def check(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping) or (names and not set(value) <= set(names)):
            raise _Wanted("a table" + f" with keys among {listing(names)}" * bool(names))
        return {_text(name): each(item) for name, item in value.items()}

    return check


def _law(value: Any) -> Any:
    return _several(_number)(value) if isinstance(value, list | tuple) else _word_or_number(value)


def _path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
        raise _Wanted("the path of a file")
    return Path(os.path.expanduser(value))


def _share(value: Any) -> float:
    if not 0 <= _number(value) < 1:
        raise _Wanted("a share from 0 to under 1, such as 0.05")
    return float(value)


def _not_negative(value: Any) -> float:
    if _number(value) < 0:
        raise _Wanted("a number that is 0 or more")
    return float(value)


def _density(value: Any) -> float:
    if not 0.1 <= _number(value) <= 8:
        raise _Wanted("tonnes per cubic metre, such as 1.8")
    return float(value)


def _one_or_each(each: Check) -> Check:
    return lambda value: _table(each)(value) if isinstance(value, Mapping) else each(value)


def _depths(value: Any) -> tuple[float, float]:
    wanted = _Wanted("the top and then the base, in metres below the ground, as in 0,4")
    try:
        parts = list(map(float, value.split(","))) if isinstance(value, str) else value
        top, base = _several(_number)(parts)
    except (ValueError, _Wanted):
        raise wanted from None
    if not 0 <= top < base:
        raise wanted
    return top, base


def _names_file(criteria: Any, folder: Path = Path()) -> bool:
    """Whether criteria are given as a file, and not as a column of the laboratory's."""
    if not isinstance(criteria, str):
        return isinstance(criteria, os.PathLike)
    return criteria.casefold().endswith(_TABLE_ENDINGS) or os.path.isfile(folder / criteria)


def _criteria(value: Any) -> Path | str | dict[str, float]:
    if isinstance(value, Mapping) and value:
        return _table(_between(0))(value)
    if _names_file(value):
        return _path(value)
    if not (isinstance(value, str) and value.strip()):
        raise _Wanted("a file, the name of a column, or a table such as { lead = 200 }")
    return value


def _setting(check: Check, default: Any = None) -> Any:
    return field(default=default, metadata={"check": check})


def _layout(value: Any) -> str | dict[str, Any]:
    """A layout's name, or its declaration: a file of one is taken in, so that it travels along."""
    if not isinstance(value, str | os.PathLike | Mapping):
        raise _Wanted("the name of a layout, or a table that declares one")
    value = layouts.declaration(_path(value)) if layouts.is_file(value) else value
    layouts.chosen_layout(value)
    return value if isinstance(value, str) else dict(value)


_TAKES: dict[Takes, Check] = {
    Takes.TEXT: _text,
    Takes.NUMBER: _number,
    Takes.WORD_OR_NUMBER: _word_or_number,
    Takes.TEXTS: _several(_text),
    Takes.WORDS_OR_NUMBERS: _several(_word_or_number),
    Takes.CONDITIONS: _table(_word_or_number),
    Takes.FILE: _path,
    Takes.LAYOUT: _layout,
}
_READING = {name: _TAKES[option.takes] for name, option in OPTIONS.items()}
_ISSUING: dict[str, Check] = {name: partial(checked, name) for name in KINDS}


def checked_values(
    given: Mapping[str, Any], checks: Mapping[str, Check], source: str = ""
) -> dict[str, Any]:
    """The values that are not None, each after the check of its name."""
    prefix, values = f"{source}: " if source else "", {}
    for name, value in given.items():
        if name not in checks:
            close = get_close_matches(name, checks, n=1)
            hint = f"Did you mean {close[0]}?" if close else "docs/commands.md lists them all."
            raise InputError(f"{prefix}There is no setting {name!r}. {hint}")
        try:
            if value is not None:
                values[name] = checks[name](value)
        except _Wanted as wanted:
            raise InputError(f"{prefix}`{name}` is {value!r}. Give {wanted}.") from None
    return values


@dataclass(frozen=True)
class Settings:
    """Checked settings; docs/commands.md explains each.

    `reading` holds those of `read_survey`, and `issuing` those of document control.
    """

    file: Path | None = _setting(_path)
    title: str | None = _setting(_text)
    author: str | None = _setting(_text)
    unit: str | None = _setting(_text)
    coord_unit: str | None = _setting(_text)
    note: tuple[str, ...] = _setting(_several(_text), ())
    threshold: tuple[float, ...] = _setting(_several(_number), ())
    outline: Path | None = _setting(_path)
    zones: Path | None = _setting(_path)
    scan: Path | None = _setting(_path)
    scan_value: str | None = _setting(_text)
    grid: Path | None = _setting(_path)
    at: Path | None = _setting(_path)
    base_plan: Path | None = _setting(_path)
    cells: int | None = _setting(_whole(4, 50_000_000))
    cell_size: float | None = _setting(_between(0))
    kernel: tuple[str, ...] = _setting(_several(_text), ())
    trend: str | None = _setting(_one_of("constant", "linear", "quadratic"))
    transform: str | float | None = _setting(_word_or_number)
    anisotropy: str | None = _setting(_text)
    method: str | None = _setting(_one_of("auto", "grid", "mcmc", "reml", "ml"))
    neighbours: int | None = _setting(_whole(1, 10_000))
    prior: dict[str, Any] | None = _setting(_table(_law, PRIORS))
    risk: float = _setting(_between(0, 0.5), 0.05)
    draws: int = _setting(_whole(100, 100_000), 1000)
    hot_spots: bool = _setting(_switch, True)
    block: float | None = _setting(_between(0))
    next_samples: int = _setting(_whole(0, 100), 5)
    export: tuple[str, ...] = _setting(_several(_one_of(*EXPORTS)), ())
    seed: int = _setting(_whole(0, 2**63 - 1), 0)
    reading: dict[str, Any] = field(default_factory=dict)
    issuing: Control = field(default_factory=Control)

    @classmethod
    def of(cls, given: Mapping[str, Any], source: str = "") -> Self:
        """Check plain values by name. None stands for a setting that was not given."""
        checks = (
            {f.name: f.metadata["check"] for f in fields(cls) if f.metadata} | _READING | _ISSUING
        )
        prefix, values = f"{source}: " if source else "", checked_values(given, checks, source)
        reading = {name: values.pop(name) for name in _READING if name in values}
        issuing = Control(**{name: values.pop(name) for name in _ISSUING if name in values})
        if "threshold" in values:
            values["threshold"] = tuple(dict.fromkeys(values["threshold"]))
        if len(sizes := [name for name in ("grid", "cells", "cell_size") if name in values]) > 1:
            raise InputError(f"{prefix}{listing(sizes)} each set the grid. Give only one.")
        return cls(**values, reading=reading, issuing=issuing)

    def values(self) -> dict[str, Any]:
        """The plain values that `of` takes, defaults included, so that they outlive a release."""
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.metadata}
        merged = {"file": self.file} | self.reading | own | self.issuing.values()
        return {name: value for name, value in merged.items() if value not in (None, (), {})}

    @property
    def control(self) -> Control:
        """Document control, in which the author prepared the report unless another is named."""
        return Control(prepared_by=self.author).overridden(self.issuing)

    @property
    def files(self) -> dict[str, Path]:
        """The files that these settings name, by setting."""
        return {name: path for name, path in self.values().items() if isinstance(path, Path)}

    @property
    def paths(self) -> list[Path]:
        """Those files alone."""
        return list(self.files.values())


@dataclass(frozen=True)
class WholeSettings(Settings):
    """Those settings, and the ones of docs/whole-sites.md. `analytes` are several of `value`."""

    criteria: Path | str | dict[str, float] | None = _setting(_criteria)
    depth: tuple[float, float] | None = _setting(_depths)
    density: float | dict[str, float] | None = _setting(_one_or_each(_density))
    price: float | dict[str, float] | None = _setting(_one_or_each(_not_negative))
    currency: str | None = _setting(_text)
    leave: float | None = _setting(_share)
    example: str | None = _setting(_one_of(*EXAMPLES))
    analytes: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any], source: str = "") -> Self:
        """As `Settings.of`, and `value` may be a list."""
        value = given.get("value")
        names: list[Any] = list(value) if isinstance(value, list | tuple) and value else [value]
        each = [super(WholeSettings, cls).of({**given, "value": name}, source) for name in names]
        if len(names := list(dict.fromkeys(names))) == 1:
            return each[0]
        reading = {name: x for name, x in each[0].reading.items() if name != "value"}
        return replace(each[0], analytes=tuple(names), reading=reading)

    def values(self) -> dict[str, Any]:
        return super().values() | ({"value": self.analytes} if self.analytes else {})

    @property
    def covers_whole_site(self) -> bool:
        """Whether anything is asked for that the report on one analyte does not give."""
        own = (self.criteria, self.depth, self.density, self.price, self.currency, self.leave)
        return bool(self.analytes) or self.example == "boreholes" or own != (None,) * len(own)


def read_toml(path: Path, command: str | None = None) -> dict[str, Any]:
    """The settings in a file, unchecked. It must not say that it is for another `command`."""
    try:
        given = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not TOML in UTF-8: {error}. Write one setting a line, as in "
            'title = "Site A" or threshold = 500.'
        ) from None
    version = given.pop("format", FORMAT)
    if type(version) is not int or not 1 <= version <= FORMAT:
        raise InputError(
            f"{path.name} has format {version!r}, and this krigbook reads format {FORMAT}. "
            "Upgrade krigbook, or correct that line."
        )
    if command is not None and (meant := given.pop("command", command)) != command:
        raise InputError(
            f"{path.name} holds settings for the command {meant!r}. Give it to that command."
        )
    return {name.replace("-", "_"): value for name, value in given.items()}


def read_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The checked keywords in a TOML file, for `from_file`. Paths are relative to that file."""
    path = Path(path)
    given = read_toml(path, "report")
    if layouts.is_file(given.get("layout")):
        given["layout"] = path.parent / given["layout"]
    if _names_file(given.get("criteria"), path.parent):
        given["criteria"] = Path(given["criteria"])
    checked = WholeSettings.of(given, path.name)
    return given | {name: path.parent / file for name, file in checked.files.items()}


def overridden(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of `first`, with those that `second` gives in their place."""
    second = {name: value for name, value in second.items() if value is not None}
    grids = {"grid", "cells", "cell_size"}
    kept = {k: v for k, v in first.items() if k not in grids or not grids & second.keys()}
    for name in ("prior", "density", "price"):
        if isinstance(first.get(name), Mapping) and isinstance(second.get(name), Mapping):
            second[name] = {**first[name], **second[name]}
    return kept | second


def as_toml(values: Mapping[str, Any]) -> bytes:
    """A settings file that `read_settings` reads back as `values`."""
    lines = [f"{name} = {_toml(value)}\n" for name, value in {"format": FORMAT, **values}.items()]
    return "".join(lines).encode(errors="replace")


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        keys = (key if re.fullmatch("[A-Za-z0-9_]+", key) else _toml(key) for key in value)
        pairs = (f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    # JSON's strings and numbers are TOML's, but for the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
