"""Every analyte of a file in one pass, with the depths, strata and criteria that go with it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from krigbook.core.errors import InputError
from krigbook.core.survey import Survey
from krigbook.io.account import Account
from krigbook.io.arranging import arrange
from krigbook.io.cells import names, units
from krigbook.io.cells.analytes import analyte_key
from krigbook.io.cells.numerals import is_blank
from krigbook.io.cells.roles import Role
from krigbook.io.depths import read_depths
from krigbook.io.formats.boreholes import Borehole
from krigbook.io.formats.memory import memory_reported
from krigbook.io.formats.source import Source
from krigbook.io.geometry.projection import transform
from krigbook.io.messages import listing, option, quote
from krigbook.io.naming import find_axes
from krigbook.io.options import Reading
from krigbook.io.results import Results
from krigbook.io.samples import Samples, read_samples
from krigbook.io.selection import analyte_columns, field_samples, select, select_analyte
from krigbook.io.survey import find_sample_columns, survey_of, value_candidates
from krigbook.io.table import Column, Table


@dataclass(frozen=True, eq=False)
class Analyte:
    """One analyte's survey, how it was read, and where each of its samples was taken."""

    survey: Survey
    account: Account
    samples: Samples

    @property
    def criteria(self) -> dict[str, float]:
        """The file's own guideline values, by their label and in the survey's unit."""
        return dict(self.account.criteria)


