"""Which results are non-detects, and below what, according to the columns beside them."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.cells.decimal_mark import convert
from krigbook.io.cells.numerals import is_blank
from krigbook.io.cells.roles import Meaning, Role
from krigbook.io.cells.sentinels import check_sentinels
from krigbook.io.flags import BLANK, TRUTH, decode_words
from krigbook.io.laboratory.ancillary import limit_role
from krigbook.io.laboratory.conversion import Scale
from krigbook.io.laboratory.spellings import (
    Limit,
    State,
    limit_named,
    parse_result,
    qualifier_state,
)
from krigbook.io.messages import option, places, quote
from krigbook.io.numbers import sort_cells
from krigbook.io.table import Column, Table

States = NDArray[np.int8]
_BELOW_WORDS = ("nd", "<", "u", "bdl", "left", "nondetect", "notdetected", "censored", "nondetecte")
_DETECTED_WORDS: tuple[str, ...] = (
    "d",
    "=",
    "detect",
    "detected",
    "detecte",
    "uncensored",
    "observed",
    "measured",
)
_DETECTED_WORDS += ("tr", "trace")
_WORDS = (
    dict.fromkeys(_BELOW_WORDS, State.BELOW)
    | dict.fromkeys(_DETECTED_WORDS, State.DETECTED)
    | dict.fromkeys((">", "right"), State.ABOVE)
)
_MEANINGS = {
    Meaning.REJECTED: State.REJECTED,
    Meaning.NO_RESULT: State.NO_RESULT,
    Meaning.ABOVE: State.ABOVE,
    **dict.fromkeys((Meaning.TRACE, Meaning.BELOW_QUANTIFICATION, Meaning.BELOW), State.BELOW),
    Meaning.DOUBTFUL: State.SUSPECT,
    Meaning.MEASURED: State.UNSTATED,
}
# What stands in for a limit that the file does not give; a higher one comes first.
_STAND_INS = {
    Limit.DECISION: (Limit.DETECTION, Limit.QUANTIFICATION),
    Limit.DETECTION: (Limit.QUANTIFICATION,),
    Limit.QUANTIFICATION: (),
}
_KINDS = {
    Limit.DECISION: "decision threshold",
    Limit.DETECTION: "limit of detection",
    Limit.QUANTIFICATION: "limit of quantification",
}


class Said(NamedTuple):
    """What a column says of each row: its `State`, and the `Limit` that it names."""

    states: States
    limits: States


def qualifier_states(table: Table, column: Column) -> Said:
    """What a column of laboratory qualifiers says, by its layout's codes or the usual ones."""
    cells, which = column.coded
    states, limits = [], []
    for i, cell in enumerate(cells):
        meaning = None if cell == "" else _declared(column, cell)
        state = _MEANINGS[meaning] if meaning else qualifier_state(cell)
        if state is None:
            raise table.error(
                int((which == i).argmax()),
                column,
                f"{quote(cell)} is not a known qualifier (U, UJ, ND, <, >, J, R). If the column "
                f"says yes or no, name it with {option('censored')} or {option('detected')}; to "
                f"ignore it, give {option('qualifier', 'none')}.",
            )
        if meaning is Meaning.TRACE:
            table.log.doubt(
                f"The results on {places(table.origin.line_word, table.lines[which == i])} are "
                f"traces ({quote(cell)}): detected, but not quantified. They were read as below "
                "the limit that the file gives, which should be that of quantification."
            )
        if not meaning:
            doubt_dilution_code(table, cell)
        unquantified = meaning in (Meaning.TRACE, Meaning.BELOW_QUANTIFICATION)
        states.append(state)
        limits.append(Limit.QUANTIFICATION if unquantified else limit_named(cell))
    return Said(np.array(states, dtype=np.int8)[which], np.array(limits, dtype=np.int8)[which])


def doubt_dilution_code(table: Table, code: str) -> None:
    """BD is "below detection" to some laboratories, and "in the blank, diluted" to others."""
    if code in ("BD", "DL"):
        table.log.doubt(
            f"Results with the code {quote(code)} were read as non-detects. If it marks a "
            "dilution, write D instead; if not, write U."
        )


