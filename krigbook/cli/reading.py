"""The reader's flags, for every command that takes a file.

Each alias defaults to None, and is named after the argument of `read_survey` that it fills.
"""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from krigbook.core.errors import InputError


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=text, show_default=False)


Value = Annotated[str | None, _flag("value", "COL", "The column, or the analyte, to map.")]
X = Annotated[str | None, _flag("x", "COL", "The column of eastings or longitudes.")]
Y = Annotated[str | None, _flag("y", "COL", "Northings or latitudes; 'none' for a transect.")]
Z = Annotated[str | None, _flag("z", "COL", "A third coordinate; 'none' to map in plan.")]
Covariates = Annotated[
    list[str] | None, _flag("covariate", "COL", "A column that explains the values. Repeatable.")
]
Crs = Annotated[
    str | None, _flag("crs", "CODE", "The coordinate system, such as EPSG:2154, or 'local'.")
]
Analyte = Annotated[
    str | None, _flag("analyte", "NAME", "The analyte, in a file with one row for each.")
]
Where = Annotated[
    list[str] | None, _flag("where", "COL=TEXT", "Take only the rows with this cell. Repeatable.")
]
Limit = Annotated[
    str | None, _flag("limit", "NUMBER|COL", "The limit of results written ND or <LOD.")
]
Qualifier = Annotated[
    str | None, _flag("qualifier", "COL", "Qualifiers such as U, J and R; 'none' to ignore them.")
]
Censored = Annotated[str | None, _flag("censored", "COL", "A column that is true for non-detects.")]
Detected = Annotated[
    str | None, _flag("detected", "COL", "A column that is false for non-detects.")
]
Error = Annotated[
    str | None, _flag("error", "COL", "Measurement uncertainties; 'none' to ignore them.")
]
Coverage = Annotated[float | None, _flag("coverage", "K", "The uncertainties' coverage factor.")]
UnitColumn = Annotated[
    str | None, _flag("unit-column", "COL", "The column of units; 'none' to ignore it.")
]
Missing = Annotated[
    list[str] | None,
    _flag("missing", "CODE", "A code for no value, such as -9999, or 'none'. Repeatable."),
]
Sheet = Annotated[str | None, _flag("sheet", "NAME", "The sheet, by name or by number from 1.")]
Encoding = Annotated[str | None, _flag("encoding", "NAME", "The encoding, such as cp1250.")]
Separator = Annotated[
    str | None, _flag("separator", "SIGN", "comma, semicolon, tab, spaces or one character.")
]
Decimal = Annotated[str | None, _flag("decimal", "MARK", "The decimal mark: point or comma.")]

READER_OPTIONS = (
    *("value", "x", "y", "z", "covariates", "crs", "analyte", "where", "limit", "qualifier"),
    *("censored", "detected", "error", "coverage", "unit_column", "missing", "sheet", "encoding"),
    *("separator", "decimal"),
)


def reader_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The reader's flags among a command's arguments, as keywords for `read_survey`.

    >>> reader_options({"value": "zinc", "x": None, "where": ["year=2024"], "out": "site"})
    {'value': 'zinc', 'where': {'year': '2024'}}
    """
    given = {name: arguments.get(name) for name in READER_OPTIONS}
    options: dict[str, Any] = {k: v for k, v in given.items() if v not in (None, [], ())}
    if isinstance(options.get("where"), list | tuple):
        pairs = [condition.partition("=") for condition in options["where"]]
        options["where"] = {column.strip(): cell.strip() for column, _, cell in pairs}
        if len(options["where"]) < len(pairs) or not all(all(pair) for pair in pairs):
            raise InputError(
                "--where takes a column and a cell, as in --where year=2024, once for each column."
            )
    return options
