"""A site report as one file, for a dashboard to hand over."""

from __future__ import annotations

import io
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import krigbook as kb
from krigbook.core.errors import holding_warnings


def zipped_report(fit: Any, **options: Any) -> bytes:
    """The folder of `kb.report.from_fit(fit, **options)` as a zip file.

    It is made in a process of its own. Bokeh has one current document for all threads, so on a
    server the report's figures could otherwise join whichever browser's page is being drawn.
    """
    from loky import ProcessPoolExecutor

    with ProcessPoolExecutor(1) as pool:
        return pool.submit(_zipped, fit, options).result()


def _zipped(fit: Any, options: dict[str, Any]) -> bytes:
    # The report repeats its warnings itself.
    with holding_warnings(), tempfile.TemporaryDirectory(prefix="krigbook-") as scratch:
        return zipped(kb.report.from_fit(fit, **options).write(Path(scratch) / "report").parent)


def zipped(folder: Path) -> bytes:
    """A zip file that unpacks to the folder."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder.parent))
    return packed.getvalue()