def _declared(column: Column, cell: str) -> Meaning | None:
    """The gravest meaning among the codes in a cell, as in "J;U"."""
    if re.fullmatch(r"\d+,0+", cell):
        return column.meaning(cell)
    parts = [cell, *re.split(r"\s*[,;|]\s*|(?<=^[A-Z]) (?=[A-Z]$)", cell)]
    found = {column.meaning(part) for part in parts if not is_blank(part)}
    return next((meaning for meaning in _MEANINGS if meaning in found), None)


def code_states(column: Column, code: str) -> States:
    """Non-detects are the rows that have this code."""
    marked = column.rows(lambda cell: cell.casefold() == code.casefold())
    return np.where(marked, State.BELOW, State.UNSTATED).astype(np.int8)


def flag_states(table: Table, column: Column, kind: str) -> States:
    """What a "censored" or a "detected" column says of each row; `BLANK` where that is unclear."""
    yes, no = (State.BELOW, State.DETECTED)[:: 1 if kind == "censored" else -1]
    meanings = {word: yes if truth else no for word, truth in TRUTH.items()} | _WORDS
    if kind == "censored":
        meanings["none"] = State.DETECTED
    way_out = f"Write 1 or 0, or ignore the column with {option(kind, 'none')}."
    states = decode_words(table, column, meanings, way_out)
    # A column that marks only its non-detects leaves the others empty.
    if not (states == State.DETECTED).any():
        states[states == BLANK] = State.UNSTATED
    return states


def merge(table: Table, value: Column, states: States, column: Column, said: States) -> States:
    """The states so far with one more column's word, which may add to them but not contradict."""
    bounded = (states == State.BELOW) | (states == State.ABOVE)
    clash = (
        (bounded & (said == State.DETECTED) & (states != State.ABOVE))
        | ((states == State.DETECTED) & (said == State.BELOW))
        | ((states == State.BELOW) & (said == State.ABOVE))
    )
    if clash.any():
        row = int(clash.argmax())
        raise table.error(
            row,
            column,
            f"{quote(column.cell(row))} contradicts the rest of the row, whose result is "
            f"{quote(value.cell(row))}, on whether it was detected. Correct one of them.",
        )
    unclear = (said == BLANK) & (states == State.UNSTATED) & ~table.blank(value)
    if unclear.any():
        problem = "the cell does not say whether the result was detected. Fill it in."
        raise table.error(int(unclear.argmax()), column, problem)
    # "Censored" beside ">100" agrees with it.
    stays = bounded | (states == State.REJECTED) | (states == State.NO_RESULT)
    stays |= (said == State.UNSTATED) | (said == BLANK)
    stays |= (states == State.SUSPECT) & (said == State.DETECTED)
    return np.where(stays & (said != State.REJECTED) & (said != State.NO_RESULT), states, said)


def fill_limits(
    scale: Scale,
    value: Column,
    values: NDArray[np.float64],
    open_rows: NDArray[np.bool_],
    flagged: NDArray[np.bool_],
    kinds: States,
    limit: float | list[Column],
) -> int:
    """Put a limit in `values` for the non-detects that have none; `kinds` says which `Limit`.

    `open_rows` have no number. `flagged` have one that may be a net count or a substitute rather
    than a limit: it gives way to a higher limit in the limit column. Returns how many had none.
    """
    table = scale.table
    needs = open_rows | (flagged & (values <= 0))
    wanted = open_rows | flagged
    limits = np.full(len(table), np.nan)
    if not isinstance(limit, list):
        limits[needs] = limit
    elif limit and wanted.any():
        by_kind = _by_kind(table, limit)
        for kind in Limit:
            rows = wanted & (kinds == kind)
            if kind not in by_kind:
                rows &= needs  # A limit of another kind is no reason to change a number.
            if not rows.any():
                continue
            column = next((by_kind[k] for k in (kind, *_STAND_INS[kind]) if k in by_kind), None)
            if column is None and kind is Limit.DETECTION:
                column = by_kind[Limit.DECISION]
            if column is None:
                row, (other, column) = int(rows.argmax()), next(iter(by_kind.items()))
                raise table.error(
                    row,
                    value,
                    f"{quote(value.cell(row))} needs a {_KINDS[kind]}, but "
                    f"{quote(column.header)} is a {_KINDS[other]}. If it serves for both, give "
                    f"{option('limit', column.header)}.",
                )
            limits[rows] = _read_limits(scale, column, rows)[rows]
            _doubt_criterion(table, column, limits[rows], values[~wanted])
    if (lacking := needs & np.isnan(limits)).any():
        row = int(lacking.argmax())
        cell = quote(value.cell(row)) if value.cell(row) else "this"
        raise table.error(
            row,
            value,
            f"{cell} is a non-detect without a limit. Write the limit in the cell, as in <0.5, "
            f'add a column "detection limit", or give a number or a column with '
            f"{option('limit')}.",
        )
    raised = flagged & (limits > values)
    if raised.any():
        table.log.doubt(
            f"The non-detects on {places(table.origin.line_word, table.lines[raised])} have a "
            "number under their limit. They were read as below the limit, not below that number."
        )
    values[needs | raised] = limits[needs | raised]
    return int(needs.sum())


