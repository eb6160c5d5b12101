"""Reading the runs of a simulator, and the inputs that it would meet in service."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from krigbook.core.advice import flag
from krigbook.core.arguments import Array, as_count, as_generator
from krigbook.core.errors import InputError, warn
from krigbook.core.survey import Survey
from krigbook.io import read_numbers, read_table
from krigbook.io.formats.source import Source
from krigbook.io.messages import quote
from krigbook.io.selection import select
from krigbook.io.table import Column, Table
from krigbook.report.pod.columns import find_column, refuse_rows


def read_runs(
    source: Source,
    *,
    size: str | None = None,
    signal: str | None = None,
    inputs: Sequence[str] | None = None,
    log_signal: bool = False,
    where: Mapping[str, object] | None = None,
    **saved_as: Any,
) -> Survey:
    """One run per row, as a survey whose first coordinate is the size.

    `inputs` name the other inputs; by default they are all the other columns. `log_signal` refuses,
    by its line, a signal that has no logarithm. `where` chooses rows by their cells. `saved_as` are
    options of `kb.io.read_table`.

    >>> runs = read_runs(b"gap,depth (mm),signal (mV)\\n0.3,0.2,45\\n0.1,0.5,120\\n0.7,1.0,260\\n")
    >>> runs.about.coord_names, runs.about.label
    (('depth (mm)', 'gap'), 'signal (mV)')
    """
    table = read_table(source, expect=[size, signal, *(inputs or ())], **saved_as)
    table = select(table, where) if where else table
    chosen = [table.column(name) for name in where or ()]
    outcome = find_column(table, "signal", signal)
    sizes = find_column(table, "size", size, [outcome])
    if inputs is None:
        used = (sizes, outcome, *chosen)
        others = [c for c in table.columns if c not in used and _is_input(table, c)]
    else:
        others = [table.column(name, "inputs") for name in inputs]
    columns = [sizes, *others]
    if len({*columns, outcome}) <= len(columns):
        raise InputError(
            f"{flag('inputs')} lists the inputs other than size and signal, each of them once."
        )
    if not others:
        raise InputError(
            f"{table.origin.name} has no input but the size. For signals against size alone, leave "
            f"out {flag('simulator')}."
        )
    coords = np.column_stack([read_numbers(table, column) for column in columns])
    if not (spans := np.ptp(coords, axis=0)).all():
        header = quote(columns[spans.argmin()].header)
        raise InputError(f"{table.origin.name}: {header} never varies. Name columns that do.")
    values = read_numbers(table, outcome)
    problem = f"a signal of zero or less has no logarithm. Give {flag('linear_signal')}."
    refuse_rows(table, outcome, (values <= 0) & log_signal, problem)
    table.warn()
    return Survey(
        coords,
        values,
        lines=table.lines,
        name=outcome.name,
        unit=outcome.unit or "",
        coord_names=tuple(column.header for column in columns),
        source=table.origin.name,
        notes=tuple(table.log.notes),
    )


def _is_input(table: Table, column: Column) -> bool:
    try:
        values = read_numbers(table, column)
    except InputError as error:
        raise InputError(
            f"{error} If it is no input, name those that are with {flag('inputs')}."
        ) from None
    counts = values[0] in (0, 1) and (np.diff(values) == 1).all()
    if counts or not np.ptp(values):
        warn(
            f"The column {quote(column.header)} {'counts the rows' if counts else 'never varies'}, "
            f"so it is not taken as an input. To choose the inputs yourself, give {flag('inputs')}."
        )
    return bool(np.ptp(values) and not counts)


def read_nuisance(source: Source, runs: Survey, **saved_as: Any) -> Array:
    """Draws (rows, inputs) of the runs' inputs other than size, from columns of the same names."""
    names = runs.about.coord_names[1:]
    table = read_table(source, expect=list(names), **saved_as)
    draws = np.column_stack([read_numbers(table, name) for name in names])
    table.warn()
    return draws


def uniform_nuisance(runs: Survey, n: int = 1000, *, seed: Any = 0) -> Array:
    """Draws (n, inputs) of the inputs other than size, independent and uniform over their spans."""
    others = runs.coords[:, 1:]
    shape = (as_count(n, "n"), others.shape[1])
    return as_generator(seed).uniform(others.min(axis=0), others.max(axis=0), shape)
