"""Real surveys to learn on, and two simulated sites. README.md has their credit and licence."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, listing
from krigbook.core.grid import Grid
from krigbook.core.site import as_outline
from krigbook.core.survey import Survey
from krigbook.datasets.floor import simulated_floor
from krigbook.datasets.simulated import simulated_site

__all__ = [
    "meuse",
    "meuse_grid",
    "meuse_outline",
    "path",
    "sic2004",
    "simulated_floor",
    "simulated_site",
]

_FOLDER = Path(__file__).parent
_MEUSE_UNITS = dict.fromkeys(["cadmium", "copper", "lead", "zinc"], "mg/kg") | {
    "elev": "m",
    "dist": "",
}


def path(name: str) -> Path:
    """The CSV file behind a data set, such as "meuse" or "sic2004_stations"."""
    _require_choice(name, sorted(file.stem for file in _FOLDER.glob("*.csv")), "data set")
    return _FOLDER / f"{name}.csv"


def meuse(value: str = "zinc", *, covariates: Sequence[str] = ()) -> Survey:
    """A survey of one metal, in mg/kg, in 155 topsoil samples by the river Meuse.

    The metal is "zinc", "lead", "copper" or "cadmium", and the coordinates are in metres. The
    `covariates` may be "dist" and "elev".

    >>> meuse("cadmium")
    <Survey of cadmium (mg/kg): 155 samples in 2-D, 21 below a limit>
    """
    covariates = [covariates] if isinstance(covariates, str) else covariates
    for name in (value, *covariates):
        _require_choice(name, list(_MEUSE_UNITS), "column")
    table = _table("meuse")
    limit = "The cadmium limit of 0.4 mg/kg is our reading of the source, not the laboratory's."
    return Survey(
        _coords(table),
        np.char.lstrip(table[value], "<"),
        censored=np.char.startswith(table[value], "<"),
        covariates={name: table[name] for name in covariates},
        name=value,
        unit=_MEUSE_UNITS[value],
        coord_unit="m",
        crs="EPSG:28992",
        source="meuse.csv",
        credit="Meuse data by M. G. J. Rikken and R. P. G. van Rijn (Utrecht University, 1993), "
        "compiled by E. Pebesma for the R package sp (GPL ≥ 2).",
        notes=(limit,) if value == "cadmium" else (),
    )


def meuse_outline() -> Any:
    """The edge of the Meuse site, as a shapely polygon."""
    return as_outline(_coords(_table("meuse_outline")))


def meuse_grid() -> Grid:
    """The site's 3,103 cells of 40 m, with the covariate "dist"."""
    table = _table("meuse_grid")
    covariates = {"dist": table["dist"]}
    return Grid.from_points(_coords(table), covariates=covariates, outline=meuse_outline())


def sic2004(value: str = "routine", *, check: bool = False) -> Survey:
    """Gamma dose rate at 200 German stations, or with `check` at the 808 others.

    "routine" is a measured day; "emergency" adds a simulated release.
    """
    _require_choice(value, ["routine", "emergency"], "column")
    name = "sic2004_check" if check else "sic2004_stations"
    table = _table(name)
    return Survey(
        _coords(table),
        table[value],
        labels=table["station"].tolist(),
        name="dose rate",
        unit="nSv/h",
        coord_unit="m",
        source=f"{name}.csv",
        credit="SIC2004 data by the German Federal Office for Radiation Protection, provided by "
        "G. Dubois and compiled by E. Pebesma for the R package gstat (GPL ≥ 2).",
    )


def _table(name: str) -> dict[str, Array]:
    cells = np.loadtxt(path(name), dtype=str, delimiter=",", encoding="utf-8")
    return {str(column[0]): column[1:] for column in cells.T}


def _coords(table: dict[str, Array]) -> Array:
    return np.column_stack([table["x"], table["y"]]).astype(float)


def _require_choice(name: str, choices: list[str], kind: str) -> None:
    if name not in choices:
        raise InputError(f"There is no {kind} {name!r}. Choose from {listing(choices)}.")
