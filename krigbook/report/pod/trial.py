"""Reading the file of an inspection trial: a size, and a signal or a call, for each reading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from krigbook.core.advice import option
from krigbook.core.arguments import Array
from krigbook.core.errors import InputError
from krigbook.io import read_flags, read_numbers, read_results, read_table
from krigbook.io.cells import names
from krigbook.io.formats.source import Source
from krigbook.io.messages import counted, listing, quote
from krigbook.io.numbers import with_cell_unit
from krigbook.io.selection import select
from krigbook.io.table import Column, Table
from krigbook.pod.repeats import combined
from krigbook.report.pod import columns
from krigbook.report.pod.columns import Named, refuse_rows
from krigbook.report.pod.labels import Labels, find_labels, names_blank_sites


@dataclass(frozen=True, eq=False)
class Trial:
    """`outcome` holds signals, or 1 and 0 if `is_hit_miss`; `blanks` holds those of blank sites.

    `floor` and `saturation` are those given, or else those of signals written as "<45" or ">800".
    `flaw` and `inspector` have a label for each reading. Where no inspectors were found, `groups`
    may label runs, or inspectors who share no flaw; `label_source` says where either came from.
    `lacks_flaw_names` is true if each row is another flaw only because nothing says otherwise.
    """

    size: Array
    outcome: Array
    blanks: Array
    is_hit_miss: bool
    size_column: str
    outcome_column: str
    size_unit: str
    signal_unit: str
    floor: float | None
    saturation: float | None
    notes: tuple[str, ...]
    flaw: Array | None = field(default=None, kw_only=True)
    inspector: Array | None = field(default=None, kw_only=True)
    groups: Array | None = field(default=None, kw_only=True)
    label_source: str = field(default="", kw_only=True)
    lacks_flaw_names: bool = field(default=False, kw_only=True)

    def noise(self, below: float) -> Array:
        """The outcomes of flaws smaller than `below`, to be taken as noise."""
        if not (self.size < below).any():
            raise InputError(f"No flaw is smaller than {below:g}: raise {option('noise_below')}.")
        return self.outcome[self.size < below]


class _Sheet(NamedTuple):
    """One column of outcomes, in the rows that have one. `side` marks censored signals."""

    table: Table
    column: Column
    size: Array
    outcome: Array
    side: Array
    unit: str


def read_trial(
    source: Source,
    *,
    size: str | None = None,
    signal: Named = None,
    hit: Named = None,
    floor: float | None = None,
    saturation: float | None = None,
    blanks: bool = False,
    log_size: bool = False,
    log_signal: bool = False,
    flaw: str | None = None,
    inspector: str | None = None,
    where: Mapping[str, object] | None = None,
    prefer: str | None = None,
    **saved_as: Any,
) -> Trial:
    """Read sizes and either signals or hits, from the columns named or those whose headers tell.

    `signal` or `hit` may list several columns, each a reading of the row's flaw. `prefer` says
    which of the two to take if the headers offer both. `flaw` and `inspector` name columns of
    labels, or are "none"; by default they are looked for. `where` chooses rows by their cells.

    With `blanks`, rows of size 0 are sites without a flaw. `log_size` and `log_signal` refuse, by
    its line, a value that has no logarithm. `saved_as` are options of `kb.io.read_table`.

    >>> trial = read_trial(b"size (mm),ahat\\n0.2,<45\\n0.5,120\\n1.0,260\\n")
    >>> trial.outcome.tolist(), trial.floor, trial.size_unit
    ([45.0, 120.0, 260.0], 45.0, 'mm')
    """
    named = [size, *np.ravel(np.array([signal or hit], dtype=object)), *(where or ())]
    table = read_table(source, expect=named, **saved_as)
    table = select(table, where) if where else table
    role, outcomes = columns.outcome_columns(table, signal, hit, size, prefer)
    sizes = columns.size_columns(table, size, outcomes)
    for column in outcomes:
        if table.blank(column).all():
            raise InputError(
                f"{table.origin.name}: {quote(column.header)} is empty. Remove it, or name the "
                f"columns that hold readings with {option(role)}."
            )
    labelling = [found for name in (flaw, inspector) if name for found in table.matches(name)]
    sheets = [
        _signals(table, column, own, floor, [*sizes, *outcomes, *labelling])
        if role == "signal"
        else _calls(table, column, own)
        for column, own in zip(outcomes, sizes, strict=True)
    ]
    _remark_on_columns(table, role, sheets)
    every_size, outcome, side = (
        np.concatenate([getattr(sheet, part) for sheet in sheets])
        for part in ("size", "outcome", "side")
    )
    floor = _limit(floor, outcome[side < 0], "floor", np.max)
    saturation = _limit(saturation, outcome[side > 0], "saturation", np.min)
    if blanks and every_size.all():
        raise InputError(
            f"{table.origin.name} has no row of size 0: leave out {option('blanks', True)}."
        )
    blanks = blanks or (log_size and names_blank_sites(sheets[0].table, sheets[0].size, flaw))
    for sheet, column in zip(sheets, sizes, strict=True):
        _check(
            sheet, column, log_size and not blanks, role == "signal" and log_signal and not floor
        )

    blank = (every_size == 0) & blanks
    if blank.all():
        raise InputError(f"{table.origin.name} has only rows of size 0, and so no flaw to detect.")
    labels = _labels(table, sheets, every_size, ~blank, flaw, inspector, [*sizes, *outcomes])
    table.warn()
    return Trial(
        size=every_size[~blank],
        outcome=outcome[~blank],
        blanks=outcome[blank],
        is_hit_miss=role == "hit",
        size_column=sizes[0].name,
        outcome_column=", ".join(dict.fromkeys(column.name for column in outcomes)),
        size_unit=with_cell_unit(sizes[0]).unit or "",
        signal_unit=next((sheet.unit for sheet in sheets if sheet.unit), ""),
        floor=floor,
        saturation=saturation,
        notes=tuple(table.log.notes),
        flaw=labels.flaw,
        inspector=labels.inspector,
        groups=labels.groups,
        label_source=labels.source,
        lacks_flaw_names=labels.unnamed,
    )


def _signals(
    table: Table, column: Column, sizes: Column, floor: float | None, taken: Sequence[Column]
) -> _Sheet:
    others = [other for other in taken if other is not column]
    found = read_results(table, column, limit=floor, taken=others, detected="none", error="none")
    if len(found.table) < len(table):
        table.log.doubt(
            "Readings without a signal were left out. If that means that the flaw was not found, "
            "every size is too small: write such a signal as below the floor, as in <45."
        )
    side = np.isinf(found.upper).astype(float) - np.isinf(found.lower)
    size = read_numbers(found.table, sizes)
    return _Sheet(found.table, column, size, found.values, side, found.unit or "")


def _calls(table: Table, column: Column, sizes: Column) -> _Sheet:
    empty = table.blank(column)
    # Where only hits are marked, an empty cell is a miss and not a missing reading.
    if empty.any() and read_flags(table.take(~empty), column).all():
        read_flags(table, column)
    table = table.leave_out(empty, f"no call in {quote(column.header)}; if it was a miss, write 0")
    calls = read_flags(table, column).astype(float)
    return _Sheet(table, column, read_numbers(table, sizes), calls, np.zeros(len(calls)), "")


def _remark_on_columns(table: Table, role: str, sheets: Sequence[_Sheet]) -> None:
    chosen = [sheet.column for sheet in sheets]
    units = {sheet.unit.casefold(): sheet.unit for sheet in sheets if sheet.unit}
    if len(units) > 1:
        raise InputError(
            f"{table.origin.name}: the signals are in {listing(units.values())}, and there is one "
            "threshold. Convert the columns to one unit."
        )
    if len(chosen) > 1:
        table.log.note(f"Each row's flaw was read once in each of {listing(_titles(chosen))}.")
    if others := columns.passed_over(table, role, chosen):
        table.log.note(f"Further readings in {listing(_titles(others))} were not asked for.")


def _titles(chosen: Sequence[Column]) -> list[str]:
    alike = len({column.name for column in chosen}) < len(chosen)
    return [f"{c.name} (column {c.position + 1})" if alike else c.name for c in chosen]


def _check(sheet: _Sheet, sizes: Column, log_size: bool, log_signal: bool) -> None:
    table = sheet.table
    refuse_rows(table, sizes, sheet.size < 0, "a size cannot be negative. Correct the cell.")
    refuse_rows(
        table,
        sizes,
        (sheet.size == 0) & log_size,
        f"a size of zero has no logarithm. Give {option('blanks', True)} if such rows are sites "
        f"without a flaw, or {option('linear_size', True)}.",
    )
    refuse_rows(
        table,
        sheet.column,
        (sheet.outcome <= 0) & log_signal,
        "a signal of zero or less has no logarithm. Give the instrument's noise floor with "
        f"{option('floor')}, or {option('linear_signal', True)}.",
    )


def _labels(
    table: Table,
    sheets: Sequence[_Sheet],
    size: Array,
    keep: Array,
    flaw: str | None,
    inspector: str | None,
    taken: Sequence[Column],
) -> Labels:
    """The labels of the readings kept: those of their rows, and of their columns if several."""
    lines = np.concatenate([sheet.table.lines for sheet in sheets])[keep]
    size, rows = size[keep], table.take(np.isin(table.lines, lines))
    order = np.argsort(rows.lines)
    row = order[np.searchsorted(rows.lines, lines, sorter=order)]
    row_size = size[np.unique(row, return_index=True)[1]]
    if (size != row_size[row]).any():
        raise rows.error(
            int(row[(size != row_size[row]).argmax()]),
            taken[0],
            "the sizes in this row differ, yet its readings are taken as those of one flaw. Put "
            "each flaw in a row of its own.",
        )
    found = find_labels(rows, row_size, flaw, inspector, taken)
    who, groups = (None if part is None else part[row] for part in (found.inspector, found.groups))
    which = combined(found.flaw)[row]
    if len(sheets) == 1:
        return Labels(which, who, groups, found.source, found.unnamed)
    if who is not None or inspector is not None:
        return Labels(which, who, None, found.source)
    titles = _titles([sheet.column for sheet in sheets])
    column = np.repeat(titles, [len(sheet.size) for sheet in sheets])[keep]
    if groups is not None:
        table.log.doubt(
            f"Differences within {found.source} were not allowed for. To do so, give "
            f"{option('inspector')}."
        )
    source = counted(len(sheets), "column") + " side by side"
    if columns.RUN_WORDS & set(names.words(titles[0])):
        return Labels(which, None, column, source)
    return Labels(which, column, None, source)


def _limit(given: float | None, written: Array, name: str, inmost: Any) -> float | None:
    """The instrument's one limit on this side, which must hide every censored signal."""
    if not len(written):
        return given
    if given is None and np.ptp(written) == 0:
        return float(written[0])
    if given is None or inmost(np.append(written, given)) != given:
        raise InputError(
            f"Signals are censored at {listing(f'{x:g}' for x in np.unique(written))}, and the fit "
            f"takes one {name} that covers them all. Give {option(name, f'{inmost(written):g}')}."
        )
    return given
