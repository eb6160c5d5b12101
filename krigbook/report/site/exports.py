"""``predictions.csv``, and the maps for a GIS, as the bytes of their files."""

from __future__ import annotations

import importlib.util
import math
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import krigbook as kb
from krigbook.core.advice import option
from krigbook.core.errors import InputError
from krigbook.core.survey import axis_names
from krigbook.report.site.points import exceedance_names, with_degrees

if TYPE_CHECKING:
    from krigbook.report.site.study import Study


def require_possible(formats: tuple[str, ...], grid: kb.Grid | None) -> None:
    """Refuse, before anything is fitted, a format that cannot hold this grid."""
    if formats and grid is None:
        raise InputError(
            f"There is no map to export. Give a grid with {option('grid')}, or drop "
            f"{option('export')}."
        )
    if grid is not None and grid.dimensions == 1 and set(formats) - {"csv"}:
        raise InputError("A transect makes no raster. Export it as csv.")
    if "geotiff" in formats and importlib.util.find_spec("rasterio") is None:
        raise InputError("GeoTIFF needs rasterio: pip install 'krigbook[gis]', or export ascii.")
    if grid is not None and "ascii" in formats:
        width, height = grid.cell_size[:2]
        if not math.isclose(width, height, rel_tol=1e-5):
            raise InputError("An ASCII grid needs square cells, and these are not. Export geotiff.")


def files(study: Study) -> dict[str, bytes]:
    """Each file by its path in the report's folder."""
    formats, maps = study.settings.export, study.maps
    with tempfile.TemporaryDirectory(prefix="krigbook-") as scratch:
        root = Path(scratch)
        (root / "maps").mkdir()
        table = _cells(study) if study.points is None else study.points
        kb.io.write_table(_located(table, study), root / "predictions.csv")
        if study.plan is not None:
            kb.io.write_table(
                _located(study.plan.table.reset_index(), study), root / "next_samples.csv"
            )
        if study.blocks is not None:
            kb.io.write_table(
                _located(study.blocks.table.reset_index(), study), root / "blocks.csv"
            )
        if "csv" in formats:
            kb.io.write_table(_located(_cells(study), study), root / "maps/maps.csv")
        if "geotiff" in formats:
            kb.io.write_geotiff(maps, root / "maps/maps.tif")
        if "ascii" in formats:
            levels = range(maps.sizes["z"]) if "z" in maps.dims else ()
            planes = {f"_layer{i + 1}": maps.isel(z=i, drop=True) for i in levels} or {"": maps}
            for suffix, plane in planes.items():
                for layer in kb.io.map_layers(plane):
                    kb.io.write_ascii_grid(plane, root / f"maps/{layer}{suffix}.asc", layer)
        written = sorted(path for path in root.rglob("*") if path.is_file())
        return {path.relative_to(root).as_posix(): path.read_bytes() for path in written}


def _cells(study: Study) -> pd.DataFrame:
    grid, thresholds = study.grid, study.settings.threshold
    assert grid is not None
    axes = axis_names(grid.dimensions)
    layers = list(kb.io.map_layers(study.maps).values())
    names = ["mean", "sd", "q05", "q50", "q95", *exceedance_names(thresholds)]
    values = [layer.transpose(*axes).values[grid.mask] for layer in layers]
    return pd.DataFrame(dict(zip([*axes, *names], [*grid.points.T, *values], strict=True)))


def _located(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    return with_degrees(table, study.survey.about.crs) if study.was_projected else table
