"""Writing the maps of `fit.map()` for a GIS or a spreadsheet."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError, warn
from krigbook.io.geometry.projection import as_crs
from krigbook.io.messages import listing, quote
from krigbook.io.writing import SIDECARS, replacing, require_free, write_table

if TYPE_CHECKING:
    import pyproj
    import xarray as xr

_AXES = ("x", "y", "z")


def map_layers(maps: xr.Dataset) -> dict[str, xr.DataArray]:
    """Each map under the name that files give it: mean, sd, q05, q50, q95, p_exceed.

    With several thresholds the names are p_exceed_100, p_exceed_500, and so on.
    """
    if "x" not in getattr(maps, "coords", ()) or not hasattr(maps, "data_vars"):
        raise InputError("`maps` must be a Dataset with a coordinate x, as fit.map() returns.")
    if "quantiles" in maps and "quantile" in maps.dims and 0.5 in maps["quantile"].values:
        maps = maps.drop_vars("median", errors="ignore")  # Files hold it once, as q50.
    layers = {}
    for name, variable in maps.data_vars.items():
        extra = [dim for dim in variable.dims if dim not in _AXES]
        if len(extra) > 1:
            raise InputError(f"{quote(name)} has the dimensions {listing(extra)}. Select one.")
        if "x" in variable.dims and not extra:
            layers[str(name)] = variable
        for i, level in enumerate(variable[extra[0]].values.tolist() if extra else ()):
            if extra[0] == "quantile":
                whole, _, part = f"{100 * level:.10g}".partition(".")
                label = f"q{whole.zfill(2)}" + (f"_{part}" if part else "")
            elif extra[0] == "threshold":
                label = "p_exceed" + (f"_{level:.12g}" if variable.sizes["threshold"] > 1 else "")
            else:
                label = f"{name}_{level}"
            layers[label] = variable.isel({extra[0]: i}, drop=True)
    if not layers:
        raise InputError("`maps` holds no map. Give what fit.map() returns.")
    return layers


def write_csv(maps: xr.Dataset, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write one row per cell of the site: its coordinates, then each of `map_layers`."""
    layers = map_layers(maps)
    axes = [axis for axis in _AXES if axis in maps.dims]
    values = {name: layer.transpose(*axes).values for name, layer in layers.items()}
    on_site = np.logical_or.reduce([layer == layer for layer in values.values()])
    places = zip(axes, np.nonzero(on_site), strict=True)
    columns = {axis: maps[axis].values[index] for axis, index in places}
    columns |= {name: layer[on_site] for name, layer in values.items()}
    return write_table(columns, path, overwrite=overwrite)


