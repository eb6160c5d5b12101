"""A report before it is written: its sections, its summary and the files that go beside them."""

from __future__ import annotations

import contextlib
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from krigbook.core import shell
from krigbook.core.errors import holding_warnings, warn
from krigbook.report import drawing, folder, notebook
from krigbook.report.blocks import Command, Paragraph, Section
from krigbook.report.control import PDF_FILE, Control
from krigbook.report.provenance import Inputs
from krigbook.report.script import Script

SUMMARY_FORMAT = 1
MAIN_FILES = ("report.html", "report.ipynb", "summary.json")
SITE_FILES = (*MAIN_FILES, "predictions.csv")


@dataclass(frozen=True, repr=False)
class Report:
    """A finished report, which `write` turns into a folder with a page, a PDF and a notebook.

    `summary` becomes ``summary.json``, and `files` maps other names to their bytes. `inputs` are
    the files that were read, which `write` will not overwrite. `control` is the document control
    that the report's own settings give.
    """

    title: str
    subtitle: str
    sections: Sequence[Section]
    summary: Mapping[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)
    inputs: Sequence[Path] = ()
    control: Control = field(default_factory=Control)

    @property
    def conclusion(self) -> str:
        """The first paragraph."""
        first = next(block for block in self.sections[0].blocks if isinstance(block, Paragraph))
        return f"{first.lead} {first.text}".strip()

    def write(
        self, out: str | os.PathLike[str], *, keep: Sequence[Path] = (), **control: Any
    ) -> Path:
        """Write the folder `out`, whole or not at all, and return the path of its page.

        Files in `keep` count as inputs too. The other keywords are those of document control in
        docs/commands.md, such as `client`, `revision`, `logo` and `pdf=False`.
        """
        from krigbook.report import page

        given = Control.of(control)
        issued = self.control.overridden(given).dated()
        drawings = drawing.for_report(printed=issued.prints)
        drawings.begin(*self.sections)
        copies = Inputs(Script())
        copies.files |= self.files
        if issued.logo is not None:
            copy = Path(copies.copy_of(issued.logo))
            given = replace(given, logo=given.logo and copy)
        # A date that nobody gave is printed, but stays out of the files that programs compare.
        undated = _with_flags(self.sections, given.flags)
        dated = _with_flags(self.sections, replace(given, date=issued.date).flags)
        shown = self.title, self.subtitle, dated, issued, drawings
        summary = _plain({"format": SUMMARY_FORMAT, **self.summary})
        files = {
            **copies.files,
            "summary.json": (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode(),
            "report.ipynb": notebook.render(self.title, self.subtitle, undated),
            "report.html": page.render(*shown),
        }
        drawings.release()
        if issued.prints:
            from krigbook.report.pdf import typesetting

            files[PDF_FILE] = typesetting.render(*shown)
        folder.write(Path(out), files, [*self.inputs, *keep, *filter(None, [issued.logo])])
        return Path(out) / "report.html"

    def __repr__(self) -> str:
        return f"<Report {self.title!r} in {len(self.sections)} sections: call .write(folder)>"


def _with_flags(sections: Sequence[Section], flags: list[str]) -> list[Section]:
    """The sections, with `flags` added to the command that repeats the report."""

    def amended(block: Any) -> Any:
        is_due = flags and isinstance(block, Command)
        return Command(f"{block.text} {shell.joined(flags)}") if is_due else block

    return [replace(section, blocks=list(map(amended, section.blocks))) for section in sections]


@contextlib.contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """A list that grows by each distinct `KrigbookWarning`. They are issued at the end."""
    with holding_warnings() as messages:
        yield messages
    for message in messages:
        warn(message)


def _plain(value: Any) -> Any:
    """JSON's own types. A number that does not exist is null.

    Ten digits are kept, as the last few depend on how many threads added them up.
    """
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else None
    return value
