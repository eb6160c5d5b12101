"""The settings of a release or a POD report as a TOML file, in the manner of a site report's."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from krigbook.io import layouts
from krigbook.io.options import SAVED_AS
from krigbook.report import settings as site
from krigbook.report.control import KINDS, Control

_COUNT = site._whole(0, 2**63 - 1)


def _texts(value: Any) -> list[str]:
    return list(site._several(site._text)(value))


def _one_or_more(value: Any) -> str | list[str]:
    return found[0] if len(found := _texts(value)) == 1 else found


def _calls_and_sites(value: Any) -> tuple[int, ...]:
    if len(counts := site._several(_COUNT)(value)) != 2:
        raise site._Wanted("the calls and then the blank sites, as in [2, 150]")
    return counts


def _file_or_name(value: Any) -> Path | str:
    return site._path(value) if isinstance(value, os.PathLike) else site._text(value)


def _each(check: site.Check, names: str) -> dict[str, site.Check]:
    return dict.fromkeys(names.split(), check)


CHECKS: dict[str, dict[str, site.Check]] = {
    "release": {
        **{k: v for k, v in site._READING.items() if k not in ("value", "analyte", "covariates")},
        **_each(site._path, "file outline scan background zones base_plan area_factors scaling"),
        **_each(_file_or_name, "criteria layout"),
        **_each(site._text, "scan_value planned title author"),
        **_each(_texts, "nuclide note"),
        **_each(site._number, "alpha cell_size"),
        **_each(_COUNT, "cells draws seed"),
        "hot_spots": site._switch,
        **site._ISSUING,
    },
    "pod": {
        **{name: site._READING[name] for name in ("where", *SAVED_AS)},
        **_each(site._path, "file nuisance notes"),
        **_each(site._text, "size flaw inspector link inputs size_unit signal_unit title author"),
        **_each(_one_or_more, "signal hit"),
        **_each(site._number, "threshold floor saturation noise_below alpha safety"),
        **_each(site._switch, "linear_size linear_signal blanks simulator"),
        "false_calls": _calls_and_sites,
        "seed": _COUNT,
        **site._ISSUING,
    },
}
"""The check of each setting, by command."""


def read_saved(path: str | os.PathLike[str], command: str) -> dict[str, Any]:
    """The checked keywords for "release" or "pod" in a TOML file. Paths are relative to it."""
    path = Path(path)
    given = site.read_toml(path, command)
    if isinstance(given.get("layout"), str) and layouts.is_file(given["layout"]):
        given["layout"] = Path(given["layout"])
    if site._names_file(given.get("criteria"), path.parent):
        given["criteria"] = Path(given["criteria"])
    values = site.checked_values(given, CHECKS[command], path.name)
    return {k: path.parent / v if isinstance(v, Path) else v for k, v in values.items()}


def with_saved(
    path: Path | None, command: str, typed: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of the report and those of its `write`: a file's, with those `typed` over them.

    What is None or empty was not typed.
    """
    values = {} if path is None else read_saved(path, command)
    values |= {name: value for name, value in typed.items() if value not in (None, [], ())}
    control = Control.of({name: values.pop(name) for name in KINDS if name in values})
    return values, control.values()