def write_geotiff(
    maps: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    crs: str | int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write one named band per map, and per level of a 3-D map, with NaN off the site.

    `crs` defaults to the maps' own. This needs rasterio, which the extra `gis` installs.
    """
    try:
        import rasterio
    except ImportError:
        raise InputError(
            "Writing GeoTIFF needs rasterio. Install it with `pip install rasterio`, or write an "
            "ESRI ASCII grid or CSV."
        ) from None
    bands = dict(_bands(maps))
    west, south, width, height = _frame(maps)
    north = south + height * maps.sizes["y"]
    system = _system(maps, crs)
    profile = {
        "driver": "GTiff",
        "width": maps.sizes["x"],
        "height": maps.sizes["y"],
        "count": len(bands),
        "dtype": "float64",
        "nodata": np.nan,
        "compress": "deflate",
        "interleave": "band",
        "crs": system.to_wkt() if system else None,
        "transform": rasterio.Affine(width, 0, west, 0, -height, north),
    }
    unit = str(maps.attrs.get("unit") or "")
    # GDAL raises nothing if the disk fills as it closes a file, so Python writes the bytes.
    with replacing(Path(path), overwrite) as draft, rasterio.MemoryFile() as memory:
        with memory.open(**profile) as file:
            for band, (name, values) in enumerate(bands.items(), 1):
                file.write(values, band)
                file.set_band_description(band, name)
                if unit and not name.startswith("p_exceed"):
                    file.set_band_unit(band, unit)
        draft.write_bytes(memory.read())
        if not _holds(draft, bands):
            raise OSError("the new file does not read back as it was written, and was discarded")
        _remove_sidecars(Path(path))
    return Path(path)


def _holds(geotiff: Path, bands: dict[str, NDArray[np.float64]]) -> bool:
    import rasterio

    try:
        with rasterio.open(geotiff) as file:
            return file.descriptions == tuple(bands) and all(
                np.array_equal(file.read(band), values, equal_nan=True)
                for band, values in enumerate(bands.values(), 1)
            )
    except rasterio.errors.RasterioError:
        return False


def _remove_sidecars(raster: Path) -> None:
    for ending in SIDECARS:
        raster.with_name(raster.name + ending).unlink(missing_ok=True)


def write_ascii_grid(
    maps: xr.Dataset,
    path: str | os.PathLike[str],
    layer: str = "mean",
    *,
    crs: str | int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write one of `map_layers` as an ESRI ASCII grid, and its coordinate system as a .prj file.

    The format holds one plane of square cells: of a 3-D map, give `maps.isel(z=0)`.
    """
    if maps.sizes.get("z", 1) > 1:
        raise InputError("An ASCII grid holds one plane. Give maps.isel(z=0), or write GeoTIFF.")
    bands = dict(_bands(maps.squeeze("z", drop=True) if "z" in maps.dims else maps))
    if layer not in bands:
        raise InputError(f"There is no map {quote(layer)}. Choose among {listing(bands)}.")
    west, south, width, height = _frame(maps)
    if not np.isclose(width, height, rtol=1e-6, atol=0):
        raise InputError(
            f"An ASCII grid needs square cells, and these are {width:g} by {height:g}. "
            "Write GeoTIFF, or map on Grid.covering(survey)."
        )
    values, nodata = bands[layer], -9999.0
    if np.isinf(values).any():
        raise InputError(f"{quote(layer)} has infinite values. Write GeoTIFF, or a quantile.")
    while (values <= nodata / 2).any():
        nodata = 10 * nodata - 9
    header = (
        f"ncols {values.shape[1]}\nnrows {values.shape[0]}\nxllcorner {west!r}\n"
        f"yllcorner {south!r}\ncellsize {width!r}\nNODATA_value {nodata:.17g}"
    )
    system, beside = _system(maps, crs), Path(path).with_suffix(".prj")
    projection = system.to_wkt("WKT1_ESRI") if system else None
    require_free(beside, overwrite)
    with replacing(Path(path), overwrite) as draft:
        filled = np.where(np.isnan(values), nodata, values)
        np.savetxt(draft, filled, fmt="%.17g", header=header, comments="")
        _remove_sidecars(Path(path))
        if projection:
            with replacing(beside, overwrite) as prj:
                prj.write_text(projection, encoding="utf-8")
        else:
            beside.unlink(missing_ok=True)  # It would misplace the new grid.
    return Path(path)


def _system(maps: xr.Dataset, crs: str | int | None) -> pyproj.CRS | None:
    """The system that a raster is to name. One that is given only labels the cells."""
    own = maps.attrs.get("crs")
    if (stated := crs or own) in (None, "", "local"):
        return None
    system = as_crs(stated)
    with suppress(InputError):  # A survey built by hand may describe its system in any words.
        if own and not as_crs(own).equals(system, ignore_axis_order=True):
            warn(
                f"The maps are in {quote(as_crs(own).name)}, and were labelled "
                f"{quote(system.name)} without being projected, so a GIS may misplace them. Leave "
                "out `crs` here, and give it to read_survey."
            )
    return system


def _bands(maps: xr.Dataset) -> Iterator[tuple[str, NDArray[np.float64]]]:
    """Each plane with north at the top and west on the left."""
    layers = map_layers(maps)
    if "y" not in maps.dims:
        raise InputError("A raster needs x and y, and this map is a line. Write it as CSV.")
    for name, layer in layers.items():
        upright = layer.sortby("x").sortby("y", ascending=False).transpose(..., "y", "x")
        if "z" in upright.dims:
            for z, plane in zip(upright["z"].values, upright.values, strict=True):
                yield f"{name} z={z:.12g}", plane.astype(float)
        else:
            yield name, upright.values.astype(float)


def _frame(maps: xr.Dataset) -> tuple[float, float, float, float]:
    """The south-west corner of the grid, and the width and height of a cell."""
    steps = {}
    for axis in "xy":
        gaps = np.diff(np.sort(maps[axis].values))
        if len(gaps) and not (gaps.min() > 0 and np.allclose(gaps, gaps.mean(), 1e-4, 0)):
            raise InputError(f"{axis} is not evenly spaced, as a raster needs. Write CSV.")
        if len(gaps):
            steps[axis] = float(gaps.mean())
    steps = dict(zip("xy", map(float, maps.attrs.get("cell_size", ())), strict=False)) | steps
    if not steps:
        raise InputError("A map of one cell does not tell the cell's size. Write CSV.")
    # A single row or column that states no size has square cells.
    width, height = (steps.get(axis, max(steps.values())) for axis in "xy")
    return float(maps["x"].min()) - width / 2, float(maps["y"].min()) - height / 2, width, height
