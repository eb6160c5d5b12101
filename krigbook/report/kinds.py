"""Which report a file's settings ask for: on one analyte, or on the whole site."""

from __future__ import annotations

import os
from typing import Any

from krigbook.core.advice import option
from krigbook.core.errors import InputError
from krigbook.report.document import MAIN_FILES, SITE_FILES, Report
from krigbook.report.settings import WholeSettings


def from_file(file: str | os.PathLike[str] | None = None, **options: Any) -> Report:
    """Read a survey, fit it and report on it; with no file, on an example.

    `options` are the settings of docs/commands.md, such as `value`, `threshold` and `outline`. With
    `criteria`, `depth` or a list for `value`, the report is that of docs/whole-sites.md. Call
    `.write(folder)` on the result.
    """
    settings = WholeSettings.of({"file": file, **options})
    if file is not None and settings.example:
        raise InputError("An example takes the place of a file. Give one of the two.")
    if settings.covers_whole_site and (settings.scan or settings.scan_value):
        raise InputError(
            f"A scan guides the map of one analyte, in plan. Give one {option('value')} with a "
            f"{option('threshold')}; for several with their limits, use `krigbook release`."
        )
    if settings.covers_whole_site:
        from krigbook.report.whole.build import whole_site

        return whole_site({"file": file, **options})
    from krigbook.report.site import build

    given = {name: x for name, x in options.items() if x is not None and name != "example"}
    if "value" in given:
        given["value"] = settings.reading["value"]
    return build.from_file(file, **given)


def files_of(settings: WholeSettings) -> tuple[str, ...]:
    """The files that the report is sure to write, so that a clash is known before any work."""
    return (*MAIN_FILES, "tables.xlsx") if settings.covers_whole_site else SITE_FILES
