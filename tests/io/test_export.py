import csv
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.warp
import xarray as xr

import krigbook as kb
from krigbook.io import write_ascii_grid, write_csv, write_geotiff, write_table

X, Y = 181_000 + 40.0 * np.arange(5), 333_000 + 40.0 * np.arange(3)
OFF_SITE = (X[4], Y[0])


def field(x, y):
    """No flip, shift or transposition leaves this unchanged."""
    return (x - X[0]) / 7 + 100 * (y - Y[0]) + 1


@pytest.fixture(params=["y first", "x first", "y falling"])
def maps(request):
    x, y = xr.DataArray(X, {"x": X}), xr.DataArray(Y, {"y": Y})
    mean = field(x, y).where((x != OFF_SITE[0]) | (y != OFF_SITE[1]))
    levels = xr.DataArray([1, 2, 3], {"quantile": [0.05, 0.5, 0.975]})
    thresholds = xr.DataArray([1e-4, 1e-5], {"threshold": [100, 500]})
    found = xr.Dataset(
        {"mean": mean, "sd": mean / 2, "quantiles": mean * levels, "exceedance": mean * thresholds},
        attrs={"crs": "EPSG:28992", "unit": "mg/kg"},
    )
    if request.param == "x first":
        return found
    return found.transpose(..., "y", "x").sortby("y", ascending=request.param == "y first")


def assert_in_place(raster, band, factor=1.0):
    values = raster.read(band, masked=True)
    assert raster.bounds == (X[0] - 20, Y[0] - 20, X[-1] + 20, Y[-1] + 20)
    assert raster.crs.to_epsg() == 28992
    for x in X:
        for y in Y:
            value = values[raster.index(x, y)]
            if (x, y) == OFF_SITE:
                assert value is np.ma.masked
            else:
                assert value == pytest.approx(factor * field(x, y), rel=1e-6)


def test_a_geotiff_has_each_value_at_its_place(maps, tmp_path):
    factors = {"mean": 1, "sd": 0.5, "q05": 1, "q50": 2, "q97_5": 3}
    factors |= {"p_exceed_100": 1e-4, "p_exceed_500": 1e-5}
    with rasterio.open(write_geotiff(maps, tmp_path / "map.tif")) as raster:
        assert raster.descriptions == tuple(factors)
        for band, factor in enumerate(factors.values(), 1):
            assert_in_place(raster, band, factor)


def test_an_ascii_grid_has_each_value_at_its_place(maps, tmp_path):
    with rasterio.open(write_ascii_grid(maps, tmp_path / "map.asc", "q50")) as raster:
        assert_in_place(raster, 1, 2)


def test_csv_has_one_row_per_cell_of_the_site(maps, tmp_path):
    path = write_csv(maps.sel(threshold=[500]), tmp_path / "map.csv")
    table = pd.read_csv(path)
    assert list(table) == ["x", "y", "mean", "sd", "q05", "q50", "q97_5", "p_exceed"]
    assert len(table) == 14
    np.testing.assert_allclose(table["mean"], field(table.x, table.y), rtol=1e-14)


def test_a_3d_map_has_a_band_per_level(maps, tmp_path):
    solid = maps[["mean"]] * xr.DataArray([1, 10], {"z": [0.25, 0.75]})
    with rasterio.open(write_geotiff(solid, tmp_path / "map.tif", crs=28992)) as raster:
        assert raster.descriptions == ("mean z=0.25", "mean z=0.75")
        assert_in_place(raster, 2, 10)
    with pytest.raises(kb.InputError, match="one plane"):
        write_ascii_grid(solid, tmp_path / "map.asc")


def test_a_real_value_is_never_the_code_for_no_data(tmp_path):
    maps = kb.Grid([X[:2], Y[:2]]).to_array([-9999, 1, np.nan, 2]).to_dataset(name="mean")
    with rasterio.open(write_ascii_grid(maps, tmp_path / "map.asc")) as raster:
        assert sorted(raster.read(1, masked=True).compressed()) == [-9999, 1, 2]


