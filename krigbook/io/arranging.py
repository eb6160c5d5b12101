"""From a file to a table in which each row is a sample with its position, whatever its layout."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.cells.analytes import is_analyte
from krigbook.io.cells.roles import Role
from krigbook.io.formats import is_frame, read_table, sheet_of_places
from krigbook.io.formats.source import Source, load
from krigbook.io.geometry.axes import measured_columns
from krigbook.io.layouts import chosen_layout, recognise, with_layout
from krigbook.io.messages import listing, option, quote
from krigbook.io.naming import plan_of
from krigbook.io.options import SAVED_AS, Reading
from krigbook.io.related.across import upright
from krigbook.io.related.headings import doubt_second_units, set_headings_aside, with_upper_header
from krigbook.io.related.locations import find_links, join, split_side_table
from krigbook.io.table import Table
from krigbook.io.vertical import is_vertical


def arrange(source: Source, name: str | None, reading: Reading, values: Collection[str]) -> Table:
    """The file's table with its layout's roles, turned upright and joined to its positions.

    `values` are the columns or analytes that were asked for.
    """
    if hasattr(source, "read") and not is_frame(source):  # Another sheet may be read from it.
        source, name = load(source, name)
    table = _read(source, name, reading, values)
    unmatched = [name for name in reading.several("ignore") if not table.matches(name)]
    table = _without(table, [n for n in reading.several("ignore") if n not in unmatched])
    if reading.locations is not None:
        table = _on_sheet_of_results(source, table, reading, values) or table
        places, called = _read_places(reading.locations, table, reading)
    elif sides := split_side_table(table, reading):
        (table, places), called = sides, "the table beside the results"
    elif results := _on_sheet_of_results(source, table, reading, values):
        table, places, called = results, table, f"the sheet {quote(table.origin.sheet)}"
    elif not plan_of(table, reading) and (sheet := _sheet_of_places(source, table, reading)):
        places, called = sheet, f"the sheet {quote(sheet.origin.sheet)}"
    else:
        return _without(set_headings_aside(table, plan_of(table, reading)), unmatched)
    if places.log is not table.log:
        for warning in places.log.warnings:
            table.log.doubt(f"In {called}: {warning}")
    table = join(set_headings_aside(table, []), places, reading, called)
    return _without(table, unmatched)


def _read(
    source: Source, name: str | None, reading: Reading, values: Collection[str], own: bool = True
) -> Table:
    """One table. A layout that was asked for must fit the user's `own` file of results."""
    layout = chosen_layout(reading.layout)
    declared = [layout.columns.get(role, ())[:1] for role in Role] if layout else []
    expect = [*values, reading.x, reading.y, reading.z, *reading.several("covariates")]
    table = read_table(
        source,
        name=name,
        expect=[*expect, *(header for headers in declared for header in headers)],
        **reading.given(*SAVED_AS, "missing"),
    )
    table = upright(with_upper_header(table), values)
    doubt_second_units(table, {c.position: names.split_unit(c.header)[1] for c in table.columns})
    if reading.layout is None:
        return with_layout(table, recognise(table))
    table = with_layout(table, layout)
    if layout and own and not table.origin.layout:
        raise InputError(
            f"{table.origin.name} has none of the columns of the layout {quote(layout.name)}. Its "
            f"columns are {listing(table.headers)}. Correct the layout, or leave out "
            f"{option('layout')}."
        )
    return table


def _other_sheets(
    source: Source, table: Table, reading: Reading, values: Collection[str] = ()
) -> Iterator[Table]:
    for sheet in table.origin.sheets:
        if sheet != table.origin.sheet:
            with suppress(InputError):  # A cover or a page of notes holds no table.
                yield _read(source, table.origin.name, replace(reading, sheet=sheet), values, False)


def _read_places(source: Source, results: Table, reading: Reading) -> tuple[Table, str]:
    """The table of positions in another file, which is not saved as the results are."""
    name = None if isinstance(source, str) or hasattr(source, "__fspath__") else "the locations"
    if hasattr(source, "read") and not is_frame(source):
        source, name = load(source, name)
    plain = Reading(x=reading.x, y=reading.y, layout=reading.layout, sheet=sheet_of_places(source))
    try:
        places = _read(source, name, plain, (), False)
    except InputError:
        if not (saved := reading.given("encoding", "separator", "decimal")):
            raise
        plain = replace(plain, **saved)
        places = _read(source, name, plain, (), False)
    if not plan_of(places, plain):
        places = _sheet_of_places(source, places, plain, results) or places
    places = replace(places, decimal=results.decimal, missing=results.missing)
    return places, places.origin.name


def _sheet_of_places(
    source: Source, table: Table, reading: Reading, results: Table | None = None
) -> Table | None:
    """The one other sheet of `table`'s workbook that has positions for the results."""
    found = [
        sheet
        for sheet in _other_sheets(source, table, reading)
        if (axes := plan_of(sheet, reading)) and find_links(results or table, sheet, axes)
    ]
    if len(found) > 1:
        raise InputError(
            f"{table.origin.name} has positions on the sheets "
            f"{listing(sheet.origin.sheet for sheet in found)}. Save the right one as a file of "
            f"its own, and give that to {option('locations')}."
        )
    return found[0] if found else None


def _on_sheet_of_results(
    source: Source, table: Table, reading: Reading, values: Collection[str]
) -> Table | None:
    """Where the sheet that was found has only the positions, the one that has their results."""
    if reading.sheet is not None or len(table.origin.sheets) < 2:
        return None
    axes = plan_of(table, reading)
    own = _promise(table, reading, values)
    if not axes or own == 2:
        return None
    found = [
        sheet
        for sheet in _other_sheets(source, table, reading, values)
        if _promise(sheet, reading, values) > own and find_links(sheet, table, axes)
    ]
    if len(found) > 1:
        raise InputError(
            f"{table.origin.name} has results on the sheets "
            f"{listing(sheet.origin.sheet for sheet in found)}. Choose one with {option('sheet')}."
        )
    return found[0] if found else None


def _promise(table: Table, reading: Reading, values: Collection[str]) -> int:
    """2 if a table has the results asked for or says that it has some, 1 if it may, else 0."""
    wanted = {names.key(name) for name in (*values, reading.analyte) if name}
    if wanted:
        cells = (cell for column in table.columns for cell in column.distinct)
        held = any(map(table.matches, values)) or not wanted.isdisjoint(map(names.key, cells))
        return 2 * held
    numeric = measured_columns(table, table.others(plan_of(table, reading)))
    numeric = [column for column in numeric if not is_vertical(column)]
    called = (names.stem(c.header) in names.VALUE or is_analyte(c.name) for c in numeric)
    return 2 if table.with_role(Role.VALUE) or any(called) else int(bool(numeric))


def _without(table: Table, headers: list[str]) -> Table:
    ignored = [table.column(name, "ignore") for name in headers]
    if not ignored:
        return table
    if not (kept := table.others(ignored)):
        raise InputError(f"{table.origin.name} has no columns but those to be ignored.")
    table.log.note(f"The file was read without {listing(column.header for column in ignored)}.")
    usual = {name: cell for name, cell in table.usual.items() if table.column(name) in kept}
    return replace(table, columns=tuple(kept), usual=usual)
