"""A report before it is written: its sections, its summary and the files that go beside them."""

from __future__ import annotations

import contextlib
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from krigbook.core.errors import holding_warnings, warn
from krigbook.report import folder, notebook
from krigbook.report.blocks import Paragraph, Section

SUMMARY_FORMAT = 1
MAIN_FILES = ("report.html", "report.ipynb", "summary.json")
SITE_FILES = (*MAIN_FILES, "predictions.csv")


@dataclass(frozen=True, repr=False)
class Report:
    """`summary` becomes ``summary.json``, and `files` maps other names to their bytes.

    `inputs` are the files that were read, which `write` will not overwrite.
    """

    title: str
    subtitle: str
    sections: Sequence[Section]
    summary: Mapping[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)
    inputs: Sequence[Path] = ()

    @property
    def conclusion(self) -> str:
        """The first paragraph."""
        first = next(block for block in self.sections[0].blocks if isinstance(block, Paragraph))
        return f"{first.lead} {first.text}".strip()

    def write(self, out: str | os.PathLike[str], *, keep: Sequence[Path] = ()) -> Path:
        """Write the folder `out`, whole or not at all, and return the path of its page.

        Files in `keep` count as inputs too.
        """
        from krigbook.report import page

        summary = _plain({"format": SUMMARY_FORMAT, **self.summary})
        files = {
            **self.files,
            "summary.json": (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode(),
            "report.ipynb": notebook.render(self.title, self.subtitle, self.sections),
            "report.html": page.render(self.title, self.subtitle, self.sections),
        }
        folder.write(Path(out), files, [*self.inputs, *keep])
        return Path(out) / "report.html"

    def __repr__(self) -> str:
        return f"<Report {self.title!r} in {len(self.sections)} sections: call .write(folder)>"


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