@dataclass(frozen=True, eq=False)
class Investigation:
    """The analytes of a file in its order, all in one coordinate system.

    `unread` says why any other could not be read, and `logs` are the file's boreholes. `warnings`
    and `notes` concern the whole file; the account of each analyte repeats them and adds its own.
    """

    analytes: dict[str, Analyte]
    unread: dict[str, str]
    logs: tuple[Borehole, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def read_investigation(
    source: Source,
    analytes: Sequence[str] | None = None,
    *,
    criteria: str | None = None,
    name: str | None = None,
    **options: Any,
) -> Investigation:
    """Read the named analytes, or all, whether they stand side by side or one to a row.

    `criteria` names a column of guideline values, where its header does not tell. The options
    are those of `read_survey`. An analyte that cannot be read is an error only if it was named.
    One number as `limit` is refused if the non-detects of analytes in different units need it.

    >>> file = b"hole,x,y,depth (m),Pb,Zn\\nA,0,0,0-0.5,12,<5\\nB,9,4,1-2,30,44\\n"
    >>> site = read_investigation(file)
    >>> list(site.analytes), site.analytes["Zn"].samples.depth.tolist()
    (['Pb', 'Zn'], [0.25, 1.5])
    """
    lab, limits = read_each(source, analytes, criteria=criteria, name=name, **options)
    return _sharing_a_limit(lab, limits) if len(limits) > 1 else lab


def read_each(
    source: Source,
    analytes: Sequence[str] | None = None,
    *,
    criteria: str | None = None,
    name: str | None = None,
    **options: Any,
) -> tuple[Investigation, dict[str, float]]:
    """The analytes, each as if it were alone, and the number that any took as its `limit`."""
    reading = Reading(**options)
    with memory_reported(source, name):
        table = arrange(source, name, reading, analytes or ())
        table, _ = field_samples(select(table, reading.where or {}), reading)
        asked = [] if criteria is None else _criteria_named(table, criteria)
        table = table.with_columns(*asked)
        axes = find_axes(table, reading)
        if depths := find_sample_columns(table, table.others(axes), reading).depths:
            read_depths(table, depths)  # A faulty interval is not the fault of one analyte.
        read, unread, limits = {}, {}, {}
        for analyte, rows, chosen in _each_analyte(table, reading, analytes):
            try:
                read[analyte], found = _analyte(rows, *chosen)
            except InputError as error:
                if analytes:
                    raise
                unread[analyte] = str(error)
                continue
            if found.given_limit is not None:
                limits[analyte] = found.given_limit
            if faults := [
                found.faulty_criteria[c.header] for c in asked if c.header in found.faulty_criteria
            ]:
                raise InputError(faults[0])
    if not read:
        none = f"{table.origin.name} has no column of results among {listing(table.headers)}."
        raise InputError(next(iter(unread.values()), none))
    warnings, notes = tuple(table.log.warnings), tuple(table.log.notes)
    return Investigation(_in_one_system(read), unread, table.logs, warnings, notes), limits


def _sharing_a_limit(lab: Investigation, limits: dict[str, float]) -> Investigation:
    """Refuse one number for analytes in different units, and doubt it for those in one."""
    abouts = {name: lab.analytes[name].survey.about for name in limits}
    first, limit = next(iter(abouts.values())), next(iter(limits.values()))
    way_out = (
        f"each limit in its cell, as in <0.5, or name a column of limits with {option('limit')}."
    )
    if odd := [name for name, about in abouts.items() if not _same_unit(about.unit, first.unit)]:
        pair = (
            f"{quote(name)} ({abouts[name].unit or 'no stated unit'})"
            for name in (next(iter(abouts)), odd[0])
        )
        raise InputError(
            f"{first.source}: one number, {limit:g}, cannot be the limit of the non-detects of "
            f"both {' and '.join(pair)}, since their units differ. Write {way_out}"
        )
    amount = f"{limit:g} {first.unit}".strip()
    doubt = (
        f"The non-detects of {listing(limits)} that state no limit were all read as below "
        f"{amount}. If their limits differ, write {way_out}"
    )
    analytes = {
        name: replace(each, account=replace(each.account, doubts=(*each.account.doubts, doubt)))
        for name, each in lab.analytes.items()
    }
    return replace(lab, analytes=analytes, warnings=(*lab.warnings, doubt))


def _same_unit(first: str, second: str) -> bool:
    if not (first and second):
        return first == second
    return units.convertible(first, second) and units.factor(first, second) == 1


def _criteria_named(table: Table, name: str) -> list[Column]:
    if any(names.key(heading.label) == names.key(name) for heading in table.headings):
        return []
    return [replace(table.column(name, "criteria"), role=Role.CRITERION)]


def _each_analyte(
    table: Table, reading: Reading, wanted: Sequence[str] | None
) -> Iterator[tuple[str, Table, tuple[Reading, str | None]]]:
    """Each analyte's name, its rows, and how to read them."""
    columns = analyte_columns(table)
    if wanted:
        for name in wanted:
            rows, chosen = select_analyte(_apart(table), name, None)
            beside = chosen is None or bool(table.matches(name))
            called = table.column(name, "value").name if beside else str(chosen)
            yield called, rows, (replace(reading, value=name if beside else reading.value), chosen)
    elif columns:
        cells, which = columns[0].coded
        spellings: dict[str, list[int]] = {}
        for i, cell in enumerate(cells):
            spellings.setdefault("" if is_blank(cell) else analyte_key(cell) or cell, []).append(i)
        table.leave_out(
            np.isin(which, spellings.pop("", [])), f"nothing in {quote(columns[0].header)}"
        )
        for found in spellings.values():
            yield (
                cells[found[0]],
                _apart(table).take(np.isin(which, found)),
                (reading, cells[found[0]]),
            )
    else:
        candidates = value_candidates(table, reading)
        plain = [column.name for column in candidates]
        for column in candidates:
            name = column.name if plain.count(column.name) == 1 else column.header
            if table.matches(column.header) != [column]:
                raise InputError(
                    f"{table.origin.name} has several columns called {quote(column.header)}. "
                    f"Rename all but one, or choose the analytes by number with {option('value')}."
                )
            yield name, _apart(table), (replace(reading, value=column.header), None)


def _apart(table: Table) -> Table:
    """The table with a log of its own, for one analyte to add to."""
    return replace(table, log=deepcopy(table.log))


def _analyte(table: Table, reading: Reading, chosen: str | None) -> tuple[Analyte, Results]:
    read = survey_of(table, reading, chosen, in_depth=True)
    samples = read_samples(read.results.table, read.columns, read.survey.about.coord_unit)
    log = read.results.table.log
    account = replace(read.account, notes=tuple(log.notes), doubts=tuple(log.doubts))
    return Analyte(read.survey, account, samples), read.results


def _in_one_system(analytes: dict[str, Analyte]) -> dict[str, Analyte]:
    """Each survey in degrees got the projection of its own centre; all take the largest one's."""
    system = max((a.survey for a in analytes.values()), key=len).about.crs
    moved = {}
    for name, analyte in analytes.items():
        survey = analyte.survey
        if system and survey.about.crs and survey.about.crs != system:
            coords = transform(survey.coords, survey.about.crs, system)
            account = replace(analyte.account, crs=system)
            moved[name] = Analyte(
                survey.replace(coords=coords, crs=system), account, analyte.samples
            )
    return analytes | moved
