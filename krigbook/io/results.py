"""A column of laboratory results, read with the columns that qualify it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.cells.decimal_mark import convert
from krigbook.io.cells.numerals import proven_mark, to_float
from krigbook.io.cells.roles import Role
from krigbook.io.cells.sentinels import check_sentinels
from krigbook.io.laboratory import censoring
from krigbook.io.laboratory.ancillary import Ancillary, is_none
from krigbook.io.laboratory.conversion import find_scale
from krigbook.io.laboratory.criteria import criterion_columns, read_criteria, with_headings
from krigbook.io.laboratory.spellings import State, parse_result
from krigbook.io.laboratory.substitution import (
    doubt_coded_gaps,
    doubt_high_non_detects,
    doubt_substitution,
)
from krigbook.io.laboratory.uncertainty import (
    doubt_large_errors,
    holds_factors,
    read_errors,
    standard_deviations,
)
from krigbook.io.messages import Log, counted, option, places, quote
from krigbook.io.numbers import RowUnits, in_one_unit, sort_cells
from krigbook.io.table import Column, Table

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Results:
    """Results as bounds, one for each row of `table`: the rows that have a usable result.

    `roles` says what each column that was used stands for. `criteria` are the guideline values
    that the file gives for these results, by their label and in their unit; `faulty_criteria`
    say why any other could not be read. `given_limit` is the number given as `limit`, if any
    non-detect took it.
    """

    table: Table
    lower: Floats
    upper: Floats
    error_sd: Floats | None
    unit: str | None
    roles: tuple[tuple[str, Column], ...]
    criteria: Mapping[str, float] = field(default_factory=dict)
    faulty_criteria: Mapping[str, str] = field(default_factory=dict)
    given_limit: float | None = None

    @property
    def values(self) -> Floats:
        """The measurement, or the limit that it lies beyond."""
        return np.where(np.isinf(self.upper), self.lower, self.upper)


@dataclass
class _Cells:
    values: Floats
    errors: Floats
    states: censoring.States
    limits: censoring.States
    signed: NDArray[np.bool_]
    units: RowUnits


def read_results(
    table: Table,
    name: str | Column,
    *,
    limit: float | str | None = None,
    qualifier: str | None = None,
    censored: str | None = None,
    detected: str | None = None,
    error: str | None = None,
    coverage: float | None = None,
    unit_column: str | None = None,
    taken: Collection[Column] = (),
) -> Results:
    """One column of results such as 12.5, <0.5, ND or 12 ± 1, with its flags, limits and errors.

    Rows without a result and rejected rows are left out and logged, so read further columns from
    the `table` of what is returned. Columns in `taken` have another use and qualify nothing.
    The options are those of `read_survey`.
    """
    value = table.column(name, "value")
    if coverage is not None and not (isinstance(coverage, int | float) and 0 < coverage < 100):
        raise InputError(f"{option('coverage')} is a factor such as 1 or 2, not {quote(coverage)}.")
    fixed_limit = _as_limit(limit)
    table = with_headings(table, value)
    flags = {"qualifier": qualifier, "censored": censored, "detected": detected}
    named = [c for c in (*flags.values(), error) if c and table.matches(c)]
    around = Ancillary(table, value, [*taken, *map(table.column, named)])
    cells = _parse(table, value)
    roles = [("value", value), *_apply_flags(around, cells, flags)]

    rejected = cells.states == State.REJECTED
    bounded = (cells.states == State.BELOW) | (cells.states == State.ABOVE)
    empty = (np.isnan(cells.values) & ~bounded & ~rejected) | (cells.states == State.NO_RESULT)
    if (empty | rejected).all():
        raise InputError(
            f"{table.origin.name} has no data rows with a usable result in "
            f"{quote(value.header)}. Choose another column with {option('value')}."
        )
    columns = around.find("limit", None if limit is None or fixed_limit else str(limit))
    if not (any(flags.values()) or around.declared):
        doubt_coded_gaps(table, value, empty, around.unknown, [] if bounded.any() else columns)
    elif (unclear := empty & (cells.states == State.SUSPECT)).any():
        coded = [replace(column, role=None) for kind, column in roles if kind == "qualifier"]
        doubt_coded_gaps(table, value, unclear, coded, [])
    keep = ~(empty | rejected)
    table = table.leave_out(empty, f"no result in {quote(value.header)}")
    table = table.leave_out(rejected[~empty], "rejected by the laboratory (R)")
    value, values, states = table.column(value), cells.values[keep], cells.states[keep]
    check_sentinels(table, value, values, results=True)

    error_cells = around.one("error", error)
    guidelines = criterion_columns(around)
    quantities = [*columns, *([error_cells] if error_cells else []), *guidelines]
    if unit_cells := around.unit_column(unit_column, quantities):
        roles.append(("unit", unit_cells))
    own = {q.position: c for q in quantities if (c := around.unit_column_of(q, unit_cells))}
    scale = find_scale(table, value, values, cells.units.take(keep), unit_cells, own)
    scale = scale.for_limits(columns, values)
    if unit_column is None:
        used = [column.position for column in (unit_cells, *own.values()) if column]
        around.doubt_unused_units(used, scale.unit, [c for c in columns if c.position not in own])
    values = in_one_unit(table, value, values, scale.rows, scale.unit)
    errors = cells.errors[keep]
    errors = in_one_unit(replace(table, log=Log()), value, errors, scale.rows, scale.unit)

    below, above = states == State.BELOW, states == State.ABOVE
    open_rows = np.isnan(values)
    flagged = below & ~open_rows & ~cells.signed[keep]
    if (open_rows | flagged).any() and not fixed_limit:
        roles += [("limit", column) for column in columns]
        roles += dict.fromkeys(
            ("limit unit", own[c.position]) for c in columns if c.position in own
        )
    if limit is not None and not fixed_limit:
        columns = [replace(column, role=Role.LIMIT) for column in columns]
    limits = fixed_limit or columns
    filled = censoring.fill_limits(
        scale, value, values, open_rows, flagged, cells.limits[keep], limits
    )
    if not (below | (states == State.DETECTED)).any():
        doubt_substitution(scale, values, limits)

    source, measured = value, ~(below | above)
    # A file that writes "<", or in which nothing is left as measured, may mean another thing by U.
    if (below & cells.signed[keep] & ~open_rows).any() or not measured.any():
        doubt_high_non_detects(scale, values, flagged, measured, columns)
    if error_cells:
        roles.append(("uncertainty", error_cells))
        source = table.column(error_cells)
        listed = read_errors(scale, source, values)
        errors = np.where(np.isnan(listed), errors, listed)
        if error is None:
            doubt_large_errors(table, source, listed[measured], values[measured])
    error_sd = None
    if not np.isnan(errors).all() and not is_none(error):
        factors = around.one("coverage") or next(filter(holds_factors, around.unknown), None)
        error_sd = standard_deviations(table, source, errors, measured, coverage or factors)
    _remark(table, value, values, states)
    lower, upper = np.where(below, -np.inf, values), np.where(above, np.inf, values)
    unit = scale.unit or _unit_in_titles(table)
    criteria, faults = read_criteria(scale, guidelines)
    roles += [("criterion", column) for column in guidelines if column.header in criteria]
    given = fixed_limit if filled else None
    return Results(table, lower, upper, error_sd, unit, tuple(roles), criteria, faults, given)


def _apply_flags(
    around: Ancillary, cells: _Cells, flags: Mapping[str, str | None]
) -> list[tuple[str, Column]]:
    """Add to `cells` what the columns of qualifiers and of yes or no say, and list those."""
    table, value, code = around.table, around.value, None
    if (setting := flags["censored"]) and "=" in setting and setting not in table.headers:
        name, _, code = (part.strip() for part in setting.rpartition("="))
        flags = {**flags, "censored": name}
    roles = [(kind, c) for kind, setting in flags.items() for c in around.find(kind, setting)]
    if code is not None:
        coded = table.column(str(flags["censored"]))
        roles = [(k, c) for k, c in roles if k == "censored" or c.position != coded.position]
    if not any(flags.values()):
        around.doubt_unused_flags([column.position for _, column in roles])
    for kind, column in roles:
        if kind == "qualifier":
            said, limits = censoring.qualifier_states(table, column)
            cells.limits = np.maximum(cells.limits, limits)
        elif kind == "censored" and code is not None:
            said = censoring.code_states(column, code)
            if not said.any():
                table.log.doubt(f"No row has {quote(code)} in {quote(column.header)}.")
        else:
            said = censoring.flag_states(table, column, kind)
            if flags[kind] is None:
                censoring.doubt_reversed(table, column, kind, said, cells.values)
        cells.states = censoring.merge(table, value, cells.states, column, said)
    return roles


def _as_limit(limit: float | str | None) -> float | None:
    """The limit as a number, or None where it names a column."""
    if limit is None:
        return None
    text = str(limit).strip()
    number = to_float(text, proven_mark(text) or ("," if "," in text else "."))
    if "," in text and number is not None and not proven_mark(text):
        raise InputError(f"{quote(text)} could be read two ways. Write the limit with a point.")
    if (
        (number is None and not isinstance(limit, str))
        or not 0 < (number or 1) < np.inf
        or number == 0
    ):
        raise InputError(f"{option('limit')} must be above zero or name a column, not {limit}.")
    return number


def _parse(table: Table, value: Column) -> _Cells:
    values, bare_rows, numerals, others = sort_cells(table, value)
    rows = np.fromiter(others, dtype=np.intp, count=len(others))
    # Non-detects repeat, so each spelling is taken apart once.
    distinct = {cell: i for i, cell in enumerate(dict.fromkeys(others.values()))}
    which = np.fromiter(map(distinct.__getitem__, others.values()), dtype=np.intp)
    first_rows = rows[np.unique(which, return_index=True)[1]]
    spellings = []
    for cell, row in zip(distinct, first_rows.tolist(), strict=True):
        if (found := parse_result(cell) or parse_result(names.tidy(cell))) is None:
            way_out = (
                "If it is a non-detect, write its limit in the cell."
                if "<" in cell
                else "Correct the cell or, if it means that there is no result, list it with "
                f"{option('missing')}."
            )
            problem = f"{quote(cell)} is not a number, nor a result such as <0.5 or ND."
            raise table.error(row, value, f"{problem} {way_out}")
        if found.state == State.BELOW and cell[0].isdigit():
            censoring.doubt_dilution_code(table, cell.split()[-1])
        spellings.append(found)

    def spread(entries: Sequence[Any] | Floats, fill: Any) -> NDArray[Any]:
        """One entry for each spelling, laid out by row."""
        full = np.full(len(table), fill)
        full[rows] = np.asarray(entries, dtype=full.dtype)[which]
        return full

    # Numbers and errors are converted with the bare numerals, to share one decimal mark.
    written = [[s.numeral for s in spellings], [s.error for s in spellings]]
    filled = np.array([[numeral is not None for numeral in part] for part in written], dtype=bool)
    more = [numeral for part in written for numeral in part if numeral is not None]
    sources = np.concatenate([bare_rows, first_rows[np.nonzero(filled)[1]]])
    numbers = convert(table, value, numerals + more, sources)
    parts = np.full(filled.shape, np.nan)
    parts[filled] = numbers[len(numerals) :]
    relative = [s.relative and value.unit != "%" for s in spellings]
    values[bare_rows], values[rows] = numbers[: len(numerals)], parts[0][which]
    with_unit = np.array([s.unit is not None for s in spellings], dtype=bool)[which]
    units = zip(rows[with_unit].tolist(), which[with_unit].tolist(), strict=True)
    return _Cells(
        values,
        spread(parts[1] * np.where(relative, np.abs(parts[0]) / 100, 1.0), np.nan),
        spread([s.state for s in spellings], np.int8(0)),
        spread([s.limit for s in spellings], np.int8(0)),
        spread([not (cell[0].isdigit() or cell[0] in "-−.") for cell in distinct], False),
        RowUnits.of_rows({row: spellings[i].unit or "" for row, i in units}, len(table)),
    )


def _remark(table: Table, value: Column, values: Floats, states: censoring.States) -> None:
    def where(rows: NDArray[np.bool_]) -> str:
        return places(table.origin.line_word, table.lines[rows])

    measured = (states != State.BELOW) & (states != State.ABOVE)
    if (suspect := states == State.SUSPECT).any():
        table.log.doubt(
            f"The results on {where(suspect)} carry a qualifier other than U, J or R, such as B "
            "for a contaminated blank. They were kept as measured."
        )
    if (odd := (states == State.BELOW) & (values <= 0)).any():
        table.log.doubt(f"The limit is zero or negative on {where(odd)}. Check that it is meant.")
    if (low := measured & (values <= 0)).any():
        table.log.note(
            f"Zero or negative in {quote(value.header)}, and kept as measured: "
            f"{counted(int(low.sum()), 'result')} ({where(low)})."
        )


def _unit_in_titles(table: Table) -> str | None:
    for title in table.origin.titles:
        label, _, rest = title.lstrip("# ").replace("=", ":").partition(":")
        if names.key(label) in names.ANCILLARY["unit"] and names.is_unit(rest.strip()):
            return rest.strip() if rest.strip().casefold() not in names.METRES else None
    return None
