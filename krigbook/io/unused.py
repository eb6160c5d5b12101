"""A column that is not used, yet changes what the results mean, must not pass in silence.

Each is judged by its cells. Those of analytes, matrices, sample types and units are judged where
rows are chosen and results read; the rest are judged here, once the survey is known.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from krigbook.io.cells import names
from krigbook.io.cells.analytes import is_analyte
from krigbook.io.cells.dates import are_years, read_dates
from krigbook.io.cells.numerals import looks_numeric, proven_mark, to_float
from krigbook.io.cells.roles import Role
from krigbook.io.cells.units import is_length
from krigbook.io.depths import holds_ranges, is_depth
from krigbook.io.laboratory.ancillary import describe, holds_results
from krigbook.io.messages import listing, option, places, quote
from krigbook.io.numbers import with_cell_unit
from krigbook.io.table import Column, Table
from krigbook.io.vertical import is_vertical

Rows = NDArray[np.intp]

_CAMPAIGN_GAP_DAYS = 90
_REVISIT_GAP_DAYS = 14


def repeated_positions(points: NDArray[np.float64]) -> tuple[Rows, Rows]:
    """Pairs of rows at one position: the earlier ones, and the later ones."""
    # One sort of a mix of the coordinates rules out most rows, far sooner than sorting by each.
    mix = sum(column / (4 * np.pi**i) for i, column in enumerate(points.T))
    order = np.argsort(mix)
    ties = np.flatnonzero(np.diff(np.take(mix, order)) == 0)
    rows = np.union1d(order[ties], order[ties + 1])
    rows = rows[np.lexsort(points[rows].T)]
    same = (points[rows[1:]] == points[rows[:-1]]).all(axis=1)
    return rows[:-1][same], rows[1:][same]


def tells_apart(column: Column, repeats: tuple[Rows, Rows]) -> bool:
    """Whether most samples that share a position differ in a column."""
    earlier, later = (rows[:200].tolist() for rows in repeats)
    differing = sum(column.cell(a) != column.cell(b) for a, b in zip(earlier, later, strict=True))
    return differing > len(later) / 2


def doubt_campaigns(table: Table, unused: Sequence[Column], repeats: tuple[Rows, Rows]) -> bool:
    """Point out dates that fall into several campaigns, and say whether there were any."""
    declared = [column for column in unused if column.role is Role.DATE]
    for column in declared or [column for column in unused if not column.role]:
        if len(periods := _campaigns(column, repeats)) > 1:
            table.log.doubt(
                f"{quote(column.header)} holds the dates of {len(periods):,} campaigns "
                f"({listing(periods, 4)}), which are mapped together. To take the last, give "
                f"{option('where', {column.header: periods[-1]})}; to confirm, "
                f"{option('ignore', column.header)}."
            )
            return True
    return False


def _campaigns(column: Column, repeats: tuple[Rows, Rows]) -> list[str]:
    """The period of each, as `where` takes it. Days in a row are one campaign."""
    cells = column.examples
    if are_years(cells):
        return sorted(column.distinct) if len(cells) <= len(column.sample()) / 3 else []
    if not read_dates(cells[:20], column.name):
        return []
    # A logger gives each row its own time, and a sample of those shows the days well enough.
    dates = read_dates(cells if len(cells) > 1000 else column.distinct, column.name)
    if dates is None:
        return []
    days = sorted(set(dates.days.values()))
    revisited = len(repeats[1]) > 1 and tells_apart(column, repeats)
    gap = _REVISIT_GAP_DAYS if revisited else _CAMPAIGN_GAP_DAYS
    groups: list[list[date]] = [[days[0]]]
    for day in days[1:]:
        if (day - groups[-1][-1]).days >= gap or (day - groups[-1][0]).days > 365:
            groups.append([])
        groups[-1].append(day)
    if not (revisited or column.role) and len(groups) > max(2, len(column.text) / 3):
        return []  # Nearly each place has its own date: that of its well, say.
    return [f"{group[0]}..{group[-1]}" if len(group) > 1 else str(group[0]) for group in groups]


def doubt_ranges(table: Table, unused: Sequence[Column]) -> None:
    """Point out cells such as "0.5-1.0" or "2 m" under a header that does not say what they are."""
    for column in unused:
        if column.role or not 1 < len(column.examples) <= len(column.sample()) / 2:
            continue
        unit = with_cell_unit(replace(column, unit=None)).unit
        lengths = unit and is_length(unit) and all(map(looks_numeric, column.examples))
        if lengths or holds_ranges(column):
            table.log.doubt(
                f"{quote(column.header)} holds {'lengths' if lengths else 'ranges'} such as "
                f"{listing(column.examples[:2])}, and all are mapped together. If they are depths, "
                f"give {option('z', column.header)}; if not, {option('ignore', column.header)}."
            )


def doubt_unread_depths(table: Table, unused: Sequence[Column]) -> None:
    """Point out the columns of depths, where depths are wanted and none could be chosen."""
    if found := [column.header for column in unused if is_depth(column) and column.examples]:
        table.log.doubt(
            f"No depths were read, since it is not clear that {listing(found)} would give those "
            f"of the samples. Name their column, as in {option('top', found[0])}."
        )


def doubt_intervals(table: Table, unused: Sequence[Column]) -> None:
    """Point out two columns side by side whose numbers follow on as tops and bases do."""
    for first, second in pairwise(c for c in unused if not (c.role or describe(c))):
        if (
            second.position != first.position + 1
            or not 1 < len(first.examples) <= len(first.sample()) / 2
        ):
            continue
        pairs = {
            (_number(a), _number(b)) for a, b in zip(first.sample(), second.sample(), strict=True)
        }
        tops, bases = np.array(sorted(pairs)).T
        rising = (tops < bases).all() and len(pairs) <= 2 * len(first.examples)
        touching = tops.min() == 0 and np.isin(tops, [0, *bases]).mean() > 0.5
        spaced = len(pairs) > 2 and tops.min() >= 0 and (bases[:-1] <= tops[1:]).all()
        if rising and (touching or spaced):
            table.log.doubt(
                f"{quote(first.header)} and {quote(second.header)} look like the tops and "
                "bases of intervals, which are all mapped together. If they are depths, name "
                f"them with {option('top')} and {option('base')}; if not, give "
                f"{option('ignore', first.header)}."
            )


def _number(cell: str) -> float:
    number = to_float(cell, proven_mark(cell) or ".")
    return np.nan if number is None else number


def doubt_analytes(table: Table, unused: Sequence[Column], value: Column) -> bool:
    """Point out one known analyte among other names, and say whether there was one."""
    for column in () if is_analyte(value.name) else unused:
        if column.role or not 1 < len(column.examples) <= 30:
            continue
        # Two letters may be a state or a person.
        if known := [cell for cell in column.examples if len(cell) > 2 and is_analyte(cell)]:
            others = [cell for cell in column.distinct if names.key(cell) != names.key(known[0])]
            if others and column.sample().count(known[0]) > 1:
                table.log.doubt(
                    f"Results with {listing([known[0], *others], 6)} in {quote(column.header)} "
                    "are mapped together. If those are analytes, choose one, as in "
                    f"{option('analyte', known[0])}; if not, give "
                    f"{option('ignore', column.header)}."
                )
                return True
    return False


def doubt_groups(table: Table, unused: Sequence[Column], values: NDArray[np.float64]) -> None:
    """Point out words that part the results into groups a hundredfold apart, as analytes do."""
    for column in unused:
        # A unit may be given by its number in a list of codes.
        of_units = not names.ANCILLARY["unit"].isdisjoint(names.words(column.name))
        if column.role not in (None, Role.OTHER) or not 1 < len(column.examples) <= 30:
            continue
        if not of_units and (column.role or holds_results(column)):
            continue
        cells, which = column.coded
        groups = {cell: values[which == i] for i, cell in enumerate(cells[:100])}
        medians = {cell: np.median(group) for cell, group in groups.items() if len(group) >= 3}
        if not medians:
            continue
        low, high = (pick(medians, key=medians.__getitem__) for pick in (min, max))
        if 0 < 100 * medians[low] <= medians[high] and 3 * groups[low].max() < groups[high].min():
            table.log.doubt(
                f"The results with {quote(high)} in {quote(column.header)} are over a hundred "
                f"times those with {quote(low)}, and all are mapped together. If they are "
                f"different things, choose one, as in {option('where', {column.header: high})}; "
                f"if not, give {option('ignore', column.header)}."
            )
            return


def remark_on_repeats(
    table: Table, unused: Sequence[Column], repeats: tuple[Rows, Rows], explained: bool
) -> None:
    """Say which samples share a position and, unless that is `explained`, what they differ in."""
    if not len(later := repeats[1]):
        return
    text = (
        f"The position on {places(table.origin.line_word, table.lines[np.sort(later)])} repeats "
        "that of an earlier sample. All were kept."
    )
    groups = (
        column
        for column in sorted(unused, key=lambda column: len(column.examples))
        if names.stem(column.header) not in names.LABEL
        and column.role in (None, Role.DATE, Role.STRATUM, Role.ANALYTE_CODE, Role.ANALYTE)
        and (is_vertical(column) or not holds_results(column) or _few_values(column))
        and tells_apart(column, repeats)
    )
    if not explained and len(later) >= 0.25 * len(table) and (group := next(groups, None)):
        table.log.doubt(
            f"{text} They differ in {quote(group.header)}. To map one kind only, give "
            f"{option('where', {group.header: (group.examples or [''])[0]})}."
        )
    else:
        table.log.note(text)


def _few_values(column: Column) -> bool:
    cells = column.sample()
    return len(set(cells)) <= len(cells) / 2
