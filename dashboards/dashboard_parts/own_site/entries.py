"""What a visitor has filled in, as the settings of a command, and a settings file as entries."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from dashboard_parts.own_site.controls import Control, Form, Job
from dashboard_parts.own_site.folder import Folder, require_plain
from dashboard_parts.own_site.questions import CONTROLS, controls_of
from krigbook.core.errors import InputError
from krigbook.ground import dig_plan
from krigbook.io import layouts
from krigbook.io.messages import listing, quote
from krigbook.report import saved
from krigbook.report.settings import _TABLE_ENDINGS, WholeSettings, as_toml, checked_values

Entries = dict[str, list[str]]
"""The text of each box, by the key of its control."""

LAYOUT_FILE = "layout of the settings.toml"
_LEAVE = inspect.signature(dig_plan).parameters["leave"].default
_PATH = re.compile(r"^[/\\~]|^.:|\.\.")


@dataclass(frozen=True)
class Filled:
    """`values` are settings by name, with each file as a `Path` that is a bare name.

    A control that cannot be used gives no value, and has a message in `faults` under its key.
    """

    job: Job
    values: dict[str, Any]
    faults: dict[str, str]

    @property
    def files(self) -> dict[str, str]:
        return {name: path.name for name, path in self.values.items() if isinstance(path, Path)}

    def toml(self) -> bytes:
        """The file that the run reads, and that repeats it beside the same files."""
        values = self.values | self.files
        if self.job.command != "report":
            values = {"command": self.job.command} | values
        elif self.job is Job.WHOLE:  # The command knows a whole site by settings such as this.
            values = values | {"leave": values.get("leave", _LEAVE)}
        return as_toml(values)


def settings_from(job: Job, entries: Entries, folder: Folder) -> Filled:
    """The settings, which can name no file outside the folder."""
    values, faults, givers = {}, {}, dict[str, Control]()
    for control in controls_of(job):
        try:
            value = control.setting(entries.get(control.key, ()))
            if value is None:
                continue
            if (other := givers.setdefault(control.name, control)) is not control:
                raise InputError(f"“{other.label}” is given too. Empty one of the two.")
            values[control.name] = _checked(job, control, value, folder)
        except InputError as error:
            faults[control.key] = str(error)
    return Filled(job, values, faults)


def _checked(job: Job, control: Control, value: Any, folder: Folder) -> Any:
    if control.form is Form.FILE:
        folder.path(value)
        if lacking := folder.lacking(value):
            raise InputError(f"{value} cannot be read without {listing(lacking)}. Add that too.")
        if control.name == "layout" and not layouts.is_file(value):
            raise InputError("A layout is a file whose name ends in .toml. Choose another.")
        return Path(value)
    # The commands would take these two for files, and read them wherever they lie.
    if control.key == "layout" and value not in control.choices:
        raise InputError(f"There is no layout {quote(value)}. Choose one from the list.")
    if control.key == "criteria-column":
        if _could_be_a_file(value):
            raise InputError(f"{quote(value)} looks like a file, not a column. Rename the column.")
    elif job.command == "report":
        WholeSettings.of({control.name: value})
    else:
        checked_values({control.name: value}, saved.CHECKS[job.command])
    return value


def _could_be_a_file(criteria: str) -> bool:
    return bool(_PATH.search(criteria)) or criteria.casefold().endswith(_TABLE_ENDINGS)


def entries_from(given: Mapping[str, Any], folder: Folder) -> tuple[Job, Entries]:
    """The job and the entries that saved settings describe. Of a path, only the name is kept."""
    values = {name: value for name, value in given.items() if value not in (None, [], ())}
    job = _job(values.pop("command", "report"), values)
    if job is Job.WHOLE:  # A report's own copy of its settings lists these, which change nothing.
        idle = {"risk": WholeSettings.risk, "z": "none", "leave": _LEAVE}
        values = {name: value for name, value in values.items() if idle.get(name) != value}
    declared = values.get("layout") if isinstance(values.get("layout"), Mapping) else None
    values |= {"layout": LAYOUT_FILE} if declared else {}
    entries = {}
    for name, value in values.items():
        for control in _ways(job, name, value, folder):
            if control.form is Form.FILE and isinstance(value, str | Path):
                value = require_plain(PureWindowsPath(value).name)
            if (boxes := control.boxes(value)) is not None:
                entries[control.key] = boxes
                break
        else:
            raise InputError(
                f"“{job.label}” has no control that takes {quote(value)} for {quote(name)}. "
                "Remove that line from the settings, and drop them again."
            )
    if declared:
        folder.add(LAYOUT_FILE, as_toml({"layout": declared}))
    return job, entries


def _job(command: Any, values: Mapping[str, Any]) -> Job:
    if command != "report":
        if command not in (Job.RELEASE.command, Job.TRIAL.command):
            raise InputError(f"This page cannot run the command {quote(command)}.")
        return Job.RELEASE if command == Job.RELEASE.command else Job.TRIAL
    own = {c.name for c in controls_of(Job.WHOLE)} - {c.name for c in controls_of(Job.ANALYTE)}
    analytes = values.get("value")
    several = isinstance(analytes, list | tuple) and len(analytes) > 1
    return Job.WHOLE if several or own & values.keys() else Job.ANALYTE


def _ways(job: Job, name: str, value: Any, folder: Folder) -> list[Control]:
    """The controls that may take a setting, with the likeliest first."""
    ways = [control for control in controls_of(job) if control.name == name]
    if name == "layout" and ways:
        return [CONTROLS["layout-file" if layouts.is_file(value) else "layout"]]
    if name == "criteria" and isinstance(value, str):
        is_file = _could_be_a_file(value) or value in folder.sizes
        return [CONTROLS["criteria" if is_file else "criteria-column"]] if ways else []
    return ways
