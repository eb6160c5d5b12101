"""Figures that take one result, or several by name, and give each its colour."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import Any

from krigbook.core.errors import InputError
from krigbook.plots import style


def named(given: Any, kind: type, source: str) -> list[tuple[str, Any, str]]:
    """The name, result and colour of each. `source` says where a result of that kind comes from."""
    results = given if isinstance(given, Mapping) else {"": given}
    if not results or not all(isinstance(result, kind) for result in results.values()):
        raise InputError(f"Give the result of {source}, or a dict of them by name.")
    colours = cycle(style.PALETTE)
    return [(str(name), result, next(colours)) for name, result in results.items()]
