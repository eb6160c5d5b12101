"""A first guess at what each dropped file holds. The page shows it, and lets it be changed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from dashboard_parts.own_site.controls import Control, Form, Job
from dashboard_parts.own_site.entries import Entries
from dashboard_parts.own_site.questions import controls_of
from krigbook.io.cells import names

_WORDS = {
    "outline": {"outline", "boundary", "perimeter"},
    "criteria": {"criteria", "limits", "dcgl"},
    "locations": {"locations", "positions", "coordinates"},
    "scan": {"scan", "walkover"},
    "zones": {"zones"},
    "background": {"background"},
    "area_factors": {"factors"},
    "scaling": {"scaling"},
    "logo": {"logo"},
    "layout-file": {"layout"},
}
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".ags", ".xlsx", ".xlsm", ".xls", ".ods")


def roles_of(job: Job) -> list[Control]:
    return [control for control in controls_of(job) if control.form is Form.FILE]


def uses(job: Job, entries: Entries, file: str) -> list[Control]:
    return [role for role in roles_of(job) if entries.get(role.key) == [file]]


def guessed(job: Job, entries: Entries, files: Sequence[str]) -> Entries:
    """Entries for those of the `files` that have no use yet, by their names."""
    free = {role.key for role in roles_of(job) if not any(entries.get(role.key, ()))}
    found: Entries = {}
    plain = []
    for file in (file for file in files if not uses(job, entries, file)):
        words = set(names.words(Path(file).stem))
        if "results" in words or file.lower().endswith(".ags"):
            words -= _WORDS["locations"]  # Results often come with their positions.
        hinted = [key for key, hints in _WORDS.items() if hints & words]
        if hinted:
            found.setdefault(hinted[0], []).append(file)
        else:
            plain.append(file)
    found["file"] = [file for file in plain if file.lower().endswith(_TABLES)] or plain
    # Of two files for one use, either could be meant, and the visitor must say which.
    return {key: fitting for key, fitting in found.items() if key in free and len(fitting) == 1}
