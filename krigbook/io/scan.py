"""A scan: a second, denser survey, in the coordinates of the samples."""

from __future__ import annotations

from typing import Any

from krigbook.core.errors import InputError, warn
from krigbook.core.survey import Survey
from krigbook.io.arranging import arrange
from krigbook.io.counts import holds_counts, likely_times
from krigbook.io.formats.memory import memory_reported
from krigbook.io.formats.source import Source
from krigbook.io.geometry.alignment import doubt_unstated_unit, length_ratio
from krigbook.io.geometry.projection import transform
from krigbook.io.messages import Log, option
from krigbook.io.options import Reading
from krigbook.io.selection import select, select_analyte
from krigbook.io.survey import survey_of


def read_scan(
    source: Source, survey: Survey, *, value: str | None = None, **options: Any
) -> Survey:
    """The readings in the column `value`, in plan and in the coordinate system of the `survey`.

    Counts beside a column of counting times become rates, with their counting error. The options
    are those of `read_survey`.

    >>> import krigbook as kb
    >>> file = b"x,y,counts,live time (s)\\n0,0,99,10\\n1,0,399,20\\n"
    >>> scan = read_scan(file, kb.Survey([[0, 0], [1, 1]], [1, 2]))
    >>> scan.values.tolist(), scan.error_sd.tolist()
    ([9.9, 19.95], [1.0, 1.0])
    """
    name, given = options.pop("name", None), {"z": "none", **options}
    try:
        with memory_reported(source, name):
            reading = Reading(value=value, **given)
            table = arrange(source, name, reading, [] if value is None else [value])
            table, chosen = select_analyte(
                select(table, reading.where or {}), value, reading.analyte
            )
            counts = table.matches(value) if value else table.columns
            counts = [column for column in counts if holds_counts(column)]
            times = likely_times(table.others(counts))
            if len(counts) == 1 and times and reading.counting_time is None:
                reading = Reading(value=counts[0].header, **given, counting_time=times.header)
            scan, account = survey_of(table, reading, chosen)[:2]
    except InputError as error:
        raise InputError(str(error).replace(option("value"), option("scan_value"))) from None
    doubt_unstated_unit(scan.about.coord_unit, survey, log := Log())
    for message in (*account.warnings, *log.warnings):
        warn(f"{account.origin.name}: {message}")
    return _beside(scan, survey)


def _beside(scan: Survey, survey: Survey) -> Survey:
    own, wanted = scan.about, survey.about
    if scan.dimensions != 2:
        raise InputError(f"The scan {own.source} needs an x and a y for each reading. Add them.")
    if own.crs and wanted.crs and own.crs != wanted.crs and "local" not in (own.crs, wanted.crs):
        coords = transform(scan.coords, own.crs, wanted.crs)
        return scan.replace(coords=coords, crs=wanted.crs, coord_unit=wanted.coord_unit)
    if own.from_degrees and own.crs != wanted.crs:
        raise InputError(
            f"The scan {own.source} is in longitude and latitude, and the samples' coordinate "
            f"system is not known. Name it with {option('crs')}."
        )
    if own.coord_unit and wanted.coord_unit:
        ratio = length_ratio(own.coord_unit, own.crs, wanted.coord_unit, wanted.crs)
        return scan.replace(coords=scan.coords * ratio, coord_unit=wanted.coord_unit)
    return scan
