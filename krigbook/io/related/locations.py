"""Positions that stand in another table, joined to the results by name."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.cells.dates import read_dates
from krigbook.io.cells.numerals import looks_numeric
from krigbook.io.cells.roles import Role
from krigbook.io.depths import find_ground
from krigbook.io.geometry.angles import hemispheres
from krigbook.io.geometry.coordinates import LOCAL, fit_degrees, read_points
from krigbook.io.laboratory.ancillary import describe, holds_results, holds_units
from krigbook.io.messages import Log, listing, option, quote
from krigbook.io.naming import find_axes, plan_of
from krigbook.io.options import Reading
from krigbook.io.table import Column, Table

_AXES = (Role.X, Role.Y, Role.LONGITUDE, Role.LATITUDE)
_COUNTERS = ("no", "num", "number", "numero", "index", "fid", "objectid")
_SITES = re.compile("(?:site|project|area|building|plot|parcel|room)(?:id|name|code|no)?")
_SEARCHED_ROWS = 3000


class Link(NamedTuple):
    """Two columns of names, and for each distinct name of the results its name among the places."""

    ours: Column
    theirs: Column
    found: dict[str, str]

    @property
    def matched(self) -> int:
        """How many results find a place."""
        return int(self.ours.rows(self.found.__contains__).sum())

    @property
    def is_called(self) -> bool:
        """Whether the headers say that these are names, and not just columns with like cells."""
        named = [_is_called_name(column, sure=True) for column in (self.ours, self.theirs)]
        return all(named) or (_alike(self.ours, self.theirs) and _stem(self.ours) not in _COUNTERS)


def find_links(results: Table, places: Table, axes: list[Column]) -> list[Link]:
    """The pairs of columns by which results could best find their place, the likeliest first."""
    links = [
        Link(ours, theirs, found)
        for ours, theirs in product(_names(results.columns), _names(places.others(axes)))
        # Any two columns of small whole numbers have some in common.
        if _alike(ours, theirs)
        or not _is_numbered(ours)
        or (_is_called_name(ours, sure=True) and _is_called_name(theirs))
        if (found := _matches(ours.distinct, theirs.distinct))
    ]
    # A zone or a project is in both tables too, but does not tell the places apart.
    links = [link for link in links if _tells_apart(link.theirs, axes)]
    most = max((link.matched for link in links), default=0)
    return sorted(
        (link for link in links if link.is_called or link.matched >= most / 2),
        key=lambda link: (
            link.matched >= most / 2,
            not _is_numbered(link.ours),
            link.is_called,
            link.matched,
            _alike(link.ours, link.theirs),
        ),
        reverse=True,
    )


def join(results: Table, places: Table, reading: Reading, called: str) -> Table:
    """The results with the columns of their places, or `unplaced` where no name matches.

    `called` is what messages call the table of places.
    """
    axes = find_axes(places, reading)
    links = find_links(results, places, axes)
    if not links:
        shown = [
            listing(next((c.distinct for c in sorted(_names(t), key=_is_called_name)[::-1]), []), 4)
            for t in (results.columns, places.others(axes))
        ]
        raise InputError(
            f"{results.origin.name}: the names of the results ({shown[0] or 'none'}) disagree with "
            f"those in {called} ({shown[1] or 'none'}), so no position can be joined. Give both a "
            "column with the same name for each location."
        )
    link = links[0]
    rows = _rows_of_places(places, link, axes)
    _doubt_other_links(results, places, links, rows, axes)
    _doubt_other_sites(results, places, link, rows)
    used = places.pick(np.unique(rows[rows >= 0]))
    placed = used.take(~(used.blank(axes[0]) & used.blank(axes[-1])))
    if len(placed):  # A faulty cell is reported on its own line, not on that of a result.
        read_points(replace(placed, log=Log()), axes, reading.crs)
    _remark(results, link, called)
    if places.origin.format == "GeoJSON" and not places.origin.crs and _fit_degrees(places, axes):
        axes = [replace(axis, unit="°") for axis in axes]
        places = places.with_columns(*axes)

    start = results.next_position
    brought = [
        _spread(replace(column, position=start + column.position), rows)
        for column in _with_roles(places, link, axes)
        if column.role in _AXES or not _has(results, column)
    ]
    own = plan_of(results, replace(reading, x=None, y=None))
    if own:
        results.log.note(f"The positions in {called} replace {listing(c.header for c in own)}.")
    kept = results.others([*own, *results.with_role(*_AXES)])
    if not link.ours.role:
        named = Role.LOCATION if names.stem(link.ours.header) in names.LOCATION else Role.SAMPLE
        kept = [replace(c, role=named) if c is link.ours else c for c in kept]
    origin = replace(
        results.origin,
        crs=places.origin.crs,
        locations=f"{called}, by {quote(link.ours.header)}",
    )
    logs = results.logs or places.logs
    lost = (rows < 0) | (places.blank(axes[0]) & places.blank(axes[-1]))[rows]
    unplaced = dict(zip(results.lines[lost].tolist(), link.ours.take(lost).cells(), strict=True))
    return replace(results, origin=origin, columns=(*kept, *brought), logs=logs, unplaced=unplaced)


def split_side_table(table: Table, reading: Reading) -> tuple[Table, Table] | None:
    """The results and the list of places, where the two stand side by side with their own names."""
    if not (axes := plan_of(table, reading)):
        return None
    head = table.take(np.arange(len(table)) < _SEARCHED_ROWS)
    for start, end, parted in _blocks(table, axes):
        side = [column for column in table.columns if start <= column.position < end]
        if _is_list_of_places(head, [head.column(column) for column in side], axes, parted):
            return _filled(table, table.others(side)), _filled(table, side)
    _doubt_shuffled_names(head)
    return None


def _doubt_shuffled_names(table: Table) -> None:
    """Whatever their headers, two columns with one set of names in two orders may be two lists."""
    worded = [c for c in _names(table.columns) if len(c.examples) > 4 and not _is_numbered(c)]
    for first, second in combinations(worded[:20], 2):
        ours, theirs = set(first.distinct), set(second.distinct)
        if len(ours & theirs) < 0.8 * max(len(ours), len(theirs)):
            continue
        if any(len(c.distinct) == (~table.blank(c)).sum() for c in (first, second)):
            pairs = zip(first.cells(), second.cells(), strict=True)
            if sum(a != b for a, b in pairs if a and b) > len(ours & theirs) / 2:
                table.log.doubt(
                    f"{quote(first.header)} and {quote(second.header)} hold the same names in "
                    "different rows, and each result was given the position in its own row. If "
                    "they head two tables, put an empty column between those; if not, give "
                    f"{option('ignore', second.header)}."
                )
                return


def _is_list_of_places(table: Table, side: list[Column], axes: list[Column], parted: bool) -> bool:
    """Whether the names in some columns are those of the other columns, in other rows."""
    rest = table.others(side)
    if not any(map(holds_results, rest)):
        return False
    results, places = _filled(table, rest), _filled(table, side)
    links = find_links(results, places, [places.column(axis) for axis in axes])
    if not links:  # Two lists under one header must agree, which `join` will demand.
        pairs = product(filter(_is_called_name, rest), filter(_is_called_name, side))
        if any(_alike(a, b) and a.cells() != b.cells() for a, b in pairs):
            return True
        if parted and rest[0].position < side[0].position and _is_called_name(side[0]):
            table.log.doubt(
                f"{quote(side[0].header)} and the coordinates stand apart from the results, which "
                "have none of its names. Each result was given the position in its own row: check "
                "that the two parts belong together row by row."
            )
        return False
    ours, theirs, found = links[0]
    pairs_of_cells = zip(table.column(ours).cells(), table.column(theirs).cells(), strict=True)
    if all(found[name] == beside for name, beside in pairs_of_cells if name in found):
        return False
    if _alike(ours, theirs):
        return True
    # Under two headers, samples and locations may simply be numbered alike.
    is_list = len(theirs.distinct) == len(places) and (parted or not _is_numbered(ours))
    if is_list and (_is_numbered(ours) or not parted):
        table.log.doubt(
            f"{quote(ours.header)} and {quote(theirs.header)} hold the same names in different "
            "rows, so each result was put at the position of its own name. If the rows belong "
            f"together as they stand, give {option('ignore', theirs.header)}."
        )
    return is_list


def _blocks(table: Table, axes: list[Column]) -> list[tuple[int, int, bool]]:
    """Spans of columns that hold the coordinates, cut at empty columns (True) or at names."""
    low, high = min(a.position for a in axes), max(a.position for a in axes)
    gaps = [b.position for a, b in pairwise(table.columns) if b.position > a.position + 1]
    gaps += [
        c.position
        for c in table.columns
        if re.fullmatch(r"Unnamed: \d+", c.header) and not c.examples
    ]
    labels = names.LABEL | names.LOCATION
    named = [
        column
        for column in table.columns
        if _is_called_name(column) or labels.issuperset(names.words(column.name) or [""])
    ]
    repeats = [column.position for column in named[1:]]
    spans = []
    for cuts in (gaps, repeats):
        start = max((cut for cut in cuts if cut <= low), default=0)
        end = min((cut for cut in cuts if cut > high), default=table.next_position)
        if 0 < sum(start <= column.position < end for column in table.columns) < len(table.columns):
            spans.append((start, end, cuts is gaps))
    return spans


def _filled(table: Table, columns: list[Column]) -> Table:
    filled = np.logical_or.reduce([~table.blank(column) for column in columns])
    return replace(table, columns=tuple(columns)).take(filled)


def _names(columns: tuple[Column, ...] | list[Column]) -> list[Column]:
    """The columns that could hold names."""
    return [
        column
        for column in columns
        if column.examples
        and (
            _is_called_name(column)
            or not (
                column.role
                or names.stem(column.header) in names.ANALYTE
                or any(re.search("[.,<]", c) and looks_numeric(c) for c in column.examples)
                or holds_units(column)
                or read_dates(column.examples)
            )
        )
    ]


def _stem(column: Column) -> str:
    return names.stem(re.sub(r"\.\d$", "", column.header))  # pandas numbers a repeated header.


def _is_called_name(column: Column, sure: bool = False) -> bool:
    if column.role:
        return column.role in (Role.LOCATION, Role.SAMPLE)
    return _stem(column) in names.LABEL | names.LOCATION and not (
        sure and _stem(column) in _COUNTERS
    )


def _alike(first: Column, second: Column) -> bool:
    return _stem(first) == _stem(second) or (first.role is not None and first.role is second.role)


def _is_numbered(column: Column) -> bool:
    return all(map(str.isdecimal, column.examples))


def _tells_apart(column: Column, axes: list[Column]) -> bool:
    named = [row for row in zip(column.cells(), *(a.cells() for a in axes), strict=True) if row[0]]
    return len({row[0] for row in named}) > 0.7 * len(set(named))


def _loose(name: str) -> tuple[str, ...]:
    """What "BH-01" and "bh 1" have in common. The zero of "1.05" counts, and so does a sign."""
    plain = re.sub(r"(?<![\d.,])0+(?=\d)", "", name.casefold())
    return tuple(re.findall(r"[^\W\d_]+|\d+(?:[.,]\d+)?|[^\w\s./#-]", plain))


def _matches(ours: list[str], theirs: list[str]) -> dict[str, str]:
    """Each name with its equal, or else with the only one that differs merely in its spelling."""
    exact = set(theirs)
    if exact.issuperset(ours):
        return {name: name for name in ours}
    alike: dict[tuple[str, ...], list[str]] = {}
    for name in theirs:
        alike.setdefault(_loose(name), []).append(name)
    found = {name: [name] if name in exact else alike.get(_loose(name), []) for name in ours}
    return {name: others[0] for name, others in found.items() if len(others) == 1}


def _rows_of_places(places: Table, link: Link, axes: list[Column]) -> NDArray[np.intp]:
    """For each result, the row of its place, or -1."""
    first: dict[str, int] = {}
    wanted = set(link.found.values())
    positions = list(zip(*(axis.cells() for axis in axes), strict=True))
    for row, name in enumerate(link.theirs.cells()):
        if name in wanted and positions[earlier := first.setdefault(name, row)] != positions[row]:
            raise places.error(
                row,
                link.theirs,
                f"{quote(name)} has another position on {places.place(earlier)}. Give each "
                "location one position.",
            )
    cells, which = link.ours.coded
    return np.array([first.get(link.found.get(cell, ""), -1) for cell in cells], dtype=np.intp)[
        which
    ]


def _fit_degrees(places: Table, axes: list[Column]) -> bool:
    return fit_degrees(read_points(replace(places, log=Log()), axes, LOCAL).points)


def _doubt_other_links(
    results: Table, places: Table, links: list[Link], rows: NDArray[np.intp], axes: list[Column]
) -> None:
    """Two pairs of columns that are as likely, and would put the results elsewhere."""
    first = links[0]
    positions = list(zip(*(axis.cells() for axis in axes), strict=True))
    for link in links[1:]:
        as_likely = _is_numbered(link.ours) == _is_numbered(first.ours) and link.is_called
        if not as_likely or link.matched < 0.8 * first.matched:
            continue
        known = dict(zip(link.theirs.cells(), positions, strict=True))
        pairs = set(zip(link.ours.cells(), rows.tolist(), strict=True))
        if any(
            n in link.found and r >= 0 and known[link.found[n]] != positions[r] for n, r in pairs
        ):
            results.log.doubt(
                f"{quote(first.ours.header)} was matched with {quote(first.theirs.header)} to find "
                f"the positions, but {quote(link.ours.header)} matches {quote(link.theirs.header)} "
                "too and gives others. Rename or remove the column that names no location."
            )
            return


def _doubt_other_sites(results: Table, places: Table, link: Link, rows: NDArray[np.intp]) -> None:
    """Each site may have a BH1, and the list of places only one of those."""
    sites = [column for column in results.others([link.ours]) if _SITES.fullmatch(_stem(column))]
    for ours, theirs in product(sites, places.others([link.theirs])):
        if _stem(ours) != _stem(theirs):
            continue
        known, listed = set(theirs.distinct), theirs.cells()
        for name, site, row in zip(link.ours.cells(), ours.cells(), rows.tolist(), strict=True):
            if row >= 0 and site != listed[row] and {site, listed[row]} <= known:
                results.log.doubt(
                    f"{quote(name)} of {quote(site)} was put at the position of {quote(name)} of "
                    f"{quote(listed[row])}. Correct {quote(ours.header)}, or give each location a "
                    "name and a position of its own."
                )
                return


def _remark(results: Table, link: Link, called: str) -> None:
    results.log.note(
        f"The positions come from {called}, where {quote(link.theirs.header)} matches "
        f"{quote(link.ours.header)}."
    )
    if loose := [f"{quote(a)} for {quote(b)}" for a, b in link.found.items() if a != b]:
        more = f" and {len(loose) - 8:,} more" * (len(loose) > 8)
        results.log.doubt(
            f"Names that differ in case, spaces, hyphens or leading zeros from those in {called} "
            f"were taken to be the same: {', '.join(loose[:8])}{more}. Check that they are."
        )
    used = set(link.found.values())
    if idle := [name for name in link.theirs.distinct if name not in used]:
        results.log.note(f"No result names {listing(idle)}, which {called} has.")


def _with_roles(places: Table, link: Link, axes: list[Column]) -> list[Column]:
    """A place's own numbers, dates, flags and units must not pass for those of a sample."""
    roles = {axis.position: role for axis, role in zip(axes, (Role.X, Role.Y), strict=False)}
    if ground := find_ground(places.others(axes)):
        roles[ground.position] = Role.GROUND_LEVEL
    signs = [hemispheres(places, a, side) for a, side in zip(axes, ("lon", "lat"), strict=False)]
    of_samples = link.theirs.role is Role.SAMPLE or _stem(link.theirs).startswith("sample")
    columns = []
    for column in places.others([link.theirs]):
        role = roles.get(column.position, column.role)
        spare = role in _AXES or names.axis(column.header)
        own = not (role or of_samples) and (
            holds_results(column) or read_dates(column.examples) or describe(column)
        )
        if (spare or own) and column.position not in roles and column not in signs:
            role = Role.OTHER
        columns.append(replace(column, role=role))
    return columns


def _has(results: Table, column: Column) -> bool:
    return any(own.header == column.header and own.examples for own in results.columns)


def _spread(column: Column, rows: NDArray[np.intp]) -> Column:
    spread = column.take(rows)
    spread.text[rows < 0] = ""
    if spread.stored is not None:
        spread.stored[rows < 0] = np.nan
    return spread