def test_what_a_raster_cannot_hold_is_refused_and_leaves_nothing(tmp_path, monkeypatch):
    maps = kb.Grid([X, 2 * Y]).to_array(np.ones(15)).to_dataset(name="mean")
    for write, given, message in [
        (write_ascii_grid, maps, "square cells"),
        (write_geotiff, maps.isel(y=0, drop=True), "line"),
        (write_geotiff, maps.isel(x=[0, 1, 4]), "evenly spaced"),
        (write_ascii_grid, maps.rename(mean="sd"), 'no map "mean"'),
    ]:
        with pytest.raises(kb.InputError, match=message):
            write(given, tmp_path / "map")
    with pytest.raises(kb.InputError, match="Cannot write"):
        write_csv(maps, tmp_path / "absent" / "map.csv")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(kb.InputError, match="pip install rasterio"):
        write_geotiff(maps, tmp_path / "map.tif")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("write", [write_csv, write_geotiff, write_ascii_grid])
def test_a_file_is_replaced_only_when_asked(tmp_path, write):
    maps = kb.Grid([X, Y]).to_array(np.ones(15)).to_dataset(name="mean")
    (path := tmp_path / "mine").write_bytes(b"precious")
    with pytest.raises(kb.InputError, match="exists"):
        write(maps, path)
    assert path.read_bytes() == b"precious"
    assert write(maps, path, overwrite=True).read_bytes() != b"precious"


def test_formulas_stay_text_and_negative_numbers_stay_numbers(tmp_path):
    names = ["=SUM(A1:A9)", "@x", " +1", "-2+3", "a;=1", "S-1"]
    path = write_table({"=name": names, "v": [-1.5] * 5 + [np.nan]}, tmp_path / "t.csv")
    header, *rows = csv.reader(path.read_text().splitlines())
    assert header == ["'=name", "v"]
    assert [row[0] for row in rows] == ["'=SUM(A1:A9)", "'@x", "' +1", "'-2+3", "a;'=1", "S-1"]
    assert [row[1] for row in rows] == ["-1.5"] * 5 + [""]


def test_a_fitted_map_of_longitude_and_latitude_lands_on_its_samples(tmp_path):
    places = [(2.350, 48.850), (2.362, 48.851), (2.361, 48.858), (2.351, 48.857), (2.353, 48.852)]
    body = "".join(f"{lon},{lat},{10 * i}\n" for i, (lon, lat) in enumerate(places))
    survey = kb.read_survey(f"lon,lat,v\n{body}".encode())
    fit = kb.Kriging("exponential", range=500, variance=100, nugget=0).fit(survey)
    maps = fit.map(kb.Grid.covering(survey, cells=4000))
    with rasterio.open(write_geotiff(maps, tmp_path / "map.tif")) as raster:
        points = zip(
            *rasterio.warp.transform("EPSG:4326", raster.crs, *zip(*places, strict=True)),
            strict=True,
        )
        found = [bands[0] for bands in raster.sample(points)]
    assert found == pytest.approx([0, 10, 20, 30, 40], abs=2.5)


def test_the_median_is_a_layer_of_the_map_and_is_written_once():
    survey = kb.Survey([[0, 0], [10, 0], [0, 10], [9, 9]], [1.0, 4, 9, 30])
    fit = kb.Kriging(range=8, variance=1, nugget=0.1, transform="log").fit(survey)
    grid = kb.Grid([[2.0, 6.0], [1.0, 5.0, 9.0]])
    maps = fit.map(grid)
    assert maps["median"].values == pytest.approx(grid.to_array(fit.predict(grid).median).values)
    assert list(kb.io.map_layers(maps)) == ["mean", "sd", "q05", "q50", "q95"]
    assert list(kb.io.map_layers(maps[["median"]])) == ["median"]
    assert "median" not in fit.map(grid, quantiles=[0.9])