def _by_kind(table: Table, columns: list[Column]) -> dict[Limit, Column]:
    """The limit columns, by the kind of limit that they give."""
    roles = [limit_role(column) for column in columns]
    if roles == [Role.LIMIT]:
        return dict.fromkeys(Limit, columns[0])
    named = {
        Role.DECISION_THRESHOLD: Limit.DECISION,
        Role.QUANTIFICATION_LIMIT: Limit.QUANTIFICATION,
    }
    kinds = {named.get(r, Limit.DETECTION): c for r, c in zip(roles, columns, strict=True)}
    if len(kinds) < len(columns):
        raise InputError(
            f"{table.origin.name}: {' and '.join(quote(c.header) for c in columns)} could each "
            f"give the limit of the non-detects. Name one with {option('limit')}."
        )
    if len(kinds) > 1:
        given = (
            f"the {_KINDS[kind]} from {quote(column.header)}" for kind, column in kinds.items()
        )
        table.log.note(
            f"Each non-detect takes the limit that it names: {', '.join(given)}. One that names "
            "none is below the limit of detection."
        )
    return kinds


def _read_limits(scale: Scale, column: Column, wanted: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The limits of the `wanted` rows in the unit of the results, NaN elsewhere."""
    table = scale.table.take(wanted)
    column = table.column(column)
    limits, rows, numerals, others = sort_cells(table, column)
    numbers, written = np.flatnonzero(wanted), {}
    for row, cell in others.items():
        found = parse_result(cell)
        if not (found and found.numeral) or found.state == State.ABOVE:
            raise table.error(row, column, f"{quote(cell)} is not a limit. Correct the cell.")
        numerals.append(found.numeral)
        if found.unit:
            written[int(numbers[row])] = found.unit
    rows = np.concatenate([rows, np.array(list(others), dtype=np.intp)])
    limits[rows] = convert(table, column, numerals, rows)
    check_sentinels(table, column, limits)
    if (limits <= 0).any():
        row = int((limits <= 0).argmax())
        problem = f"{quote(column.cell(row))} cannot be a non-detect's limit. Give one above zero."
        raise table.error(row, column, problem)
    everywhere = np.full(len(wanted), np.nan)
    everywhere[wanted] = limits
    return scale.convert(column, everywhere, scale.own_units(column, written))


def _doubt_criterion(
    table: Table, column: Column, limits: NDArray[np.float64], measured: NDArray[np.float64]
) -> None:
    """A bare "limit" may be the regulator's, and then most of what was measured lies under it."""
    vague = names.stem(column.header) in ("limit", "limite") and len(column.examples) == 1
    if vague and len(measured) > 2 and measured.min() > 0 and limits[0] > np.median(measured):
        table.log.doubt(
            f"{quote(column.header)} gave the limit of the non-detects, although most measured "
            "results lie under it. If it is a criterion, give the limit of detection with "
            f"{option('limit')}."
        )


def doubt_reversed(
    table: Table, column: Column, kind: str, said: States, values: NDArray[np.float64]
) -> None:
    """A yes-or-no column that marks the highest results as non-detects means something else."""
    known = ~np.isnan(values)
    marked, rest = values[known & (said == State.BELOW)], values[known & (said != State.BELOW)]
    if min(len(marked), len(rest)) >= 3 and marked.min() > rest.max():
        other = "detected" if kind == "censored" else "censored"
        table.log.doubt(
            f"{quote(column.header)} marks the highest results as non-detects, and none of the "
            f"lower ones. If it says the opposite, give {option(other, column.header)}; to ignore "
            f"it, give {option(kind, 'none')}."
        )
