"""From a file to a survey."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError, warn
from krigbook.core.survey import Description, Survey
from krigbook.io.account import Account, UsedColumn
from krigbook.io.arranging import arrange
from krigbook.io.bounds import with_intervals
from krigbook.io.cells import names
from krigbook.io.cells.analytes import is_analyte
from krigbook.io.cells.dates import are_years, read_dates
from krigbook.io.cells.numerals import looks_numeric
from krigbook.io.cells.roles import Role
from krigbook.io.counts import as_rates, holds_counts, likely_times
from krigbook.io.depths import find_depths, find_ground
from krigbook.io.formats.geojson import GEOMETRY_COLUMNS, has_geometry
from krigbook.io.formats.memory import memory_reported
from krigbook.io.formats.source import Source
from krigbook.io.geometry.axes import measured_columns
from krigbook.io.geometry.coordinates import (
    LOCAL,
    Positions,
    doubt_degrees,
    doubt_strays,
    read_positions,
)
from krigbook.io.geometry.projection import project
from krigbook.io.laboratory.ancillary import describe
from krigbook.io.laboratory.criteria import is_criterion
from krigbook.io.laboratory.matrices import doubt_fractions
from krigbook.io.laboratory.substitution import doubt_coded_non_detects, doubt_lost_signs
from krigbook.io.messages import listing, option, quote
from krigbook.io.naming import find_axes, find_location, find_sample, find_stratum
from krigbook.io.numbers import read_covariate
from krigbook.io.options import Reading
from krigbook.io.results import Results, read_results
from krigbook.io.samples import SampleColumns
from krigbook.io.selection import analyte_columns, field_samples, select, select_analyte
from krigbook.io.table import Column, Table
from krigbook.io.unused import (
    doubt_analytes,
    doubt_campaigns,
    doubt_groups,
    doubt_intervals,
    doubt_ranges,
    doubt_unread_depths,
    remark_on_repeats,
    repeated_positions,
    tells_apart,
)
from krigbook.io.vertical import (
    find_z,
    is_vertical,
    remark_on_heights,
    remark_on_intervals,
    with_named_z,
)

Roles = list[tuple[str, Column]]

_OF_RESULTS = ("limit", "qualifier", "censored", "detected", "error", "coverage", "unit_column")


def read_survey(
    source: Source,
    *,
    value: str | None = None,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    covariates: str | Sequence[str] | None = None,
    **options: Any,
) -> Survey:
    """Read a survey from a path, a file's bytes or a DataFrame.

    Columns are found by their headers, whatever the case, accents or units; name them where the
    headers do not tell. What is ambiguous raises `InputError`. Rows left out and doubts are
    issued as warnings, and kept in `survey.about.notes`. Further options:

    - `name`: what to call the file, for bytes.
    - `sheet`, `encoding`, `separator`, `decimal`: how it was saved, where that cannot be found.
    - `missing`: codes for "no value", such as -9999; "none" if there are no such codes.
    - `limit`: the limit of results written ND, as a number or a column.
    - `qualifier`, `censored`, `detected`, `error`, `unit_column`: columns that qualify the
      results; "none" ignores one that would be found by its header.
    - `coverage`: the factor k of the uncertainties.
    - `counting_time`: the column of counting times, which turns counts into rates with their error.
    - `analyte`, `where`: the rows to take, as in `where={"year": 2024}`.
    - `sample_type`: the column that marks blanks and spikes, which are left out; "none" keeps them.
    - `locations`: a file or a DataFrame of positions, joined to the samples by name.
    - `top`, `base`, `stratum`: those columns, where the headers do not tell. `z="middle"` puts each
      sample at the middle of its depth interval.
    - `layout`: what an export calls its columns and codes: a name, a TOML file or a dict.
    - `ignore`: columns to read the file without.
    - `crs`: the coordinate system, such as "EPSG:2154"; "local" for plain lengths.

    >>> read_survey("X;Y;Lead (mg/kg)\\n0;0;12,5\\n5;0;< 0,5\\n0;5;1 250\\n".encode())
    <Survey of Lead (mg/kg): 3 samples in 2-D, 1 below a limit>
    """
    survey, account = examine_survey(
        source, value=value, x=x, y=y, z=z, covariates=covariates, **options
    )
    for message in account.warnings:
        warn(f"{account.origin.name}: {message}")
    return survey


def examine_survey(
    source: Source,
    *,
    value: str | None = None,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    covariates: str | Sequence[str] | None = None,
    name: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    limit: float | str | None = None,
    qualifier: str | None = None,
    censored: str | None = None,
    detected: str | None = None,
    error: str | None = None,
    unit_column: str | None = None,
    coverage: float | None = None,
    analyte: str | None = None,
    where: Mapping[str, object] | None = None,
    crs: str | int | None = None,
    **more: Any,
) -> tuple[Survey, Account]:
    """As `read_survey`, with an account of how the file was understood in place of warnings."""
    given = {key: item for key, item in locals().items() if key not in ("source", "name", "more")}
    reading = Reading(**given, **more)
    with memory_reported(source, name):
        table = arrange(source, name, reading, [] if value is None else [str(value)])
        table, chosen = select_analyte(select(table, where or {}), value, analyte)
        return survey_of(table, reading, chosen)[:2]


class Read(NamedTuple):
    """A survey with its account, and what it was made from."""

    survey: Survey
    account: Account
    results: Results
    columns: SampleColumns


def survey_of(
    table: Table, reading: Reading, analyte: str | None, *, in_depth: bool = False
) -> Read:
    """The survey in the rows of one `analyte`. With `in_depth`, the caller will use the depths."""
    table, roles = field_samples(table, reading)
    table = table.placed()
    given = _named_value(table, reading.value, analyte)
    plan = find_axes(table, reading, [given] if given else [])
    extras = {str(n): table.column(n, "covariates") for n in reading.several("covariates")}
    described = find_sample_columns(table, table.others([*plan, given]), reading)
    table, named_z = with_named_z(table, reading.z, described.depths)
    taken = [*plan, *extras.values(), *([named_z] if named_z else [])]
    timed = reading.counting_time not in (None, "none")
    times = [table.column(str(reading.counting_time), "counting_time")] if timed else []
    column = given or _find_value(table, [*taken, *times], described)
    if any(column.position == other.position for other in taken):
        raise InputError(
            f"{table.origin.name}: {quote(column.header)} cannot be both the value and a "
            f"coordinate or covariate. Choose another with {option('value')}."
        )
    if given is None and any(c.position == column.position for _, c in described.roles):
        described = find_sample_columns(table, table.others([*plan, column]), reading)
    if len(plan) == 2 and reading.z is None:
        named_z = find_z(table, None, table.others([*taken, column]))
    axes = [*plan, named_z] if named_z else plan

    taken = [*axes, *extras.values(), *(c for _, c in roles), *described.of_lengths, *times]
    results = with_intervals(
        read_results(table, column, taken=taken, **reading.given(*_OF_RESULTS))
    )
    if times:
        results = as_rates(results, times[0])
    elif reading.counting_time is None and holds_counts(column):
        _doubt_counts(results.table, column, results.table.others([*taken, column]))
    table = results.table
    positions = read_positions(table, axes, reading.crs)
    points, system = positions.points, positions.crs
    if positions.geographic:
        points, system = project(points, system, table.log)
    elif reading.crs != LOCAL:
        doubt_degrees(table, axes, points)
    doubt_strays(table, points)
    covariates = {name: read_covariate(table, extra) for name, extra in extras.items()}

    roles = [*zip("xyz", axes, strict=False), *results.roles, *roles]
    roles += [("covariate", extra) for extra in extras.values()]
    roles += [("analyte", c) for c in analyte_columns(table)[:1] if analyte]
    roles = _with_the_rest(results, points, roles, described, reading, in_depth)

    in_degrees = positions.geographic or positions.were_degrees
    from_geometry = has_geometry(table) or axes[0].header == GEOMETRY_COLUMNS[0]
    is_general = column.role is Role.VALUE or names.stem(column.header) in names.VALUE
    name = analyte if analyte and (is_general or not given) else column.name
    about = Description(
        name="count rate" if times else name,
        unit=results.unit or "",
        coord_names=("x", "y", "z")[: len(axes)]
        if in_degrees or from_geometry
        else tuple(axis.name for axis in axes),
        coord_unit=positions.unit,
        crs=system,
        from_degrees=in_degrees,
        source=table.origin.name,
        notes=(*table.log.warnings, *table.log.notes),
    )
    label = next((table.column(c) for role, c in roles if role == "sample name"), None)
    survey = Survey.from_bounds(
        points,
        results.lower,
        results.upper,
        error_sd=results.error_sd,
        covariates=covariates or None,
        labels=label and label.cells(),
        lines=table.lines,
        about=about,
    )
    numbers = [*positions.points.T, results.values, *covariates.values()]
    read = dict(zip([*axes, column, *extras.values()], numbers, strict=True))
    return Read(survey, _account(results, positions, system, roles, read), results, described)


def _doubt_counts(table: Table, counts: Column, free: list[Column]) -> None:
    if (times := likely_times(free)) and len(times.distinct) > 1:
        table.log.doubt(
            f"{quote(counts.header)} was read as it stands, though {quote(times.header)} differs "
            f"between rows. To map count rates, give {option('counting_time', times.header)}."
        )


def find_sample_columns(table: Table, free: list[Column], reading: Reading) -> SampleColumns:
    """The columns that say where the samples were taken, among those that are `free`."""
    depths = find_depths(table, free, reading.top, reading.base)
    return SampleColumns(
        name=find_sample(free),
        location=find_location(free),
        depths=depths,
        ground=find_ground(free) if depths else None,
        stratum=find_stratum(table, free, reading.stratum),
    )


def value_candidates(table: Table, reading: Reading) -> list[Column]:
    """The columns of results, in a table that has one for each analyte."""
    plan = find_axes(table, reading)
    named = [*reading.several("covariates"), reading.z, reading.limit, reading.error]
    taken = [*plan, *(c for name in named if isinstance(name, str) for c in table.matches(name))]
    numeric = _numeric(table, taken, find_sample_columns(table, table.others(plan), reading))
    dated = [c for c in numeric if are_years(c.examples) or read_dates(c.examples, c.name)]
    # An analyte with more words than numbers is one still, and the caller must hear of it.
    worded = [
        column
        for column in table.others([*taken, *numeric])
        if is_analyte(column.name) and not (column.role or describe(column))
        if any(map(looks_numeric, column.distinct))
    ]
    numeric = sorted([*numeric, *worded], key=lambda column: column.position)
    return table.with_role(Role.VALUE) or [c for c in numeric if not (is_vertical(c) or c in dated)]


def _named_value(table: Table, value: str | None, analyte: str | None) -> Column | None:
    """The column that `value` names, unless it named the analyte."""
    if value is None or (analyte and not table.matches(value) and _names_rows(table, str(value))):
        return None
    return table.column(value, "value")


def _names_rows(table: Table, name: str) -> bool:
    keys = (names.key(column.cell(0)).lstrip("0") for column in table.columns)
    return names.key(name).lstrip("0") in keys


def _numeric(table: Table, taken: list[Column], described: SampleColumns) -> list[Column]:
    depths = described.depths
    interval = (
        [depths.top, depths.base, described.ground] if depths and depths.are_intervals else []
    )
    free = [c for c in table.others([*taken, *interval]) if not c.role or is_vertical(c)]
    return [
        column
        for column in measured_columns(table, free)
        if names.axis(column.header) in (None, "z", "east", "north", "along")
        and names.stem(column.header) not in names.LOCATION
        and not is_criterion(column)
    ]


def _find_value(table: Table, taken: list[Column], described: SampleColumns) -> Column:
    """The column of results, if only one can be."""
    free = table.others(taken)
    if declared := [column for column in free if column.role is Role.VALUE]:
        return declared[0]
    numeric = _numeric(table, taken, described)
    called = [column for column in free if names.stem(column.header) in names.VALUE]
    found = called or [column for column in numeric if not is_vertical(column)] or numeric
    if len(found) != 1:
        problem = "has several columns that could be the value:" if found else (
            "has no column of results among"
        )  # fmt: skip
        raise InputError(
            f"{table.origin.name} {problem} {listing(c.header for c in found or table.columns)}. "
            f"Choose one with {option('value')}."
        )
    if others := [column.header for column in numeric if column is not found[0]]:
        table.log.note(f"The value is {quote(found[0].header)}, not {listing(others)}.")
    return found[0]


def _with_the_rest(
    results: Results,
    points: NDArray[np.float64],
    roles: Roles,
    described: SampleColumns,
    reading: Reading,
    in_depth: bool,
) -> Roles:
    """The roles with those that describe the samples, once every other column has been judged."""
    table, depths = results.table, described.depths
    used = {column.position for _, column in roles}
    in_plan = points.shape[1] < 3 and not in_depth
    layered = in_depth and depths is not None
    if depths and depths.are_intervals and in_plan and depths.top.position not in used:
        layered = remark_on_intervals(table, depths, confirmed=reading.z is not None)
    # A single depth that is not used stays among the unused columns, to be remarked on.
    idle = depths and not (depths.are_intervals or in_depth or points.shape[1] == 3)
    passed = {depths.top, described.ground} if depths and idle else set()
    roles = roles + [
        (r, c) for r, c in described.roles if c.position not in used and c not in passed
    ]
    roles += [("fraction", c) for c in doubt_fractions(table, table.others(c for _, c in roles))]

    unused, repeats = table.others(c for _, c in roles), repeated_positions(points)
    if in_plan and reading.z is None:
        layered |= remark_on_heights(
            table, points.shape[1], unused, lambda c: tells_apart(c, repeats)
        )
    value, measured = table.column(results.roles[0][1]), results.lower == results.upper
    if reading.censored is None:
        doubt_coded_non_detects(table, results.values, measured, unused)
    doubt_lost_signs(table, value, measured, unused)
    if in_depth and depths is None and reading.top is None:
        doubt_unread_depths(table, unused)
    if reading.z is None:
        doubt_ranges(table, [column for column in unused if not is_vertical(column)])
        doubt_intervals(table, unused)
    if not doubt_analytes(table, unused, value):
        doubt_groups(table, unused, results.values)
    dated = doubt_campaigns(table, unused, repeats)
    remark_on_repeats(table, unused, repeats, explained=layered or dated)
    return roles


def _account(
    results: Results, positions: Positions, system: str, roles: Roles, read: Mapping[Column, Any]
) -> Account:
    table, below = results.table, np.isinf(results.lower)
    extents = {
        column.position: (float(numbers.min()), float(numbers.max()))
        for column, numbers in read.items()
        if numbers.dtype.kind == "f"
    }
    units = dict.fromkeys("xyz", positions.unit or None) | {"value": results.unit}
    units |= dict.fromkeys(("sample name", "location", "stratum", "analyte", "unit"))
    units |= dict.fromkeys("xy", "degrees") if positions.geographic else {}
    return Account(
        origin=table.origin,
        decimal=" and ".join(sorted(table.marks_read)) or None,
        columns=tuple(
            UsedColumn(role, used.header, units.get(role, used.unit), extents.get(used.position))
            for role, used in roles
        ),
        unused=tuple(column.header for column in table.others(used for _, used in roles)),
        crs=system,
        samples=len(table),
        below=int(below.sum()),
        above=int(np.isinf(results.upper).sum()),
        limits=tuple(np.unique(results.upper[below]).tolist()),
        left_out=tuple(table.log.left_out),
        notes=tuple(table.log.notes),
        doubts=tuple(table.log.doubts),
        criteria=tuple(results.criteria.items()),
    )
