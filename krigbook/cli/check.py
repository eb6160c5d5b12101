"""`krigbook check`: how a file was understood."""

import json
from pathlib import Path
from typing import Annotated

import typer

from krigbook.cli import reading, terminal


def check(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The survey: text, a workbook or GeoJSON.")
    ],
    value: reading.Value = None,
    x: reading.X = None,
    y: reading.Y = None,
    z: reading.Z = None,
    covariates: reading.Covariates = None,
    crs: reading.Crs = None,
    analyte: reading.Analyte = None,
    where: reading.Where = None,
    limit: reading.Limit = None,
    qualifier: reading.Qualifier = None,
    censored: reading.Censored = None,
    detected: reading.Detected = None,
    error: reading.Error = None,
    coverage: reading.Coverage = None,
    unit_column: reading.UnitColumn = None,
    missing: reading.Missing = None,
    sheet: reading.Sheet = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    decimal: reading.Decimal = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the account as JSON.")] = False,
) -> None:
    """Say how a file was understood, and fit nothing."""
    options = reading.reader_options(locals())
    from krigbook.io import examine_survey

    _, account = examine_survey(file, **options)
    terminal.say(json.dumps(account.to_dict(), indent=2) if as_json else str(account))
