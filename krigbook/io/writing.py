"""Files that appear whole or not at all, and tables whose text stays text."""

from __future__ import annotations

import csv
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from krigbook.core.errors import InputError

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
# A spreadsheet in another locale splits at these, whatever the quotes, and starts a new cell.
_LATER_FORMULA = re.compile(r"(?<=[;\t\r\n])(?=[ \"]*[=+\-@])")


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula.

    >>> inert("=1+1"), inert("S-1")
    ("'=1+1", 'S-1')
    """
    return ("'" if _FORMULA.match(text) else "") + _LATER_FORMULA.sub("'", text)


def require_free(path: Path, overwrite: bool) -> None:
    """Refuse to replace a file unasked."""
    if not overwrite and os.path.lexists(path):
        raise InputError(f"{path} exists. Choose another name, or give overwrite=True.")


@contextmanager
def replacing(path: Path, overwrite: bool) -> Iterator[Path]:
    """A scratch path that becomes `path` if the block ends well."""
    require_free(path, overwrite)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".krigbook-") as folder:
            draft = Path(folder) / path.name
            yield draft
            os.replace(draft, path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose a file in a folder that "
            "exists and can be written to."
        ) from None


def write_table(
    columns: Mapping[str, Any] | Any, path: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write a DataFrame or a dict of columns as UTF-8 CSV, with numbers in full precision.

    NaN is left empty. A name or cell that a spreadsheet would run gets a leading apostrophe.
    """
    names = [inert(str(name)) for name, _ in columns.items()]
    arrays = [np.asarray(column) for _, column in columns.items()]
    if len({len(array) for array in arrays}) > 1:
        raise InputError("The columns differ in length. Give each one value per row.")
    with (
        replacing(Path(path), overwrite) as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        for start in range(0, len(arrays[0]) if arrays else 0, 50_000):
            part = [map(_cell, array[start : start + 50_000].tolist()) for array in arrays]
            writer.writerows(zip(*part, strict=True))
    return Path(path)


def _cell(value: object) -> object:
    if isinstance(value, int | float):
        return value if value == value else ""
    return "" if value is None else inert(str(value).replace("\r\n", "\n").replace("\r", "\n"))
