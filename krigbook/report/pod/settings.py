"""The options of the POD report, and which kind of data each is for."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from krigbook.core.advice import flag
from krigbook.core.errors import InputError, warn
from krigbook.io.cells import units
from krigbook.io.options import SAVED_AS
from krigbook.report.provenance import Inputs
from krigbook.report.wording import listed

OF_FILES = ("size", "signal", "inputs", "nuisance", "where", *SAVED_AS)
OF_SIMULATORS = ("inputs", "nuisance", "alpha", "safety", "seed")
OF_TRIALS = (
    *("hit", "floor", "saturation", "link", "linear_size"),
    *("blanks", "noise_below", "false_calls", "flaw", "inspector", "notes"),
)


@dataclass(frozen=True)
class PodSettings:
    """The options of `krigbook pod`, under the same names. `false_calls` is (calls, sites)."""

    size: str | None = None
    signal: str | Sequence[str] | None = None
    hit: str | Sequence[str] | None = None
    threshold: float | None = None
    floor: float | None = None
    saturation: float | None = None
    link: str | None = None
    linear_size: bool = False
    linear_signal: bool = False
    blanks: bool = False
    noise_below: float | None = None
    false_calls: tuple[int, int] | None = None
    simulator: bool = False
    inputs: str | None = None
    nuisance: str | os.PathLike[str] | None = None
    alpha: float | None = None
    safety: float | None = None
    seed: int | None = None
    size_unit: str | None = None
    signal_unit: str | None = None
    title: str | None = None
    author: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    flaw: str | None = None
    inspector: str | None = None
    where: Mapping[str, object] | None = None
    notes: str | os.PathLike[str] | None = None

    def given(self, *names: str) -> dict[str, Any]:
        """Those of the named settings, or of all, that are not at their default."""
        values = {name: getattr(self, name) for name in names or [f.name for f in fields(self)]}
        return {k: v for k, v in values.items() if v is not None and v is not False}

    def refuse(self, names: Sequence[str], reason: str) -> None:
        """Raise `InputError` if any of these settings was given."""
        if unused := self.given(*names):
            raise InputError(f"{reason}: leave out {listed(map(flag, unused))}.")

    def require_units(self, size_unit: str, signal_unit: str) -> None:
        """Refuse a label that would give the file's numbers another unit than the file states."""
        for name, stated in ("size_unit", size_unit), ("signal_unit", signal_unit):
            given = getattr(self, name)
            if not (given and stated) or units.parse(given) == units.parse(stated):
                continue
            problem = (
                f"The file is in {stated}, and {flag(name)} only labels its numbers as {given}. "
                "Leave it out, or convert the file."
            )
            if not units.convertible(given, stated):
                warn(problem)
            elif units.factor(given, stated) != 1:
                raise InputError(problem)

    def flags(self, inputs: Inputs) -> list[str]:
        """The settings as arguments of the command, with each file at its copy among `inputs`."""
        words = []
        for name, value in self.given().items():
            if name in ("nuisance", "notes"):
                value = inputs.copy_of(Path(value))
            elif name == "false_calls":
                value = "/".join(map(str, value))
            elif name == "where":
                value = [f"{column}={cell}" for column, cell in value.items()]
            for one in value if isinstance(value, list | tuple) else [value]:
                words.append(flag(name) if one is True else f"{flag(name)}={one}")
        return words
