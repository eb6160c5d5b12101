"""What a file offers to choose from, found even where the reader cannot yet read it."""

from __future__ import annotations

import io
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from dashboard_parts.own_site.controls import Offer
from krigbook.core.errors import InputError
from krigbook.io.arranging import arrange
from krigbook.io.formats import read_table
from krigbook.io.formats.gis import is_gis, read_gis
from krigbook.io.formats.source import is_workbook, load
from krigbook.io.formats.workbook import _damage_reported
from krigbook.io.formats.workbook_guard import inspect_workbook
from krigbook.io.messages import Log
from krigbook.io.options import OPTIONS, SAVED_AS, Reading
from krigbook.io.selection import analyte_columns
from krigbook.io.survey import value_candidates
from krigbook.io.table import Table

_MOST_CELLS = 60


class Choices:
    """`offers` are the lists for the controls, and `cells` the distinct cells of short columns."""

    def __init__(self) -> None:
        self.offers: dict[Offer, list[str]] = {}
        self.cells: dict[str, list[str]] = {}
        self.table: Table | None = None
        self.has_rows_of_analytes = False

    def look(self, values: Mapping[str, Any], is_survey: bool) -> None:
        """Fill in what can be found. The reader itself will say why anything cannot."""
        file = values["file"]
        reading = replace(Reading(**{k: v for k, v in values.items() if k in OPTIONS}), ignore=None)
        with suppress(InputError):
            self.offers[Offer.SHEETS] = _sheets(file)
        with suppress(InputError):
            self.table = arrange(file, None, reading, ()) if is_survey else None
        with suppress(InputError):
            if self.table is None:
                self.table = read_table(file, **reading.given(*SAVED_AS))
        if "scan" in values:
            with suppress(InputError):
                self.offers[Offer.SCAN_COLUMNS] = read_table(values["scan"]).headers
        if (table := self.table) is None:
            return
        # The reader also knows a column by its number, which tells two of one name apart.
        named = {
            c.header if table.headers.count(c.header) == 1 else str(c.position + 1): c
            for c in table.columns
        }
        self.offers[Offer.COLUMNS] = list(named)
        self.cells = {k: c.examples for k, c in named.items() if len(c.examples) <= _MOST_CELLS}
        if is_survey and (columns := analyte_columns(table)):
            self.offers[Offer.ANALYTES] = sorted(columns[0].distinct, key=str.casefold)
            self.has_rows_of_analytes = True
        elif is_survey:
            with suppress(InputError):
                self.offers[Offer.ANALYTES] = [c.name for c in value_candidates(table, reading)]


def _sheets(file: Path) -> list[str]:
    from python_calamine import CalamineWorkbook

    data, name = load(file)
    if is_gis(data):
        return [layer.name for layer in read_gis(data, name, None, Log(), for_samples=True).layers]
    if not is_workbook(data):
        return []
    with _damage_reported(name):
        inspect_workbook(data, name)
        return CalamineWorkbook.from_filelike(io.BytesIO(data)).sheet_names
