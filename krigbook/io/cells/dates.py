"""Dates in a column, as far as is needed to tell campaigns apart."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from krigbook.io.cells import names

_TIME = r"(?:[ T]+\d{1,2}[:h]\d\d.*)?"
_YEAR_FIRST = re.compile(rf"((?:19|20)\d\d)([-/.]?)(\d\d)\2(\d\d){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/. ])(\d\d?|[^\W\d]{{3,9}}\.?)\2((?:19|20)?\d\d){_TIME}")
_MONTH_NAMED = re.compile(r"([^\W\d]{3,9})\.?[- ](?:(\d\d?),? )?((?:19|20)\d\d)")
_PERIOD = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d))?)?")
_HEADER = re.compile(r"(?<![a-z])(?i:date|datum|fecha|sampled)(?![a-z])|Date(?![a-z])")
_SERIAL = re.compile(r"([2-5]\d{4})(?:[.,]\d+)?")
_MONTHS = "jan|feb fev|mar maa mrt|apr avr|may mai mei|jun juin|jul juil|aug aou|sep|oct okt|nov|de"


class Dates(NamedTuple):
    """The day of each cell. `guessed` if no cell tells whether the day or the month comes first."""

    days: dict[str, date]
    guessed: bool


def read_dates(cells: Collection[str], header: str = "") -> Dates | None:
    """The dates in distinct cells, or None unless nearly all are dates.

    Under a `header` that speaks of dates, a number such as 45000 is a spreadsheet's count of days.

    >>> str(read_dates(["03/04/2024", "25/04/2024"]).days["03/04/2024"])
    '2024-04-03'
    """
    counts = map(_SERIAL.fullmatch, cells if _HEADER.search(header) else ())
    serial = {found[0]: date(1899, 12, 30) + timedelta(int(found[1])) for found in counts if found}
    readings = [
        {cell: day for cell in cells if (day := serial.get(cell) or _day(cell, day_first))}
        for day_first in (True, False)
    ]
    most = max(map(len, readings))
    if not most or most < 0.9 * len(cells):
        return None
    fitting = [days for days in readings if len(days) == most]
    # Samples are more often a day apart than a month.
    shortest = min(fitting, key=lambda days: max(days.values()) - min(days.values()))
    return Dates(shortest, fitting[0] != fitting[-1])


def are_years(cells: Collection[str]) -> bool:
    """Whether all of some cells are years in which a sample could have been taken."""
    return bool(cells) and all(re.fullmatch(r"19[5-9]\d|20[0-5]\d", cell) for cell in cells)


def period(text: str) -> tuple[date, date] | None:
    """The first and last day of "2024", "2024-05", "2024-05-12", or two of those joined by "..".

    >>> [str(day) for day in period("2023..2024-02")]
    ['2023-01-01', '2024-02-29']
    """
    first, _, last = text.partition("..")
    start, end = _PERIOD.fullmatch(first), _PERIOD.fullmatch(last or first)
    with suppress(ValueError, OverflowError):
        if start and end:
            until = date(int(end[1]), int(end[2] or 12), int(end[3] or 1))
            if not end[3]:
                until = (until + timedelta(31)).replace(day=1) - timedelta(1)
            return date(int(start[1]), int(start[2] or 1), int(start[3] or 1)), until
    return None


def _day(cell: str, day_first: bool) -> date | None:
    if found := _YEAR_FIRST.fullmatch(cell):
        year, month, day = found[1], found[3], found[4]
    elif found := _YEAR_LAST.fullmatch(cell):
        day, month, year = found[1], found[3], found[4]
        if not day_first and month.isdecimal():
            day, month = month, day
    elif found := _MONTH_NAMED.fullmatch(cell):
        month, day, year = found[1], found[2] or "1", found[3]
    else:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 60 else 1900
    try:
        return date(century + int(year), _month(month), int(day))
    except ValueError:
        return None


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    starts = (tuple(month.split()) for month in _MONTHS.split("|"))
    return next((i for i, start in enumerate(starts, 1) if names.key(text).startswith(start)), 0)
